"""Time and peak memory of the analyses, and the size of the report."""

import functools
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import moocore
import numpy as np
import xarray as xr

import explorer
from benchmarks.memory import in_own_process, peak_memory
from explorer.analysis.variables import spread

# Each call, with the variables that it reads in full.
ANALYSES: dict[str, tuple[Callable[[xr.Dataset], object], list[str]]] = {
    "best": (
        lambda cube: explorer.best(cube, "capacity", where="mean_wait <= 3 d"),
        ["capacity", "mean_wait", "status"],
    ),
    "best by mtbf and n_modules": (
        lambda cube: explorer.best(cube, "capacity", where="mean_wait <= 3 d", by=["mtbf", "n_modules"]),
        ["capacity", "mean_wait", "status"],
    ),
    "pareto, 2 objectives": (
        lambda cube: explorer.pareto(cube, ["capacity", "mean_wait"]),
        ["capacity", "mean_wait", "status"],
    ),
    "sensitivity": (lambda cube: explorer.sensitivity(cube, "mean_wait"), ["mean_wait", "status"]),
}
OBJECTIVES = ("capacity", "mean_wait", "lead_time")  # the last is maximised
MILLION = 10**6


def measure(cube: Path) -> dict[str, str]:
    """Return each figure under its label. Every analysis runs in a process of its own."""
    figures: dict[str, str] = {}
    for task in (*ANALYSES, "report", "moocore"):
        figures |= in_own_process(_run, cube, task)
    return figures


def _run(path: Path, task: str) -> dict[str, str]:
    cube = explorer.open_cube(path)
    if task == "report":
        return _report(cube)
    return _beside_moocore(cube) if task == "moocore" else _beside_mean(cube, task)


def _beside_mean(cube: xr.Dataset, task: str) -> dict[str, str]:
    analyse, names = ANALYSES[task]
    seconds = timeit.timeit(lambda: analyse(cube), number=1)
    peak = peak_memory()  # before the mean, which needs memory of its own
    mean = timeit.timeit(lambda: cube[names].mean().compute(), number=1)
    return {
        task: f"{seconds:.1f} s, {seconds / mean:.2f} times xarray's mean ({mean:.1f} s); peak {peak:.2f} GiB"
    }


def _report(cube: xr.Dataset) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        size = explorer.write_report(cube, Path(folder, "report.html")).stat().st_size
    return {
        "report": f"{size / 1e6:.1f} MB in {time.perf_counter() - began:.0f} s; peak {peak_memory():.2f} GiB"
    }


def _beside_moocore(cube: xr.Dataset) -> dict[str, str]:
    """Compare on designs in memory. moocore is handed its table ready made, and returns only a mask."""
    designs = _about_a_million(cube)
    ok = designs["status"].values == 1
    table = np.stack([designs[name].broadcast_like(designs["status"]).values[ok] for name in OBJECTIVES], 1)
    figures = {}
    for count in (2, 3):
        points = table[:, :count] * [1, 1, -1][:count]
        ours = functools.partial(explorer.pareto, designs, OBJECTIVES[:2], OBJECTIVES[2:count])
        theirs = functools.partial(moocore.is_nondominated, points, keep_weakly=True)
        if ours().sizes["design"] != theirs().sum():
            raise RuntimeError(f"pareto and moocore find different fronts for {count} objectives.")
        our_time, their_time = (min(timeit.repeat(call, number=1, repeat=5)) for call in (ours, theirs))
        figures[f"pareto of {len(points):,} designs, {count} objectives"] = (
            f"{our_time:.3f} s; moocore alone {their_time:.3f} s"
        )
    return figures


def _about_a_million(cube: xr.Dataset) -> xr.Dataset:
    """Thin the axes in turn, each by its share of what is still too much."""
    for place, dim in enumerate(sorted(cube.dims, key=cube.sizes.__getitem__)):
        factor = (MILLION / cube["status"].size) ** (1 / (len(cube.dims) - place))
        cube = cube.isel({dim: spread(cube.sizes[dim], max(1, round(cube.sizes[dim] * factor)))})
    return cube[["capacity", "mean_wait", "status"]].compute()
