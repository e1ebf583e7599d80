"""Run the simulator's jobs on all cores, with progress, and stop them at Ctrl-C."""

from dask.system import CPU_COUNT

from explorer.models.simulation.model import Simulation
from explorer.running.tasks.pool import Threads
from explorer.running.tasks.progress import Meter
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import Labelled


def simulate_on_threads(problem: Problem, threads: int | None = None) -> dict[str, Labelled]:
    """Return what the simulator's `solve` does. When it returns or raises, no thread is at work any more."""
    work, pool = Simulation(problem), Threads(threads or CPU_COUNT, watched=True)
    work.warm_up()  # here, where Ctrl-C can stop a compilation
    with Meter(work.failures(), "failures", "Simulating") as meter:
        pool.run(lambda job, _: job.run(), ((job, job.failures) for job in work.jobs()), meter, work.collect)
    return work.results()
