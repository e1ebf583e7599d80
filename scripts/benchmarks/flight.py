"""Electric servicers, planes and lost launches, against the plain refined model."""

import time
from typing import Any

import numpy as np
import xarray as xr
from wide_box import inclined_fleet

import explorer
from benchmarks.memory import in_own_process, peak_memory
from benchmarks.models import box, lists, one_rate

_YARDSTICKS = {
    "grid on 574 satellites with planes and thrust": "grid",
    "list with thrust sampled": "list",
    "list with thrust sampled, on 574 satellites with planes": "list",
    "grid with 2% lost and 180 days of stand-down": "grid",
    "grid with launch_failure and stand_down as axes": "grid",
}


def measure(rounds: int = 5, listed: int = 100_000) -> dict[str, str]:
    """Time all the work once in each round, and give the medians of the ratios within a round."""
    random, fleet = np.random.default_rng(0), {"fleet": inclined_fleet(574), "servicer_mass": 3000}
    plain = lists(listed, random)["list"]
    sampled = plain | {"thrust": xr.DataArray(random.uniform(0.2, 2.5, listed), dims="design")}
    changed = (
        box(mtbfs=8) | fleet | {"thrust": [0.2, 0.6, 2.5]},
        sampled | {"servicer_mass": 3000},
        sampled | fleet,
        box() | {"launch_failure": 0.02, "stand_down": "180 d"},
        box(mtbfs=8, launch_rates=7) | {"launch_failure": [0.005, 0.02, 0.1], "stand_down": [0, 2000, 8766]},
    )
    work = {"grid": box(), "list": plain} | dict(zip(_YARDSTICKS, changed, strict=True))
    rates = [{name: one_rate(work[name], "refined") for name in work} for _ in range(rounds + 1)][1:]
    figures = {
        name: f"{np.median([each[name] for each in rates]):,.0f} designs/s, "
        f"{np.median([each[name] / each[yardstick] for each in rates]):.2f} times the plain {yardstick}"
        for name, yardstick in _YARDSTICKS.items()
    }
    return figures | {"tours on 10,000 satellites with planes": in_own_process(_large_tours)}


def _large_tours() -> str:
    design: dict[str, Any] = {name: values[len(values) // 2] for name, values in box().items()}
    design |= {"thrust": ["none", 0.6], "servicer_mass": 3000, "spares_per_trip": [2, 8], "deadline": "30 d"}
    began, fleet = time.monotonic(), inclined_fleet(10_000)
    explorer.evaluate(**design, fleet=fleet)
    seconds = time.monotonic() - began
    explorer.simulate(**design, fleet=fleet, runs=2)
    return f"{seconds:.1f} s to evaluate; with simulating, {peak_memory():.2f} GiB at most"
