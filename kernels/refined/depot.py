"""The refined model's depot at one capacity (docs/refined.md)."""

import math
from typing import NamedTuple

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Workspace
from kernels.refined.pipeline import CUTOFF, Pipeline, Sum, Sums, sum_over_pipeline
from kernels.refined.workspace import SHORT

_LAST_STEP = 1e-4  # the square of a shift of X, in standard deviations, that slopes may cover
_MAX_STEPS = 100


class Rating(NamedTuple):
    """What a capacity achieves. All are NaN if the solution did not converge."""

    stall: float  # λ₀/λ − 1; with several types, only from this type's own backorders
    miss_odds: float  # (1 − Φ)/Φ
    hazard: float  # θ, the relative rise of the lost demand with one more failure in X
    harm: float  # F; this and the next serve only where there are several types
    lost: float  # F − uF′


@inlined
def _less(first: Sum, second: Sum, factor: float) -> Sum:
    return Sum(first.value - factor * second.value, first.moment - factor * second.moment)


@inlined
def _odds(part: Sum, rest: Sum) -> tuple[float, float]:
    """Return the ratio of two sums, and the derivative of its logarithm with respect to ln t."""
    if part.value <= 0:
        return 0.0, 0.0
    inverse = 1 / (max(rest.value, 0.0) + NEGLIGIBLE)
    rest_slope = rest.moment * inverse if rest.value > 1e-12 * part.value else 0.0  # else it is all rounding
    return part.value * inverse, part.moment / part.value - rest_slope


@inlined
def _stall(work: Workspace, sums: Sums) -> tuple[float, float]:
    """Return (F − uF′)/(1 − F) and its slope. But demand cannot exceed what the working modules make."""
    lost, kept = _less(sums.harm, sums.busy_harm, work.busy_weight), _less(sums.total, sums.harm, 1.0)
    down = _less(sums.short, sums.missed, 1.0)
    working = _less(_less(sums.total, sums.short, 1.0), sums.missed, -1.0)
    if (
        work.share < 1
        or kept.value < 1e-9 * sums.total.value
        or lost.value * working.value <= down.value * kept.value
    ):
        lost, kept = down, working
    stall, slope = _odds(lost, kept)
    return stall, max(slope, 0.0)


@inlined
def _felt_stall(work: Workspace, pipeline: Pipeline, sums: Sums, stall: float, hazard: float) -> float:
    """Return the stall as the tail of K feels it through X.

    Failures are lost in rare bursts, of mean size b, and those lower E[e^(θX)] as if 1 + θb times fewer were.
    A burst lasts about one long interval. On a steady schedule it comes just before a delivery, so the time
    since an order holds half a burst more than its share. In a depot that is always empty the loss is steady.
    """
    loss, short = stall / (1 + stall), min(sums.short.value / sums.total.value, 1.0)
    burst = min(hazard / (1 + stall) * work.burst, 1.0) * min(loss / (short + NEGLIGIBLE), 1.0) * (1 - short)
    felt = stall / (1 + burst * (1 + stall))
    more = 0.5 * loss * (1 - short) * work.steady * (1 + felt) / (pipeline.mean + NEGLIGIBLE)
    return float(felt + (1 + felt) * more / (1 + more))  # X cannot lose more than it has


@inlined
def _steepest(work: Workspace, depth: int) -> float:
    """Return how much one more failure raises P(K ≥ C) with `depth` spares to go; at least β/λ₀."""
    index, rise = work.zero + depth, 1.0
    if index >= work.n_outlook:
        rise = work.rises[0, -2]
    elif depth > 0:
        rise = work.outlook[SHORT, index] / (work.outlook[SHORT, index - 1] + NEGLIGIBLE)
    return float(max(1 / (rise + 1e-100) - 1, work.launch_rate / (work.share * work.free_demand)))


@inlined
def _rating(
    work: Workspace, sums: Sums, capacity: int, stall: float, slope: float, variance: float, step: float
) -> Rating:
    """Return the rating after a last `step` in ln t, which is applied through the slopes."""
    miss_odds, miss_slope = _odds(sums.missed, _less(sums.total, sums.short, 1.0))
    if capacity == 0:
        miss_odds, miss_slope = math.inf, 0.0
    stall_factor, miss_factor = math.exp(step * slope), math.exp(step * miss_slope)
    hazard = _steepest(work, capacity - sums.first)
    if variance > CUTOFF:
        hazard = min(slope / ((1 + stall) * variance), hazard)
    scale = stall_factor * (1 + stall) / ((1 + stall * stall_factor) * sums.total.value)
    lost = max(sums.harm.value - work.busy_weight * sums.busy_harm.value, 0.0)
    return Rating(
        stall * stall_factor, miss_odds * miss_factor, hazard, sums.harm.value * scale, lost * scale
    )


@apart
def rate_capacity(work: Workspace, pipeline: Pipeline, capacity: int) -> Rating:
    """Find the tilt at which E[X] = λL (Little's law), by Newton's method on its logarithm."""
    tilt = pipeline.mean / (1 - pipeline.mean * pipeline.thinning)
    low, high = 0.0, math.inf
    for _ in range(_MAX_STEPS):
        sums = sum_over_pipeline(work, pipeline, capacity, tilt)
        offset = sums.total.moment / sums.total.value
        mean, variance = sums.first + offset, max(sums.square / sums.total.value - offset * offset, 0.0)
        stall, slope = _stall(work, sums)
        felt = _felt_stall(work, pipeline, sums, stall, slope / (variance + NEGLIGIBLE))
        excess = math.log(mean * (1 + felt) / pipeline.mean) if pipeline.mean > CUTOFF and mean > 0 else 0.0
        step = 0.0
        if abs(excess) > CUTOFF:
            step = min(max(-excess / (variance / mean + slope * felt / (1 + felt) + NEGLIGIBLE), -3.0), 3.0)
        if step * step * (variance + 0.1) < _LAST_STEP:
            return _rating(work, sums, capacity, stall, slope, variance, step)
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
