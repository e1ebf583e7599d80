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


def headers(result):
    """Return the directives of the driver's script, and of a worker's if there is one."""
    pattern = r"^(?:#(?:SBATCH|PBS|BSUB|\$) |(?=[\w.+]+ = ))(?!Arguments)(.*)"
    return [re.findall(pattern, part, re.MULTILINE) for part in result.stdout.split("workers:")]


@pytest.mark.parametrize(
    ("cluster", "small", "eight_cores"),
    [
        (
            {"kind": "slurm", "job_mem": "64G", "job_cpu": 32},
            ["--cpus-per-task=1", "--mem=2G"],
            ["--cpus-per-task=8", "--mem=64G"],
        ),
        (
            {
                "kind": "slurm",
                "job_extra_directives": ["--mem 64G --qos=low", "-c32", "--exclusive --gres=gpu:32"],
            },
            ["--cpus-per-task=1", "--mem=2G", "--qos=low"],
            ["--cpus-per-task=8", "--mem 64G --qos=low"],
        ),
        (
            {"kind": "pbs", "resource_spec": "select=1:ncpus=32:mem=64GB:ngpus=32:model=bro"},
            ["-l select=1:ncpus=1:mem=1908MB:model=bro"],
            ["-l select=1:ncpus=8:mem=64GB:ngpus=32:model=bro"],
        ),
        (
            {
                "kind": "pbs",
                "resource_spec": "nodes=1:ppn=32",
                "job_extra_directives": ["-lmem=64gb,storage=a"],
            },
            ["-l nodes=1:ppn=1", "-lmem=1908MB,storage=a"],
            ["-l nodes=1:ppn=8", "-lmem=64gb,storage=a"],
        ),
        (
            {
                "kind": "sge",
                "resource_spec": "exclusive=true,m_mem_free=64G",
                "job_extra_directives": ["-pe smp 32 -V"],
            },
            ["-l m_mem_free=1908M", "-V"],
            ["-pe smp 8 -V"],
        ),
        (
            {
                "kind": "lsf",
                "ncpus": 32,
                "job_extra_directives": ['-R "rusage[mem=64000] span[ptile=32]"', "-M 64000"],
            },
            ["-n 1", '-R "rusage[mem=1908MB] span[ptile=1]"'],
            ["-n 8", '-R "rusage[mem=64000] span[ptile=8]"'],
        ),
        (
            {
                "kind": "htcondor",
                "disk": "1 GB",
                "job_extra_directives": {"request_cpus": 32, "RequestMemory": "64G", "rank": "Mips"},
            },
            ["MY.DaskWorkerCores = 1", "MY.DaskWorkerMemory = 2000000000", "rank = Mips"],
            ["MY.DaskWorkerCores = 8", "RequestMemory = 64G"],
        ),
    ],
)
def test_the_driver_asks_for_its_own_resources(dry_run, cluster, small, eight_cores):
    driver, worker = headers(dry_run("--submit", job_name="x", **cluster))
    assert set(small) <= set(driver)
    assert not re.search(r"(?<!\w)(c?32|64)|excl", " ".join(driver))
    assert re.search(r"32\b.*\b64|\b64.*32\b", " ".join(worker))
    (driver,) = headers(dry_run("--submit", "--workers", 8, **cluster))
    assert set(eight_cores) <= set(driver)


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [("slurm", "job-mem", "777G"), ("lsf", "mem", 777 * 10**9), ("sge", "resource-spec", "gpu=777")],
)
def test_nor_does_it_take_a_workers_from_the_configuration(dry_run, kind, key, value):
    import dask_jobqueue  # noqa: F401

    with dask.config.set({f"jobqueue.{kind}.{key}": value}):
        both = headers(dry_run("--submit", kind=kind))
    assert [bool(re.search(r"[ =]777", " ".join(lines))) for lines in both] == [False, True]


@pytest.mark.parametrize(
    ("kind", "directive"),
    [("slurm", "--time=00:07:00"), ("pbs", "-l walltime=00:07:00"), ("lsf", "-W 00:07")],
)
def test_the_drivers_wall_time_outranks_a_directive(dry_run, kind, directive):
    result = dry_run("--submit", kind=kind, driver_walltime="48:00:00", job_extra_directives=[directive])
    driver, worker = headers(result)
    assert (directive in driver, "-l" in driver, directive in worker) == (False, False, True)
    assert "48:00" in " ".join(driver)


@pytest.mark.parametrize(
    ("changes", "shell"),
    [
        ({}, "/bin/bash"),
        ({"shebang": "#!/bin/zsh -l"}, "/bin/zsh"),
        ({"job_extra_directives": ["-S /bin/sh"]}, "/bin/sh"),
    ],
)
def test_sge_is_told_its_shell(dry_run, changes, shell):
    for lines in headers(dry_run("--submit", kind="sge", **changes)):
        assert [line for line in lines if line.startswith("-S")] == [f"-S {shell}"]


@pytest.mark.parametrize(
    ("kind", "directives"),
    [
        ("slurm", ["--constraint=big", "--time-min=5", "--mem-bind=local", "--nice=5"]),
        ("pbs", ["-l storage=gdata/a1+scratch/a1", "-m abe"]),
        ("sge", ["-l arch=lx-amd64", "-notify"]),
        ("lsf", ["-nnodes 1", "-Jd about", "-We 5"]),
    ],
)
def test_the_driver_keeps_other_directives(dry_run, kind, directives):
    driver, _ = headers(
        dry_run("--submit", kind=kind, driver_walltime="48:00:00", job_extra_directives=directives)
    )
    assert driver[-len(directives) :] == directives


@pytest.mark.parametrize(
    ("changes", "limits"),
    [
        ({}, ["01:28:00"]),
        ({"driver_walltime": "2-00:00:00", "job_extra_directives": ["-l s_rt=60"]}, ["47:58:00"]),
        ({"job_extra_directives": ["-l arch=x,h_rt=240"]}, ["00:03:00"]),
        ({"job_extra_directives": ["-l s_rt=01:00:00"]}, ["01:00:00"]),
        ({"job_directives_skip": ["s_rt"]}, []),
    ],
)
def test_sge_warns_the_driver_before_it_kills(dry_run, changes, limits):
    driver, _ = headers(dry_run("--submit", kind="sge", **changes))
    assert re.findall(r"s_rt=(\S+)", " ".join(driver)) == limits
