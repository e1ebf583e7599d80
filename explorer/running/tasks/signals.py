"""The signals that end a driver, and how it gets to cancel its jobs first."""

import contextlib
import signal
import threading
from collections.abc import Iterator

# At a job's limit LSF sends SIGUSR2 or SIGXCPU, and SGE sends SIGUSR1 or SIGXCPU. The rest send SIGTERM.
_ENDINGS = (signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)


@contextlib.contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """Let a batch system's warning, or a logout, unwind as Ctrl-C does, so that jobs are cancelled."""
    ours = []
    if threading.current_thread() is threading.main_thread():
        ours = [number for number in _ENDINGS if signal.getsignal(number) == signal.SIG_DFL]
    for number in ours:
        signal.signal(number, _interrupt)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and its like, which could otherwise leave a job that nobody knows of."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    # A handler that was not set from Python could not be put back.
    numbers = [number for number in (signal.SIGINT, *_ENDINGS) if signal.getsignal(number) is not None]
    earlier = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        for pending in dict.fromkeys(caught):
            signal.raise_signal(pending)


def _interrupt(number: int, _: object) -> None:
    if number == signal.SIGXCPU:  # it comes again every second, and would cut the cancelling short
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
