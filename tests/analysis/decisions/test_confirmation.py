import json

import numpy as np
import pytest
from helpers import PAPER_CASE
from module_types import TYPES

import explorer
from explorer.analysis.checks import estimates
from explorer.analysis.decisions import confirmation
from explorer.analysis.decisions.dominance import Candidates, leaders
from explorer.errors import DataWarning

UNSAFE = {"mtbf": 6000, "n_modules": 180, "launch_interval": "20 d", "lead_time": "390 d"}
EASY = {"mtbf": 20000, **PAPER_CASE}


@pytest.fixture
def simulated(monkeypatch):
    """List the runs and the capacities of each simulation, and keep them short."""
    calls = []

    def simulate(**arguments):
        runs = explorer.simulate(**arguments, horizon=2e6)
        calls.append((arguments["runs"], runs["capacity"].values.tolist()))
        return runs

    monkeypatch.setattr(estimates, "simulate", simulate)
    monkeypatch.setattr(confirmation, "_RUNS", (16, 64))
    return calls


def test_a_flattered_winner_gives_way_to_a_depot_that_holds(simulated):
    cube = explorer.evaluate(**UNSAFE, capacity=range(150, 260))
    choice = explorer.best(cube, "capacity", where="fill_rate >= 0.85", confirm=True)
    assert choice["confirmed"]
    assert "ruled out by the refined model" in choice["verdict"].item()
    assert len(simulated) < 8
    runs = explorer.simulate(
        **UNSAFE, capacity=[choice["capacity"].item() - step for step in (0, 2)], runs=16
    )
    assert runs["fill_rate"][0] > 0.85 > runs["fill_rate"][1]
    assert choice["simulated_fill_rate"] == pytest.approx(runs["fill_rate"][0].item(), abs=0.01)
    assert choice["fill_rate"] == cube["fill_rate"].sel(capacity=choice["capacity"])


def test_a_clear_winner_takes_one_look_and_stays_as_it_is(simulated):
    cube = explorer.evaluate(**EASY, capacity=[10, 23, 30])
    plain, choice = (
        explorer.best(cube, "capacity", where="mean_wait <= 3 d", confirm=each) for each in (False, True)
    )
    assert simulated == [(16, [23])]
    assert choice["verdict"] == "passed"
    assert choice[list(plain.data_vars)].identical(plain)
    assert abs(choice["simulated_mean_wait"] - choice["mean_wait"]) < 4 * choice["simulated_mean_wait_se"]


def test_a_required_fill_rate_is_a_condition_and_equal_depots_are_simulated_once(simulated):
    cube = explorer.evaluate(**UNSAFE, fill_rate_req=[0.85, 0.851, 0.852])
    with pytest.warns(DataWarning, match="not confirmed by simulation: none passes.*Sweep capacity"):
        choice = explorer.best(cube, "capacity", confirm=True)
    assert not choice["confirmed"]
    assert simulated == [(16, [193])]
    assert choice["simulated_fill_rate"] == pytest.approx(0.37, abs=0.02)


def test_a_close_call_is_lengthened_and_then_said_to_be_one(simulated):
    cube = explorer.evaluate(**EASY, capacity=[23, 30])
    where = f"mean_wait <= {cube['mean_wait'][0].item() + 0.01}"
    with pytest.warns(DataWarning, match="too close to call"):
        assert not explorer.best(cube.sel(capacity=[23]), "capacity", where=where, confirm=True)["confirmed"]
    assert simulated == [(16, [23]), (64, [23])]
    choice = explorer.best(cube, "capacity", where=where, confirm=True)
    assert (choice["capacity"], choice["verdict"]) == (30, "passed; of better designs, 1 too close to call")


def test_the_budget_ends_the_search(simulated, monkeypatch):
    monkeypatch.setattr(confirmation, "_BUDGET", 32)
    cube = explorer.evaluate(**EASY, capacity=range(5, 15), model="refined")
    cube["mean_wait"] = cube["mean_wait"] / 100
    with pytest.warns(DataWarning, match="2 failed, and the budget allows no more"):
        explorer.best(cube, "capacity", where="mean_wait <= 40", confirm=True)


