"""The tutorial, the examples and the manual of the analyses do what they say."""

import json
import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT

import explorer

MANUAL = (ROOT / "docs/analysis.md").read_text(encoding="utf-8")
EXAMPLES = (ROOT / "docs/examples.md").read_text(encoding="utf-8")
TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _like_the_repository():
    shutil.copytree(ROOT / "examples", "examples")
    plt.switch_backend("agg")
    yield
    plt.close("all")


def blocks(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL))


def test_the_tutorial_prints_what_it_shows(capsys):
    names = {}
    exec(blocks(TUTORIAL, "python"), names)
    assert capsys.readouterr().out == blocks(TUTORIAL, "text")
    choice, page = names["choice"], Path("depot.html").read_text(encoding="utf-8")
    assert f"robust design has depot capacity = {choice.capacity:d}, number of servicers = 1." in page
    assert "Simulation confirms that it meets on_time &gt;= 95% in at least 90% of the scenarios." in page
    one_servicer = names["shown"].sel(servicers=1).max("capacity")
    assert (one_servicer >= 0.95).values.tolist() == [False, True]
    assert explorer.best(names["priced"], "total_cost", **names["question"] | {"share": 0.99}).servicers == 2


@pytest.mark.parametrize(("name", "place"), [("tours", 0), ("stock", 1)])
def test_the_winner_of_an_example_holds_in_simulation(command, name, place):
    lines = re.findall(r"```sh\n(.*?)```", EXAMPLES, re.DOTALL)[place].splitlines()
    sweep, best = map(shlex.split, lines)
    assert lines[1] in Path(f"examples/{name}.toml").read_text(encoding="utf-8")
    assert command("sweep", *sweep[2:]).exit_code == 0
    winner = json.loads(command(*best[1:], "--json").stdout)
    cube = explorer.open_cube(f"{name}.zarr")
    check = explorer.verify(cube.sel({axis: winner[axis] for axis in cube.status.dims})).squeeze()
    assert abs(check.wait_error) < 0.05
    assert abs(check.model_fill_rate - check.simulated_fill_rate) < 0.01
    if name == "tours":
        assert winner["confirmed"]
        assert (winner["max_delta_v"], winner["spares_per_trip"] in (5, 6, 7)) == (100, True)
    else:
        assert winner["depot_price"] == pytest.approx(36e6, rel=0.05)


def test_the_manual_runs_and_its_worked_costs_are_ours():
    names = {}
    exec(blocks(MANUAL, "python"), names)
    worked = dict(re.findall(r"^\| `(\w+_cost)` \|.*\| ([\d.]+) \|$", MANUAL, re.MULTILINE))
    assert len(worked) == 6
    assert {name: f"{names['worked'][name] / 1e6:.2f}" for name in worked} == worked


def test_the_commands_of_the_manual_run(command):
    axes = {"mtbf": [20000], "n_modules": [50], "launch_interval": 720, "lead_time": 720}
    explorer.sweep({"axes": axes | {"fill_rate_req": [0.8, 0.95, 0.999]}}, "study.zarr")
    explorer.sweep({"axes": axes | {"capacity": [10, 20]}}, "rated.zarr")
    lines = [shlex.split(line)[1:] for line in blocks(MANUAL, "sh").splitlines()]
    assert [command(*words).exit_code for words in lines] == [0] * 6
