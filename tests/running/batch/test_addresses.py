"""Who listens where. Everything here stays on loopback."""

import os
import re
import socket
import subprocess
from pathlib import Path

import psutil
import pytest
from helpers import ONE_DESIGN, contents, write_study

import explorer
from explorer.running.batch import system
from explorer.running.batch.addresses import listening_options
from explorer.running.batch.scripts import JobScripts
from explorer.study.schema import Cluster

CLUSTER = {"kind": "slurm", "cores": 1, "memory": "1 GB"}


@pytest.fixture(autouse=True)
def _named_as_on_debian(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "login")
    monkeypatch.setattr(socket, "gethostbyname", lambda name: "127.0.1.1" if name == "login" else name)


@pytest.mark.parametrize("arguments", [[], ["--submit"]])
@pytest.mark.parametrize(
    ("changes", "warned"),
    [
        ({}, True),
        ({"scheduler_options": {"host": "login"}}, True),
        ({"scheduler_options": {"host": "127.0.0.1"}}, False),
        ({"interface": "lo"}, False),
    ],
)
def test_a_host_name_on_loopback_is_warned_of_before_submitting(
    fake_system, command, arguments, changes, warned
):
    fake_system("slurm", refuses=True)
    study = write_study("study.toml", {"axes": ONE_DESIGN, "cluster": CLUSTER | changes})
    messages = command("sweep", study, *arguments).stderr
    assert "sbatch refused" in messages
    assert bool(re.match(r"Warning: .*login resolves to 127.0.1.1.*cluster.interface", messages)) == warned


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_the_driver_always_has_one_address(host):
    scripts = JobScripts(Cluster(**CLUSTER, scheduler_options={"host": host, "port": 8786}), Path("cube"))
    assert listening_options(scripts) == {"host": "127.0.1.1", "port": 8786}


def condor_arguments(description):
    """Undo the quoting of `Arguments`, as the manual of condor_submit gives it."""
    line = re.search(r'^Arguments = "(.*)"$', description, re.MULTILINE)[1]
    words = re.findall(r"(?:'(?:[^']|'')*'|[^\s'])+", line.replace("$(DOLLAR)", "$").replace('""', '"'))
    return [re.sub(r"'((?:[^']|'')*)'", lambda part: part[1].replace("''", "'"), word) for word in words]


def test_an_htcondor_sweep_with_no_interface_listens_on_one_address(fake_system, monkeypatch):
    fake, started, listening = fake_system("htcondor"), [], set()

    def run_jobs_too(words, text=""):
        answer = fake.run(words, text)
        if words[0] == "condor_submit":
            started.append(subprocess.Popen(["/bin/sh", *condor_arguments(fake.jobs[-1]["script"])]))
        return answer

    def note_ports(progress, index):
        for process in (psutil.Process(os.getpid()), psutil.Process(started[0].pid)):
            ports = [each.laddr for each in process.net_connections() if each.status == "LISTEN"]
            listening.update((process.pid, *port) for port in ports)

    study = {"axes": ONE_DESIGN, "cluster": CLUSTER | {"kind": "htcondor", "disk": "1 GB"}}
    explorer.sweep(study, "local.zarr", workers=1)
    monkeypatch.setattr(system, "run", run_jobs_too)
    monkeypatch.setattr("explorer.running.tasks.progress.Progress.finished", note_ports)
    cube = "a b $(x) 'c' \"d\".zarr"
    try:
        explorer.sweep(study, cube)
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert sum(pid == started[0].pid for pid, _, _ in listening) == 2
    assert {ip for _, ip, _ in listening} == {"127.0.0.1", "127.0.1.1"}
    assert (fake.jobs, fake.cancelled) == ([], [(101, "")])
    assert contents(cube) == contents("local.zarr")
