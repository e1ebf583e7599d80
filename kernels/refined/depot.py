"""The refined model's depot at one capacity (docs/refined.md).

K units are on order or not yet ordered: X from the failures of one lead time, and the rest from before and
after. So every mean over K is a sum over X of an outlook, which does not depend on the lead time or on C.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Workspace
from kernels.refined.outlook import extend_outlook
from kernels.refined.workspace import BUSY_HARM, HARM, MISSED, SHORT

_CUTOFF = 1e-7  # of a sum, for the terms of X that are left out
_LAST_STEP = 1e-4  # the square of a shift of X, in standard deviations, that slopes may cover
_MAX_STEPS = 100
_LEAST_DISPERSION = 0.05  # keeps X a proper distribution when every trip takes the same time


class Pipeline(NamedTuple):
    """The depot's supply. P(X = k + 1)/P(X = k) = t (1 − k `thinning`) E[s | X = k]/(k + 1)."""

    mean: float  # λ₀L
    thinning: float  # 0 for Poisson


class Rating(NamedTuple):
    """What a capacity achieves. All are NaN if the solution did not converge."""

    stall: float  # λ₀/λ − 1
    miss_odds: float  # (1 − Φ)/Φ
    hazard: float  # θ, the relative rise of the lost demand with one more failure in X
    harm: float  # F; this and the next serve only where there are several types
    lost: float  # F − uF′


class _Sums(NamedTuple):
    """Over X at one tilt t. A slope is the derivative of the logarithm with respect to ln t."""

    mean: float
    variance: float
    stall: float
    stall_slope: float
    miss_odds: float
    miss_slope: float
    steepest: float  # the most that one more failure can raise the lost demand, relatively
    harm: float
    lost: float


@inlined
def pipeline_for(work: Workspace, lead_time: float) -> Pipeline:
    """Give X the dispersion of the failures in a lead time: 1 − smoothing (1 − (1 − e^(−γL))/(γL))."""
    demand, memory = work.share * work.free_demand, work.relaxation * lead_time
    mean, thinning = demand * lead_time, 0.0
    if memory > 1e-6:
        smoothed = work.share * work.smoothing * (1 + math.expm1(-memory) / memory)
        thinning = min(max(smoothed, 0.0), 1 - _LEAST_DISPERSION, mean) / mean
    return Pipeline(mean, thinning)


@apart
def _mean_slowdown(work: Workspace, capacity: int, count: int) -> float:
    """Return E[s | X = `count`]."""
    if not work.closed:
        extend_outlook(work, capacity - count)
    index, last = capacity + work.top - count, work.n_outlook - 1
    if index <= last:
        return float(1 - work.outlook[SHORT, index] + work.outlook[MISSED, index])
    return float(1 - (work.outlook[SHORT, last] - work.outlook[MISSED, last]) * math.exp((last - index) * work.closing_fall))


@inlined
def _first_term(work: Workspace, pipeline: Pipeline, capacity: int, tilt: float) -> int:
    """Return the least k that matters: bracket the mode of X, and go down by a Poisson tail's bound."""
    high = min(tilt / (1 + tilt * pipeline.thinning), capacity + work.top)
    slowed = tilt * _mean_slowdown(work, capacity, int(high))
    low = min(slowed / (1 + slowed * pipeline.thinning), high)
    while (high - low) ** 2 > low + 4:
        middle = 0.5 * (low + high)
        slowed = tilt * _mean_slowdown(work, capacity, int(middle))
        low, high = (middle, high) if slowed * (1 - middle * pipeline.thinning) > middle else (low, middle)
    return int(max(low - math.sqrt(-2 * math.log(_CUTOFF) * low), 0.0))


@inlined
def _steepest(work: Workspace, index: int) -> float:
    """Return how much one more failure raises P(K ≥ C) at an entry of the outlook; at least β/λ₀."""
    if index >= work.n_outlook or index <= work.top:
        rise = work.closing_rise if index > work.top else 1.0
    else:
        rise = work.outlook[SHORT, index] / work.outlook[SHORT, index - 1]
    return float(max(1 / (rise + 1e-100) - 1, work.launch_rate / (work.share * work.free_demand)))


