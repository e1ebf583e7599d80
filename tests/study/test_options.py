"""Named alternatives, from a study through its cube to every answer."""

import copy
import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import explorer
from explorer.analysis.subcube import selected
from explorer.cli import decisions
from explorer.cube.reuse import Donor
from explorer.cube.spot_check_record import _at
from explorer.cube.storage.stored import StoredCube
from explorer.export.exporting import export_cube
from explorer.running.checks.spot_check import _ranges, _sample
from explorer.study.loading import load_study

pytestmark = pytest.mark.filterwarnings("ignore:total_cost is minimised over")

NAMES = ["1", "2.50", "none", "nan", "=SUM(A1)", "<b>", "a,b", "é"]
AXES = {"mtbf": [3e4, 9e4], "n_modules": [10, 20], "launch_interval": 1200, "lead_time": 2000}
STUDY = {
    "model": "refined",
    "axes": AXES | {"capacity": [1, 2, 4, 8]},
    "options": {
        "servicer": {
            name: {"max_delta_v": 100 + place, "servicer_per_year": 1e6 * (9 - place)}
            for place, name in enumerate(NAMES)
        }
    },
}
STUDY["options"]["servicer"]["1"] |= {"thrust": 0.58, "servicer_mass": 2400}


def changed(**tables):
    return copy.deepcopy(STUDY | tables)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("options") / "cube.zarr"
    explorer.sweep(STUDY, path, spot_check=False)
    return path


@pytest.fixture
def cube(path):
    return explorer.add_costs(explorer.open_cube(path))


def test_costs_and_options_complete_each_other():
    options = {"servicer": {"a": {"thrust": 0.5, "specific_impulse": 1800}, "b": {"spare_price": 7}}}
    costs = {"propellant_per_kg": 1, "servicer_mass": "3 t", "specific_impulse": 320}
    space = load_study(changed(options=options, costs=costs)).problem.space
    assert space.parameters["servicer_mass"].values == 3000
    assert space.labels["specific_impulse"].values.tolist() == [1800, 320]
    assert "servicer_mass" not in load_study(changed(options=None, costs=costs)).problem.inputs
    del costs["specific_impulse"]
    with pytest.raises(ValueError, match=r"options\.servicer\.b: propellant_per_kg needs specific_impulse"):
        load_study(changed(options=options, costs=costs))


def test_a_new_price_name_or_order_is_refused_and_then_copied(path, tmp_path):
    study = changed()
    alternatives = study["options"]["servicer"]
    alternatives["é"]["servicer_per_year"] = 5
    with pytest.raises(ValueError, match=r"(?s)servicer_per_year.*--reuse"):
        explorer.sweep(study, path)
    alternatives["renamed"] = alternatives.pop("1")
    assert Donor(StoredCube.at(path)).share_held(load_study(study).problem.space) == 1
    alternatives["new"] = {"max_delta_v": 30}
    reused = explorer.sweep(study, tmp_path / "new.zarr", reuse=path, spot_check=False)
    fresh = explorer.evaluate(**study["axes"], options=study["options"])
    np.testing.assert_array_equal(reused.mean_wait, fresh.mean_wait)
    assert reused.servicer_per_year.sel(servicer="é") == 5


def test_a_cube_with_only_priced_alternatives_gives_its_chemical_designs(tmp_path):
    old = changed(options={"vendor": {"a": {"spare_price": 1}, "b": {"spare_price": 2}}})
    before = explorer.sweep(old, tmp_path / "old.zarr", spot_check=False)
    new = changed(
        options={"kind": {"c": {}, "e": {"thrust": 1}}}, costs={"spare_price": 1, "servicer_mass": 3e3}
    )
    assert Donor(StoredCube.at(tmp_path / "old.zarr")).share_held(load_study(new).problem.space) == 0.5
    after = explorer.sweep(new, tmp_path / "new.zarr", reuse=tmp_path / "old.zarr", spot_check=False)
    np.testing.assert_array_equal(after.mean_wait.sel(kind="c"), before.mean_wait.sel(vendor="b"))


def test_answers_name_the_alternative(cube):
    answer = explorer.best(cube, "total_cost", where="mtbf > 5e4", by="mtbf")
    assert answer.servicer.values.tolist() == ["", "é"]
    assert explorer.best(cube, "mean_wait", by="servicer").servicer.values.tolist() == NAMES
    assert explorer.best(cube, "total_cost", where="thrust < 1").servicer.item() == "1"
    assert set(explorer.pareto(cube, ["total_cost", "mean_wait"]).servicer.values) == {"é"}
    assert explorer.knee(cube).servicer.values.tolist() == NAMES
    assert explorer.best(cube, "mean_wait", across="servicer").mean_wait.dims == ("servicer",)
    assert explorer.best(cube, "total_cost", across="mtbf").servicer.item() == "é"
    assert explorer.sensitivity(cube, "total_cost").total.sel(parameter="servicer") == pytest.approx(1)
    with pytest.raises(ValueError, match="give across = 'servicer'"):
        explorer.best(cube, "mean_wait", across="thrust")


