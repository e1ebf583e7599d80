"""Designs per second on one core, and the time to a first answer."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import explorer
from benchmarks.plain import PlainDesign

_PLAIN_DESIGNS = 400


def box(mtbfs: int = 25, fill_rates: int = 10, launch_rates: int = 20) -> dict[str, Any]:
    """Return the axes of a grid over the ordinary designs; by default a million of them."""
    return {
        "mtbf": np.geomspace(2e3, 2e5, mtbfs),
        "n_modules": np.arange(10, 201, 10),
        "launch_rate": np.geomspace(1 / 240, 1 / 4380, launch_rates),
        "lead_time": np.linspace(240, 8760, 10),
        "fill_rate_req": 1 - np.geomspace(0.2, 0.001, fill_rates),
    }


def rate(
    axes: dict[str, Any], repeat: int = 3, timer: Callable[[], float] = time.process_time, **options: Any
) -> float:
    """Return the designs a second of `evaluate`, at its best; by default in CPU time."""
    explorer.evaluate(**{name: values[0] for name, values in axes.items()}, **options)
    seconds = timeit.repeat(
        lambda: explorer.evaluate(**axes, **options), timer=timer, number=1, repeat=repeat
    )
    return float(np.prod([len(values) for values in axes.values()]) / min(seconds))


def measure() -> dict[str, str]:
    axes, random = box(), np.random.default_rng(0)
    fleet = explorer.Fleet(random.uniform(-180, 180, 574))
    paper, plain = rate(axes), _plain_rate(axes, random)
    others = {
        "refined model": rate(axes, model="refined"),
        "paper's model, 574 satellites": rate(axes, fleet=fleet),
    }
    return {
        "plain SciPy solver": f"{plain:,.0f} designs/s",
        "paper's model": f"{paper:,.0f} designs/s, {paper / plain:,.0f} times the plain solver",
        **{name: f"{value:,.0f} designs/s, {value / paper:.2f} times that" for name, value in others.items()},
    }


def _plain_rate(axes: dict[str, Any], random: np.random.Generator) -> float:
    """Time the plain solver on a sample of the grid, and check that both agree."""
    designs = [{name: random.choice(values) for name, values in axes.items()} for _ in range(_PLAIN_DESIGNS)]
    began = time.process_time()
    answers = [
        PlainDesign(*supply).size(required) for *supply, required in (item.values() for item in designs)
    ]
    seconds = time.process_time() - began
    for design, answer in zip(designs, answers, strict=True):
        ours = explorer.evaluate(**design)
        np.testing.assert_allclose([ours["capacity"], ours["mean_wait"]], answer, rtol=1e-6)
    return _PLAIN_DESIGNS / seconds


def measure_startup(folder: Path) -> dict[str, str]:
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    design = "--mtbf=1e4 --n-modules=50 --launch-interval=1213.4 --lead-time=2160 --fill-rate-req=0.95"

    def seconds(*arguments: str, repeat: int) -> float:
        def run() -> None:
            subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)

        return min(timeit.repeat(run, number=1, repeat=repeat))

    evaluate = ("-m", "explorer", "evaluate", *design.split())
    first, later = seconds(*evaluate, repeat=1), seconds(*evaluate, repeat=5)
    imports = seconds("-c", "import numba, xarray", repeat=5)
    return {
        "first run, which compiles": f"{first:.1f} s",
        "later runs": f"{later:.2f} s, {later / imports:.2f} times importing numba and xarray",
    }
