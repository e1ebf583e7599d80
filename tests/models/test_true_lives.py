"""`mtbf_factor` rates one stock, chosen for the stated lives, at other lives."""

import numpy as np
import pytest
import xarray as xr
from module_types import TYPES

import explorer
from explorer.running.checks.spot_check import spot_check
from explorer.study.loading import load_study

FACTORS = [0.5, 1, 2]
SUPPLY = {"launch_interval": 1200, "lead_time": 2000}
PLAIN = {"mtbf": 20000, "n_modules": 40}
STOCKED = [row | {"capacity": stock} for row, stock in zip(TYPES, (4, 12, 3), strict=True)]
STOCKS = {
    "sized": PLAIN | {"fill_rate_req": 0.95},
    "given": PLAIN | {"capacity": 12},
    "types sized": {"modules": TYPES, "fill_rate_req": 0.95},
    "types shared out": {"modules": TYPES, "capacity": 25},
    "types given": {"modules": STOCKED},
    "types scaled": {"modules": TYPES, "mtbf": 30000, "n_modules": 60, "fill_rate_req": 0.9},
    "one type sized": {"modules": TYPES[:1], "fill_rate_req": 0.95},
    "one type given": {"modules": STOCKED[:1]},
}
BRIEF = {"runs": 4, "horizon": 50_000}


def refined(**given):
    return explorer.evaluate(**SUPPLY | given, model="refined")


def widened(given):
    tours = 1 if "modules" in given else 3  # types cannot go on tours
    return given | {"spares_per_trip": tours, "deadline": 200, "servicers": 2, "min_order": 2}


def as_rated(given, design):
    """Return the arguments that rate a design's stock at its true lives, without a factor."""
    kept = {name: value for name, value in given.items() if name not in ("fill_rate_req", "capacity")}
    kept["mtbf"] = design.mtbf.item() * design.mtbf_factor.item()
    if "modules" not in given:
        return kept | {"capacity": design.capacity.item()}
    stocks = zip(given["modules"], design.type_capacity.values.tolist(), strict=True)
    return kept | {"modules": [row | {"capacity": stock} for row, stock in stocks]}


def assert_same_results(found, expected, rtol=1e-7):
    for name in expected.data_vars:
        np.testing.assert_allclose(found[name], expected[name], rtol=rtol, err_msg=name)


@pytest.mark.parametrize("wider", [dict, widened], ids=["plain", "wider"])
@pytest.mark.parametrize("stock", STOCKS)
def test_one_stock_is_rated_at_each_life(stock, wider):
    given = wider(STOCKS[stock])
    cube, stated = refined(**given, mtbf_factor=FACTORS), refined(**given)
    assert (cube.status == 1).all()
    for name in {"capacity", "type_capacity"} & set(cube.variables):
        assert (cube[name] == stated[name]).all()
    assert_same_results(cube.sel(mtbf_factor=1), stated)
    for factor in (0.5, 2):
        design = cube.sel(mtbf_factor=factor)
        assert_same_results(design, refined(**as_rated(given, design)))


@pytest.mark.parametrize("stock", STOCKS)
def test_the_simulator_rates_the_same_stock(stock):
    given = widened(STOCKS[stock])
    runs = explorer.simulate(**SUPPLY, **given, mtbf_factor=FACTORS, **BRIEF)
    stated = refined(**given)
    for name in {"capacity", "type_capacity"} & set(runs.variables):
        assert (runs[name] == stated[name]).all()
    assert runs.mtbf == stated.mtbf
    assert_same_results(runs.sel(mtbf_factor=1), explorer.simulate(**SUPPLY, **given, **BRIEF))
    design = runs.sel(mtbf_factor=0.5)
    assert_same_results(design, explorer.simulate(**SUPPLY, **as_rated(given, design), **BRIEF))


