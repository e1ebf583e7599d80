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


class Progress:
    """Counts designs as their blocks finish."""

    def __init__(self, plan: Plan, missing: Sequence[int]) -> None:
        self._plan = plan
        self._blocks_left = len(missing)
        self._left = self._to_do = sum(map(plan.designs_in, missing))
        self._began: float | None = None
        self._note = ""
        self._closed = threading.Event()
        self._logger = threading.Thread(target=self._log, daemon=True)
        columns = rich_progress.BarColumn(24), rich_progress.TextColumn("{task.description}", markup=False)
        self._bar = rich_progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
        self._task = self._bar.add_task("", total=plan.n_designs)
        self._interactive = sys.stderr.isatty()

    def __enter__(self) -> Self:
        self._redraw()
        if self._interactive:
            self._bar.start()
        else:
            self._logger.start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._closed.set()
        self._note = ""
        self._redraw()
        if self._interactive:
            self._bar.stop()
        else:
            self._logger.join()
            say(self._line())

    def begin(self) -> None:
        """Start the clock, once: time in a batch queue says nothing about the rate."""
        self._began = self._began or time.monotonic()

    def finished(self, index: int) -> None:
        self._left -= self._plan.designs_in(index)
        self._blocks_left -= 1
        self._redraw()

    def note(self, text: str) -> None:
        """Show what the workers are doing. A log gets the start of any wait at once."""
        starts_waiting = text.startswith("waiting") and not self._note.startswith("waiting")
        self._note = text
        self._redraw()
        if starts_waiting and not self._interactive:
            say(self._line())

    def _line(self) -> str:
        plan = self._plan
        percent = 100 * (plan.n_designs - self._left) // plan.n_designs
        parts = [f"{percent}%", f"{plan.n_blocks - self._blocks_left:,} of {plan.n_blocks:,} blocks"]
        if self._began and self._left < self._to_do:
            rate = (self._to_do - self._left) / (time.monotonic() - self._began)
            parts += [f"{rate:,.{0 if rate > 100 else 2}f} designs/s", f"{duration(self._left / rate)} left"]
        return ", ".join(filter(None, [*parts, self._note]))

    def _redraw(self) -> None:
        if self._interactive:
            self._bar.update(
                self._task, completed=self._plan.n_designs - self._left, description=self._line()
            )

    def _log(self) -> None:
        pause = _FIRST_LINE_SECONDS
        while not self._closed.wait(pause):
            say(self._line())
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
