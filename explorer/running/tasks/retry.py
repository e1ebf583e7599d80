"""The retry of a task that was killed with its worker, as by a wall time or a lack of memory."""

from typing import Any, NamedTuple

from distributed import Future, KilledWorker

from explorer.errors import SweepError
from explorer.running.tasks.backend import Job

_MOST_ATTEMPTS = 10  # in each, Dask itself lets a few workers die


class Attempt(NamedTuple):
    number: int
    job: Job
    deaths: int = 0

    def again(self) -> "Attempt":
        """Return the next attempt, or give up on a job that keeps dying."""
        if self.deaths + 1 >= _MOST_ATTEMPTS:
            raise SweepError(
                f"A task was lost with its workers {_MOST_ATTEMPTS} times. "
                "They may have too little memory or wall time."
            )
        return self._replace(deaths=self.deaths + 1)


def was_killed(future: "Future[Any]", wants_result: bool) -> bool:
    """Tell success from a death that is worth another try, and raise any other failure."""
    if future.status == "lost":  # it ended, and then its worker died with the result
        return wants_result
    error = future.exception() if future.status == "error" else None
    if error is None or isinstance(error, KilledWorker):
        return future.status != "finished"
    raise SweepError(str(error)) if isinstance(error, ImportError) else error
