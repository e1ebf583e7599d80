"""Keep a number of worker jobs alive, and find out why they will not start."""

import collections
import re
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

from explorer.errors import SweepError
from explorer.running.batch.dialects import State
from explorer.running.batch.scripts import JobScripts
from explorer.running.batch.system import LONGEST_POLL_SECONDS, BatchSystem, Ticket
from explorer.running.tasks.progress import say
from explorer.running.tasks.signals import uninterrupted

_MOST_FALSE_STARTS = 3  # in a row, for each job wanted
_START_SECONDS = 300  # for a prologue and Python's imports, on a slow file system
_RELEASE_SECONDS = 300  # for somebody to look at a job that the system could not start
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
    ticket: Ticket
    connected: bool = False
    started: float | None = None  # when its log was first seen
    held: float | None = None  # since when

    @property
    def stage(self) -> str:
        if self.connected:
            return "running"
        if self.held is not None:
            return "held"
        return "starting" if self.started else "queued" if self.ticket.id else "unconfirmed"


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

    def __post_init__(self) -> None:
        self._system = BatchSystem(self.scripts.cluster.kind, self.scripts.sample())

    def supervise(self, connected: set[str]) -> str:
        """Replace the jobs that have ended, and say how the rest are doing."""
        for name, job in self._jobs.items():
            if name in connected and not job.connected:
                job.connected = self._ever_connected = True
                self._false_starts = 0
        if ended := [name for name, job in self._jobs.items() if job.connected and name not in connected]:
            self._retire(ended)
        if time.monotonic() >= self._next_poll and (self._stages() - {"running"} or self._system.uncancelled):
            self._poll()
        if self._stages() == {"unconfirmed"}:
            self._system.check_patience()
        self._top_up()
        return self._summary()

    def cancel_all(self) -> None:
        tickets, self._jobs = [job.ticket for job in self._jobs.values()], {}
        self._system.close(tickets)

    def _retire(self, names: list[str]) -> None:
        """Drop jobs whose workers have gone. HTCondor, for one, holds those that outgrow their request."""
        tickets = [self._jobs[name].ticket for name in names]
        answered = not self._system.silent and self._system.refresh(tickets)
        for ticket in tickets:
            fate = f"was held ({ticket.reason})" if answered and ticket.state.is_held else "has ended"
            say(f"Worker job {ticket} {fate}; submitting another.")
        self._drop(*names)

    def _stages(self) -> set[str]:
        return {job.stage for job in self._jobs.values()}

    def _summary(self) -> str:
        count = collections.Counter(job.stage for job in self._jobs.values())
        shown = [
            "running",
            "starting",
            "queued",
            *(stage for stage in ("held", "unconfirmed") if count[stage]),
        ]
        counts = "jobs: " + ", ".join(f"{count[stage]} {stage}" for stage in shown)
        if count["running"]:
            return counts
        if count["starting"]:
            return f"waiting for workers ({counts})"
        where = f"for {self._system.kind} to answer" if self._system.silent else "in the batch queue"
        return f"waiting {where} ({counts})"

    def _top_up(self) -> None:
        """Submit for a second at most, so that the workers that we have are kept busy."""
        deadline = time.monotonic() + 1
        while len(self._jobs) < self.wanted and self._next_submission <= time.monotonic() < deadline:
            if "unconfirmed" in self._stages():  # an outage: learn what became of that one first
                return
            try:
                self._submit()
            except SweepError as error:
                self._refused(error)

    def _submit(self) -> None:
        self._submitted += 1
        name = f"{self._prefix}-{self._submitted}"
        job = self.scripts.worker(name, self.scheduler, self.certificates)
        with uninterrupted():
            self._jobs[name] = _Job(self._system.submit(job, self.scripts.folder / "worker.sh"))
        if self._jobs[name].ticket.id:
            self._poll_pause = 1.0
        else:
            self.scripts = replace(self.scripts, always_tags=True)
        self._next_poll = time.monotonic() + self._poll_pause

    def _refused(self, error: SweepError) -> None:
        """A limit on a user's jobs, or a busy controller, need not end a sweep that has workers."""
        self._false_starts += not self._jobs
        if not self._jobs and (not self._ever_connected or self._false_starts >= _MOST_FALSE_STARTS):
            raise error
        say(f"{error}\nGoing on with {len(self._jobs)} jobs, and trying again in a minute.")
        self._next_submission = time.monotonic() + 60

    def _poll(self) -> None:
        answered = self._system.refresh([job.ticket for job in self._jobs.values()])
        if answered and self._system.uncancelled:
            self._system.cancel([])
        now = time.monotonic()
        self._poll_pause = min(1.3 * self._poll_pause, LONGEST_POLL_SECONDS)
        self._next_poll = now + self._poll_pause
        for name, job in list(self._jobs.items()):
            if not job.started and self.scripts.log(name).exists():
                job.started = now
            if not job.connected:
                self._note_hold(job, now)
                self._check_start(name, job, now)

    def _note_hold(self, job: _Job, now: float) -> None:
        if not job.ticket.state.is_held:
            job.held = None
        elif job.held is None:
            job.held = now
            plan = "It waits until it is released."
            if job.ticket.state is State.FAILED:
                plan = f"It will be replaced unless it is released in {_RELEASE_SECONDS} s."
            say(f"Worker job {job.ticket} is held: {job.ticket.reason.rstrip('.')}. {plan}")

    def _check_start(self, name: str, job: _Job, now: float) -> None:
        patience = _START_SECONDS + float(self.scripts.setting("death_timeout") or 0)
        if job.ticket.state is State.GONE and job.stage == "unconfirmed":
            self._drop(name)  # it was never queued
        elif job.ticket.state is State.GONE:
            self._false_start(name, "ended")
        elif job.held is not None:
            job.started = None  # once released, it has its time to start again
            if job.ticket.state is State.FAILED and now - job.held > _RELEASE_SECONDS:
                self._false_start(name, "was held", job.ticket.reason)
        elif now - (job.started or now) > patience:
            self._false_start(name, f"ran for {patience:.0f} s")

    def _false_start(self, name: str, fate: str, reason: str = "") -> None:
        """One such job may have been pre-empted. A fault in the first one's log will be in all."""
        ticket = self._jobs[name].ticket
        summary = f"Worker job {ticket} {fate} without connecting to the driver at {self.scheduler}."
        self._drop(name)
        self._false_starts += 1
        log = self.scripts.log(name)
        text = log.read_text(errors="replace") if log.exists() else None
        causes = [cause for pattern, cause in _CAUSES.items() if re.search(pattern, text or "")]
        if self._false_starts < _MOST_FALSE_STARTS * self.wanted and (self._ever_connected or not causes):
            say(f"{summary} Submitting another.")
        elif reason and not causes:
            raise SweepError(f"{summary} {self._system.kind} says: {reason}")
        elif text is None:
            raise SweepError(
                f"{summary} It wrote no log: it was cancelled, or the compute nodes cannot see {log.parent}. "
                "The cube must be on a file system that all nodes share."
            )
        else:
            tail = "".join(f"\n  {line}" for line in text.splitlines()[-8:])
            raise SweepError(f"{' '.join([summary, *causes[:1]])}\nIts log, {log}, ends:{tail or ' (empty)'}")

    def _drop(self, *names: str) -> None:
        with uninterrupted():
            self._system.cancel([self._jobs.pop(name).ticket for name in names])
