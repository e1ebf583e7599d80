"""The back end for the workers of a Dask scheduler."""

import contextlib
import functools
import queue
import secrets
import time
from collections.abc import Callable, Iterator
from typing import Any

from distributed import Client, Future
from distributed.protocol.pickle import dumps  # which can also send a lambda in a cube's graph

from explorer.errors import SweepError
from explorer.running.tasks.backend import Job, Task
from explorer.running.tasks.progress import Meter
from explorer.running.tasks.retry import Attempt, was_killed

_LOOK_SECONDS = 0.5


class SchedulerBackend:
    """Runs jobs on a client's workers. A future is dropped when done, or a worker's death would rerun it.

    A task whose results are wanted may hold data, and is sent to each worker only once. Any other
    must be small: it goes with each job, so that no job depends on what another worker holds.
    """

    def __init__(
        self,
        client: Client,
        supervisor: Callable[[], str] | None,
        task: Task[Any],
        meter: Meter,
        wants_results: bool,
    ) -> None:
        self._client, self._supervisor, self._task, self._meter = client, supervisor, task, meter
        self._call = _self_contained_call()
        self._flying: dict[Future[Any], Attempt] = {}
        self._landed: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._threads, self._next_look = 0, 0.0
        self._sent: Future[Any] | None = None
        if wants_results:
            self._sent = client.submit(self._call, _packed(_keep, task), key=_key("task"))

    def threads(self) -> int:
        if time.monotonic() >= self._next_look:
            self._threads = self._look()
            self._next_look = time.monotonic() + _LOOK_SECONDS
        return self._threads

    def start(self, jobs: dict[int, Job]) -> None:
        self._submit([Attempt(number, job) for number, job in jobs.items()])

    def wait(self) -> dict[int, Any]:
        finished, wants_results = [], self._sent is not None
        for future in _drain(self._landed):
            if was_killed(future, wants_results):
                self._submit([self._flying.pop(future).again()])
            else:
                finished.append(future)
        results = self._client.gather(finished) if wants_results and finished else [None] * len(finished)
        attempts = [self._flying.pop(future) for future in finished]
        self._meter.advance(sum(attempt.job[1] for attempt in attempts))
        return {attempt.number: result for attempt, result in zip(attempts, results, strict=True)}

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be what failed
            if (left := [*self._flying, *filter(None, [self._sent])]) and self._client.status == "running":
                self._client.cancel(left)

    def _submit(self, attempts: list[Attempt]) -> None:
        if self._client.status != "running" or (self._sent and self._sent.cancelled()):
            raise SweepError("The scheduler dropped the work: it has stopped, or the connection was lost.")
        carried = [] if self._sent else [self._task]
        held: dict[str, Any] = {"task": self._sent} if self._sent else {}
        calls = [_packed(_run, attempt.job[0], *carried) for attempt in attempts]
        futures = self._client.map(self._call, calls, key=[_key("job") for _ in calls], **held)
        for future, attempt in zip(futures, attempts, strict=True):
            self._flying[future] = attempt
            future.add_done_callback(self._landed.put)

    def _look(self) -> int:
        """Show what the workers are doing, and count their threads."""
        try:
            if self._client.status != "running":
                raise OSError(f"the client is {self._client.status}")
            threads: dict[str, int] = self._client.nthreads()
        except OSError as error:
            raise SweepError(f"The connection to the scheduler was lost: {error}.") from None
        if self._supervisor:
            self._meter.note(self._supervisor())
        else:
            self._meter.note(f"workers: {len(threads)}" if threads else "waiting for workers to connect")
        if threads:
            self._meter.begin()
        return sum(threads.values())


def _self_contained_call() -> Callable[..., Any]:
    """Return a closure: it is sent by value, so a worker without our package can still say so."""

    def call(packed: bytes, **held: Any) -> Any:
        import pickle
        import socket
        import sys

        try:
            function = pickle.loads(packed)
        except (ImportError, AttributeError) as error:
            raise ImportError(
                f"A worker on {socket.gethostname()} cannot import oos-explorer with {sys.executable}: "
                f"{error}. Install the driver's version in the workers' environment."
            ) from None
        return function(**held)

    return call


def _packed(function: Callable[..., Any], *arguments: Any) -> bytes:
    return bytes(dumps(functools.partial(function, *arguments)))


def _keep(task: Task[Any]) -> Task[Any]:
    return task


def _run(argument: Any, task: Task[Any]) -> Any:
    return task(argument, lambda work: None)


def _key(name: str) -> str:
    return f"{name}-{secrets.token_hex(8)}"


def _drain(landed: "queue.SimpleQueue[Future[Any]]") -> "Iterator[Future[Any]]":
    with contextlib.suppress(queue.Empty):
        yield landed.get(timeout=_LOOK_SECONDS)
        while True:
            yield landed.get_nowait()
