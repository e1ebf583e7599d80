"""Run tasks that return something, on this machine's cores or on a cluster, and take the results in order."""

import collections
import contextlib
import itertools
import pickle
import secrets
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

import dask.config
from dask.system import CPU_COUNT

from explorer.errors import SweepError
from explorer.running.tasks.progress import Meter

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")
# A task calls this as it gets work done. It raises once the result is no longer wanted.
Tick: TypeAlias = Callable[[int], None]
Task: TypeAlias = Callable[[Any, Tick], Result]
Job: TypeAlias = tuple[Any, int]  # a task's argument, and how much work it is

_AHEAD = 4  # tasks in flight for each thread; results wait for those before them


class Pool(Protocol):
    def map(self, task: Task[Result], jobs: Iterable[Job], meter: Meter) -> Generator[Result, None, None]:
        """Yield the task's result for each job, in order. Closing the iterator drops the rest."""


class Threads:
    """This machine's cores, or as many as Dask's setting `num_workers` allows. It opens no port."""

    def map(self, task: Task[Result], jobs: Iterable[Job], meter: Meter) -> Generator[Result, None, None]:
        threads, stop = dask.config.get("num_workers", None) or CPU_COUNT, threading.Event()

        def tick(work: int) -> None:
            if stop.is_set():
                raise CancelledError
            meter.advance(work)

        pool = ThreadPoolExecutor(threads)
        submitted = (pool.submit(task, argument, tick) for argument, _ in jobs)
        try:
            flying = collections.deque(itertools.islice(submitted, _AHEAD * threads))
            while flying:
                yield flying.popleft().result()
                flying.extend(itertools.islice(submitted, 1))
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


class Workers:
    """The workers of a Dask scheduler. The task, with all that it holds, is sent to each only once."""

    def __init__(self, client: "Client", supervisor: Callable[[], str] | None = None) -> None:
        self._client, self._supervisor = client, supervisor

    def map(self, task: Task[Result], jobs: Iterable[Job], meter: Meter) -> Generator[Result, None, None]:
        from distributed.protocol.pickle import dumps  # which can also send a lambda in the cube's graph

        from explorer.running.tasks.scheduler import LOOK_SECONDS, Lookout, abandon

        unpack, run = _self_contained_calls()
        sent = self._client.submit(unpack, dumps(task), key=_key("question"))
        waiting, flying = iter(jobs), collections.deque[tuple[Any, Job, int]]()

        def submit(job: Job, attempt: int = 1) -> tuple[Any, Job, int]:
            return self._client.submit(run, sent, pickle.dumps(job[0]), key=_key("reduce")), job, attempt

        lookout = Lookout(self._client, meter, self._supervisor)
        try:
            while True:
                room = _AHEAD * max(lookout.threads(), 1) - len(flying)
                flying.extend(map(submit, itertools.islice(waiting, max(room, 0))))
                if not flying:
                    return
                future, job, attempt = flying[0]
                with contextlib.suppress(TimeoutError, CancelledError):
                    future.exception(LOOK_SECONDS)  # waits, and fetches no result
                if _was_killed(future, attempt):
                    flying[0] = submit(job, attempt + 1)
                    continue
                done = list(itertools.takewhile(lambda entry: entry[0].status == "finished", flying))
                for result in self._client.gather([entry[0] for entry in done]):
                    meter.advance(flying.popleft()[1][1])
                    yield result
        finally:
            abandon(self._client, [sent, *(entry[0] for entry in flying)])


def _key(name: str) -> str:
    return f"{name}-{secrets.token_hex(8)}"


def _self_contained_calls() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Return closures: they are sent by value, so a worker without our package can still say so."""

    def unpack(packed: bytes) -> Any:
        import pickle
        import socket
        import sys

        try:
            return pickle.loads(packed)
        except (ImportError, AttributeError) as error:
            raise ImportError(
                f"A worker on {socket.gethostname()} cannot import oos-explorer with {sys.executable}: "
                f"{error}. Install the driver's version in the workers' environment."
            ) from None

    def run(task: Task[Any], packed: bytes) -> Any:
        import pickle

        return task(pickle.loads(packed), lambda work: None)

    return unpack, run


def _was_killed(future: Any, attempt: int) -> bool:
    """Tell a death that is worth another try, and raise any other failure as it is."""
    from distributed import KilledWorker

    from explorer.running.tasks.scheduler import check_attempts

    if future.status == "cancelled":
        raise SweepError("The scheduler dropped the work: it has stopped, or the connection was lost.")
    if future.status != "error":
        return False
    if not isinstance(error := future.exception(), KilledWorker):
        raise SweepError(str(error)) if isinstance(error, ImportError) else error
    check_attempts("A task", attempt)
    return True
