"""Hand blocks to the workers of a Dask scheduler, a bounded number at a time."""

import collections
import contextlib
import queue
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from distributed import Client, Future, KilledWorker

from explorer.cube.reuse import Donor
from explorer.cube.storage.stored import StoredCube
from explorer.errors import SweepError
from explorer.models import code_hash
from explorer.running.sweeps.blocks import Order
from explorer.running.tasks.progress import Meter, Progress

# Looks after the workers, and says what they are doing.
Supervisor: TypeAlias = Callable[[], str]

LOOK_SECONDS = 0.5
_CONNECT_SECONDS = 30
_MOST_ATTEMPTS = 10  # in each, Dask itself lets a few workers die


class Lookout:
    """Watches a scheduler's workers for one piece of work, and shows what they are doing."""

    def __init__(self, client: Client, meter: Meter, supervisor: Supervisor | None) -> None:
        self._client, self._meter, self._supervisor = client, meter, supervisor
        self._threads, self._next_look = 0, 0.0

    def threads(self) -> int:
        """Return the number of worker threads, as of a moment ago."""
        if time.monotonic() >= self._next_look:
            self._threads = self._look()
            self._next_look = time.monotonic() + LOOK_SECONDS
        return self._threads

    def _look(self) -> int:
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


def check_attempts(work: str, attempts: int) -> None:
    """Give up on work that keeps dying with its workers."""
    if attempts >= _MOST_ATTEMPTS:
        raise SweepError(
            f"{work} was lost with its workers {attempts} times. "
            "They may have too little memory or wall time."
        )


def abandon(client: Client, futures: "Iterable[Future[Any]]") -> None:
    with contextlib.suppress(Exception):  # the scheduler may be what failed
        if (left := list(futures)) and client.status == "running":
            client.cancel(left)


def run_on_client(
    client: Client,
    cube: StoredCube,
    blocks: Sequence[int],
    progress: Progress,
    supervisor: Supervisor | None = None,
    donor: Donor | None = None,
) -> None:
    """Write the blocks on the client's workers."""
    source = (str(donor.cube.path), donor.cube.fingerprint) if donor else None
    order = tuple(Order(str(cube.path), cube.fingerprint, code_hash(cube.problem), source))
    dispatch(client, _self_contained_task(order), blocks, progress, supervisor)


def dispatch(
    client: Client,
    task: Callable[[int], None],
    blocks: Sequence[int],
    progress: Progress,
    supervisor: Supervisor | None = None,
) -> None:
    """Run `task` for each block. A future is dropped when done, or a worker's death would rerun it."""
    waiting = collections.deque(blocks)
    flying: dict[Future[None], int] = {}
    landed: queue.SimpleQueue[Future[None]] = queue.SimpleQueue()
    attempts: collections.Counter[int] = collections.Counter()
    lookout = Lookout(client, progress, supervisor)
    try:
        while waiting or flying:
            room = 2 * lookout.threads() - len(flying)
            batch = [waiting.popleft() for _ in range(min(len(waiting), room))]
            keys = [f"block-{secrets.token_hex(8)}" for _ in batch]
            for future, index in zip(client.map(task, batch, key=keys) if batch else (), batch, strict=True):
                flying[future] = index
                future.add_done_callback(landed.put)
            for future in _drain(landed):
                index = flying.pop(future)
                if _succeeded(future):
                    progress.finished(index)
                else:
                    attempts[index] += 1
                    check_attempts(f"Block {index}", attempts[index])
                    waiting.append(index)
    finally:
        abandon(client, flying)


@contextlib.contextmanager
def connected(scheduler: str) -> Iterator[Client]:
    """Connect to an existing scheduler, by its address or its scheduler file."""
    is_address = "://" in scheduler or (scheduler.rpartition(":")[2].isdecimal() and ":" in scheduler)
    target: dict[str, Any] = {"address": scheduler} if is_address else {"scheduler_file": _awaited(scheduler)}
    try:
        client = Client(**target, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SweepError(f"Cannot connect to the scheduler {scheduler}: {error}") from None
    with contextlib.closing(client):
        yield client


def _awaited(scheduler_file: str) -> str:
    """dask-mpi writes the file a moment after it starts, but Dask would wait for ever."""
    deadline = time.monotonic() + _CONNECT_SECONDS
    while not Path(scheduler_file).is_file():
        if time.monotonic() > deadline:
            raise SweepError(f"The scheduler file {scheduler_file} did not appear in {_CONNECT_SECONDS} s.")
        time.sleep(0.2)
    return scheduler_file


def _self_contained_task(order: tuple[Any, ...]) -> Callable[[int], None]:
    """Return a closure: it is sent by value, so a worker without our package can still say so."""

    def block(index: int) -> None:
        import socket
        import sys

        try:
            from explorer.running.sweeps.blocks import Order, carry_out
        except ImportError as error:
            raise ImportError(
                f"A worker on {socket.gethostname()} cannot import oos-explorer with {sys.executable}: "
                f"{error}. Install the package in the workers' environment."
            ) from None
        carry_out(Order(*order), index)

    return block


def _drain(landed: "queue.SimpleQueue[Future[None]]") -> Iterator[Future[None]]:
    with contextlib.suppress(queue.Empty):
        yield landed.get(timeout=LOOK_SECONDS)
        while True:
            yield landed.get_nowait()


def _succeeded(future: Future[None]) -> bool:
    """Tell success from a death that is worth another try, and raise any other failure."""
    if future.status in ("finished", "lost"):  # lost: done, and then its worker died
        return True
    error = future.exception() if future.status == "error" else None
    if error is None or isinstance(error, KilledWorker):
        return False
    if isinstance(error, OSError | SweepError):
        raise error
    raise SweepError(
        str(error) if isinstance(error, ImportError) else f"A worker failed: {error!r}"
    ) from error
