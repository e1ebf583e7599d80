import os
import signal
import threading
from pathlib import Path
from types import SimpleNamespace

import dask.config
import pytest
from distributed import KilledWorker
from helpers import wait_for

from explorer.running.tasks.pool import _AHEAD_IN_ORDER, Threads, Workers
from explorer.running.tasks.progress import Meter


def test_tasks_in_flight_are_bounded_and_results_in_order(client):
    for pool in (Threads(), Workers(client)):
        drawn = []
        jobs = ((drawn.append(number) or number, 1) for number in range(30))
        with dask.config.set(num_workers=2), Meter(30, "jobs") as meter:
            for number, result in enumerate(pool.map(lambda job, tick: -job, jobs, meter)):
                assert result == -number
                assert len(drawn) <= number + 2 * _AHEAD_IN_ORDER
        assert len(drawn) == 30
    wait_for(lambda: not client.cluster.scheduler.tasks)


def test_a_slow_job_holds_up_no_other_when_order_does_not_matter():
    done = []
    jobs = [(number, 1) for number in range(30)]
    Threads(2).run(
        lambda job, _: job or wait_for(lambda: len(done) >= 29), jobs, Meter(30, "jobs"), done.append
    )
    assert (sorted(done), done[-1]) == (list(range(30)), 0)


def test_a_killed_task_is_tried_ten_times(client, tmp_path):
    def die(deaths, tick):
        with Path(tmp_path, str(deaths)).open("a") as attempts:
            attempts.write("x")
            if attempts.tell() <= deaths:
                raise KilledWorker("job", SimpleNamespace(address="here"), 3)
        return deaths

    assert list(Workers(client).map(die, [(9, 1), (0, 1)], Meter(2, "jobs"))) == [9, 0]
    with pytest.raises(RuntimeError, match="lost with its workers 10 times"):
        Workers(client).run(die, [(10, 1)], Meter(1, "jobs"), print)


def test_ctrl_c_stops_a_task_at_its_next_tick():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it

    def endless(job, tick):
        os.kill(os.getpid(), signal.SIGINT)
        wait_for(lambda: tick(1))

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt), Meter(1, "jobs") as meter:
        list(Threads().map(endless, [(0, 1)], meter))
    wait_for(lambda: set(threading.enumerate()) <= before)
