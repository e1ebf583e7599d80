"""No answer rests on a cell that the cube's files do not back."""

import contextlib
import os
import pickle
import shutil
from pathlib import Path

import pytest
import xarray as xr
from helpers import ONE_DESIGN, contents

import explorer
from explorer import plan
from explorer.cube.storage.lock import claimed
from explorer.export.exporting import export_cube

STUDY = {
    "axes": ONE_DESIGN | {"mtbf": [4000, 20000], "fill_rate_req": [0.8, 0.9, 0.95, 0.99]},
    "output": {"results": ["capacity", "mean_wait", "mean_wait_no_stockout", "mean_delta_v"]},
}
MENDING = "is damaged.*(status --check|Restore that file)"


def best(cube):
    return explorer.best(cube, minimize="mean_wait")


def exported(path):
    export_cube(Path(path), Path("out.csv"), (), (), overwrite=True)
    return Path("out.csv").read_text()


def reported(cube):
    return explorer.write_report(cube, "out.html", samples=0).read_text()


ANALYSES = [
    best,
    lambda cube: explorer.pareto(cube, minimize=["capacity", "mean_wait"]),
    explorer.knee,
    lambda cube: explorer.sensitivity(cube, "mean_wait"),
]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A cube of two blocks."""
    path = tmp_path_factory.mktemp("sound") / "cube.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_BLOCK_WORK", 4)
        explorer.sweep(STUDY, path)
    assert len(list(path.glob("status/c*"))) == 2
    return path


@pytest.fixture
def cube(sound):
    return Path(shutil.copytree(sound, "cube.zarr"))


@contextlib.contextmanager
def damaged(file, kept):
    content = file.read_bytes()
    file.unlink()
    if kept is not None:
        file.write_bytes(content[: int(kept * len(content))])
    yield
    file.write_bytes(content)


def data_files(cube):
    return sorted(cube.glob("*/c*"))


def forget_last_block(cube):
    for file in cube.glob("*/c.0.1"):
        file.unlink()


@pytest.mark.parametrize("kept", [None, 0, 0.5])
def test_damage_to_any_file_that_is_read_is_an_error(cube, kept):
    for file in [*data_files(cube), cube / "zarr.json"]:
        with damaged(file, kept), pytest.raises((RuntimeError, ValueError), match=MENDING):
            exported(cube)


def test_the_metadata_of_single_arrays_is_not_needed(cube):
    expected = exported(cube)
    for file in cube.glob("*/zarr.json"):
        file.unlink()
    assert exported(cube) == expected


@pytest.mark.parametrize("analysis", ANALYSES)
def test_damage_after_opening_is_an_error_or_changes_nothing(cube, analysis):
    opened = explorer.open_cube(cube)
    expected = analysis(opened).compute()
    for file in data_files(cube):
        with damaged(file, None), contextlib.suppress(RuntimeError):
            xr.testing.assert_identical(analysis(opened).compute(), expected)


@pytest.mark.parametrize("file", ["mean_wait/c.0.1", "status/c.0.0", "lead_time/c"])
def test_the_report_and_the_commands_name_the_file_and_the_sweep_mends_it(cube, sound, file, command):
    (cube / file).unlink()
    with pytest.raises(RuntimeError, match=f"{file} is missing"):
        reported(explorer.open_cube(cube))
    result = command("best", cube, "--minimize", "mean_wait")
    assert (result.exit_code, file in result.stderr) == (1, True)
    assert command("status", cube, "--check").exit_code == 1
    explorer.sweep(STUDY, cube)
    assert contents(cube) == contents(sound)


def test_a_lost_directory_is_damage_too(cube, sound):
    shutil.rmtree(cube / "status")
    with pytest.raises(RuntimeError, match=MENDING):
        best(explorer.open_cube(cube))
    explorer.sweep(STUDY, cube)
    assert contents(cube) == contents(sound)


@pytest.mark.parametrize("kept", [None, 0])
def test_a_cube_that_xarray_opened_is_checked_by_each_analysis(cube, kept):
    plain = xr.open_zarr(cube)
    other = explorer.open_cube(shutil.copytree(cube, "other.zarr"))
    views = [plain, plain.isel(mtbf=[1]).load(), xr.concat([other, plain], "case", data_vars="all")]
    for file in data_files(cube):
        with damaged(file, kept):
            for view in views:
                with pytest.raises(RuntimeError, match=MENDING):
                    best(view)
    with damaged(cube / "capacity/c.0.0", kept):
        for analysis in [*ANALYSES, reported, explorer.verify, explorer.add_costs]:
            with pytest.raises(RuntimeError, match=MENDING):
                analysis(plain)


def test_a_flipped_bit_is_an_error(cube):
    file = cube / "mean_wait/c.0.0"
    file.write_bytes(bytes(byte ^ (place == 20) for place, byte in enumerate(file.read_bytes())))
    with pytest.raises(RuntimeError, match=MENDING):
        best(explorer.open_cube(cube))


def test_lost_names_of_designs_are_an_error():
    names = xr.DataArray([1e4, 2e4], {"design": ["Alder", "Birch"]})
    explorer.sweep({"axes": ONE_DESIGN | {"mtbf": names}}, "cube.zarr")
    Path("cube.zarr/design/c.0").unlink()
    with pytest.raises(RuntimeError, match=MENDING):
        explorer.open_cube("cube.zarr")


@pytest.mark.parametrize("opener", [explorer.open_cube, xr.open_zarr])
@pytest.mark.parametrize("publishing", [False, True])
def test_an_unfinished_block_is_no_damage(cube, opener, publishing):
    if publishing:  # killed between its renames
        (cube / "status/c.0.1").rename(cube / "status/c.0.1.1a2b.partial")
    else:
        forget_last_block(cube)
    opened = opener(cube)
    with pytest.warns(UserWarning, match="unfinished: 4 of 8"):
        assert best(opened).fill_rate_req == 0.9
    explorer.sweep(STUDY, cube)
    assert best(opened).fill_rate_req == 0.99


def test_a_block_that_a_running_sweep_is_redoing_is_no_damage(cube):
    (cube / "status/c.0.1").unlink()
    with claimed(cube.absolute()):
        lock = Path(".cube.zarr.oos-lock")
        lock.write_text(f"{os.uname().nodename} {os.getpid()} 0")
        assert explorer.open_cube(cube).status.values.tolist() == [[1, 1, 0, 0]] * 2


def test_a_finished_cube_that_loses_a_whole_block_after_opening(cube):
    opened = pickle.loads(pickle.dumps(explorer.open_cube(cube)))
    xr.testing.assert_equal(opened.compute(), xr.open_zarr(cube))
    forget_last_block(cube)
    with pytest.raises(RuntimeError, match=MENDING):
        opened.compute()


@pytest.mark.parametrize("opener", [explorer.open_cube, xr.open_zarr])
def test_a_cube_that_is_replaced_or_removed_after_opening(cube, opener):
    opened = opener(cube)
    explorer.sweep({"axes": STUDY["axes"] | {"lead_time": 100}}, cube, overwrite=True)
    with pytest.raises(RuntimeError, match="replaced by another"):
        best(opened)
    shutil.rmtree(cube)
    with pytest.raises(RuntimeError, match="is gone"):
        best(opened)
