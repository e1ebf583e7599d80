import re
import sys

import pytest
from helpers import wait_for

from explorer.plan import Plan
from explorer.running.tasks import progress
from explorer.running.tasks.progress import Meter, Progress


def test_quick_work_shows_nothing(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 600)
    with Meter(10, "runs") as meter:
        meter.advance(10)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("terminal", [False, True])
def test_slow_work_shows_its_count_and_the_time_left(capsys, monkeypatch, terminal):
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0.01)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("COLUMNS", "200")
    with Meter(4000, "runs", "Simulating") as meter:
        meter.advance(1000)
        wait_for(lambda: meter._shown)
    assert re.search(
        r"Simulating: 25%, 1,000 of 4,000 runs, [\d,.]+ runs/s, .* left", capsys.readouterr().err
    )


def test_a_sweep_counts_the_blocks_that_it_found_done(capsys):
    with Progress(Plan({"x": 10}, {"x": 3}, {"x": 3}), [2, 3]) as shown:
        shown.finished(2)
    assert capsys.readouterr().err.splitlines()[-1].startswith("90%, 3 of 4 blocks")
