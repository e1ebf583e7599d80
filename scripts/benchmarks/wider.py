"""The refined model on the wider system, against its plain grid and the simulator."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

import explorer
from benchmarks.models import box

_PLAIN, _POLICIES, _SIMULATOR = "plain grid", "servicers, launch_cv and min_order", "simulator on those"
_SIMULATED = 12


def _types(count: int, random: np.random.Generator) -> list[dict[str, Any]]:
    return [
        {"name": str(n), "count": 12, "mtbf": 10 ** random.uniform(4, 5), "price": 10 ** random.uniform(0, 1)}
        for n in range(count)
    ]


def grids(random: np.random.Generator) -> dict[str, dict[str, Any]]:
    """Return coarser grids over the same box. Fewer designs then share each table than on the plain grid."""
    coarse = box(mtbfs=8, fill_rates=5, launch_rates=4)
    coarse |= {"n_modules": coarse["n_modules"][::4], "lead_time": coarse["lead_time"][::2]}
    larger = {"n_modules": 10 * coarse["n_modules"], "mtbf": 10 * coarse["mtbf"]}  # the same load
    policies = {"launch_cv": [0, 0.5, 1.5], "min_order": [1, 3, 8]}
    return {
        _PLAIN: box(),
        _POLICIES: coarse | policies | {"servicers": [1, 2, 4]},
        "launch_limit and launch_cv": coarse | {"launch_limit": [10, 30, 100], "launch_cv": [0, 0.5, 1.5]},
        "deadline": coarse | {"deadline": [100, 300, 1000]},
        "tours": coarse | {"spares_per_trip": [2, 4, 8], "servicers": [1, 3]},
        "8 types": coarse | {"modules": _types(8, random)},
        "80 types": coarse | larger | {"modules": _types(80, random)},
    }


def _rate(solve: Callable[..., xr.Dataset], **designs: Any) -> float:
    began = time.process_time()
    return solve(**designs)["status"].size / (time.process_time() - began)


def measure(rounds: int = 5) -> dict[str, str]:
    """Time all the work once in each round, and give the medians of the ratios within a round."""
    random = np.random.default_rng(0)
    work = grids(random)
    sample: dict[str, Any] = {
        name: xr.DataArray(random.choice(values, _SIMULATED), dims="design")
        for name, values in work[_POLICIES].items()
    }

    def one_round() -> dict[str, float]:
        ours = {name: _rate(explorer.evaluate, **axes, model="refined") for name, axes in work.items()}
        return ours | {_SIMULATOR: _rate(explorer.simulate, **sample)}

    rates = [one_round() for _ in range(rounds + 1)][1:]  # the first compiles

    def ratio(name: str, yardstick: str) -> float:
        return float(np.median([each[name] / each[yardstick] for each in rates]))

    medians = {name: np.median([each[name] for each in rates]) for name in rates[0]}
    figures = {
        name: f"{own:,.0f} designs/s, {ratio(name, _PLAIN):.3g} times plain" for name, own in medians.items()
    }
    return figures | {
        f"{_POLICIES}, over the simulator": f"{ratio(_POLICIES, _SIMULATOR):,.0f} times",
        "time for 80 types over that for 8": f"{ratio('8 types', '80 types'):.1f} times",
    }
