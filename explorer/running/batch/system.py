"""Submit, follow and cancel our jobs, through a batch system that may be out of reach for a while.

A job's id comes from the system's own receipt, or from its list, under a name that no other job has.
"""

import re
import shlex
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from explorer.errors import SweepError
from explorer.running.batch.commands import Answer, run
from explorer.running.batch.dialects import DIALECTS, Listed, NoListError, State
from explorer.running.batch.directives import TAG_LENGTH
from explorer.running.batch.scripts import JobScripts
from explorer.running.tasks.progress import say
from explorer.running.tasks.signals import uninterrupted

LONGEST_POLL_SECONDS = 30.0
_OUTAGE_MINUTES = 30
_CANCEL_SECONDS = 30


@dataclass(eq=False)
class Ticket:
    """A submission. Until it has an id, nobody knows whether it was queued."""

    name: str
    id: str = ""
    place: str = ""
    state: State = State.UNKNOWN
    reason: str = ""

    def __str__(self) -> str:
        if not self.id:
            return f"named {self.name}"
        return f"{self.id} on {self.place}" if self.place else self.id

    @property
    def tag(self) -> str:
        """What tells it from all other jobs. A name that the user chose has none."""
        is_ours = re.fullmatch(rf".*_[0-9a-f]{{{TAG_LENGTH}}}", self.name)
        return self.name[-TAG_LENGTH:] if is_ours else ""

    def find_in(self, jobs: Sequence[Listed]) -> Listed | None:
        named = (job for job in jobs if self.tag and job.name.strip("'\" ").endswith(self.tag))
        numbered = (job for job in jobs if (job.id, job.place) == (self.id, self.place))
        return next(named, None) or next(numbered, None)


