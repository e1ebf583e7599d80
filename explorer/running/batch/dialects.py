"""What dask-jobqueue does not know of each batch system: where a job went, and how it is doing.

A job's *place* is the cluster, server or schedd that has it, or "" for the default one. An id means
nothing in another place, where it may be another job's.
"""

import abc
import contextlib
import enum
import getpass
import itertools
import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from explorer.running.batch.commands import Answer, run


class State(enum.Enum):
    UNKNOWN = enum.auto()
    ACTIVE = enum.auto()  # queued or running
    HELD = enum.auto()  # until somebody acts
    FAILED = enum.auto()  # held because the system could not start it
    GONE = enum.auto()

    @property
    def is_held(self) -> bool:
        return self in (State.HELD, State.FAILED)


@dataclass(frozen=True)
class Listed:
    """A job in the system's own list."""

    id: str
    place: str
    name: str
    state: State
    reason: str = ""


class NoListError(Exception):
    """The system would not list its jobs."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


@dataclass(frozen=True)
class Dialect(abc.ABC):
    """The commands for jobs like `job`, which is one of dask-jobqueue's."""

    job: Any
    # The system's own words for a job that it took. dask-jobqueue would take any number for the id.
    receipt: ClassVar[str]

    def places(self) -> list[str]:
        """Return where a submission may end up."""
        return [""]

    def submitted(self, output: str) -> tuple[str, str] | None:
        """Return a new job's id and place, if the submit command's output leaves no doubt of them."""
        found = set()
        for match in re.finditer(self.receipt, output.strip(), re.MULTILINE):
            named = match.groupdict().get("place")
            with contextlib.suppress(ValueError):
                found |= {(self._id(match[0]), place) for place in ([named] if named else self.places())}
        return found.pop() if len(found) == 1 else None

    @abc.abstractmethod
    def jobs(self, place: str) -> Iterator[Listed]:
        """Yield the user's jobs, or raise NoListError."""

    def moved(self, place: str, ids: list[str]) -> list[Listed]:
        """Return those of these unlisted jobs that live on elsewhere, or raise NoListError."""
        return []

    def reason(self, listed: Listed) -> str:
        """Return why a job is held, which may take another command."""
        return listed.reason

    def cancel_command(self, place: str, ids: list[str]) -> list[str]:
        return [*shlex.split(self.job.cancel_command), *ids]

    def _id(self, receipt: str) -> str:
        return str(self.job._job_id_from_submit_output(receipt))

    def _directive(self, pattern: str) -> str:
        """Return the group of a pattern's last match in the job's header."""
        return str(["", *re.findall(pattern, self.job.job_header)][-1])


class Slurm(Dialect):
    receipt = r"(?:Submitted batch job \d+|\A\d+(?=(?:;\S+)?\Z))(?:(?: on cluster |;)(?P<place>[\w.-]+))?"
    _STATES: ClassVar = {
        r"^(COMPLET|CANCELLED|FAILED|TIMEOUT)": State.GONE,
        r"launch.failed|MaxRequeue|NeverSatisfied": State.FAILED,
        r"^(SUSPENDED|STOPPED)|[Hh]eld|HOLD|BadConstraints|Invalid|PerJob"
        r"|Partition(Config|Down|Inactive|\w+Limit)": State.HELD,
    }

    def places(self) -> list[str]:
        chosen = os.environ.get("SLURM_CLUSTERS") or os.environ.get("SBATCH_CLUSTERS")
        return (chosen or self._directive(r"\s(?:-M\s*|--clusters?[=\s]+)['\"]?([\w.,-]+)")).split(",")

    def submitted(self, output: str) -> tuple[str, str] | None:
        found = super().submitted(output)
        return None if found and found[1] == "all" else found

    def jobs(self, place: str) -> Iterator[Listed]:
        options = ["--all", "--format=%i|%T|%r|%j", "--user", getpass.getuser()]
        for line in _output(["squeue", *self._on(place), *options]).splitlines():
            if line.startswith("CLUSTER: ") and place:
                place = line.split()[1]
            elif (row := re.match(r"\s*(\d+)[^|]*\|(.*?)\|(.*?)\|(.*)", line)) and place != "all":
                reason = f"{row[2]}, {row[3]}"
                yield Listed(row[1], place, row[4], _state(self._STATES, reason), reason)

    def cancel_command(self, place: str, ids: list[str]) -> list[str]:
        return super().cancel_command(place, [*self._on(place), *ids])

    @staticmethod
    def _on(place: str) -> list[str]:
        return ["-M", place] if place else []