@inlined
def _sum_over_pipeline(work: Workspace, pipeline: Pipeline, capacity: int, tilt: float) -> _Sums:
    """Sum the outlooks over X. A name that ends in _k is the same sum weighted by k − first."""
    count = first = _first_term(work, pipeline, capacity, tilt)
    if not work.closed:
        extend_outlook(work, capacity - first)
    last, full = work.n_outlook - 1, capacity + work.top  # the outlook from X = k is at `full` − k
    rise, busy_rise, tabulated = work.closing_rise, work.closing_busy_rise, full - last
    term, offset, nearer = 1.0, 0.0, 1 / (rise + NEGLIGIBLE)
    slowing = 0.0
    if count < tabulated:
        slowing = (work.outlook[SHORT, last] - work.outlook[MISSED, last]) * math.exp((count - tabulated) * work.closing_fall)
    total = total_k = total_kk = reach = reach_k = busy_reach = busy_reach_k = 0.0
    while count < tabulated and term > _CUTOFF * reach + NEGLIGIBLE:  # reach: the chance to rise to the table
        moment = term * offset
        total, total_k, total_kk = total + term, total_k + moment, total_kk + moment * offset
        reach, reach_k = (reach + term) * rise, (reach_k + moment) * rise
        busy_reach, busy_reach_k = (busy_reach + term) * busy_rise, (busy_reach_k + moment) * busy_rise
        term *= tilt * (1 - count * pipeline.thinning) * (1 - slowing) / (count + 1)
        slowing *= nearer
        count, offset = count + 1, offset + 1
    if count < tabulated:
        gap, busy_gap = rise ** (tabulated - count), busy_rise ** (tabulated - count)
        reach, reach_k, term = reach * gap, reach_k * gap, 0.0
        busy_reach, busy_reach_k = busy_reach * busy_gap, busy_reach_k * busy_gap
    outlook = work.outlook
    harm, harm_k = reach * outlook[HARM, last], reach_k * outlook[HARM, last]
    busy, busy_k = busy_reach * outlook[BUSY_HARM, last], busy_reach_k * outlook[BUSY_HARM, last]
    missed, missed_k = reach * outlook[MISSED, last], reach_k * outlook[MISSED, last]
    short, short_k = reach * outlook[SHORT, last], reach_k * outlook[SHORT, last]
    while term > _CUTOFF * short + NEGLIGIBLE and count <= full:
        index, moment = np.uint64(full - count), term * offset
        total, total_k, total_kk = total + term, total_k + moment, total_kk + moment * offset
        harm, harm_k = harm + term * outlook[HARM, index], harm_k + moment * outlook[HARM, index]
        busy, busy_k = busy + term * outlook[BUSY_HARM, index], busy_k + moment * outlook[BUSY_HARM, index]
        missed, missed_k = missed + term * outlook[MISSED, index], missed_k + moment * outlook[MISSED, index]
        short, short_k = short + term * outlook[SHORT, index], short_k + moment * outlook[SHORT, index]
        slowdown = 1 - outlook[SHORT, index] + outlook[MISSED, index]
        term *= tilt * (1 - count * pipeline.thinning) * slowdown / (count + 1)
        count, offset = count + 1, offset + 1
    stocked, stocked_k = max(total - short, 0.0) + NEGLIGIBLE, total_k - short_k
    utilization, mean = work.busy_weight, total_k / total
    lost, lost_k, kept, kept_k = (
        harm - utilization * busy,
        harm_k - utilization * busy_k,
        total - harm,
        total_k - harm_k,
    )
    demand, demand_k = stocked + missed, stocked_k + missed_k
    shared_loss = max(lost, 0.0) / total
    if work.share < 1 or kept < 1e-9 * total or lost * demand <= (total - demand) * kept:
        # demand cannot exceed what the working modules make
        lost, lost_k, kept, kept_k = total - demand, total_k - demand_k, demand, demand_k
    stall_slope = max(lost_k / lost - kept_k / kept, 0.0) if lost > 0 else 0.0
    miss_slope = missed_k / (missed + NEGLIGIBLE) - stocked_k / stocked
    variance = max(total_kk / total - mean * mean, 0.0)
    return _Sums(
        first + mean,
        variance,
        max(lost, 0.0) / kept,
        stall_slope,
        missed / stocked,
        miss_slope,
        _steepest(work, full - first),
        harm / total,
        shared_loss,
    )


@apart
def rate_capacity(work: Workspace, pipeline: Pipeline, capacity: int) -> Rating:
    """Find the tilt at which E[X] = λL (Little's law), by Newton's method on its logarithm."""
    tilt = pipeline.mean / (1 - pipeline.mean * pipeline.thinning)
    low, high = 0.0, math.inf
    for _ in range(_MAX_STEPS):
        sums = _sum_over_pipeline(work, pipeline, capacity, tilt)
        if pipeline.mean < _CUTOFF or sums.mean == 0:
            return Rating(sums.stall, sums.miss_odds, sums.steepest, sums.harm, sums.lost)
        excess = math.log(sums.mean * (1 + sums.stall) / pipeline.mean)
        slope = sums.variance / sums.mean + sums.stall_slope * sums.stall / (1 + sums.stall)
        step = min(max(-excess / (slope + NEGLIGIBLE), -3.0), 3.0)
        if step * step * (sums.variance + 0.1) < _LAST_STEP or abs(excess) < _CUTOFF:
            step = 0.0 if abs(excess) < _CUTOFF else step
            stall_factor, miss_factor = math.exp(step * sums.stall_slope), math.exp(step * sums.miss_slope)
            hazard = min(sums.stall_slope / (1 + sums.stall) / (sums.variance + NEGLIGIBLE), sums.steepest)
            loss_factor = stall_factor * (1 + sums.stall) / (1 + sums.stall * stall_factor)
            return Rating(
                sums.stall * stall_factor,
                sums.miss_odds * miss_factor,
                hazard,
                sums.harm * loss_factor,
                sums.lost * loss_factor,
            )
        low, high = (low, tilt) if excess > 0 else (tilt, high)
        tilt *= math.exp(step)
        if low > 0 and high < math.inf and abs(step) > 0.5 * math.log(high / low):  # or Newton may cycle
            tilt = math.sqrt(low * high)
    return Rating(math.nan, math.nan, math.nan, math.nan, math.nan)


@inlined
def overlap_factor(work: Workspace, pipeline: Pipeline, capacity: int, rating: Rating) -> float:
    """Return what is left of the stall, since the failures that empty the depot also lengthen the queue.

    That is exp(−P(Q > c) Cov θ²/(1 + θ)), with Cov that of Q and the failures since the review.
    """
    window = max(pipeline.mean, capacity) / (work.share * work.free_demand)
    covariance = work.share * work.queue_covariance * -math.expm1(-work.relaxation * window)
    return math.exp(-covariance * rating.hazard**2 / (1 + rating.hazard))
