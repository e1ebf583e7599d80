"""Run the simulator's jobs on all cores, with progress, and stop them at Ctrl-C."""

import itertools
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait

from dask.system import CPU_COUNT

from explorer.models.simulation.jobs import Job
from explorer.models.simulation.model import Simulation
from explorer.running.tasks.progress import Meter
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import Labelled

_LOOK_SECONDS = 0.2


def simulate_on_threads(problem: Problem, threads: int | None = None) -> dict[str, Labelled]:
    """Return what the simulator's `solve` does. When it returns or raises, no thread is at work any more."""
    work, threads = Simulation(problem), threads or CPU_COUNT
    work.warm_up()  # here, where Ctrl-C can stop a compilation
    unfinished: set[Job] = set()
    with Meter(work.failures(), "failures", "Simulating") as meter, ThreadPoolExecutor(threads) as pool:
        try:
            _run_all(work, pool, 2 * threads, unfinished, meter)
        finally:
            for job in unfinished:
                job.stop()
    return work.results()


def _run_all(work: Simulation, pool: Executor, at_once: int, unfinished: set[Job], meter: Meter) -> None:
    jobs, finished, shown = work.jobs(), 0, 0
    futures: set[Future[Job]] = set()
    while True:
        for job in itertools.islice(jobs, at_once - len(futures)):
            unfinished.add(job)
            futures.add(pool.submit(job.run))
        if not futures:
            return
        done, futures = wait(futures, _LOOK_SECONDS, FIRST_COMPLETED)
        for job in (future.result() for future in done):
            unfinished.remove(job)
            work.collect(job)
            finished += job.failures
        reached = finished + sum(int(job.failures * job.share_done) for job in unfinished)
        meter.advance(max(reached - shown, 0))
        shown = max(reached, shown)
