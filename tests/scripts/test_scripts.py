import subprocess
import sys
from pathlib import Path

import decisions
import pytest
from benchmarks.plain import PlainDesign
from benchmarks.trees import Tree
from helpers import ROOT, reference


def run(script, *arguments):
    command = [sys.executable, ROOT / "scripts" / script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_docs_hold_the_papers_table_as_the_script_prints_it():
    table = run("paper.py").split("\n\n")[0]
    model_columns = [line.split()[:7] for line in table.splitlines()[1:]]
    documented = [line.split()[:7] for line in (ROOT / "docs" / "model.md").read_text().splitlines()]
    assert len(model_columns) == 21
    assert all(row in documented for row in model_columns)
    assert Path("paper.png").stat().st_size > 0


def test_the_accuracy_script():
    assert "refined: mean wait" in run("accuracy.py", "--designs", "3")
    assert Path("accuracy.png").stat().st_size > 0


@pytest.mark.parametrize("section", ["warning", "confirming"])
def test_the_decisions_script(section, capsys):
    decisions.SECTIONS[section][0](1, 0)
    assert " of 1" in capsys.readouterr().out


def test_the_benchmarks_yardstick_solves_the_same_model():
    for row in reference("designs")[:20].itertuples():
        answer = PlainDesign(row.mtbf, row.n_modules, row.launch_rate, row.lead_time).size(row.fill_rate_req)
        assert answer == pytest.approx((row.capacity, row.mean_wait), rel=1e-6)


def test_a_benchmarks_worker_runs_the_tree_that_it_is_given(tmp_path, monkeypatch):
    (tmp_path / "explorer.py").write_text(
        "import time, types\n"
        "ModelWarning, time.process_time = Warning, iter([0, 2, 2, 6]).__next__\n"
        "def evaluate(count): return {'status': types.SimpleNamespace(size=count)}\n"
    )
    monkeypatch.chdir(ROOT)
    with Tree(tmp_path, tmp_path / "cache").worker() as rate:
        assert [rate(("evaluate", {"count": 100})) for _ in range(2)] == [50, 25]