class BatchSystem:
    """The batch system that takes jobs like `sample`, which is one of dask-jobqueue's."""

    def __init__(self, kind: str, sample: Any) -> None:
        self.kind = kind
        self.silent = False
        self._dialect = DIALECTS[kind](sample)
        self._fault = Answer("", False)  # the latest
        self._in_doubt_since: float | None = None
        self._unwanted: list[Ticket] = []

    def submit(self, job: Any, script: Path) -> Ticket:
        """Save a job's script and submit it. A refusal is an error; an outage gives a ticket with no id."""
        ticket, answer = Ticket(job.job_name.strip("'\"")), _send(job, script)
        if receipt := self._dialect.submitted(answer.stdout):
            ticket.id, ticket.place = receipt
            self.silent, self._in_doubt_since = False, None
            return ticket
        if answer.failed and answer.is_outage:
            self._no_answer(answer)
        elif self._is_refusal(ticket, answer):
            self._in_doubt_since = None
            self._unwanted += [] if answer.failed else [ticket]  # the list may lag
            raise SweepError(f"{answer.command} refused {script}: {answer.text}")
        if not ticket.id and self._in_doubt_since is None:
            self._in_doubt_since = time.monotonic()
        return ticket

    def refresh(self, tickets: Sequence[Ticket]) -> bool:
        """Bring the tickets up to date, and return whether the system answered."""
        try:
            jobs = self._list(tickets)
        except NoListError as error:
            self._no_answer(error.answer)
            return False
        self._update(tickets, jobs)
        return True

    def check_patience(self) -> None:
        """Give up on a system that has taken no job for too long."""
        since = self._in_doubt_since
        if since is not None and time.monotonic() - since > 60 * _OUTAGE_MINUTES:
            raise SweepError(
                f"{self.kind} has taken no job for {_OUTAGE_MINUTES} minutes: {self._fault.text}"
            )

    @property
    def uncancelled(self) -> list[Ticket]:
        """The unwanted jobs that may still be there."""
        return [each for each in self._unwanted if each.state is not State.GONE or not (each.id or each.tag)]

    def cancel(self, tickets: Sequence[Ticket]) -> None:
        """Cancel jobs, and any that could not be cancelled before. Some may have ended, which is no fault."""
        self._cancel(tickets)
        self._report([ticket for ticket in self.uncancelled if ticket in tickets])

    def close(self, tickets: Sequence[Ticket]) -> None:
        """Cancel for the last time, and name what is left."""
        try:
            self._cancel(tickets)
            deadline = time.monotonic() + _CANCEL_SECONDS
            if self.uncancelled and self._fault.is_outage:
                say(f"Trying for {_CANCEL_SECONDS} s to cancel {_named(self.uncancelled)}.")
            while self.uncancelled and self._fault.is_outage and time.monotonic() < deadline:
                time.sleep(3)
                self._cancel([])
        finally:
            self._report(self.uncancelled)

    def _is_refusal(self, ticket: Ticket, answer: Answer) -> bool:
        """Look for the job by name, after an answer that is neither a receipt nor an outage that we know."""
        try:
            self._update([ticket], self._list([ticket]))
        except NoListError as error:
            if answer.failed and not error.answer.is_outage:
                return True
            self._no_answer(answer if answer.failed else error.answer)
            return False
        return not ticket.id

    def _list(self, tickets: Sequence[Ticket]) -> list[Listed]:
        places = {
            place for each in tickets for place in ([each.place] if each.id else self._dialect.places())
        }
        jobs = [job for place in sorted(places) for job in self._dialect.jobs(place)]
        for place in sorted(places):
            ours = [each for each in tickets if each.id and each.place == place]
            if unlisted := [each.id for each in ours if not each.find_in(jobs)]:
                jobs += self._dialect.moved(place, unlisted)
        self.silent = False
        return jobs

    def _update(self, tickets: Sequence[Ticket], jobs: Sequence[Listed]) -> None:
        for ticket in tickets:
            listed = ticket.find_in(jobs)
            if listed and not ticket.id:
                self._in_doubt_since = None
            if listed:
                ticket.id, ticket.place = listed.id, listed.place
            if listed and listed.state.is_held and listed.state is not ticket.state:
                ticket.reason = self._dialect.reason(listed)
            ticket.state = listed.state if listed else State.GONE

    def _cancel(self, tickets: Sequence[Ticket]) -> None:
        """A ticket with no id is kept: a busy controller may queue its job long after we stopped waiting."""
        with uninterrupted():
            self._unwanted += tickets
            if doubtful := [ticket for ticket in self._unwanted if not ticket.id]:
                self.refresh(doubtful)
            left = []
            for command, group in self._cancel_commands(self._unwanted):
                answer = run(command)
                if answer.failed or answer.is_outage or "error" in answer.stderr:
                    self.refresh(group)
                    self._fault = answer
                    left += [ticket for ticket in group if ticket.state is not State.GONE]
            self._unwanted = left + [ticket for ticket in doubtful if not ticket.id]

    def _cancel_commands(self, tickets: Iterable[Ticket]) -> list[tuple[list[str], list[Ticket]]]:
        groups: dict[str, list[Ticket]] = {}
        for ticket in tickets:
            if ticket.id:
                groups.setdefault(ticket.place, []).append(ticket)
        return [
            (self._dialect.cancel_command(place, [ticket.id for ticket in group]), group)
            for place, group in groups.items()
        ]

    def _report(self, left: Sequence[Ticket]) -> None:
        if left:
            ways = [f"Run: {shlex.join(command)}" for command, _ in self._cancel_commands(left)]
            ways += [f"Look for a job {ticket}: it may have been queued." for ticket in left if not ticket.id]
            say("\n".join([f"Could not cancel {_named(left)}: {self._fault.text}", *ways]))

    def _no_answer(self, answer: Answer) -> None:
        if not self.silent:
            say(f"No answer from {self.kind}; trying again. {answer.command} said: {answer.text}")
        self.silent, self._fault = True, answer


def submit(scripts: JobScripts, name: str, arguments: Sequence[str], cores: int | None) -> str:
    """Submit a driver's job, which is to outlive us, waiting out an outage, and return its id."""
    job = scripts.driver(name, arguments, cores)
    system, pause = BatchSystem(scripts.cluster.kind, job), 1.0
    ticket = None
    try:
        while not (ticket and ticket.id):
            if ticket is None or ticket.state is State.GONE:
                if ticket and not scripts.always_tags:  # an answer was lost, and the next may be too
                    scripts = replace(scripts, always_tags=True)
                    job = scripts.driver(name, arguments, cores)
                with uninterrupted():
                    lost, ticket = ticket, system.submit(job, scripts.folder / "driver.sh")
                    system.cancel([lost] if lost and not lost.tag else [])
            else:
                system.check_patience()
                time.sleep(pause := min(1.3 * pause, LONGEST_POLL_SECONDS))
                system.refresh([ticket])
    except BaseException:
        system.close([ticket] if ticket else [])
        raise
    return str(ticket)


def _send(job: Any, script: Path) -> Answer:
    script.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    script.touch(mode=0o600)
    script.write_text(job.job_script(), encoding="utf-8", errors="surrogateescape")
    command = shlex.split(job.submit_command)
    piped = getattr(job, "use_stdin", False)  # LSF reads directives only from standard input
    return run(command, job.job_script()) if piped else run([*command, str(script)])


def _named(tickets: Sequence[Ticket]) -> str:
    return f"job{'s' * (len(tickets) > 1)} {', '.join(map(str, tickets))}"
