"""init, sweep and plot, each followed by the command that it suggests."""

import json
import re
import shlex
from pathlib import Path

import pytest
from helpers import ONE_DESIGN, contents, write_study

import explorer
from explorer.cli.wrapping import wrapped
from explorer.report import overview
from explorer.study.examples import examples
from explorer.study.loading import load_study

GRID = ONE_DESIGN | {
    "mtbf": {"start": "2 yr", "stop": "7 yr", "num": 3, "scale": "log"},
    "lead_time": ["30 d", "90 d", "1 yr"],
    "fill_rate_req": [0.9, 0.95, 0.99, 0.999],
}


def suggested(result):
    assert result.exit_code == 0, result.stderr
    assert max(map(len, result.output.splitlines())) <= 100
    return shlex.split(re.findall(r"^ +oos-explorer (.*)", result.stderr.replace("\\\n", ""), re.M)[-1])


@pytest.mark.parametrize("name", examples())
def test_an_example_comes_with_all_that_it_reads(command, name):
    assert suggested(command("init", name)) == ["sweep", f"{name}.toml"]
    assert load_study(f"{name}.toml").problem.model == "refined"


def test_the_default_is_the_main_job(command):
    space = load_study(suggested(command("init"))[1]).problem.space
    assert (space.n_designs >= 10**6, len(space.sizes)) == (True, 5)


def test_nothing_is_written_if_a_file_is_in_the_way(command):
    Path("launches.csv").write_text("mine")
    before, result = contents("."), command("init", "fleet")
    assert (result.exit_code, "already has launches.csv" in result.stderr) == (2, True)
    assert contents(".") == before


def test_examples_may_share_a_file(command):
    assert [command("init", name).exit_code for name in ("fleet", "tours", "tours")] == [0, 0, 2]


def test_a_wrong_start_leads_to_the_examples(command):
    assert "How many spares must" in command("init", "nope").stderr
    assert "How many spares must" in command("init", "--list").stdout
    for name in ("sweep", "status", "plot"):
        result = command(name, "nothing")
        assert (result.exit_code, "oos-explorer init" in result.stderr) == (2, True)
    assert not contents(".")


def test_a_sweep_says_what_it_found_and_its_suggestion_has_an_answer(command):
    result = command("sweep", write_study("my study.toml", {"axes": GRID}))
    cube = explorer.open_cube("my study.zarr").load()
    assert f"{cube.capacity.min().item()} to {cube.capacity.max().item()} spares" in result.stdout
    answer = json.loads(command(*suggested(result), "--json").stdout)
    assert (answer["feasible"], answer["mtbf"], answer["lead_time"]) == (True, cube.mtbf[1], 2160)


def test_a_large_cube_is_sampled(monkeypatch):
    cube = explorer.sweep({"axes": GRID}, "a.zarr")
    whole = overview.overview(cube)
    monkeypatch.setattr(overview, "_MOST_READ_WHOLE", 10)
    monkeypatch.setattr(overview, "_MOST_SAMPLED", 8)
    assert overview.overview(cube) == whole._replace(is_sample=True)


@pytest.mark.parametrize(
    ("axes", "flags", "plots"),
    [
        (GRID, ["--where", "mean_wait <= 30 d"], ["wait against", "map of", "trade-off", "sensitivity"]),
        (ONE_DESIGN | {"mtbf": ["2 yr", "4 yr"]}, [], ["mean wait"]),
        (ONE_DESIGN, [], ["mean wait"]),
    ],
)
def test_a_plot_shows_what_the_cube_allows(command, axes, flags, plots):
    explorer.sweep({"axes": axes}, "a.zarr")
    result = command("plot", "a.zarr", "--out", "a.svg", *flags)
    assert suggested(result)[: 2 + len(flags)] == ["report", "a.zarr", *flags]
    assert all(f"  {plot}" in result.stdout for plot in plots)
    assert Path("a.svg").read_text().count('<g id="axes_') == len(plots) + ("map of" in plots)
    assert ("MTBF of one module (yr)" in Path("a.svg").read_text()) == (axes is not ONE_DESIGN)


def test_a_plot_needs_a_known_format(command):
    assert ".png, .svg, .pdf" in command("plot", "a.zarr", "--out", "a.doc").stderr


@pytest.mark.parametrize("whole", ["`oos-explorer sweep a.toml`", '--where "a <= 3 d"', "my files/a-b c.csv"])
def test_wrapping_breaks_no_path_or_command(whole):
    Path("my files").mkdir()
    Path("my files/a-b c.csv").touch()
    for words in range(15, 22):
        text = f"{'word ' * words}{whole}, {'and more ' * 12}".strip()
        lines = wrapped(text).splitlines()
        assert " ".join(lines) == text
        assert max(map(len, lines)) <= 100
        assert any(whole in line for line in lines)