@pytest.mark.parametrize("stock", [{"n_modules": 40}, {"modules": TYPES}], ids=["plain", "types"])
@pytest.mark.parametrize("goal", [{"fill_rate_req": [0.9, 0.99]}, {"capacity": [15, 30]}], ids=str)
def test_grids_lists_and_options_agree(stock, goal):
    axes = goal | {"mtbf": [15000, 30000], "mtbf_factor": [0.5, 2], "deadline": [100, 400]}
    options = {"servicer": {"one": {"servicers": 1}, "two": {"servicers": 2, "min_order": 2}}}
    grid = refined(**stock, **axes, options=options)
    flat = grid.stack(design=grid.status.dims).transpose("design", ...)
    columns = {
        name: xr.DataArray(flat[name].values, dims="design") for name in (*axes, "servicers", "min_order")
    }
    assert_same_results(flat, refined(**stock, **columns))
    lives = {"lives": {"short": {"mtbf_factor": 0.5}, "long": {"mtbf_factor": 2}}}
    named = refined(
        **stock, **{name: axes[name] for name in axes if name != "mtbf_factor"}, options=options | lives
    )
    assert_same_results(named.isel(lives=0), grid.isel(mtbf_factor=0))


@pytest.mark.parametrize("stock", [{"n_modules": 40}, {"modules": TYPES}], ids=["plain", "types"])
def test_a_design_that_cannot_be_sized_has_no_stock_to_rate(stock):
    given = stock | {"mtbf": 2000, "fill_rate_req": 0.95, "launch_limit": [1, 200], "deadline": 300}
    stated, cube = refined(**given), refined(**given, mtbf_factor=[1, 100])
    assert (stated.status == 1).values.tolist() == [False, True]
    assert (cube.status == stated.status).all()
    assert (cube.capacity == stated.capacity).all()
    assert cube.on_time.sel(launch_limit=1).isnull().all()
    assert cube.mean_wait_no_stockout.notnull().all()
    runs = explorer.simulate(**SUPPLY, **given, mtbf_factor=[1, 100], **BRIEF)
    assert (runs.capacity == stated.capacity).all()


def study(factors):
    axes = SUPPLY | {"fill_rate_req": [0.9, 0.95, 0.99], "deadline": [100, 300], "mtbf_factor": factors}
    return {"modules": {"types": TYPES}, "axes": axes}


def test_a_sweep_in_small_chunks_reuses_and_is_checked(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    monkeypatch.setattr("explorer.plan._CHUNK_DESIGNS", 2)
    explorer.sweep(study([0.5, 1]), "old.zarr", workers=1)
    cube = explorer.sweep(study(FACTORS), "new.zarr", workers=1, reuse="old.zarr").compute()
    assert_same_results(cube, explorer.evaluate(modules=TYPES, **study(FACTORS)["axes"]))
    check = explorer.verify(cube.isel(fill_rate_req=2, deadline=0, mtbf_factor=[2]))
    assert check.capacity == cube.capacity[2].max()
    assert check.worst_error < 0.05


def test_the_spot_check_simulates_the_true_lives():
    axes = SUPPLY | PLAIN | {"fill_rate_req": 0.99, "mtbf_factor": [0.6, 2]}
    outcome = spot_check(load_study({"axes": axes}).problem)
    assert outcome.designs == 2
    assert not outcome.faults


def test_joined_cubes_are_checked():
    given = {"modules": TYPES, "fill_rate_req": [0.9, 0.99]}
    joined = xr.concat(
        [refined(**given, mtbf_factor=[factor]) for factor in FACTORS], "mtbf_factor", data_vars="all"
    )
    assert explorer.add_costs(joined, capacity_per_year=1).total_cost.notnull().all()
    parts = [refined(**given, lead_time=[2000], mtbf_factor=0.5), refined(**given, lead_time=[4000])]
    with pytest.raises(ValueError, match=r"mtbf_factor = 0\.5 for designs that were computed without it"):
        explorer.best(xr.concat(parts, "lead_time", data_vars="all", coords="minimal"), "capacity")
