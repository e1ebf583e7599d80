"""Cubes with tours and module types are stored, resumed, checked and reused like any other."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client
from helpers import ONE_DESIGN, contents, write_study
from module_types import TYPES

import explorer
from explorer import plan
from explorer.cube.attributes import recorded_modules
from explorer.cube.storage.layout import lay_out
from explorer.models.refined.model import RefinedModel
from explorer.study.loading import load_study
from explorer.vocabulary.modules import checked_modules

SUPPLY = {"launch_interval": 1200, "lead_time": [0, 1000, 2000], "fill_rate_req": 0.9}
MIXES = {"axes": SUPPLY | {"n_modules": [2, 30, 60]}, "modules": TYPES}
TOURS = {"axes": ONE_DESIGN | {"spares_per_trip": [1, 3], "min_order": [1, 2, 10**6], "deadline": 200}}
ONE_MIX = {"axes": SUPPLY | {"lead_time": 0}, "modules": TYPES}
RATED = {
    "axes": {"launch_interval": 1200, "lead_time": [0, 1000]},
    "modules": [row | {"capacity": 3} for row in TYPES],
}
RUNS = {"runs": 2, "horizon": 2e4}


@pytest.fixture(autouse=True)
def _no_syncs(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


@pytest.fixture
def solved(monkeypatch):
    """The number of designs in each call of the refined model, in blocks of a few."""
    counts, real = [], RefinedModel.solve
    monkeypatch.setattr(plan, "_CHUNK_DESIGNS", 2)
    monkeypatch.setattr(plan, "_BLOCK_GROWTH", 1.5)
    monkeypatch.setattr(RefinedModel, "cost", lambda *_: 1)
    monkeypatch.setattr(
        RefinedModel, "solve", lambda self, part: counts.append(part.space.n_designs) or real(self, part)
    )
    return counts


def changed(study, **axes):
    return study | {
        "axes": {name: value for name, value in (study["axes"] | axes).items() if value is not None}
    }


@pytest.mark.parametrize("study", [MIXES, TOURS, ONE_MIX, RATED])
def test_a_cube_holds_what_evaluate_gives(study, solved):
    expected = explorer.evaluate(**study["axes"], modules=study.get("modules"))
    cube = explorer.sweep(study, "cube.zarr")
    xr.testing.assert_equal(cube.compute(), expected)
    xr.testing.assert_equal(xr.open_zarr("cube.zarr").compute(), expected)
    assert recorded_modules(cube.attrs) == (checked_modules(study["modules"]) if "modules" in study else None)


@pytest.mark.parametrize("study", [changed(MIXES, lead_time=0), changed(TOURS, min_order=2)])
def test_a_simulated_cube_holds_what_simulate_gives(study):
    cube = explorer.sweep(study | {"model": "simulation", "simulation": RUNS}, "cube.zarr")
    expected = explorer.simulate(**study["axes"], modules=study.get("modules"), **RUNS)
    xr.testing.assert_equal(cube.compute(), expected)


def test_a_type_without_modules_has_no_wait_in_a_design_that_is_ok():
    design = explorer.sweep(MIXES, "cube.zarr").sel(n_modules=2, lead_time=0).compute()
    assert design["status"] == 1
    for name in ("type_mean_wait", "type_fill_rate"):
        assert design[name].isnull().values.tolist() == [False, False, True]


@pytest.mark.parametrize("file", ["type_capacity/c.0.0.0", "module_type/c.0"])
def test_a_lost_file_of_types_is_noticed_and_redone(file, solved):
    explorer.sweep(MIXES, "cube.zarr")
    whole = contents("cube.zarr")
    Path("cube.zarr", file).unlink()
    with pytest.raises(RuntimeError, match=file):
        explorer.open_cube("cube.zarr").compute()
    explorer.sweep(MIXES, "cube.zarr")
    assert contents("cube.zarr") == whole


def test_another_table_is_neither_resumed_nor_reused():
    explorer.sweep(ONE_MIX, "cube.zarr")
    dearer = ONE_MIX | {"modules": [TYPES[0] | {"price": 1}, *TYPES[1:]]}
    with pytest.raises(ValueError, match=r"modules\.price"):
        explorer.sweep(dearer, "cube.zarr")
    with pytest.raises(ValueError, match=r"modules\.price"):
        explorer.sweep(dearer, "new.zarr", reuse="cube.zarr")
    explorer.sweep({"model": "refined", "axes": ONE_DESIGN}, "plain.zarr")
    with pytest.raises(ValueError, match=r"modules\.name: not given in the cube"):
        explorer.sweep(ONE_MIX, "new.zarr", reuse="plain.zarr")


@pytest.mark.parametrize(
    ("old", "new", "count"),
    [
        (changed(MIXES, lead_time=[2000, 0]), MIXES, 3),
        (changed(MIXES, lead_time=0, n_modules=30), MIXES, 8),
        (MIXES, changed(MIXES, lead_time=0, n_modules=30), 0),
        (MIXES, MIXES | {"modules": [row | {"mass": 1} for row in TYPES]}, 0),
        (changed(TOURS, spares_per_trip=None), TOURS, 3),
        (TOURS, changed(TOURS, spares_per_trip=None, min_order=[10**6, 1]), 1),
    ],
)
def test_reuse_gives_the_fresh_cube(old, new, count, solved):
    explorer.sweep(old, "old.zarr")
    explorer.sweep(new, "fresh.zarr")
    solved.clear()
    explorer.sweep(new, "new.zarr", reuse="old.zarr")
    assert sum(solved) == count
    xr.testing.assert_identical(explorer.open_cube("new.zarr"), explorer.open_cube("fresh.zarr"))


def test_a_refused_reuse_gives_the_output_table_that_lets_it_go_ahead(solved):
    explorer.sweep({"model": "refined", "axes": ONE_DESIGN, "output": {"dtype": "float32"}}, "old.zarr")
    wider = {"axes": ONE_DESIGN | {"min_order": [1, 2]}}
    with pytest.raises(ValueError, match="lacks order_rate") as refusal:
        explorer.sweep(wider, "new.zarr", reuse="old.zarr")
    solved.clear()
    explorer.sweep(wider | tomllib.loads(str(refusal.value).split(":\n")[-1]), "new.zarr", reuse="old.zarr")
    assert solved == [1]


def test_a_cube_without_results_by_type_keeps_only_the_table():
    cube = explorer.sweep(MIXES | {"output": {"results": ["mean_wait"]}}, "cube.zarr")
    assert "module_type" not in cube.dims
    assert recorded_modules(cube.attrs) == checked_modules(TYPES)


def test_workers_need_only_the_cube():
    with Client(
        processes=False, n_workers=1, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as client:
        cube = explorer.sweep(MIXES, "cube.zarr", client).compute()
    xr.testing.assert_equal(cube, explorer.evaluate(**MIXES["axes"], modules=TYPES))


def test_a_dry_run_takes_types(command):
    study = write_study("study.toml", {"axes": MIXES["axes"]})
    rows = ("".join(f"{key} = {value!r}\n" for key, value in row.items()) for row in TYPES)
    study.write_text(study.read_text() + "".join(f"[[modules]]\n{row}" for row in rows))
    assert "timed on this machine" in command("sweep", study, "--dry-run").stdout
    assert not Path("study.zarr").exists()


@pytest.mark.parametrize("n_types", [2, 200, 1000])
def test_chunks_and_blocks_stay_small_with_many_types(n_types):
    types = [{"name": f"type {index}", "count": 2, "mtbf": 1e5} for index in range(n_types)]
    axes = SUPPLY | {"mtbf": np.arange(1e4, 2e4), "lead_time": np.arange(1e3)}
    layout = lay_out(load_study({"axes": axes, "modules": types}))
    widest = next(result for result in layout.results if result.n_types)
    assert np.prod(widest.along(layout.plan.chunk)) <= 2**21
    assert np.prod(widest.along(layout.plan.block)) <= 2**24