class PBS(Dialect):
    """PBS Professional, OpenPBS and Torque."""

    receipt = r"^\d+(?:\[\])?\.[A-Za-z][\w.-]*$|\A\d+\Z"
    _STATES: ClassVar = {
        r"^state [CEFX]": State.GONE,
        r"too many failed attempts": State.FAILED,
        r"^state [HSU]|Can Never Run": State.HELD,
    }

    def places(self) -> list[str]:
        return [self._directive(r"\s-q\s*[^\s@]*@([\w.:-]+)")]

    def jobs(self, place: str) -> Iterator[Listed]:
        """qstat's tables cut ids and names short, so its full records are read."""
        selected = _output(["qselect", "-u", getpass.getuser(), *(["-q", f"@{place}"] if place else [])])
        ids = re.findall(r"^(\d+(?:\[\])?(?:\.[\w.-]+)?)$", selected, re.MULTILINE)
        yield from self._described(place, ids) if ids else []

    def moved(self, place: str, ids: list[str]) -> list[Listed]:
        """qselect leaves out a job that went to another server, but qstat and qdel follow it there."""
        return self._described(place, ids, missing=State.GONE)

    def cancel_command(self, place: str, ids: list[str]) -> list[str]:
        return super().cancel_command(place, self._at(place, ids))

    def _id(self, receipt: str) -> str:
        return receipt  # dask-jobqueue would drop the server's name

    @staticmethod
    def _at(place: str, ids: list[str]) -> list[str]:
        return [f"{id}@{place}" for id in ids] if place else ids

    @staticmethod
    def _are_one(first: str, second: str) -> bool:
        """An id names its first server in full, in short or not at all. Two servers may use one number."""
        return all(a == b for a, b in zip(first.split(".")[:2], second.split(".")[:2], strict=False))

    def _described(self, place: str, ids: list[str], missing: State = State.ACTIVE) -> list[Listed]:
        answer = run(["qstat", "-f", *self._at(place, ids)])  # it also fails if one of them has ended
        texts = answer.stdout.replace("\n\t", "").split("Job Id: ")[1:]
        if len(texts) < len(ids) and replace(answer, stdout="" if texts else answer.stdout).is_outage:
            raise NoListError(answer)
        records = {text.split()[0]: dict(re.findall(r"\n +(\w+) = (.*)", text)) for text in texts}
        jobs = []
        for id in ids:
            record = next((records[each] for each in records if self._are_one(each, id)), {})
            reason = ", ".join(filter(None, [f"state {record.get('job_state')}", record.get("comment")]))
            state = _state(self._STATES, reason) if record else missing
            jobs.append(Listed(id, place, record.get("Job_Name", ""), state, reason))
        return jobs


class SGE(Dialect):
    receipt = r"Your job(?:-array)? \d+.* has been submitted|\A\d+\Z"
    _STATES: ClassVar = {"d": State.GONE, "E": State.FAILED, "h.*q|[sST]": State.HELD}

    def jobs(self, place: str) -> Iterator[Listed]:
        """The table has ten letters of a name; -r adds the whole of it below."""
        row = r"^ *(\d+) +[\d.]+ +(\S+) +\S+ +(\w+) .*(?:\n +Full jobname: +(.*))?"
        table = _output(["qstat", "-u", getpass.getuser(), "-r"])
        for id, short, state, name in re.findall(row, table, re.MULTILINE):
            yield Listed(id, place, name or short, _state(self._STATES, state), f"state {state}")

    def reason(self, listed: Listed) -> str:
        errors = re.findall(r"error reason[\s\d]*:\s*(.*)", run(["qstat", "-j", listed.id]).stdout)
        return ", ".join([listed.reason, *errors[:1]])


class LSF(Dialect):
    receipt = r"Job <\d+> is submitted"
    _STATES: ClassVar = {"DONE|EXIT|ZOMBI": State.GONE, "SUSP": State.HELD}

    def jobs(self, place: str) -> Iterator[Listed]:
        command = ["bjobs", "-noheader", "-o", "jobid stat job_name", "-u", getpass.getuser()]
        table = _output(command, empty="No unfinished job found")
        for id, state, name in re.findall(r"^ *(\d+) +([A-Z]+) +(.*)", table, re.MULTILINE):
            yield Listed(id, place, name, _state(self._STATES, state), state)

    def reason(self, listed: Listed) -> str:
        details = run(["bjobs", "-p" if listed.reason == "PSUSP" else "-s", listed.id]).stdout
        return ", ".join([listed.reason, *re.findall(r"^ +(.*);", details, re.MULTILINE)[:1]])


class HTCondor(Dialect):
    receipt = r".+"  # dask-jobqueue knows this one
    # JobStatus and HoldReasonCode. Holds 1, 15 and 16 are by request, on submission, and for spooling.
    _STATES: ClassVar = {r"^[34] ": State.GONE, r"^(7 |5 (1|15|16)$)": State.HELD, r"^5 ": State.FAILED}

    def places(self) -> list[str]:
        """The user's configuration may send jobs to another schedd."""
        names = {"-name": "-name", "-n": "-name", "-remote": "-name", "-r": "-name"}
        names |= {"-pool": "-pool", "-addr": "-addr"}
        pairs = itertools.pairwise(shlex.split(self.job.submit_command))
        return [shlex.join(word for key, value in pairs if key in names for word in (names[key], value))]

    def jobs(self, place: str) -> Iterator[Listed]:
        """Ask by owner: a job's submitter is its accounting group, if it has one."""
        columns = ["JobStatus", "HoldReasonCode", "JobBatchName", "HoldReason"]
        table = _output(["condor_q", *shlex.split(place), getpass.getuser(), "-af:j", *columns])
        for id, status, name, reason in re.findall(
            r"^ *(\d+\.\d+) +(\d \S+) (\S+) (.*)", table, re.MULTILINE
        ):
            reason = "suspended" if status.startswith("7") else reason
            yield Listed(id, place, name, _state(self._STATES, status), reason)

    def cancel_command(self, place: str, ids: list[str]) -> list[str]:
        told = {"-name", "-n", "-addr"} & set(shlex.split(self.job.cancel_command))
        return super().cancel_command(place, ids if told else [*shlex.split(place), *ids])


DIALECTS: dict[str, type[Dialect]] = {
    "slurm": Slurm,
    "pbs": PBS,
    "sge": SGE,
    "lsf": LSF,
    "htcondor": HTCondor,
}


def _output(command: list[str], empty: str | None = None) -> str:
    """Return a list of jobs. An outage must not pass for an empty one, whatever the exit status."""
    answer = run(command)
    if empty and empty in answer.text:
        return ""
    if answer.failed or (answer.is_outage and not answer.stdout.strip()):
        raise NoListError(answer)
    return answer.stdout


def _state(states: dict[str, State], text: str) -> State:
    return next((state for pattern, state in states.items() if re.search(pattern, text)), State.ACTIVE)
