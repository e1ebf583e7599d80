"""The loop that runs tasks for sweeps, simulations and analyses: a bounded number at a time."""

import abc
import contextlib
import itertools
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from explorer.running.tasks.backend import Backend, Job, Result, Task
from explorer.running.tasks.progress import Meter
from explorer.running.tasks.threads import ThreadBackend

if TYPE_CHECKING:
    from distributed import Client

# Jobs in flight for each thread. Results that are taken in order wait for those before them.
_AHEAD, _AHEAD_IN_ORDER = 2, 4


class Pool(abc.ABC):
    """A place to run tasks."""

    def map(self, task: Task[Result], jobs: Iterable[Job], meter: Meter) -> Generator[Result, None, None]:
        """Yield the task's result for each job, in order. Closing the iterator drops the rest."""
        with contextlib.closing(self._backend(task, meter, wants_results=True)) as backend:
            for _, result in _completed(backend, jobs, in_order=True):
                yield result

    def run(self, task: Task[Any], jobs: Iterable[Job], meter: Meter, done: Callable[[Any], None]) -> None:
        """Run a task for its effect, and call `done` with each job's argument as soon as it ends."""
        with contextlib.closing(self._backend(task, meter, wants_results=False)) as backend:
            for (argument, _), _ in _completed(backend, jobs, in_order=False):
                done(argument)

    @abc.abstractmethod
    def _backend(self, task: Task[Any], meter: Meter, wants_results: bool) -> Backend: ...


@dataclass(frozen=True)
class Threads(Pool):
    """Threads of this process. For `count` and `watched`, see `ThreadBackend`."""

    count: int | None = None
    watched: bool = False

    def _backend(self, task: Task[Any], meter: Meter, wants_results: bool) -> Backend:
        return ThreadBackend(task, meter, self.count, self.watched)


@dataclass(frozen=True)
class Workers(Pool):
    """The workers of a Dask scheduler. A `supervisor` looks after them, and says what they are doing."""

    client: "Client"
    supervisor: Callable[[], str] | None = None

    def _backend(self, task: Task[Any], meter: Meter, wants_results: bool) -> Backend:
        from explorer.running.tasks.scheduler import SchedulerBackend  # distributed is slow to import

        return SchedulerBackend(self.client, self.supervisor, task, meter, wants_results)


def _completed(backend: Backend, jobs: Iterable[Job], in_order: bool) -> Iterable[tuple[Job, Any]]:
    """Keep the back end busy, and yield each job with its result."""
    waiting, ahead = enumerate(jobs), _AHEAD_IN_ORDER if in_order else _AHEAD
    flying: dict[int, Job] = {}
    results: dict[int, Any] = {}
    while True:
        room = ahead * max(backend.threads(), 1) - len(flying)
        if batch := dict(itertools.islice(waiting, max(room, 0))):
            backend.start(batch)
            flying |= batch
        if not flying:
            return
        results |= backend.wait()
        for number in list(itertools.takewhile(results.__contains__, flying) if in_order else results):
            yield flying.pop(number), results.pop(number)
