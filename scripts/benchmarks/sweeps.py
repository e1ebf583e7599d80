"""Sweeps to disk: their speed, how they scale, and how quickly a part of a cube is read."""

import itertools
import time
import timeit
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import explorer
from benchmarks.memory import in_own_process, peak_memory
from benchmarks.models import box, rate

TWO_RESULTS = {"results": ["capacity", "mean_wait"], "dtype": "float32"}

_TEN_MILLION, _HUNDRED_MILLION, _BILLION = box(50, 25, 40), box(200, 50, 50), box(500, 100, 100)
_CORES = 2


class Run(NamedTuple):
    seconds: float
    peak: float  # GiB
    designs: int
    files: int
    stored: int  # bytes

    def __str__(self) -> str:
        return (
            f"{self.seconds:.1f} s, {self.designs / self.seconds:,.0f} designs/s, peak {self.peak:.2f} GiB, "
            f"{self.files:,} files, {self.stored / 1e9:.2f} GB"
        )


def measure(folder: Path) -> dict[str, str]:
    # In turns, and the best of each, because a shared machine's speed drifts.
    turns = [
        (rate(_TEN_MILLION, 1, time.perf_counter), _run(_TEN_MILLION, folder / f"{turn}.zarr"))
        for turn in range(3)
    ]
    one_core, small = max(speed for speed, _ in turns), min(run for _, run in turns)
    large = _run(_HUNDRED_MILLION, folder / "large.zarr")
    slower, larger = large.seconds / small.seconds, large.peak / small.peak
    return {
        "10 million designs": f"{small}; {small.designs / small.seconds / one_core:.2f} times evaluate",
        "100 million designs": str(large),
        "growth": f"time {slower:.1f} times, memory {larger:.2f} times",
    }


def measure_billion(folder: Path) -> dict[str, str]:
    """Compare with `evaluate` before and after, on ten million designs with as many fill rates."""
    sample = _BILLION | {"mtbf": _BILLION["mtbf"][10::20], "launch_rate": _BILLION["launch_rate"][2::5]}
    before = rate(sample, 2, time.perf_counter)
    run = _run(_BILLION, folder / "billion.zarr", TWO_RESULTS)
    after = rate(sample, 2, time.perf_counter)
    ratio = run.designs / run.seconds / ((before + after) / 2)
    return {
        "a billion designs, two results, float32": f"{run}; {ratio:.2f} times evaluate",
        "evaluate on one core": f"{before:,.0f} designs/s before, {after:,.0f} after",
    }


def measure_reuse(folder: Path, mtbfs: int = 40) -> dict[str, str]:
    """Add a tenth to a simulated study, between the values that it has."""
    values = np.geomspace(4000, 40000, mtbfs + mtbfs // 10)
    axes = {
        "n_modules": 50,
        "launch_interval": [720, 1440],
        "lead_time": 2160,
        "capacity": [20, 40, 60, 80],
    }

    def seconds(mtbf: Any, name: str, reuse: Path | None = None) -> float:
        study, began = {"model": "simulation", "axes": axes | {"mtbf": mtbf}}, time.perf_counter()
        explorer.sweep(study, folder / name, workers=_CORES, overwrite=True, reuse=reuse)
        return time.perf_counter() - began

    seconds(np.delete(values, slice(5, None, 11)), "narrow.zarr")
    fresh, reused = seconds(values, "fresh.zarr"), seconds(values, "wider.zarr", folder / "narrow.zarr")
    same = explorer.open_cube(folder / "fresh.zarr").identical(explorer.open_cube(folder / "wider.zarr"))
    return {
        "a fresh sweep": f"{fresh:.1f} s",
        "a tenth added with reuse": f"{reused:.1f} s, {reused / fresh:.2f} of that; identical: {same}",
    }


def large_cube(folder: Path) -> Path:
    """Return the cube of 100 million designs, which the first section to need it makes."""
    if not (folder / "large.zarr").exists():
        _run(_HUNDRED_MILLION, folder / "large.zarr")
    return folder / "large.zarr"


def measure_reading(folder: Path) -> dict[str, str]:
    cube = explorer.open_cube(large_cube(folder))
    wait = cube["mean_wait"]

    def seconds(data: xr.Dataset | xr.DataArray, *kept: object) -> float:
        middle = {dim: size // 2 for dim, size in wait.sizes.items() if dim not in kept}
        return min(timeit.repeat(lambda: data.isel(middle).compute(), number=1, repeat=3))

    whole = seconds(wait, *wait.dims)
    curve = seconds(cube[["capacity", "mean_wait"]], "fill_rate_req")
    slowest = max(seconds(wait, *pair) for pair in itertools.combinations(wait.dims, 2))
    return {
        "mean_wait, whole": f"{whole:.2f} s",
        "one curve of wait against capacity": f"{curve:.3f} s, {curve / whole:.3f} of that",
        "the slowest slice along two axes": f"{slowest:.3f} s, {slowest / whole:.3f} of that",
    }


def _run(axes: dict[str, Any], path: Path, output: dict[str, Any] | None = None) -> Run:
    return in_own_process(_sweep, {"axes": axes, "output": output or {}}, path)


def _sweep(study: dict[str, Any], path: Path) -> Run:
    warm_up = {"axes": {name: values[0] for name, values in study["axes"].items()}}
    explorer.sweep(warm_up, path.with_name("warm-up.zarr"), overwrite=True, spot_check=False)
    began = time.perf_counter()
    cube = explorer.sweep(study, path, workers=_CORES, overwrite=True, spot_check=False)
    seconds = time.perf_counter() - began
    sizes = [file.stat().st_size for file in path.rglob("*") if file.is_file()]
    return Run(seconds, peak_memory(), cube["status"].size, len(sizes), sum(sizes))
