"""To every analysis, and to export, the types of module are part of one design."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ONE_DESIGN
from matplotlib.figure import Figure
from module_types import TYPES

import explorer
from explorer import plan
from explorer.analysis.out_of_core import boxes
from explorer.cube import opening
from explorer.export import exporting

NAMES = [row["name"] for row in TYPES]
PRICE = np.array([row["price"] for row in TYPES])
AXES = {"launch_interval": 1200, "lead_time": [500, 2000], "fill_rate_req": [0.6, 0.8, 0.9, 0.95, 0.999]}
TOTALS = ["depot_price", "depot_mass"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("types") / "cube.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_CHUNK_DESIGNS", 4)
        explorer.sweep({"axes": AXES, "modules": TYPES}, path)
    return path


@pytest.fixture(scope="module")
def whole(path):
    return explorer.open_cube(path).compute()


@pytest.fixture(params=["in memory", "in boxes"])
def cube(request, path, whole, monkeypatch):
    monkeypatch.setattr(boxes, "BOX_CELLS", 12)
    monkeypatch.setattr(opening, "_MOST_CELLS_IN_ONE_CHUNK", 0)
    return whole if request.param == "in memory" else explorer.open_cube(path)


def test_best_returns_the_winners_stock_list(cube, whole):
    choice = explorer.best(cube, "depot_price", where="fill_rate >= 0.9")
    expected = whole.sel(lead_time=500, fill_rate_req=0.9)
    xr.testing.assert_equal(choice.type_capacity, expected.type_capacity)
    assert choice.depot_price == expected.type_capacity.values @ PRICE


def test_a_scenario_without_a_design_has_no_stock(cube, whole):
    least = whole.type_capacity.sel(lead_time=500, fill_rate_req=0.6)
    choice = explorer.best(cube, "mean_wait", where=f"depot_price <= {least.values @ PRICE}", by="lead_time")
    assert choice.type_capacity.values.tolist() == [least.values.tolist(), [-1, -1, -1]]
    assert choice.depot_mass.isnull().values.tolist() == [False, True]


def test_types_change_no_answer_about_the_whole(cube, whole):
    plain = whole.drop_dims("module_type").drop_attrs(deep=False)
    for ask in (
        explorer.knee,
        explorer.sensitivity,
        lambda it: explorer.pareto(it, ["capacity", "mean_wait"]),
    ):
        answer = ask(cube).drop_dims("module_type", errors="ignore").drop_vars(TOTALS, errors="ignore")
        xr.testing.assert_allclose(answer, ask(plain))
    knees = explorer.knee(cube)
    assert (knees.type_capacity.sum("module_type") == knees.capacity).all()


def test_a_robust_design_shows_its_stock_in_each_scenario():
    cube = explorer.evaluate(modules=TYPES, launch_interval=1200, lead_time=[0, 9000], capacity=[10, 30])
    with pytest.warns(UserWarning, match="not one stock list"):
        choice = explorer.best(cube, "mean_wait", across="lead_time")
    xr.testing.assert_equal(choice.type_capacity.variable, cube.type_capacity.sel(capacity=30).variable)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (
            {"minimize": "type_mean_wait"},
            r"Use mean_wait, or select one type first: \.sel\(module_type='wheel'\)",
        ),
        ({"where": "type_fill_rate > 0.9"}, "select one type"),
        ({"where": "module_type == 'wheel'"}, "part of each design"),
        ({"by": "module_type"}, "part of each design"),
        ({"across": "module_type"}, "part of each design"),
    ],
)
def test_types_are_no_axis_to_choose_along(whole, question, message):
    with pytest.raises(ValueError, match=message):
        explorer.best(whole, **({"minimize": "capacity"} | question))


def test_one_types_result_is_an_objective_once_it_is_selected(cube, whole):
    choice = explorer.best(cube.sel(module_type="007"), "type_mean_wait")
    assert choice.type_mean_wait == whole.type_mean_wait.sel(module_type="007").min()
    assert "depot_price" not in choice


def test_plots_draw_designs_and_not_types(whole):
    assert len(explorer.plot_wait(whole, ax=Figure().subplots()).get_legend_handles_labels()[0]) == 2
    mesh = explorer.plot_heatmap(whole, "depot_price", ax=Figure().subplots()).collections[0]
    assert mesh.get_array().max() == (whole.type_capacity.values @ PRICE).max()
    front = explorer.pareto(whole, ["depot_price", "mean_wait"], by="lead_time")
    lines = explorer.plot_pareto(front, ax=Figure().subplots()).lines
    assert sum(len(line.get_xdata()) for line in lines) == front.sizes["design"]


def test_commands_print_the_stock(command, path, whole):
    stock = whole.type_capacity.sel(lead_time=500, fill_rate_req=0.6).values.tolist()
    record = json.loads(command("best", path, "--json").stdout)
    assert (record["module_type"], record["type_capacity"]) == (NAMES, stock)
    rows = [line.split()[:2] for line in command("best", path, "--all").stdout.splitlines()[-3:]]
    assert rows == [[name, str(count)] for name, count in zip(NAMES, stock, strict=True)]
    assert "stock[007]" in command("pareto", path, "--all").stdout
    assert "/".join(map(str, stock)) in command("pareto", path).stdout
    one = command("best", path, "--sel", "module_type=007", "--minimize", "type_capacity", "--json")
    assert json.loads(one.stdout)["type_capacity"] == stock[1]


def test_verify_simulates_each_stock_list(whole):
    designs = whole.sel(lead_time=500, fill_rate_req=[0.9, 0.6, 0.8]).isel(module_type=[1, 2, 0])
    check = explorer.verify(designs).swap_dims(design="fill_rate_req").sel(fill_rate_req=0.6)
    stock = whole.type_capacity.sel(lead_time=500, fill_rate_req=0.6).values
    table = [row | {"capacity": count} for row, count in zip(TYPES, stock, strict=True)]
    runs = explorer.simulate(modules=table, launch_interval=1200, lead_time=500)
    assert check.simulated_wait == runs.mean_wait
    with pytest.raises(ValueError, match="every module type"):
        explorer.verify(whole.sel(module_type="wheel"))


def test_verify_compares_the_wider_results():
    wider = ONE_DESIGN | {
        "mtbf": 40000,
        "min_order": 2,
        "deadline": 100,
        "spares_per_trip": 2,
        "servicers": 2,
    }
    design = explorer.evaluate(**wider)
    check = explorer.verify(design).squeeze()
    runs = explorer.simulate(**wider)
    for name in ("on_time", "order_rate", "mean_delta_v"):
        assert (check[f"model_{name}"], check[f"simulated_{name}"]) == (design[name], runs[name])


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_export_has_a_row_for_each_design_and_names_only_in_headings(
    command, path, whole, ending, monkeypatch
):
    monkeypatch.setattr(exporting, "PIECE_DESIGNS", 4)
    command("export", path, "--out", f"table.{ending}")
    table = getattr(pd, f"read_{ending}")(f"table.{ending}").sort_values(["lead_time", "fill_rate_req"])
    stock = whole.type_capacity.values.reshape(-1, len(NAMES))
    np.testing.assert_array_equal(table[[f"type_capacity[{name}]" for name in NAMES]], stock)
    np.testing.assert_array_equal(table["depot_price"], stock @ PRICE)
    assert "module_type" not in table


def test_export_selects_types_and_totals(command, path):
    def headings(*flags):
        return command("export", path, *flags).stdout.splitlines()[0].replace('"', "").split(",")

    assert headings("--result", "depot_mass")[-2:] == ["status", "depot_mass"]
    assert headings("--sel", "module_type=007", "--result", "type_capacity")[-2:] == [
        "status",
        "type_capacity[007]",
    ]


def test_netcdf_keeps_the_types(command, path, whole, monkeypatch):
    monkeypatch.setattr(exporting, "PIECE_DESIGNS", 4)
    command("export", path, "--out", "cube.nc")
    with xr.open_dataset("cube.nc", decode_timedelta=False) as copy:
        xr.testing.assert_equal(copy.drop_vars(TOTALS), whole)
        np.testing.assert_array_equal(copy.depot_price, whole.type_capacity.values @ PRICE)


def test_the_commands_select_a_type_after_summing_over_all(command):
    costs = {"launch_per_kg": 1000, "capacity_per_year": 1}
    study = {"axes": AXES | {"deadline": 99}, "modules": TYPES, "costs": costs}
    whole = explorer.add_costs(explorer.sweep(study, "priced.zarr"))
    question = ("--minimize", "total_cost", "--where", "type_fill_rate >= 0.9", "--json")
    answer = json.loads(command("best", "priced.zarr", *question, "--sel", f"module_type={NAMES[0]}").stdout)
    eligible = whole.type_fill_rate.sel(module_type=NAMES[0]) >= 0.9
    assert answer["total_cost"] == pytest.approx(float(whole.total_cost.where(eligible).min()))
    assert "On time" in command("verify", "priced.zarr", "--samples", 2).stdout