def test_each_scenario_of_a_stored_cube_is_confirmed_on_its_own(simulated, command):
    axes = UNSAFE | {"mtbf": [2000, 6000, 1e5], "n_modules": [180], "capacity": [30, 193, 220]}
    explorer.sweep({"axes": axes}, "a.zarr")
    where = "(fill_rate >= 0.85 or mean_wait < 1) and mean_wait < 5000"
    rows = json.loads(
        command("best", "a.zarr", "--where", where, "--by", "mtbf", "--confirm", "--json").stdout
    )
    assert [(row["capacity"], row["confirmed"]) for row in rows] == [(None, False), (220, True), (30, True)]
    text = command("best", "a.zarr", "--where", where, "--confirm")
    assert ", confirmed by simulation" in " ".join(text.stdout.split())
    assert "oos-explorer plot a.zarr" in text.stderr


def test_no_feasible_design_needs_no_simulation(simulated):
    choice = explorer.best(
        explorer.evaluate(**EASY, capacity=[1, 2]), "capacity", where="mean_wait < 1", confirm=True
    )
    assert (choice["feasible"], choice["confirmed"], simulated) == (False, False, [])


@pytest.mark.parametrize(("share", "capacity"), [(1, 220), (0.6, 193)])
def test_a_robust_design_must_hold_in_its_share_of_the_scenarios(simulated, share, capacity):
    cube = explorer.evaluate(**UNSAFE | {"mtbf": [6000, 2e4, 4e4]}, capacity=[193, 220])
    choice = explorer.best(
        cube, "capacity", where="fill_rate >= 0.85", across="mtbf", share=share, confirm=True
    )
    assert (choice["capacity"], choice["confirmed"]) == (capacity, True)
    assert (choice["simulated_fill_rate"] > 0.85).values.tolist() == [share == 1, True, True]


def test_costs_and_converted_units_are_simulated(simulated):
    cube = explorer.evaluate(**EASY, capacity=[17, 23], servicers=2, deadline="3 d")
    cube = explorer.add_costs(cube, capacity_per_year=1e4, downtime_per_hour=100, launch_price=1e3)
    cube["mean_wait"] = (cube["mean_wait"] / 24).assign_attrs(units="d")
    choice = explorer.best(cube, "total_cost", where="total_cost < 1e7 and on_time > 0.5", confirm=True)
    assert choice["confirmed"]
    for name in ("total_cost", "mean_wait", "on_time"):
        error = choice[f"simulated_{name}_se"].item()
        assert 0 < error < 0.1 * choice[name]
        assert abs(choice[f"simulated_{name}"] - choice[name]) < 4 * error


def test_a_stock_list_is_simulated_as_it_is(simulated):
    cube = explorer.evaluate(modules=TYPES, launch_interval=1200, lead_time=2000, fill_rate_req=[0.5, 0.9])
    cube = explorer.add_costs(cube, capacity_per_year=1)
    choice = explorer.best(cube, "total_cost", where="mean_wait < 20 d and depot_mass > 0", confirm=True)
    assert choice["confirmed"]
    assert simulated[0][1] == [choice["type_capacity"].sum()]
    assert choice["simulated_total_cost"].item() == pytest.approx(choice["total_cost"].item(), rel=0.02)


def test_what_simulation_cannot_check_is_said(simulated):
    cube = explorer.evaluate(**EASY, capacity=[23]).assign(mine=lambda cube: 2 * cube["mean_wait"])
    with pytest.warns(DataWarning, match="does not measure mine"):
        explorer.best(cube, "capacity", where="mine < 1000", confirm=True)
    with pytest.raises(ValueError, match="confirm needs a cube from evaluate or sweep"):
        explorer.best(cube.drop_attrs(), "capacity", confirm=True)


def test_leaders_are_the_first_of_each_scenario_in_order():
    random = np.random.default_rng(0)
    everyone = Candidates(
        np.arange(200), random.integers(3, size=200), tuple(random.integers(9, size=(2, 200)) * 1.0)
    )
    for field in (everyone, everyone[everyone.scenarios == 1]):
        ranked = field.ordered()
        expected = [cell for number in range(3) for cell in ranked.cells[ranked.scenarios == number][:7]]
        assert leaders(field, 7).cells.tolist() == expected
