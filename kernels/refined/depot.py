"""The refined model's depot at one capacity (docs/refined.md).

K units are on order or not yet ordered. Each delivery resets K to X, the failures of the last lead
time, and K then rises at the rate λ₀ s_j, j = (K − C)⁺. So every mean over K is a sum over X of
an "outlook", which depends on the queue and on β alone, and is tabulated once for both.
"""

import math
from typing import NamedTuple

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace

_CUTOFF = 1e-7  # of a sum, for the terms of X that are left out
_LAST_STEP = 1e-4  # the square of a shift of X, in standard deviations, that slopes may cover
_MAX_STEPS = 100


class Pipeline(NamedTuple):
    """The depot's supply. Below C, P(X = k + 1)/P(X = k) = t (1 − k `thinning`)/(k + 1)."""

    mean: float  # λ₀L
    thinning: float  # 0 for Poisson
    rise: float  # q = λ₀/(λ₀ + β)
    busy_rise: float  # the same while the servicer is busy


class Rating(NamedTuple):
    """What a capacity achieves. All are NaN if the solution did not converge."""

    stall: float  # λ₀/λ − 1
    miss_odds: float  # (1 − Φ)/Φ
    hazard: float  # θ, the relative rise of the lost demand with one more failure in X


class _Sums(NamedTuple):
    """Over X at one tilt t. A slope is the derivative of the logarithm with respect to ln t."""

    mean: float
    variance: float
    stall: float
    stall_slope: float
    miss_odds: float
    miss_slope: float


@inlined
def busy_launch_rate(work: Workspace, launch_rate: float) -> float:
    """Return β (1 + 1/u) in 1/h: a busy servicer means that the last delivery was recent."""
    return float(launch_rate * (1 + 1 / (work.free_demand * work.mean_trip + 1e-100)))


@kernel
def tabulate_outlook(work: Workspace, launch_rate: float) -> None:
    """Write, for a start at j backorders, the means of f (at β and when busy) and of s; β in 1/h.

    Each obeys F_j = (β f_j + λ₀ s_j F_(j+1)) / (β + λ₀ s_j).
    """
    busy_rate = busy_launch_rate(work, launch_rate)
    harm = busy_harm = demand = 0.0
    for j in range(work.n_modules, -1, -1):
        rate = work.free_demand * work.slowdown[j]
        stay, busy_stay = launch_rate / (launch_rate + rate), busy_rate / (busy_rate + rate)
        harm = stay * work.harm[j] + (1 - stay) * harm + NEGLIGIBLE
        busy_harm = busy_stay * work.harm[j] + (1 - busy_stay) * busy_harm + NEGLIGIBLE
        demand = stay * work.slowdown[j] + (1 - stay) * demand
        work.outlook[j, 0], work.outlook[j, 1], work.outlook[j, 2] = harm, busy_harm, demand


@inlined
def _ratio(work: Workspace, pipeline: Pipeline, capacity: int, tilt: float, count: int) -> float:
    """Return P(X = k + 1)/P(X = k), which falls with k."""
    slowdown: float = work.slowdown[max(count - capacity, 0)]
    return tilt * (1 - count * pipeline.thinning) * slowdown / (count + 1)


@inlined
def _first_term(work: Workspace, pipeline: Pipeline, capacity: int, tilt: float) -> int:
    """Return the least k that matters: bisect for the mode of X, and walk down from it."""
    high = int(min((tilt + 1) / (1 + tilt * pipeline.thinning), capacity + work.n_modules))
    low = min(max(high - 1, 0), capacity)
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (middle + 1, high) if _ratio(work, pipeline, capacity, tilt, middle) > 1 else (low, middle)
        )
    fall = 1.0
    while low > 0 and fall < 1 / _CUTOFF:
        low -= 1
        fall *= _ratio(work, pipeline, capacity, tilt, low)
    return low


