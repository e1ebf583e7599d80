import errno
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, grid_study, write_study
from hypothesis import given, settings
from hypothesis import strategies as st

import explorer
from explorer.cube import opening
from explorer.cube.storage import lock as claim
from explorer.cube.storage.stored import StoredCube


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """A cube of several blocks of several chunks."""
    path = tmp_path_factory.mktemp("opening") / "cube.zarr"
    explorer.sweep(grid_study(39, output={"results": ["capacity", "mean_wait"]}), path)
    return path


@pytest.fixture(scope="module")
def waits(path):
    return xr.open_zarr(path).mean_wait.load()


def test_an_export_is_not_a_cube():
    Path("cube.nc").touch()
    with pytest.raises(ValueError, match="is a file"):
        explorer.open_cube("cube.nc")


@settings(max_examples=25)
@given(data=st.data())
def test_any_selection_reads_as_in_zarr(path, waits, data):
    key = {}
    for dim, size in waits.sizes.items():
        index = st.integers(0, size - 1)
        key[dim] = data.draw(
            index
            | st.slices(size).filter(lambda part, size=size: range(size)[part])
            | st.lists(index, min_size=1, max_size=4)
        )
    ours = opening.open_cube_with(path, dask=False).mean_wait
    np.testing.assert_array_equal(ours.isel(key), waits.isel(key))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    "change",
    [
        lambda cube: cube,
        lambda cube: cube.isel(mtbf=slice(7, None), n_modules=[9, 2, 17]),
        lambda cube: cube.sel(fill_rate_req=0.95).load(),
        lambda cube: explorer.add_costs(cube.isel(lead_time=1), capacity_per_year=1),
    ],
)
def test_an_opened_cube_is_saved_and_opens_again(path, change):
    cube = change(explorer.open_cube(path))
    cube.to_zarr("copy.zarr")
    copy = explorer.open_cube("copy.zarr")
    xr.testing.assert_identical(copy, cube)
    copy.isel(mtbf=slice(1, 3)).to_zarr("again.zarr", consolidated=False)
    assert explorer.open_cube("again.zarr").sizes["mtbf"] == 2


def test_a_large_cube_has_the_stored_chunks_and_is_saved(path, waits, monkeypatch):
    monkeypatch.setattr(opening, "_MOST_CELLS_IN_ONE_CHUNK", 0)
    cube = explorer.open_cube(path)[["mean_wait"]]
    assert cube.mean_wait.data.chunksize == tuple(StoredCube.at(path).layout.plan.chunk.values())
    cube.to_zarr("copy.zarr", consolidated=False)
    xr.testing.assert_equal(explorer.open_cube("copy.zarr").mean_wait, waits)
    cube.isel(mtbf=slice(7, None)).chunk(mtbf=10).to_zarr("part.zarr", consolidated=False)


def test_two_colons_are_part_of_a_path(command):
    result = command("sweep", write_study("study.toml", {"axes": ONE_DESIGN}), "--out", "q::r/t.zarr")
    assert "oos-explorer plot q::r/t.zarr" in result.stderr
    assert explorer.open_cube("q::r/t.zarr").capacity == explorer.evaluate(**ONE_DESIGN).capacity
    assert sorted(entry.name for entry in Path().iterdir()) == ["q::r", "study.toml"]
    assert command("export", "q::r/t.zarr").exit_code == 0


def test_a_mandatory_lock_as_on_an_smb_share(monkeypatch):
    holders, flock, pread, read_text = [], claim.fcntl.flock, os.pread, Path.read_text

    def lock(descriptor, how):
        flock(descriptor, how)
        holders.append(descriptor)

    def read(descriptor, *where):
        if holders and descriptor != holders[-1]:
            raise PermissionError(errno.EACCES, "Permission denied")
        return pread(descriptor, *where)

    monkeypatch.setattr(claim.fcntl, "flock", lock)
    monkeypatch.setattr(os, "pread", read)
    monkeypatch.setattr(
        Path, "read_text", lambda p, **how: read(-1) if "lock" in p.name else read_text(p, **how)
    )
    assert explorer.sweep({"axes": ONE_DESIGN}, "cube.zarr").status == 1
    with claim.claimed(Path("cube.zarr")):
        holders.append(None)  # another process's view
        assert claim.living_driver(Path("cube.zarr"))
        with pytest.raises(RuntimeError, match="Another sweep"):
            explorer.sweep({"axes": ONE_DESIGN}, "cube.zarr", overwrite=True)
