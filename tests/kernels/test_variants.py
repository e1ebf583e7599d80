"""Copies of the kernels give what the originals give: uncompiled, and without the wider system."""

import json
import os
import subprocess
import sys

import numpy as np
from helpers import PAPER_CASE, ROOT
from varied_designs import FULL_LAUNCHES, results_of, varied_design


def test_the_kernels_run_with_numba_switched_off():
    grid = {"mtbf": [100, 4000, 2e4], "fill_rate_req": [0.8, 0.95, 0.999], "max_delta_v": 50, **PAPER_CASE}
    designs = [grid, FULL_LAUNCHES, *map(varied_design, range(32))]
    printed = subprocess.check_output(
        [sys.executable, ROOT / "tests" / "varied_designs.py"],
        input=json.dumps(designs),
        env=os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(ROOT)},
        text=True,
    )
    for design, uncompiled in zip(designs, json.loads(printed), strict=True):
        for name, compiled in results_of(design).items():
            np.testing.assert_allclose(uncompiled[name], compiled, 1e-8, 1e-12, err_msg=f"{name}: {design}")


def test_the_solver_without_the_wider_system_gives_the_same_bits():
    grid = {**PAPER_CASE, "mtbf": np.geomspace(2e3, 2e5, 20), "fill_rate_req": np.linspace(0.5, 0.999, 40)}
    plain, wider = (results_of(grid | {"model": "refined"} | more) for more in ({}, {"servicers": 1}))
    assert plain == {name: wider[name] for name in plain}
