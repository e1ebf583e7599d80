"""Slips that are easy to make, and must not pass for answers."""

import json
from pathlib import Path

import pytest
import xarray as xr
from helpers import ONE_DESIGN, ROOT, write_study

import explorer

PRICES = ROOT / "examples" / "costs.toml"


@pytest.fixture
def design():
    return explorer.evaluate(**ONE_DESIGN)


def test_repricing_keeps_the_other_prices(design):
    again = explorer.add_costs(explorer.add_costs(design, PRICES), downtime_per_hour=8000)
    xr.testing.assert_identical(again, explorer.add_costs(design, PRICES, downtime_per_hour=8000))


def test_costs_and_verify_honour_changed_units(design):
    changed = design.assign(mean_wait=(design.mean_wait / 24).assign_attrs(units="d"))
    changed = changed.assign_coords(mtbf=((), 10000 / 8766, {"units": "yr"}))
    totals = [explorer.add_costs(cube, PRICES).total_cost.item() for cube in (design, changed)]
    assert totals[1] == pytest.approx(totals[0])
    assert explorer.verify(changed).wait_error.item() == pytest.approx(
        explorer.verify(design).wait_error.item()
    )


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("2 < mtbf <= 4 yr", "both ends"),
        ("availability >= 99.5", "% sign"),
        ("mean_wait < 72 & capacity < 30", "write 'and'"),
        ("wait_p95 < 3 d", "does not hold wait_p95"),
    ],
)
def test_conditions(design, where, message):
    with pytest.raises(ValueError, match=message):
        explorer.best(design, "capacity", where=where)


def test_the_names_of_a_table_of_designs(command):
    cube = explorer.sweep(ROOT / "examples" / "designs.toml")
    for where, message in [
        ("design == 'Baseline'", "design_name"),
        ("design_name == 'baseline'", "'Baseline'"),
    ]:
        with pytest.raises(ValueError, match=message):
            explorer.best(cube, "mean_wait", where=where)
    assert "design_name" in command("export", "designs.zarr", "--sel", "design=Baseline").stderr


def test_selections(command):
    explorer.sweep({"axes": ONE_DESIGN | {"mtbf": [2092.44597099, "3 yr"]}}, "cube.zarr")
    best = ("best", "cube.zarr", "--minimize", "capacity", "--json", "--sel")
    assert json.loads(command(*best, "mtbf=2092.45").stdout)["mtbf"] == 2092.44597099
    assert command(*best, "mtbf=2092.4").exit_code == 2
    assert "both ends" in command(*best, "mtbf=2..4 yr").stderr
    assert command(*best, "mtbf=0..4 yr").exit_code == 0


@pytest.mark.parametrize("table", ["axes", "output"])
def test_model_below_a_table(table):
    study = {"axes": dict(ONE_DESIGN), "output": {}}
    study[table]["model"] = "refined"
    with pytest.raises(ValueError, match="Move it to the top"):
        explorer.sweep(write_study("study.toml", study))


def test_an_export_is_not_a_cube():
    Path("cube.nc").touch()
    with pytest.raises(ValueError, match="is a file"):
        explorer.open_cube("cube.nc")
