"""One stock list is chosen for all the lives that may come true."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from module_types import TYPES

import explorer

RECORD = "7 failures in 12 module-years"
FACTORS = [0.25, 0.5, 1, 2, 4]
SUPPLY = {"launch_interval": 1200, "lead_time": 2000}


def plain(**given):
    return explorer.evaluate(**SUPPLY, n_modules=10, **{"capacity": [5, 9], "model": "refined"} | given)


def weights_of(cube, across, record=RECORD):
    return explorer.best(cube, "capacity", across=across, weights=record).weight.values


@pytest.fixture(scope="module")
def sized():
    axes = {"fill_rate_req": [0.8, 0.9, 0.99, 0.9999], "mtbf_factor": [0.7, 1, 2], "servicers": [2, 3]}
    return explorer.evaluate(modules=TYPES, **SUPPLY, **axes, deadline="10 d")


def test_a_sized_cube_gives_one_list(sized):
    choice = explorer.best(sized, "depot_price", where="on_time >= 0.85", across="mtbf_factor")
    enough = (sized.on_time >= 0.85).all("mtbf_factor").any("servicers")
    assert choice.fill_rate_req == sized.fill_rate_req[enough].min()
    front = explorer.pareto(sized, ["capacity", "mean_wait"], across="mtbf_factor", rule="worst")
    for answer in (choice, front):
        assert (answer.type_capacity == answer.type_capacity.sel(mtbf_factor=1)).all()


def test_the_requirement_is_confirmed_only_at_the_stated_lives(sized):
    choice = explorer.best(sized, "capacity", across="mtbf_factor", confirm=True)
    assert choice.confirmed
    assert choice.simulated_fill_rate.sel(mtbf_factor=0.7) < choice.fill_rate_req == 0.8
    np.testing.assert_allclose(choice.simulated_fill_rate, choice.fill_rate, atol=0.02)


def test_other_axes_still_resize_the_depot():
    cube = explorer.evaluate(**SUPPLY, n_modules=10, mtbf=[1e4, 2e4], mtbf_factor=[1, 2], fill_rate_req=0.9)
    with pytest.raises(ValueError, match=r"changes with mtbf, .* sweep mtbf_factor"):
        explorer.best(cube, "capacity", across=["mtbf", "mtbf_factor"])
    assert explorer.best(cube, "capacity", across="mtbf_factor", by="mtbf").feasible.all()


def test_a_record_weighs_the_true_lives():
    lives = [15000 * factor for factor in FACTORS]
    expected = weights_of(plain(mtbf=lives), "mtbf")
    np.testing.assert_allclose(weights_of(plain(mtbf=15000, mtbf_factor=FACTORS), "mtbf_factor"), expected)
    np.testing.assert_allclose(weights_of(plain(mtbf=np.divide(lives, 2), mtbf_factor=2), "mtbf"), expected)
    both = plain(mtbf=[7500, 15000], mtbf_factor=[0.5, 1, 4])
    in_one = weights_of(plain(mtbf=[3750, 7500, 15000, 30000, 60000]), "mtbf")
    shared = in_one[[[0, 1, 3], [1, 2, 4]]] / [[1, 2, 1], [2, 1, 1]]
    np.testing.assert_allclose(weights_of(both, ["mtbf", "mtbf_factor"]), shared)
    with pytest.raises(ValueError, match="differ for each mtbf of this cube"):
        weights_of(both, "mtbf_factor")


def test_a_record_says_which_factors_to_sweep():
    with pytest.warns(UserWarning, match=r"sweep mtbf_factor from 0\.459 to 2\.68"):
        weights_of(plain(mtbf=15000, mtbf_factor=[1, 2]), "mtbf_factor")


@pytest.mark.parametrize("ask", [explorer.best, explorer.pareto])
def test_an_axis_without_a_price_is_named(sized, ask):
    objectives = ["total_cost", "mean_wait"]
    with pytest.warns(UserWarning, match="over servicers, but servicers have no price"):
        ask(explorer.add_costs(sized, capacity_per_year=1), objectives)
    unpriced_depot = explorer.add_costs(sized, servicer_per_year=1)
    with pytest.warns(UserWarning, match="over fill_rate_req, but the depot has no price"):
        ask(unpriced_depot, objectives)
    ask(unpriced_depot, objectives, by="fill_rate_req")  # a warning would be an error
    ask(unpriced_depot.isel(fill_rate_req=[0]), objectives)


def test_the_report_names_the_list_and_what_has_no_price(sized):
    with pytest.warns(UserWarning, match="no price"):
        explorer.write_report(
            explorer.add_costs(sized, capacity_per_year=1), "page.html", across="mtbf_factor", samples=0
        )
    page = Path("page.html").read_text(encoding="utf-8")
    assert "servicers have no price" in page
    assert f"{sized.capacity.min().item()} spares" in page


def test_the_example_answers_in_two_commands(command):
    study = ROOT / "examples/programme.toml"
    assert command("sweep", study, "--out", "programme.zarr").exit_code == 0
    (line,) = (line for line in study.read_text(encoding="utf-8").splitlines() if "oos-explorer best" in line)
    rows = json.loads(command(*shlex.split(line)[2:], "--json").stdout)
    assert [row["mtbf_factor"] for row in rows] == [0.5, 1, 2]
    assert len({(row["servicer"], row["servicers"], *row["type_capacity"]) for row in rows}) == 1
    assert all(row["confirmed"] and row["simulated_on_time"] >= 0.9 for row in rows)
