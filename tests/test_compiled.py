"""The cache of compiled code, tried on a copy of the packages and their quickest kernel."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import PAPER_CASE, ROOT
from varied_designs import results_of

_PROGRAM = """
from explorer.flight.trips import batches_of_trips
from explorer.vocabulary.problem import Fleet, Problem, Space
print(next(batches_of_trips(Problem("paper", Space({}, {}), Fleet()))).outbound.sum())
"""


@pytest.fixture
def run(tmp_path):
    for package in ("explorer", "kernels"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))

    def run(cache=tmp_path / "cache", program=_PROGRAM, **settings):
        environment = os.environ | settings | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-Bc", program], env=environment, capture_output=True, text=True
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


def test_processes_that_start_together_compile_once(run):
    with ThreadPoolExecutor() as threads:
        (first, one_compiled), (second, other_compiled) = threads.map(lambda _: run(), range(2))
    assert first == second
    assert one_compiled != other_compiled


def test_a_small_first_question_does_not_wait_for_the_compiler(run):
    grid = {"mtbf": [4000, 2e4], "fill_rate_req": [0.8, 0.95, 0.999], **PAPER_CASE}
    designs = [grid | {"model": model} for model in ("paper", "refined")]
    program = f"import explorer; print([explorer.evaluate(**d).mean_wait.values.tolist() for d in {designs}])"
    printed, compiled = run(program=program, OOS_EXPLORER_UNCOMPILED_SECONDS="")
    assert not compiled
    np.testing.assert_allclose(json.loads(printed), [results_of(each)["mean_wait"] for each in designs], 1e-8)


def test_a_slow_first_question_is_compiled_after_all(run):
    large = _PROGRAM.replace("Fleet()", "Fleet(range(170))").replace(
        "print", "with sooner_than_compiled(): print"
    )
    program = f"from explorer.compiled import sooner_than_compiled{large}"
    uncompiled, compiled = (run(program=program, OOS_EXPLORER_UNCOMPILED_SECONDS=s) for s in ("60", "1e-9"))
    assert (uncompiled[1], compiled[1]) == (False, True)
    assert float(uncompiled[0]) == pytest.approx(float(compiled[0]), rel=1e-12)
