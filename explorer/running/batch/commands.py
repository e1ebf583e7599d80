"""Run a batch system's commands, and tell an outage from a refusal. No shell is involved."""

import os
import re
import signal
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

_TIMEOUT_SECONDS = 60
# A user's defaults for these would hide our jobs, rename them, or ask before cancelling them.
_IGNORED_VARIABLES = ("SQUEUE_", "SCANCEL_", "SBATCH_JOB_NAME")
_OUTAGE = re.compile(
    r"timed out|temporarily (unable|unavailable|disabled)|not responding|connection (refused|reset)"
    r"|(cannot|can't|could not|unable to|failed to) (connect|contact|communicate)"
    r"|zero bytes were transmitted|standby mode|communication \w* ?failure"  # Slurm
    r"|end of file|premature end of message|server shutting down"  # PBS
    r"|commlib error|failed receiving gdi|unable to send message"  # SGE
    r"|(LSF|LIM) is down|still trying"  # LSF
    r"|can't find address|failed to fetch ads",  # HTCondor
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Answer:
    """What a command printed."""

    command: str
    failed: bool
    stdout: str = ""
    stderr: str = ""

    @property
    def text(self) -> str:
        return "\n".join(filter(None, [self.stderr.strip(), self.stdout.strip()])) or "(no message)"

    @property
    def is_outage(self) -> bool:
        """Whether the system was out of reach, so that the command may or may not have had its effect."""
        return bool(_OUTAGE.search(self.text if self.failed else self.stderr))


def run(command: Sequence[str], text: str = "") -> Answer:
    """Run a command in a session of its own, so that Ctrl-C does not cut a submission short."""
    name, pipe = command[0], subprocess.PIPE
    environment = {key: value for key, value in os.environ.items() if not key.startswith(_IGNORED_VARIABLES)}
    try:
        process = subprocess.Popen(
            command,
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            errors="replace",
            env=environment,
            start_new_session=True,
        )
    except OSError as error:
        return Answer(name, True, stderr=str(error))
    with process:
        try:
            stdout, stderr = process.communicate(text, _TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            return Answer(name, True, stderr=f"{name} timed out after {_TIMEOUT_SECONDS} s")
        finally:
            if process.returncode is None:  # the whole group: a wrapper's child would go on trying
                os.killpg(process.pid, signal.SIGKILL)
    return Answer(name, process.returncode != 0, stdout, stderr)