@inlined
def _sum_over_pipeline(work: Workspace, pipeline: Pipeline, capacity: int, tilt: float) -> _Sums:
    """Sum the outlooks over X. A name that ends in _k is the same sum weighted by k − first."""
    count = first = _first_term(work, pipeline, capacity, tilt)
    term, offset = 1.0, 0.0
    total = total_k = total_kk = reach = reach_k = busy_reach = busy_reach_k = 0.0
    while count < capacity and term > _CUTOFF * reach + NEGLIGIBLE:  # reach: the chance to rise to C
        moment = term * offset
        total, total_k, total_kk = total + term, total_k + moment, total_kk + moment * offset
        reach, reach_k = (reach + term) * pipeline.rise, (reach_k + moment) * pipeline.rise
        busy_reach = (busy_reach + term) * pipeline.busy_rise
        busy_reach_k = (busy_reach_k + moment) * pipeline.busy_rise
        term *= tilt * (1 - count * pipeline.thinning) / (count + 1)
        count, offset = count + 1, offset + 1
    if count < capacity:
        gap, busy_gap = pipeline.rise ** (capacity - count), pipeline.busy_rise ** (capacity - count)
        reach, reach_k, term = reach * gap, reach_k * gap, 0.0
        busy_reach, busy_reach_k = busy_reach * busy_gap, busy_reach_k * busy_gap
    stocked, stocked_k = total - reach + NEGLIGIBLE, total_k - reach_k
    harm, harm_k = reach * work.outlook[0, 0], reach_k * work.outlook[0, 0]
    busy, busy_k = busy_reach * work.outlook[0, 1], busy_reach_k * work.outlook[0, 1]
    missed, missed_k = reach * work.outlook[0, 2], reach_k * work.outlook[0, 2]
    while term > _CUTOFF * reach:
        j, moment = count - capacity, term * offset
        total, total_k, total_kk = total + term, total_k + moment, total_kk + moment * offset
        harm, harm_k = harm + term * work.outlook[j, 0], harm_k + moment * work.outlook[j, 0]
        busy, busy_k = busy + term * work.outlook[j, 1], busy_k + moment * work.outlook[j, 1]
        missed, missed_k = missed + term * work.outlook[j, 2], missed_k + moment * work.outlook[j, 2]
        reach += term
        term *= _ratio(work, pipeline, capacity, tilt, count)
        count, offset = count + 1, offset + 1
    utilization, mean = work.free_demand * work.mean_trip, total_k / total
    lost, lost_k, kept, kept_k = (
        harm - utilization * busy,
        harm_k - utilization * busy_k,
        total - harm,
        total_k - harm_k,
    )
    demand, demand_k = stocked + missed, stocked_k + missed_k
    if kept < 1e-9 * total or lost * demand <= (total - demand) * kept:
        # demand cannot exceed what the working modules make
        lost, lost_k, kept, kept_k = total - demand, total_k - demand_k, demand, demand_k
    stall_slope = max(lost_k / lost - kept_k / kept, 0.0) if lost > 0 else 0.0
    miss_slope = missed_k / (missed + NEGLIGIBLE) - stocked_k / stocked
    variance = max(total_kk / total - mean * mean, 0.0)
    return _Sums(first + mean, variance, max(lost, 0.0) / kept, stall_slope, missed / stocked, miss_slope)


@kernel
def rate_capacity(work: Workspace, pipeline: Pipeline, capacity: int) -> Rating:
    """Find the tilt at which E[X] = λL (Little's law), by Newton's method on its logarithm."""
    tilt = pipeline.mean / (1 - pipeline.mean * pipeline.thinning)
    low, high, steepest = 0.0, math.inf, 1 / pipeline.rise - 1
    for _ in range(_MAX_STEPS):
        sums = _sum_over_pipeline(work, pipeline, capacity, tilt)
        if pipeline.mean < _CUTOFF or sums.mean == 0:
            return Rating(sums.stall, sums.miss_odds, steepest)
        excess = math.log(sums.mean * (1 + sums.stall) / pipeline.mean)
        slope = sums.variance / sums.mean + sums.stall_slope * sums.stall / (1 + sums.stall)
        step = min(max(-excess / (slope + NEGLIGIBLE), -3.0), 3.0)
        if step * step * (sums.variance + 0.1) < _LAST_STEP or abs(excess) < _CUTOFF:
            step = 0.0 if abs(excess) < _CUTOFF else step
            stall_factor, miss_factor = math.exp(step * sums.stall_slope), math.exp(step * sums.miss_slope)
            hazard = min(sums.stall_slope / (1 + sums.stall) / (sums.variance + NEGLIGIBLE), steepest)
            return Rating(sums.stall * stall_factor, sums.miss_odds * miss_factor, hazard)
        low, high = (low, tilt) if excess > 0 else (tilt, high)
        tilt *= math.exp(step)
        if low > 0 and high < math.inf and abs(step) > 0.5 * math.log(high / low):  # or Newton may cycle
            tilt = math.sqrt(low * high)
    return Rating(math.nan, math.nan, math.nan)
