"""Whatever happens to a sweep, the same command finishes the same cube."""

import errno
import json
import os
import random
import re
import shutil
import signal
import socket
import threading
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr
from helpers import contents, grid_study, start_sweep, wait_for, write_study

import explorer
from explorer.cube.storage import lock as claim

STUDY = grid_study(24)
KILLS = int(os.environ.get("OOS_TEST_KILLS", 4))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    path = tmp_path_factory.mktemp("undisturbed") / "cube.zarr"
    explorer.sweep(STUDY, path, workers=1)
    return path


@pytest.fixture
def study():
    return write_study("cube.toml", STUDY)


@pytest.fixture
def cube(undisturbed):
    return Path(shutil.copytree(undisturbed, "cube.zarr"))


def done_blocks(path="cube.zarr"):
    return {
        file.name: file.stat().st_ino
        for file in Path(path).glob("status/c.*[0-9]")
        if "partial" not in file.name
    }


def start_and_wait_for_a_block():
    driver = start_sweep(write_study("cube.toml", grid_study(400)), "--workers", "1")
    wait_for(done_blocks)
    return driver


@pytest.mark.parametrize("seed", range(KILLS))
def test_a_killed_driver_loses_no_finished_block(seed, study, undisturbed):
    driver = start_sweep(study, "--workers", "1")
    creating = seed % 4 == 0
    wait_for(lambda: Path(".cube.zarr.oos-new").exists() or Path("cube.zarr").exists(), pause=0.001)
    if not creating:
        wait_for(done_blocks, pause=0.001)
    time.sleep(random.Random(seed).uniform(0, 0.08 if creating else 0.3))
    driver.kill()
    driver.communicate()
    finished = done_blocks()
    explorer.sweep(study, workers=seed % 3 + 1)
    assert contents("cube.zarr") == contents(undisturbed)
    assert finished.items() <= done_blocks().items()
    assert sorted(path.name for path in Path().iterdir()) == ["cube.toml", "cube.zarr"]


@pytest.mark.parametrize(
    "file", ["mean_wait/c.1.0.0.0.0", "status/c.0.0.0.0.0", "mean_delta_v/c", "mtbf/c.0"]
)
@pytest.mark.parametrize("kept", [0.5, 0, None])
def test_a_truncated_emptied_or_deleted_file_is_redone(file, kept, cube, study, undisturbed, command):
    damaged, before = cube / file, done_blocks()
    content = damaged.read_bytes()
    os.link(next(cube.glob("status/c.0.0.0.0.0")), "held")  # or the file system may reuse its inode
    damaged.unlink()
    if kept is not None:
        damaged.write_bytes(content[: int(kept * len(content))])
    assert command("status", cube).exit_code == 1
    result = command("sweep", study)
    assert re.search("Computed [01] of", result.stdout)
    assert contents(cube) == contents(undisturbed)
    assert len(before.items() - done_blocks().items()) <= 1


def test_check_finds_a_flipped_bit(cube, study, undisturbed, command):
    file = cube / "capacity" / "c.0.0.0.0.0"
    content = bytearray(file.read_bytes())
    content[100] ^= 1
    file.write_bytes(content)
    result = command("status", cube, "--check", "--json")
    assert (result.exit_code, json.loads(result.stdout)["damaged_blocks"]) == (1, [0])
    assert "Computed 1 of" in command("sweep", study).stdout
    assert contents(cube) == contents(undisturbed)
    assert command("status", cube, "--check").exit_code == 0


