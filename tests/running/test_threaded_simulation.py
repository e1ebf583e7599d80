import signal
import subprocess
import sys

import numpy as np
from helpers import PAPER_CASE, flags

from explorer.models import model_for
from explorer.models.simulation.model import Simulation
from explorer.running.threaded_simulation import simulate_on_threads
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import build_space

RATED = {"mtbf": 1e4, **PAPER_CASE, "capacity": 31}


def test_any_number_of_threads_gives_the_same_numbers():
    space = build_space(RATED | {"launch_cv": [0.5, 1], "min_order": [1, 999]})
    problem = Problem("simulation", space, Fleet(), {"horizon": 7e6})
    assert [job.parts for job in Simulation(problem).jobs()] == [2, 2, 1]
    alone = model_for(problem).solve(problem)
    for name, result in simulate_on_threads(problem, 3).items():
        np.testing.assert_array_equal(result.values, alone[name].values)


def test_one_long_run_shows_the_time_left_and_stops_at_ctrl_c():
    words = [sys.executable, "-m", "explorer", "simulate", *flags(RATED | {"runs": 1, "horizon": 1.9e12})]
    with subprocess.Popen(
        words,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any(line.startswith("Simulating") and "left" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=60)[1]  # the run would take ten minutes
            assert process.returncode != 0
        finally:
            process.kill()
