"""The back end for this machine. It opens no port."""

import threading
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any

import dask.config
from dask.system import CPU_COUNT

from explorer.running.tasks.backend import Job, Task
from explorer.running.tasks.progress import Meter

_LOOK_SECONDS = 0.2


class ThreadBackend:
    """Runs jobs on `count` threads: by default, one a core or as Dask's setting `num_workers` says.

    A task that is one long compiled call cannot tick, and is `watched` instead. Each job's argument
    then has a `share_done` and a `stop()`, which work from another thread.
    """

    def __init__(self, task: Task[Any], meter: Meter, count: int | None, watched: bool) -> None:
        self._task, self._meter, self._watched = task, meter, watched
        self._count: int = count or dask.config.get("num_workers", None) or CPU_COUNT
        self._executor, self._stopping = ThreadPoolExecutor(self._count), threading.Event()
        self._numbers: dict[Future[Any], int] = {}
        self._jobs: dict[int, Job] = {}
        self._work_ended = self._work_shown = 0
        meter.begin()

    def threads(self) -> int:
        return self._count

    def start(self, jobs: dict[int, Job]) -> None:
        self._jobs |= jobs  # first, so that `close` knows of them whenever Ctrl-C comes
        for number, (argument, _) in jobs.items():
            self._numbers[self._executor.submit(self._task, argument, self._tick)] = number

    def wait(self) -> dict[int, Any]:
        done, _ = wait(self._numbers, _LOOK_SECONDS, FIRST_COMPLETED)
        results = {self._numbers.pop(future): future.result() for future in done}
        self._work_ended += sum(self._jobs.pop(number)[1] for number in results)
        if self._watched:
            reached = self._work_ended + sum(int(work * job.share_done) for job, work in self._jobs.values())
            self._meter.advance(max(reached - self._work_shown, 0))
            self._work_shown = max(reached, self._work_shown)
        return results

    def close(self) -> None:
        """Return once no thread is at work any more."""
        self._stopping.set()
        if self._watched:
            for job, _ in self._jobs.values():
                job.stop()
        self._executor.shutdown(cancel_futures=True)

    def _tick(self, work: int) -> None:
        if self._stopping.is_set():
            raise CancelledError
        self._meter.advance(work)
