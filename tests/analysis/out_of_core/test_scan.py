"""Analyses where the data are: on threads and on worker processes."""

import pickle
from pathlib import Path

import dask.array
import dask.config
import numpy as np
import pytest
import xarray as xr
from helpers import write_study
from zarr.storage import LocalStore

import explorer
from explorer.analysis.out_of_core import boxes
from explorer.analysis.out_of_core import reader as reading
from explorer.cube.storage.shards import DamageError

AXES = {
    "mtbf": [4e4, 2e4, 3e4, 6e4],
    "n_modules": [20, 30, 50],
    "launch_interval": ["20 d", "30 d"],
    "lead_time": 720,
    "capacity": [6, 8, 10, 14, 20],
}
ANALYSES = {
    "best": lambda cube, **on: explorer.best(cube, "capacity", by="mtbf", **on),  # every winner ties
    "pareto": lambda cube, **on: explorer.pareto(cube, ["total_cost", "mean_wait"], **on),
    "robust": lambda cube, **on: explorer.best(cube, "total_cost", across="mtbf", rule="regret", **on),
    "knee": explorer.knee,
    "sensitivity": explorer.sensitivity,
}


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    path = tmp_path_factory.mktemp("scanning") / "cube.zarr"
    chunks = {"mtbf": 2, "n_modules": 2, "capacity": 3}
    explorer.evaluate(**AXES).chunk(chunks).to_zarr(path, consolidated=False)
    return explorer.add_costs(
        xr.open_zarr(path, consolidated=False), capacity_per_year=9, downtime_per_hour=1
    )


@pytest.fixture(autouse=True)
def _small_boxes(monkeypatch):
    monkeypatch.setattr(boxes, "BOX_CELLS", 50)


def forbid_reading_here(monkeypatch):
    monkeypatch.setattr(reading.Reader, "read", lambda *_: pytest.fail("The driver read a box."))


@pytest.mark.parametrize("name", ANALYSES)
def test_workers_give_the_same_answer_to_the_last_bit(cube, client, name, monkeypatch):
    here = ANALYSES[name](cube)
    xr.testing.assert_allclose(here, ANALYSES[name](cube.compute()), rtol=1e-12)
    forbid_reading_here(monkeypatch)
    xr.testing.assert_identical(ANALYSES[name](cube, client=client), here)


def test_workers_write_the_same_report(cube, client, monkeypatch):
    here = explorer.write_report(cube, "here.html", samples=0).read_bytes()
    forbid_reading_here(monkeypatch)
    there = explorer.write_report(cube, "there.html", samples=0, client=client.scheduler.address)
    assert there.read_bytes() == here


def test_the_command_line_takes_a_scheduler(client, command, monkeypatch):
    explorer.sweep({"axes": AXES}, "cube.zarr")
    here = command("pareto", "cube.zarr", "--workers", 1).stdout
    forbid_reading_here(monkeypatch)
    assert command("pareto", "cube.zarr", "--scheduler", client.scheduler.address).stdout == here != ""
    refused = command("best", "cube.zarr", "--cluster", write_study("study.toml", {"axes": AXES}))
    assert (refused.exit_code, "no [cluster] table" in refused.stderr) == (2, True)


def test_a_cube_that_was_persisted_on_a_cluster(cube, client):
    expected = explorer.best(cube, "mean_wait")
    with client.as_current(), dask.config.set(scheduler=client):
        xr.testing.assert_identical(
            explorer.best(cube[["mean_wait"]].persist(), "mean_wait"), expected[["mean_wait", "feasible"]]
        )


def test_an_error_in_reading_arrives_as_it_is(cube, client):
    def spoil(values):
        raise OSError("This chunk is spoilt.")

    spoilt = cube.assign(
        mean_wait=cube.mean_wait.copy(data=cube.mean_wait.data.map_blocks(spoil, dtype=float))
    )
    for where in (None, client):
        with pytest.raises(OSError, match=r"^This chunk is spoilt\.$"):
            explorer.sensitivity(spoilt, client=where)


def test_damage_that_a_worker_finds_is_named(client):
    cube = explorer.sweep({"axes": AXES}, "cube.zarr")
    next(Path("cube.zarr/mean_wait").glob("c*")).unlink()
    with pytest.raises(DamageError, match=r"cube\.zarr is damaged: mean_wait/c"):
        explorer.best(cube, "mean_wait", client=client)


def test_a_worker_that_cannot_see_the_cube_says_so():
    Path("cube.zarr").mkdir()
    reader = reading.Reader({}, "cube.zarr")
    Path("cube.zarr").rmdir()
    with pytest.raises(RuntimeError, match="cannot see the cube"):
        reader.read({})


def test_what_is_sent_to_the_workers_does_not_list_the_chunks(cube):
    lazy = xr.open_dataset(cube.encoding["source"], engine="zarr", consolidated=False)["mean_wait"]

    def sent(chunks):
        wait = xr.Variable(
            lazy.dims, dask.array.from_array(lazy.variable, chunks, name="w", meta=np.zeros(0))
        )
        return len(pickle.dumps(reading.Reader({"wait": wait, "twice": 2 * wait})))

    assert sent(1) < 1.2 * sent(-1)


def test_the_report_reads_the_cube_less_than_twice(cube, monkeypatch):
    keys, get = [], LocalStore.get
    monkeypatch.setattr(
        LocalStore, "get", lambda self, key, *a, **k: keys.append(key) or get(self, key, *a, **k)
    )
    explorer.write_report(cube, "report.html", samples=0)
    store = Path(cube.encoding["source"])
    stored = sum(file.stat().st_size for file in store.glob("*/c/**/*") if file.is_file())
    assert (
        stored / 2 < sum((store / key).stat().st_size for key in keys if (store / key).exists()) < 2 * stored
    )


@pytest.mark.parametrize("places", [slice(1, 4), [3, 0], slice(None, None, -2)])
def test_any_region_of_a_selection_is_read_as_dask_would(cube, places):
    part = cube.isel(capacity=places, launch_interval=1).transpose("capacity", ...)
    region = {"mtbf": slice(1, 4), "capacity": slice(1, 2)}
    read = reading.Reader(part.data_vars.variables).read(region)
    for name, array in part.isel(region).data_vars.items():
        np.testing.assert_array_equal(read[name], array)
