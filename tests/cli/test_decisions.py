import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

import explorer
from explorer.cli import tables

AXES = {
    "mtbf": [20000, 4000],
    "n_modules": [20, 50],
    "launch_interval": 1213.4,
    "lead_time": ["30 d", "90 d"],
    "fill_rate_req": [0.8, 0.95, 0.999],
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("decisions") / "cube.zarr"
    explorer.sweep({"axes": AXES, "costs": {"capacity_per_year": 10}}, path)
    return path


@pytest.fixture
def ask(command, path):
    def ask(name, *words):
        result = command(name, path, *words, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return ask


def test_best_prints_one_design_as_an_object(ask):
    paper = ["--sel", "mtbf=20000", "--sel", "n_modules=50", "--sel", "lead_time=90 d"]
    design = ask("best", "--minimize", "total-cost", *paper, "--where", "fill_rate >= 95%")
    assert (design["capacity"], design["total_cost"], design["fill_rate_req"]) == (17, 170, 0.95)


def test_best_marks_infeasible_scenarios(ask, command, path):
    words = ["--minimize", "capacity", "--where", "mean_wait < 2 d", "--by", "mtbf,n_modules"]
    rows = ask("best", *words)
    assert [row["feasible"] for row in rows] == [True, True, True, False]
    assert [rows[-1][name] for name in ("mtbf", "n_modules", "capacity", "mean_wait")] == [
        4000,
        50,
        None,
        None,
    ]
    text = command("best", path, *words).stdout
    assert "In 1 of 4 cases no design is feasible" in " ".join(text.split())
    assert text.splitlines()[-1].split()[:4] == ["4,000", "h", "50", "-"]
    assert "Spares: 1 is out of reach" in command("best", path, *words, "--where", "capacity < 1").stdout


def test_the_commands_give_the_answers_of_the_functions(ask, path, monkeypatch):
    monkeypatch.setattr(tables, "_BATCH", 3)
    cube = explorer.open_cube(path)
    front = ask("pareto", "--minimize", "capacity", "--minimize", "mean_wait", "--maximize", "lead_time")
    expected = explorer.pareto(cube, ["capacity", "mean_wait"], "lead_time")
    assert [row["mean_wait"] for row in front] == expected.mean_wait.values.tolist()
    assert [row["capacity"] for row in ask("knee")] == explorer.knee(cube).capacity.values.ravel().tolist()
    indices = {row["parameter"]: row["total"] for row in ask("sensitivity", "capacity")}
    assert indices == explorer.sensitivity(cube, "capacity").total.to_series().to_dict()
    assert list(indices.values()) == sorted(indices.values(), reverse=True)


def test_an_empty_front_is_an_answer(ask, command, path):
    words = ["--where", "capacity < 1"]
    assert ask("pareto", *words) == []
    assert command("pareto", path, *words).stdout.startswith("No design is feasible with under 1 spare")


def test_prices_come_from_a_file_and_from_flags(ask, tmp_path):
    (tmp_path / "prices.toml").write_text("[costs]\nspare_price = 5\n")
    design = ask("best", "--maximize", "mtbf", "--costs", "prices.toml", "--price", "spare_price=2")
    assert design["total_cost"] == pytest.approx(2 * 8766 * design["demand_rate"])


def test_a_damaged_cube_is_a_failure_with_advice(command, path):
    shard = next(Path(shutil.copytree(path, "copy.zarr"), "mean_wait").glob("c*"))
    shard.write_bytes(shard.read_bytes()[:-7])
    result = command("best", "copy.zarr")
    assert result.exit_code == 1
    assert "status --check" in result.stderr


def test_a_table_that_is_cut_short_says_so(command, path):
    result = command("knee", path, "--limit", 3, "--json")
    assert len(json.loads(result.stdout)) == 3
    assert "first 3 of 8 rows" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["best", "--minimize", "capacity", "--maximize", "mtbf"], "either minimize or maximize"),
        (["best", "--minimize", "--json"], "found the option --json"),
        (["pareto", "--minimize", "capacity,mean_wait", "--ties", "some"], "rule for ties"),
        (["knee", "--sel", "mtbf=5 h"], "It has 20000.0, 4000.0"),
        (["report", "--out", "study.toml"], "ends in .html"),
        (["knee", "--price", "spare_price"], "Write it like"),
        (["sensitivity", "repair_time"], "same in every design"),
        (["report", "--out", "absent/report.html"], "no folder"),
        (["best", "--across", "mtbf"], "Sweep capacity"),
        (["knee", "--workers", "1", "--cluster", "study.toml"], "only one of"),
    ],
)
def test_bad_input_exits_with_2(command, path, words, message):
    result = command(words[0], path, *words[1:])
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_robust_design_has_a_row_for_each_scenario(command):
    axes = AXES | {
        "mtbf": [4000, 20000, 1e5, 1e6],
        "n_modules": 50,
        "lead_time": 720,
        "capacity": [8, 12, 40],
    }
    del axes["fill_rate_req"]
    cube, record = explorer.sweep({"axes": axes}, "rated.zarr"), "7 failures in 40 module-years"
    words = ["best", "rated.zarr", "--minimize", "capacity", "--where", "mean_wait < 3 d", "--across", "mtbf"]
    rows = json.loads(command(*words, "--share", "90%", "--weights", record, "--json").stdout)
    expected = explorer.best(cube, "capacity", where=words[5], across="mtbf", share=0.9, weights=record)
    for name in ("mtbf", "weight", "meets", "capacity", "mean_regret"):
        assert [row[name] for row in rows] == expected[name].broadcast_like(expected.mtbf).values.tolist()
    table = command(*words, "--weights", "0,1,1,1", "--rule", "worst").stdout.splitlines()
    assert [{"yes", "no"}.intersection(row.split()) for row in table[-4:]] == [{"no"}] + [{"yes"}] * 3
    front = command("pareto", "rated.zarr", "--across", "mtbf", "--sel", "mtbf=20000..", "--json")
    assert [row["capacity"] for row in json.loads(front.stdout)] == [8] * 3 + [12] * 3 + [40] * 3


def test_a_scenario_in_which_a_robust_design_is_not_ok_is_shown(capsys):
    cube = xr.Dataset({"status": (("x", "u"), [[1, 2]])})
    tables.print_designs(explorer.best(cube, "x", across="u", share=0.5), as_json=False)
    assert "outside model" in capsys.readouterr().out.splitlines()[-1]
