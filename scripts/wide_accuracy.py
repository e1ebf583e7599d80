"""The refined model against simulation on random designs of the wider system."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from wide_box import WideBox

import explorer

RELATIVE = ("mean_wait", "order_rate", "mean_delta_v")
ABSOLUTE = ("fill_rate", "on_time")
_NOISY, _MOST_RUNS = 0.01, 640  # a wait with a larger relative standard error is simulated for longer


def compare(family: str, count: int, seed: int, fleet: explorer.Fleet) -> pd.DataFrame:
    """Return each design's parameters and errors, at the stock that the refined model gives it."""
    box = WideBox(fleet, seed)
    return pd.DataFrame([_compare(box.draw(family), seed, fleet) for _ in range(count)])


def _compare(design: dict[str, Any], seed: int, fleet: explorer.Fleet) -> dict[str, Any]:
    sized = explorer.evaluate(**design, fleet=fleet)
    design = design | {"deadline": design["deadline"] * sized["mean_wait_no_stockout"].item()}
    model = explorer.evaluate(**design, fleet=fleet)
    runs = explorer.simulate(**design, fleet=fleet, seed=seed)  # it takes the same stock
    if (noise := _noise(runs)) > _NOISY:
        more = min(int(64 * (noise / _NOISY) ** 2), _MOST_RUNS)
        runs = explorer.simulate(**design, fleet=fleet, seed=seed + 1, runs=more)
    errors = {name: (model[name] / runs[name]).item() - 1 for name in RELATIVE}
    errors |= {name: (model[name] - runs[name]).item() for name in ABSOLUTE}
    return design | {"capacity": model["capacity"].item(), "noise": _noise(runs)} | errors


def _noise(runs: xr.Dataset) -> float:
    return float(runs["mean_wait_se"] / runs["mean_wait"])


def summary(table: pd.DataFrame) -> str:
    """Give the median, 95th percentile and worst of the wait's error, and the 95th percentile of the rest."""
    sizes = table[[*RELATIVE, *ABSOLUTE, "noise"]].abs()
    wait = " / ".join(f"{value:.1%}" for value in np.quantile(sizes["mean_wait"], [0.5, 0.95, 1]))
    high = {name: np.quantile(values, 0.95) for name, values in sizes.items()}
    rest = [f"{name} {high[name]:.4f}" for name in ABSOLUTE] + [
        f"{name} {high[name]:.1%}" for name in (*RELATIVE[1:], "noise")
    ]
    return f"mean wait {wait}; {', '.join(rest)}"
