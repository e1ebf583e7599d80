"""Running a batch system's commands."""

import psutil
from helpers import wait_for

from explorer.running.batch import commands


def test_a_command_that_hangs_is_an_outage_and_is_ended_with_its_children(monkeypatch, tmp_path):
    monkeypatch.setattr(commands, "_TIMEOUT_SECONDS", 1)
    assert commands.run(["sh", "-c", "sleep 100 & echo $! >child; wait"]).is_outage
    child = int((tmp_path / "child").read_text())
    wait_for(
        lambda: all(
            each.pid != child or each.info["status"] == "zombie" for each in psutil.process_iter(["status"])
        ),
        seconds=20,
    )


def test_a_users_defaults_do_not_hide_jobs(monkeypatch):
    for name in ("SQUEUE_PARTITION", "SCANCEL_INTERACTIVE", "SBATCH_JOB_NAME", "SBATCH_ACCOUNT"):
        monkeypatch.setenv(name, "x")
    script = "echo $SQUEUE_PARTITION$SCANCEL_INTERACTIVE$SBATCH_JOB_NAME,$SBATCH_ACCOUNT"
    assert commands.run(["sh", "-c", script]).stdout == ",x\n"


def test_any_bytes_are_read_and_a_missing_command_is_no_outage():
    assert commands.run(["sh", "-c", r"cat; printf '\351'"], "caf").stdout == "caf\ufffd"
    answer = commands.run(["/no/such/command"])
    assert (answer.failed, answer.is_outage) == (True, False)
