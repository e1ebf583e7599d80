"""Against a private Slurm on loopback: see docs/development.md."""

import os
import re
import shutil
import signal
import stat
import subprocess
from pathlib import Path

import psutil
import pytest
from distributed import Client
from helpers import contents, grid_study, start_sweep, wait_for, write_study

import explorer
from explorer.running.batch.cluster import batch_cluster
from explorer.study.schema import Cluster

CLUSTER = {
    "kind": "slurm",
    "jobs": 1,
    "cores": 1,
    "memory": "1 GB",
    "walltime": "00:10:00",
    "interface": "lo",
}


@pytest.fixture(autouse=True)
def _private_slurm(_in_a_scratch_directory):
    """Never submit to a real cluster that happens to be there."""
    configuration = Path(os.environ.get("SLURM_CONF", "absent"))
    if not (configuration.is_file() and "ClusterName=test\n" in configuration.read_text()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no test Slurm; tests/slurm/up.sh starts one")
    yield
    wait_for(lambda: not jobs() and not our_workers(), seconds=30, pause=0.2)


def jobs():
    return subprocess.run(
        ["squeue", "-h", "-o", "%i"], capture_output=True, text=True, check=True
    ).stdout.split()


def our_workers():
    commands = (" ".join(process.info["cmdline"] or []) for process in psutil.process_iter(["cmdline"]))
    return [command for command in commands if "dask_worker" in command and str(Path.cwd()) in command]


def cluster_study(mtbfs=8, **changes):
    return write_study("study.toml", grid_study(mtbfs, cluster=CLUSTER | changes))


def assert_equals_a_local_run(cube):
    explorer.sweep("study.toml", "local.zarr", workers=2)
    assert contents(cube) == contents("local.zarr")


def test_a_cancelled_worker_job_is_replaced():
    driver = start_sweep(cluster_study(200))
    wait_for(lambda: list(Path("study.zarr").glob("status/c.*[0-9]")))
    (first,) = jobs()
    subprocess.run(["scancel", first], check=True)
    _, messages = driver.communicate()
    assert driver.returncode == 0, messages
    assert f"Worker job {first} has ended; submitting another" in messages
    assert len(list(Path("study.zarr.jobs").glob("*.log"))) == 2
    assert_equals_a_local_run("study.zarr")


def test_workers_end_when_their_driver_is_killed():
    driver = start_sweep(cluster_study(200))
    wait_for(lambda: list(Path("study.zarr").glob("status/c.*[0-9]")))
    assert our_workers()
    driver.kill()
    driver.communicate()
    wait_for(lambda: not jobs(), seconds=30, pause=0.2)
    assert not our_workers()


def test_submit_with_an_awkward_path(command):
    cube = "a b $(touch pwned) 'c' %j/cube.zarr"
    result = command("sweep", cluster_study(jobs=2), "--submit", "--out", cube)
    job, log = re.fullmatch(r"Submitted job (\d+)\nLog: (.*)\n", result.stdout).groups()
    wait_for(lambda: job not in jobs(), pause=0.2)
    assert "is complete" in Path(log).read_text()
    assert not Path("pwned").exists()
    assert_equals_a_local_run(cube)


def test_waiting_is_shown_strangers_are_refused_and_sigterm_cancels():
    driver = start_sweep(cluster_study(job_extra_directives=["--hold"]))
    try:
        assert any("waiting in the batch queue" in line for line in driver.stderr)
        assert any("is held: PENDING, JobHeldUser" in line for line in driver.stderr)
        (key,) = Path("study.zarr.jobs").glob("tls-*/key.pem")
        assert [stat.S_IMODE(path.stat().st_mode) for path in (key, key.parent)] == [0o600, 0o700]
        listening = [
            each.laddr for each in psutil.Process(driver.pid).net_connections() if each.status == "LISTEN"
        ]
        assert {address.ip for address in listening} == {"127.0.0.1"}
        port = re.search(r"tls://127.0.0.1:(\d+)", Path("study.zarr.jobs/worker.sh").read_text())[1]
        with pytest.raises(OSError, match=r"Timed out|reset by peer|closed"):
            Client(f"tcp://127.0.0.1:{port}", timeout=1)
    finally:
        driver.send_signal(signal.SIGTERM)
    assert "run the same command again" in driver.communicate()[1]
    assert (driver.returncode, jobs(), key.exists()) == (1, [], False)


def test_a_job_whose_answer_is_lost_is_found_and_cancelled(monkeypatch, tmp_path):
    wrapper = tmp_path / "sbatch"
    wrapper.write_text(
        f'#!/bin/sh\n{shutil.which("sbatch")} "$@" >/dev/null\necho You have 1200 core-hours left\n'
        "echo sbatch: error: Socket timed out on send/recv operation >&2; exit 1"
    )
    wrapper.chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("SQUEUE_STATES", "RUNNING")
    cluster = Cluster(**CLUSTER, job_extra_directives=["--hold"])
    with batch_cluster(cluster, tmp_path / "cube.zarr", 1) as workers:
        wait_for(lambda: "1 held" in workers.supervisor(), seconds=30, pause=0.2)
        monkeypatch.delenv("SQUEUE_STATES")
        assert len(jobs()) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"python": "/no/such/python"}, "/no/such/python: No such file"),
        ({"job_script_prologue": ["export DASK_DISTRIBUTED__COMM__TLS__MAX_VERSION=1.2",
                                  "export DASK_DISTRIBUTED__COMM__TLS__CIPHERS=AES128-CCM8"],
          "death_timeout": 1}, "cannot connect to the driver"),
        ({"queue": "absent"}, "invalid partition"),
    ],
)  # fmt: skip
def test_jobs_that_cannot_work_are_explained(command, changes, message):
    result = command("sweep", cluster_study(**changes))
    assert result.exit_code == 1
    assert message in result.stderr