@pytest.mark.parametrize("name", NAMES)
def test_a_name_selects_as_text(cube, name):
    assert selected(cube, [f"servicer={name}"]).servicer.values.tolist() == [name]
    assert explorer.best(cube, "mean_wait", where=f"servicer == '{name}'").servicer.item() == name


def test_simulation_keeps_an_alternatives_price_and_lack_of_mass(cube):
    answer = explorer.best(cube, "total_cost", where="mean_wait < 1e4", confirm=True)
    assert answer.confirmed
    assert answer.simulated_total_cost == 2e6
    assert explorer.verify(cube.sel(servicer="nan"), 1).servicer.item() == "nan"


def test_commands_use_prices_that_are_only_in_options(path, capsys):
    decisions.best(path, as_json=True, minimize=["total_cost"], sel=["servicer=2.50"])
    answer = json.loads(capsys.readouterr().out)
    assert (answer["servicer"], answer["total_cost"]) == ("2.50", 8e6)


def test_the_spot_check_names_the_alternative():
    sample = _sample(load_study(STUDY).problem)
    rows = np.flatnonzero(sample.space.parameters["thrust"].values < 1)
    assert _at(_ranges(sample, rows)) == ", at servicer '1'"


def test_exports_keep_the_names(path, tmp_path):
    for ending in ("csv", "parquet", "nc"):
        export_cube(path, tmp_path / f"out.{ending}", [], [], overwrite=False)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [row["servicer"] for row in rows[:8]] == [name.replace("=", "'=") for name in NAMES]
    assert pd.read_parquet(tmp_path / "out.parquet").servicer[:8].tolist() == NAMES
    with xr.open_dataset(tmp_path / "out.nc") as exported:
        assert exported.servicer.values.tolist() == NAMES


@pytest.mark.parametrize("fixed", [{}, {"n_modules": 1}, {"mtbf": 0, "n_modules": 1}])
def test_the_pages_map_is_what_best_finds(cube, tmp_path, fixed):
    part, where = cube.isel(fixed), "mean_wait < 200"
    page = explorer.write_report(part, tmp_path / "page.html", where=where, samples=0).read_text("utf-8")
    (territory,) = json.loads(re.search(r'id="data"[^>]*>(.*?)</script>', page)[1])["territories"]
    by = [name for name in ("n_modules", "mtbf") if name not in fixed]
    expected = explorer.best(part, ["total_cost", "mean_wait"], where=where, by=by).servicer.values
    assert np.array([*NAMES, ""])[territory["winners"]].tolist() == np.atleast_2d(expected).tolist()
    assert '<th scope="col">&lt;b&gt;</th>' in page


def test_a_group_is_an_axis_of_a_heat_map(cube):
    from matplotlib.figure import Figure

    ax = explorer.plot_heatmap(cube.isel(mtbf=0, n_modules=0), x="servicer", ax=Figure().subplots())
    assert {label.get_text() for label in ax.get_xticklabels()} == set(NAMES)


@pytest.mark.parametrize(
    "tables",
    [
        {"model": "paper", "axes": {**AXES, "mtbf": 9e4, "n_modules": 10, "fill_rate_req": 0.9}},
        {
            "modules": [{"name": "a", "count": 4, "mtbf": 9e4}, {"name": "b", "count": 2, "mtbf": 5e4}],
            "axes": {"launch_interval": 1200, "lead_time": 2000, "capacity": 4, "deadline": 50},
        },
    ],
)
def test_alternatives_that_differ_only_in_price_have_the_same_results(tables, tmp_path):
    study = changed(options={"vendor": {"a": {"spare_price": 1}, "b": {"spare_price": 2}}}, **tables)
    cube = explorer.sweep(study, tmp_path / "cube.zarr", spot_check=True)
    xr.testing.assert_equal(*(cube.isel(vendor=place).reset_coords(drop=True) for place in (0, 1)))
    assert json.loads(cube.attrs["spot_check"])["designs"] > 0


def test_each_servicer_of_the_example_wins_somewhere_and_its_mass_is_simulated(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "servicers.toml"
    cube = explorer.add_costs(explorer.sweep(example, tmp_path / "cube.zarr", spot_check=False))
    winners = explorer.best(cube, "total_cost", where="mean_wait <= 30 d", by=["mtbf", "n_modules"])
    assert set(winners.servicer.values.flat) == set(cube.servicer.values)
    answer = explorer.best(cube, "total_cost", where="launched_mass < 500", confirm=True)
    assert answer.simulated_launched_mass == pytest.approx(answer.launched_mass.item(), rel=0.02)
