"""Progress on standard error: a bar in a terminal, and a plain line now and then in a log."""

import datetime
import sys
import threading
import time
from collections.abc import Sequence
from typing import Self

from rich import progress as rich_progress
from rich.console import Console

from explorer.plan import Plan

_FIRST_LINE_SECONDS, _LONGEST_PAUSE_SECONDS = 2.0, 60.0


def say(message: str) -> None:
    """Print a line on standard error, which may be a log on a disk that has just filled up."""
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        return


def duration(seconds: float) -> str:
    """Write a time for people."""
    return f"{seconds:.1f} s" if seconds < 60 else str(datetime.timedelta(seconds=round(seconds)))


class Meter:
    """Counts work of any kind, with its rate and the time left. Work that ends quickly shows nothing."""

    def __init__(self, total: int, unit: str, title: str = "", *, done: int = 0) -> None:
        self._total, self._unit, self._title = total, unit, title
        self._done = self._done_before = done
        self._entered = time.monotonic()
        self._began: float | None = None
        self._note = ""
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        columns = rich_progress.BarColumn(24), rich_progress.TextColumn("{task.description}", markup=False)
        self._bar = rich_progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
        self._task = self._bar.add_task("", total=total)
        self._interactive = sys.stderr.isatty()
        self._shown = False

    def __enter__(self) -> Self:
        self._watcher.start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._closed.set()
        self._watcher.join()
        self._note = ""
        if self._shown and self._interactive:
            self._redraw()
            self._bar.stop()
        elif self._shown:
            say(self._line())

    def begin(self) -> None:
        """Restart the clock, once: time spent compiling or in a batch queue says nothing about the rate."""
        self._began = self._began or time.monotonic()

    def advance(self, count: int) -> None:
        """Count work that is done. Any thread may call it."""
        with self._lock:
            self._done += count
        self._redraw()

    def note(self, text: str) -> None:
        """Show what the workers are doing. A log gets the start of any wait at once."""
        starts_waiting = text.startswith("waiting") and not self._note.startswith("waiting")
        self._note = text
        self._redraw()
        if starts_waiting:
            self._show(in_log=True)

    def _count(self) -> str:
        return f"{self._done:,} of {self._total:,} {self._unit}"

    def _line(self) -> str:
        parts = [f"{100 * self._done // max(self._total, 1)}%", self._count()]
        if self._done > self._done_before:
            rate = (self._done - self._done_before) / (time.monotonic() - (self._began or self._entered))
            left = max(self._total - self._done, 0) / rate
            parts += [f"{rate:,.{0 if rate > 100 else 2}f} {self._unit}/s", f"{duration(left)} left"]
        return ": ".join(filter(None, [self._title, ", ".join(filter(None, [*parts, self._note]))]))

    def _show(self, in_log: bool) -> None:
        with self._lock:
            self._shown = True
            if self._interactive:
                self._redraw()
                self._bar.start()
            elif in_log:
                say(self._line())

    def _redraw(self) -> None:
        if self._interactive and self._shown:
            self._bar.update(self._task, completed=self._done, description=self._line())

    def _watch(self) -> None:
        pause = _FIRST_LINE_SECONDS
        while not self._closed.wait(pause):
            self._show(in_log=True)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


class Progress(Meter):
    """Counts a sweep's designs as their blocks finish. It shows however short the sweep is."""

    def __init__(self, plan: Plan, missing: Sequence[int]) -> None:
        super().__init__(plan.n_designs, "designs", done=plan.n_designs - sum(map(plan.designs_in, missing)))
        self._plan = plan
        self._blocks_left = len(missing)

    def __enter__(self) -> Self:
        super().__enter__()
        self._show(in_log=False)
        return self

    def finished(self, index: int) -> None:
        self._blocks_left -= 1
        self.advance(self._plan.designs_in(index))

    def _count(self) -> str:
        return f"{self._plan.n_blocks - self._blocks_left:,} of {self._plan.n_blocks:,} blocks"
