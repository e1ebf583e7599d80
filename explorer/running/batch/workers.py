"""Keep a number of worker jobs alive, and find out why they will not start."""

import contextlib
import re
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from explorer.errors import SweepError
from explorer.running.batch import system
from explorer.running.batch.scripts import JobScripts
from explorer.running.progress import say

_MOST_FALSE_STARTS = 3  # in a row, for each job wanted
_LONGEST_POLL_SECONDS = 30.0
_START_SECONDS = 300  # for a prologue and Python's imports, on a slow file system
_CAUSES = {
    r"No module named|ImportError|python[\d.]*: (command )?not found": (
        "It cannot import oos-explorer or Dask: set cluster.python or cluster.job_script_prologue."
    ),
    r"not a valid network interface": "Set cluster.interface to one that the compute nodes have.",
    r"\.pem": "It cannot read its certificate: the cube must be on a file system that all nodes share.",
    r"timed out|Timed out|TimeoutError|Connection refused|failed to start": (
        "It cannot connect to the driver: set cluster.interface to a network that both are on."
    ),
    r"Traceback|No such file or directory|Permission denied": "",
}


@dataclass
class _Job:
    id: str
    connected: bool = False
    started: float | None = None  # when its log was first seen


@dataclass
class WorkerJobs:
    """The worker jobs of one sweep, by the name that each one's worker has."""

    scripts: JobScripts
    scheduler: str
    certificates: Path
    wanted: int
    _jobs: dict[str, _Job] = field(default_factory=dict)
    _submitted: int = 0
    _false_starts: int = 0
    _ever_connected: bool = False
    _next_poll: float = 0.0
    _poll_pause: float = 1.0
    _next_submission: float = 0.0
    _prefix: str = field(default_factory=lambda: time.strftime("worker-%Y%m%d-%H%M%S"))

    def supervise(self, connected: set[str]) -> str:
        """Replace the jobs that have ended, and say how the rest are doing."""
        for name, job in list(self._jobs.items()):
            if name in connected and not job.connected:
                job.connected = self._ever_connected = True
                self._false_starts = 0
            elif job.connected and name not in connected:
                say(f"Worker job {job.id} has ended; submitting another.")
                self._drop(name)
        if time.monotonic() >= self._next_poll and not all(job.connected for job in self._jobs.values()):
            self._poll()
        self._top_up()
        running = sum(job.connected for job in self._jobs.values())
        starting = sum(bool(job.started) and not job.connected for job in self._jobs.values())
        counts = (
            f"jobs: {running} running, {starting} starting, {len(self._jobs) - running - starting} queued"
        )
        return (
            counts if running else f"waiting {'for workers' if starting else 'in the batch queue'} ({counts})"
        )

    def cancel_all(self) -> None:
        with _uninterrupted():
            system.cancel(self.scripts.sample(), (job.id for job in self._jobs.values()))
            self._jobs.clear()

    def _top_up(self) -> None:
        """Submit for a second at most, so that the workers that we have are kept busy."""
        deadline = time.monotonic() + 1
        while len(self._jobs) < self.wanted and self._next_submission <= time.monotonic() < deadline:
            self._submitted += 1
            name = f"{self._prefix}-{self._submitted}"
            job = self.scripts.worker(name, self.scheduler, self.certificates)
            try:
                with _uninterrupted():
                    self._jobs[name] = _Job(system.submit(job, self.scripts.folder / "worker.sh"))
            except SweepError as error:
                self._refused(error)
            self._poll_pause = 1.0
            self._next_poll = min(self._next_poll, time.monotonic() + 1)

    def _refused(self, error: SweepError) -> None:
        """A limit on a user's jobs, or a busy controller, need not end a sweep that has workers."""
        self._false_starts += not self._jobs
        if not self._jobs and (not self._ever_connected or self._false_starts >= _MOST_FALSE_STARTS):
            raise error
        say(f"{error}\nGoing on with {len(self._jobs)} jobs, and trying again in a minute.")
        self._next_submission = time.monotonic() + 60

    def _poll(self) -> None:
        alive = system.unfinished_jobs(self.scripts.cluster.kind)
        now = time.monotonic()
        self._poll_pause = min(1.3 * self._poll_pause, _LONGEST_POLL_SECONDS)
        self._next_poll = now + self._poll_pause
        patience = _START_SECONDS + float(self.scripts.setting("death_timeout") or 0)
        for name, job in list(self._jobs.items()):
            if not job.started and self.scripts.log(name).exists():
                job.started = now
            ended = alive is not None and job.id not in alive
            if not job.connected and (ended or now - (job.started or now) > patience):
                self._false_start(name, "ended" if ended else f"ran for {patience:.0f} s")

    def _false_start(self, name: str, fate: str) -> None:
        """One such job may have been pre-empted. A fault in the first one's log will be in all."""
        summary = (
            f"Worker job {self._jobs[name].id} {fate} without connecting to the driver at {self.scheduler}."
        )
        self._drop(name)
        self._false_starts += 1
        log = self.scripts.log(name)
        text = log.read_text(errors="replace") if log.exists() else None
        causes = [cause for pattern, cause in _CAUSES.items() if re.search(pattern, text or "")]
        if self._false_starts < _MOST_FALSE_STARTS * self.wanted and (self._ever_connected or not causes):
            say(f"{summary} Submitting another.")
        elif text is None:
            raise SweepError(
                f"{summary} It wrote no log: it was cancelled, or the compute nodes cannot see {log.parent}. "
                "The cube must be on a file system that all nodes share."
            )
        else:
            tail = "".join(f"\n  {line}" for line in text.splitlines()[-8:])
            raise SweepError(f"{' '.join([summary, *causes[:1]])}\nIts log, {log}, ends:{tail or ' (empty)'}")

    def _drop(self, name: str) -> None:
        system.cancel(self.scripts.sample(), [self._jobs[name].id])
        del self._jobs[name]


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM, which could otherwise leave a job that nobody knows of."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    earlier = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
