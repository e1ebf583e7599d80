"""Submit, list and cancel jobs. No shell is involved."""

import getpass
import re
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from explorer.errors import SweepError

_TIMEOUT_SECONDS = 120
# Each prints a line for every unfinished job of a user, which starts with the job's id.
_LIST_JOBS = {
    "slurm": ("squeue", "--noheader", "--all", "--format=%i", "--user"),
    "pbs": ("qselect", "-u"),
    "sge": ("qstat", "-u"),
    "lsf": ("bjobs", "-noheader", "-o", "jobid", "-u"),
    "htcondor": ("condor_q", "-af:j", "JobStatus", "-submitter"),
}


def submit(job: Any, script: Path) -> str:
    """Save a dask-jobqueue job's script, submit it, and return its id."""
    script.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    script.touch(mode=0o600)
    script.write_text(job.job_script())
    command = shlex.split(job.submit_command)
    piped = getattr(job, "use_stdin", False)  # LSF reads directives only from standard input
    done = _run(command if piped else [*command, str(script)], job.job_script() if piped else "")
    match = re.search(job.job_id_regexp, done.stdout.strip().rpartition("\n")[2]) or re.search(
        job.job_id_regexp, done.stdout
    )
    if done.returncode or not match:
        raise SweepError(f"{command[0]} refused {script}: {(done.stderr or done.stdout).strip()}")
    return match["job_id"]


def cancel(job: Any, ids: Iterable[str]) -> None:
    """Cancel jobs of ours. Some may have ended already, which is no fault."""
    if ids := list(ids):
        _run([*shlex.split(job.cancel_command), *ids])


def unfinished_jobs(kind: str) -> set[str] | None:
    """Return the ids of the user's jobs, or None if the batch system does not answer just now."""
    done = _run([*_LIST_JOBS[kind], getpass.getuser()])
    return None if done.returncode else set(re.findall(r"^\s*(\d+(?:\.\d+\b)?)", done.stdout, re.MULTILINE))


def _run(command: Sequence[str], text: str = "") -> subprocess.CompletedProcess[str]:
    try:
        # A session of its own, so that Ctrl-C does not kill a submission whose id we still need.
        return subprocess.run(
            command,
            input=text,
            capture_output=True,
            text=True,
            timeout=_TIMEOUT_SECONDS,
            start_new_session=True,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
