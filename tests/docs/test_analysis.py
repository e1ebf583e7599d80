"""The tutorial and the manual of the analyses do what they say."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT

import explorer

MANUAL = (ROOT / "docs/analysis.md").read_text(encoding="utf-8")
TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _like_the_repository():
    Path("examples").mkdir()
    shutil.copy(ROOT / "examples/costs.toml", "examples")
    plt.switch_backend("agg")
    yield
    plt.close("all")


def blocks(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL))


def test_the_tutorial_prints_what_it_shows(capsys):
    names = {}
    exec(blocks(TUTORIAL, "python"), names)
    assert capsys.readouterr().out == blocks(TUTORIAL, "text")
    finding = f"least total cost with mean_wait &lt;= 7 d is {names['choice'].total_cost / 1e6:.4g} million"
    assert finding in Path("depot.html").read_text(encoding="utf-8")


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
