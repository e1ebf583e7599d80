"""What importing dask-jobqueue must not do to a driver. Each test needs a fresh process."""

import os
import subprocess
import sys

from helpers import ONE_DESIGN, ROOT, write_study

INTERRUPTED_DRIVER = """
import atexit, signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # as in a terminal
from fake_batch import FakeSystem
from explorer import cli
from explorer.running.batch import dialects, system

fake = FakeSystem("slurm")
def run(command, *rest):
    if command[0] == "sbatch":
        signal.raise_signal(signal.SIGINT)
    return fake.run(command, *rest)
dialects.run = system.run = run
atexit.register(lambda: print(len(fake.cancelled), "cancelled,", len(fake.jobs), "left"))
cli.sweep_main()
"""
IMPORT_IN_A_THREAD = """
from concurrent.futures import ThreadPoolExecutor
ThreadPoolExecutor().submit(__import__, "explorer.running.batch.scripts").result()
"""


def python(program, *words):
    paths = {"PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'tests'}"}
    command = [sys.executable, "-c", program, *words]
    return subprocess.run(command, env=os.environ | paths, capture_output=True, text=True, timeout=120)


def test_ctrl_c_cancels_the_jobs_and_fails_the_sweep(fake_system):
    fake_system("slurm")
    cluster = {"kind": "slurm", "cores": 1, "memory": "1 GB", "interface": "lo"}
    driver = python(INTERRUPTED_DRIVER, write_study("study.toml", {"axes": ONE_DESIGN, "cluster": cluster}))
    assert (driver.returncode, driver.stdout) == (1, "1 cancelled, 0 left\n"), driver.stderr
    assert "Interrupted. Finished blocks are kept" in driver.stderr


def test_any_thread_may_be_the_first_to_use_a_batch_system():
    process = python(IMPORT_IN_A_THREAD)
    assert process.returncode == 0, process.stderr
