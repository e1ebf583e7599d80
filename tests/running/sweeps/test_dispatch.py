"""Sweeps on a scheduler that someone else started."""

import json
import os
import shutil
import signal
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from helpers import contents, grid_study, start_sweep, wait_for, write_study

import explorer
from explorer.running.sweeps.blocks import Order

STUDY = grid_study(8)


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def test_a_callers_client_an_address_and_a_scheduler_file(client, command):
    explorer.sweep(STUDY, "local.zarr")
    explorer.sweep(STUDY, "client.zarr", client=client)
    Path("scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    study = write_study("study.toml", STUDY)
    command("sweep", study, "--out", "address.zarr", "--scheduler", client.scheduler.address)
    command("sweep", study, "--out", "file.zarr", "--scheduler", "scheduler.json")
    for name in ("client", "address", "file"):
        assert contents(f"{name}.zarr") == contents("local.zarr")
    assert client.status == "running"


def test_a_killed_worker(client):
    study = write_study("study.toml", grid_study(100))
    driver = start_sweep(study, "--scheduler", client.scheduler.address)
    victim = next(iter(client.run(os.getpid).values()))
    wait_for(lambda: list(Path("study.zarr").glob("status/c.*[0-9]")))
    os.kill(victim, signal.SIGKILL)
    _, messages = driver.communicate()
    assert driver.returncode == 0, messages
    explorer.sweep(study, "local.zarr")
    assert contents("study.zarr") == contents("local.zarr")
    client.wait_for_workers(2)


def test_workers_with_other_kernel_code(client, monkeypatch):
    monkeypatch.setattr("explorer.running.sweeps.dispatch.code_hash", lambda problem: "edited")
    with pytest.raises(RuntimeError, match="runs other kernel code"):
        explorer.sweep(STUDY, "cube.zarr", client=client)


def test_workers_that_cannot_see_the_cube(client, monkeypatch):
    monkeypatch.setattr(
        "explorer.running.sweeps.dispatch.Order", lambda path, *rest: Order(f"{path}/elsewhere", *rest)
    )
    with pytest.raises(RuntimeError, match="cannot see the cube"):
        explorer.sweep(STUDY, "cube.zarr", client=client)


def test_workers_that_cannot_import_the_package(client):
    client.run(exec, "import sys; sys.modules['explorer.running.sweeps.blocks'] = None")
    try:
        with pytest.raises(RuntimeError, match="cannot import oos-explorer"):
            explorer.sweep(STUDY, "cube.zarr", client=client)
    finally:
        client.run(exec, "import sys; del sys.modules['explorer.running.sweeps.blocks']")


def test_a_scheduler_file_that_never_appears(command, monkeypatch):
    monkeypatch.setattr("explorer.running.clients._CONNECT_SECONDS", 0)
    result = command("sweep", write_study("study.toml", STUDY), "--scheduler", "absent.json")
    assert (result.exit_code, "absent.json did not appear" in result.stderr) == (1, True)


def test_workers_reuse_an_earlier_cube(client):
    axes = STUDY["axes"] | {"mtbf": [4000, 9000]}
    explorer.sweep({"axes": axes | {"mtbf": 9000}}, "old.zarr")
    explorer.sweep({"axes": axes}, "fresh.zarr")
    explorer.sweep({"axes": axes}, "new.zarr", client=client, reuse="old.zarr")
    assert contents("new.zarr") == contents("fresh.zarr")
    explorer.sweep({"axes": axes | {"mtbf": 9000, "repair_time": 5}}, "marked.zarr")
    shutil.copytree("marked.zarr/mean_wait", "old.zarr/mean_wait", dirs_exist_ok=True)  # to tell copies
    copied = explorer.sweep({"axes": axes}, "copied.zarr", client=client, reuse="old.zarr").mean_wait
    assert (copied.sel(mtbf=9000).values == explorer.open_cube("marked.zarr").mean_wait.values).all()


def test_workers_read_an_opened_cube_and_report_its_damage(client):
    cube = explorer.sweep(grid_study(1), "cube.zarr")
    assert client.compute(cube.status.sum()).result() == 16000
    next(Path("cube.zarr/capacity").glob("c*")).unlink()
    with pytest.raises(RuntimeError, match="is damaged: capacity"):
        client.compute(cube.capacity.max()).result()