@pytest.mark.parametrize("syncs", [3, 90])
def test_a_full_disk_is_named_and_the_cube_resumes(syncs, study, undisturbed, command, monkeypatch):
    calls = iter(range(10**6))

    def sync_until_full(descriptor):
        if next(calls) > syncs:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync_until_full)
        result = command("sweep", study)
    assert result.exit_code == 1
    assert "disk or the quota is full" in result.stderr
    assert not list(Path().rglob("*.partial"))
    assert command("sweep", study).exit_code == 0
    assert contents("cube.zarr") == contents(undisturbed)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_running_sweep(number, command):
    driver = start_and_wait_for_a_block()
    try:
        driver.send_signal(signal.SIGSTOP)
        assert not psutil.Process(driver.pid).net_connections()
        assert f"running (process {driver.pid}" in command("status", "cube.zarr").stdout
        for extra in ([], ["--overwrite"]):
            second = command("sweep", "cube.toml", *extra)
            assert (second.exit_code, "Another sweep" in second.stderr) == (1, True)
    finally:
        driver.send_signal(number)
        driver.send_signal(signal.SIGCONT)
    _, messages = driver.communicate()
    assert driver.returncode == 1
    assert "run the same command again" in messages
    assert "Traceback" not in messages
    partial = xr.open_zarr("cube.zarr").isel(lead_time=0, fill_rate_req=0, launch_interval=0).load()
    assert 0 < (partial.status == 0).mean() < 1
    assert (partial.mean_wait.isnull() == (partial.status == 0)).all()
    assert ((partial.capacity == -1) == (partial.status == 0)).all()


def test_a_driver_on_another_node_holds_the_cube_only_while_its_heart_beats(cube, study, monkeypatch):
    monkeypatch.setattr(claim, "HEARTBEAT_SECONDS", 0.1)
    lock, stop = Path(".cube.zarr.oos-lock"), threading.Event()
    lock.write_text(f"not-{socket.gethostname()} 1 0")

    def beat():
        with lock.open("r+") as file:
            while not stop.wait(0.01):
                os.pwrite(file.fileno(), f"not-{socket.gethostname()} 1 {time.time_ns()}".encode(), 0)

    heart = threading.Thread(target=beat)
    heart.start()
    with pytest.raises(RuntimeError, match="Another sweep"):
        explorer.sweep(study)
    stop.set()
    heart.join()
    assert (explorer.sweep(study).status == 1).all()


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (grid_study(25), "mtbf: 24 values from 2000 to 175320"),
        (STUDY | {"model": "refined"}, "model: paper in the cube, refined now"),
        (STUDY | {"output": {"dtype": "float32"}}, "output.dtype: float64 in the cube"),
    ],
)
def test_another_study_is_not_resumed(other, message, cube, undisturbed):
    with pytest.raises(ValueError, match=message):
        explorer.sweep(other, cube)
    assert contents(cube) == contents(undisturbed)


def test_other_kernel_code_does_not_resume(cube, monkeypatch):
    monkeypatch.setattr("explorer.cube.preparing.code_hash", lambda problem: "edited")
    (cube / "status" / "c.0.0.0.0.0").unlink()
    with pytest.raises(
        ValueError, match=r"kernel code: \w+ in the cube, edited now.*Finish it with.*--overwrite"
    ):
        explorer.sweep(STUDY, cube)


def test_a_change_of_cluster_resumes(cube, undisturbed):
    (cube / "status" / "c.0.0.0.0.0").unlink()
    explorer.sweep(STUDY | {"cluster": {"kind": "pbs"}}, cube, workers=2)
    assert contents(cube) == contents(undisturbed)


def test_overwrite_replaces_only_a_cube_of_ours(cube):
    Path("thesis").mkdir()
    Path("thesis/chapter.tex").write_text("years of work")
    explorer.open_cube(cube).isel(mtbf=[0]).drop_encoding().load().to_zarr(
        "selection.zarr", consolidated=False
    )
    (cube / "notes.txt").write_text("mine")
    before = contents(".")
    for path in ("thesis", "thesis/chapter.tex", "selection.zarr", cube):
        with pytest.raises(ValueError, match=r"left alone|notes\.txt"):
            explorer.sweep(grid_study(1), path, overwrite=True)
    assert contents(".") == before
    (cube / "notes.txt").unlink()
    assert explorer.sweep(grid_study(1), cube, overwrite=True).sizes["mtbf"] == 1
