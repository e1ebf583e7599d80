"""From the tallies of a design's runs to its results."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer.models.simulation.designs import Design
from explorer.vocabulary.quantities import NOT_CONVERGED, OK
from explorer.vocabulary.values import Array
from kernels.simulation.design import Tallies

PERCENTILES = {"wait_p50": 0.5, "wait_p95": 0.95, "wait_p99": 0.99}
_MEANS = {"mean_wait": "waited", "fill_rate": "filled", "on_time": "on_time", "mean_delta_v": "delta_v"}


def results_of(design: Design, parts: Sequence[Tallies]) -> dict[str, Any]:
    """Return every figure of a design, whether or not its problem asks for it."""
    system, runs = design.system, np.concatenate([part.by_run for part in parts])
    if not runs["failures"].sum() > 0:
        return {"status": NOT_CONVERGED}
    results = _with_errors(design, runs)
    return {
        **results,
        **_percentiles(sum(part.histogram for part in parts)),
        **_by_type(design, parts),
        "capacity": system.capacity,
        "demand_rate": runs["failures"].mean() / design.schedule.horizon,
        "availability": system.mtbf / (system.mtbf + results["mean_wait"]),
        "status": OK,
    }


def _with_errors(design: Design, runs: Array) -> dict[str, float]:
    horizon = design.schedule.horizon
    pairs = {name: _ratio(runs[total], runs["failures"]) for name, total in _MEANS.items()}
    pairs["order_rate"] = _ratio(runs["orders"] / horizon, np.ones(len(runs)))
    busy, error = (
        value / horizon / design.system.servicers for value in _ratio(runs["busy"], np.ones(len(runs)))
    )
    pairs["utilization"] = min(busy, 1.0), error
    if design.system.spares_per_trip == 1:  # every repair is a round trip, whose mean is known
        pairs["mean_delta_v"] = design.mean_delta_v, 0.0
    return {
        key: value
        for name, pair in pairs.items()
        for key, value in zip((name, f"{name}_se"), pair, strict=True)
    }


def _ratio(sums: Array, counts: Array) -> tuple[float, float]:
    """Return the mean over all that is counted, and its standard error from the spread of the runs."""
    mean, runs = sums.sum() / counts.sum(), len(counts)
    variance = np.sum((sums - mean * counts) ** 2) / (runs * (runs - 1)) if runs > 1 else math.nan
    return mean, math.sqrt(variance) / counts.mean()


def _percentiles(histogram: Any) -> dict[str, float]:
    """Return the mean wait of the bin that holds each percentile."""
    counts, sums = histogram.T
    below = np.cumsum(counts)
    bins = {name: np.searchsorted(below, share * below[-1]) for name, share in PERCENTILES.items()}
    return {name: sums[index] / counts[index] for name, index in bins.items()}


def _by_type(design: Design, parts: Sequence[Tallies]) -> dict[str, Array]:
    totals = np.stack([part.by_type for part in parts])
    failures, waited, filled = (totals[name].sum(axis=0) for name in ("failures", "waited", "filled"))
    counted = np.where(failures > 0, failures, math.nan)
    return {
        "type_capacity": design.types.capacity,
        "type_fill_rate": filled / counted,
        "type_mean_wait": waited / counted,
        "type_demand_rate": failures / (design.schedule.runs * design.schedule.horizon),
    }
