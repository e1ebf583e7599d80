"""Job scripts as text, for every batch system."""

import json
import re
import subprocess
import sys
from pathlib import Path

import dask.config
import pytest
from helpers import ONE_DESIGN, write_study

CLUSTER = {"cores": 4, "memory": "8 GB", "walltime": "01:30:00", "account": "orbits", "interface": "ib0"}
AWKWARD = "my cube $(touch pwned) `touch pwned`; 'a' \"b\" %j"


@pytest.fixture
def dry_run(command):
    def run(*arguments, **cluster):
        study = write_study("study.toml", {"axes": ONE_DESIGN, "cluster": CLUSTER | cluster})
        return command("sweep", study, "--dry-run", *arguments)

    return run


@pytest.mark.parametrize(
    ("cluster", "lines"),
    [
        ({"kind": "slurm", "queue": "short"}, ["-p short", "-A orbits", "--cpus-per-task=4", "-t 01:30:00"]),
        ({"kind": "pbs", "queue": "short"}, ["#PBS -q short", "-A orbits", "ncpus=4", "walltime=01:30:00"]),
        ({"kind": "sge", "queue": "short"}, ["#$ -q short", "#$ -P orbits", "h_rt=01:30:00"]),
        (
            {"kind": "lsf", "queue": "short", "lsf_units": "mb"},
            ["-q short", '-P "orbits"', "-n 4", "-W 01:30\n"],
        ),
        (
            {"kind": "htcondor", "disk": "1 GB"},
            ["accounting_group = orbits", "allowed_execute_duration = 5400"],
        ),
    ],
)
def test_each_batch_system(dry_run, cluster, lines):
    result = dry_run("--submit", job_script_prologue=["module load python"], **cluster)
    driver, worker = result.stdout.split("workers:")
    for text in [
        *lines,
        "module load python",
        "--interface ib0",
        "--nthreads 4",
        "--protocol tls",
        "--tls-key",
    ]:
        assert text in worker
    assert re.search(
        r"module load python.*-m explorer sweep \S+study.toml --out \S+study.zarr", driver, re.DOTALL
    )
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


def test_the_users_configuration_is_honoured(dry_run):
    import dask_jobqueue  # noqa: F401 - it loads its defaults on import

    settings = {"queue": "mine", "account": "old", "local-directory": "$TMPDIR", "log-directory": "logs"}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in settings.items()}):
        script = dry_run(kind="slurm").stdout
    for text in ("-p mine", "-A orbits", "--local-directory $TMPDIR", "logs/study.zarr.jobs/"):
        assert text in script
    assert not Path("logs").exists()


def test_paths_and_names_stay_text(dry_run, tmp_path):
    python = tmp_path / f"{AWKWARD} python"
    python.write_text(f"#!{sys.executable}\nimport json, sys; print(json.dumps(sys.argv))")
    python.chmod(0o700)
    logs = tmp_path / f"{AWKWARD}.jobs"
    logs.mkdir()
    result = dry_run("--submit", "--out", AWKWARD, kind="slurm", python=str(python), local_directory=AWKWARD)
    for script in re.findall(r"#!/usr/bin/env bash.*?(?=\nThe job script|\Z)", result.stdout, re.DOTALL):
        subprocess.run(["bash", "-c", script], check=True)
    assert str(tmp_path / AWKWARD) in json.loads((logs / "driver.log").read_text())
    assert {AWKWARD, str(logs / "tls" / "key.pem")} <= set(json.loads((logs / "worker-1.log").read_text()))
    assert not Path("pwned").exists()


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        ({"kind": "slurm", "queue": "a\nrm -rf"}, "one line of text"),
        ({"kind": "slurm", "memory": "lots"}, "cluster.memory = 'lots'"),
        ({"kind": "slurm", "walltime": "an hour"}, "01:30:00"),
        ({"kind": "slurm", "resource_spec": "x"}, "no meaning for slurm"),
        ({"kind": "htcondor"}, "cluster.disk is required"),
        ({"kind": "torque"}, "'slurm', 'pbs'"),
    ],
)
def test_a_bad_cluster_is_refused(dry_run, cluster, message):
    result = dry_run(**cluster)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_laptop_is_told_how_to_run_a_cluster_study(command, monkeypatch):
    monkeypatch.setenv("PATH", "")
    study = write_study("study.toml", {"axes": ONE_DESIGN, "cluster": CLUSTER | {"kind": "slurm"}})
    assert "--workers N" in command("sweep", study).stderr
    assert command("sweep", study, "--workers", 2).exit_code == 0
