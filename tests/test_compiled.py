"""The cache of compiled code, tried on a copy of the packages and their quickest kernel."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

_PROGRAM = """
from explorer.flight.trips import batches_of_trips
from explorer.vocabulary.problem import Fleet, Problem, Space
print(next(batches_of_trips(Problem("paper", Space({}, {}), Fleet()))).outbound.sum())
"""


@pytest.fixture
def run(tmp_path):
    for package in ("explorer", "kernels"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))

    def run(cache=tmp_path / "cache"):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-Bc", _PROGRAM], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout, "Compiling" in done.stderr

    return run


def test_the_cache_is_reused_mended_and_never_stale(run, tmp_path):
    answer, compiled = run()
    assert compiled
    assert run() == (answer, False)
    for file in (tmp_path / "cache").rglob("*.nb[ic]"):
        file.write_bytes(b"damaged")
    assert run() == (answer, True)
    assert run() == (answer, False)
    with (tmp_path / "kernels" / "paper" / "fill_rate.py").open("a") as other_model:
        other_model.write("# an edit\n")
    assert run() == (answer, False)
    with (tmp_path / "kernels" / "common" / "options.py").open("a") as other_file:
        other_file.write("# an edit\n")
    assert run() == (answer, True)


def test_nothing_needs_to_be_writable(run, tmp_path):
    (tmp_path / "file").touch()
    before = set(tmp_path.rglob("*"))
    answer, compiled = run(cache=tmp_path / "file" / "cache")
    assert float(answer) > 0
    assert compiled
    assert set(tmp_path.rglob("*")) == before
