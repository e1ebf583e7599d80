"""The fill rate Φ and the throughput loss of a depot of capacity C (docs/refined.md, steps 3 to 5).

Φ = Σ_{k<C} p_k / Σ_k p_k s_j,    λ₀/λ − 1 = (F − uF′)/(1 − F),    p_k = P(K = k),  j = (k − C)⁺
"""

import math
from typing import NamedTuple

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.supply.launch_intervals import SHORT
from kernels.refined.supply.lead_time_demand import CUTOFF, Pipeline, Sum, Sums, sum_over_pipeline

_LAST_STEP = 1e-4  # the square of a shift of X, in standard deviations, that slopes may cover
_MAX_STEPS = 100


class Rating(NamedTuple):
    """What a capacity achieves. All are NaN if the solution did not converge."""

    loss_odds: float  # λ₀/λ − 1, repairs lost for each one made; with types, from its own backorders only
    miss_odds: float  # (1 − Φ)/Φ
    hazard: float  # θ, the relative rise of the lost demand with one more failure in X
    loss: float  # F; this and the next serve only where there are several types
    net_loss: float  # F − uF′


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
def _loss_odds(stockout: Workspace, sums: Sums) -> tuple[float, float]:
    """Return (F − uF′)/(1 − F) and its slope. But demand cannot exceed what the working modules make."""
    lost, kept = _less(sums.loss, sums.busy_loss, stockout.busy_weight), _less(sums.total, sums.loss, 1.0)
    down = _less(sums.short, sums.missed, 1.0)
    working = _less(_less(sums.total, sums.short, 1.0), sums.missed, -1.0)
    if (
        stockout.share < 1
        or kept.value < 1e-9 * sums.total.value
        or lost.value * working.value <= down.value * kept.value
    ):
        lost, kept = down, working
    loss_odds, slope = _odds(lost, kept)
    return loss_odds, max(slope, 0.0)


@inlined
def _felt_loss_odds(
    work: Workspace, pipeline: Pipeline, sums: Sums, loss_odds: float, hazard: float
) -> float:
    """Return the loss odds as the tail of K feels them through X.

    Failures are lost in rare bursts, of mean size b, and those lower E[e^(θX)] as if 1 + θb times fewer were.
    A burst lasts about one long interval. On a steady schedule it comes just before a delivery, so the time
    since an order holds half a burst more than its share. In a depot that is always empty the loss is steady.
    """
    interval, halted = work.interval, work.losses.burst if work.losses.active else 0.0
    loss, short = loss_odds / (1 + loss_odds), min(sums.short.value / sums.total.value, 1.0)
    burst = (
        min(hazard / (1 + loss_odds) * (interval.burst + halted), 1.0)
        * min(loss / (short + NEGLIGIBLE), 1.0)
        * (1 - short)
    )
    felt = loss_odds / (1 + burst * (1 + loss_odds))
    more = 0.5 * loss * (1 - short) * interval.steady * (1 + felt) / (pipeline.mean + NEGLIGIBLE)
    return float(felt + (1 + felt) * more / (1 + more))  # X cannot lose more than it has


@inlined
def _steepest(work: Workspace, depth: int) -> float:
    """Return how much one more failure raises P(K ≥ C) with `depth` spares to go; at least β/λ₀."""
    means = work.means
    index, rise = means.zero + depth, 1.0
    if index >= means.count:
        rise = means.rises[0, -2]
    elif depth > 0:
        rise = means.table[SHORT, index] / (means.table[SHORT, index - 1] + NEGLIGIBLE)
    return float(
        max(
            1 / (rise + 1e-100) - 1,
            work.interval.launch_rate / (work.stockout.share * work.queue.free_demand),
        )
    )


@inlined
def _rating(
    work: Workspace, sums: Sums, capacity: int, loss_odds: float, slope: float, variance: float, step: float
) -> Rating:
    """Return the rating after a last `step` in ln t, which is applied through the slopes."""
    miss_odds, miss_slope = _odds(sums.missed, _less(sums.total, sums.short, 1.0))
    if capacity == 0:
        miss_odds, miss_slope = math.inf, 0.0
    loss_factor, miss_factor = math.exp(step * slope), math.exp(step * miss_slope)
    hazard = _steepest(work, capacity - sums.first)
    if variance > CUTOFF:
        hazard = min(slope / ((1 + loss_odds) * variance), hazard)
    scale = loss_factor * (1 + loss_odds) / ((1 + loss_odds * loss_factor) * sums.total.value)
    lost = max(sums.loss.value - work.stockout.busy_weight * sums.busy_loss.value, 0.0)
    return Rating(
        loss_odds * loss_factor, miss_odds * miss_factor, hazard, sums.loss.value * scale, lost * scale
    )


@kernel
def rate_capacity(work: Workspace, pipeline: Pipeline, capacity: int) -> Rating:
    """Find the tilt at which E[X] = λL (Little's law), by Newton's method on its logarithm."""
    tilt = pipeline.mean / (1 - pipeline.mean * pipeline.thinning)
    low, high = 0.0, math.inf
    for _ in range(_MAX_STEPS):
        sums = sum_over_pipeline(work, pipeline, capacity, tilt)
        offset = sums.total.moment / sums.total.value
        mean, variance = sums.first + offset, max(sums.square / sums.total.value - offset * offset, 0.0)
        loss_odds, slope = _loss_odds(work.stockout, sums)
        felt = _felt_loss_odds(work, pipeline, sums, loss_odds, slope / (variance + NEGLIGIBLE))
        excess = math.log(mean * (1 + felt) / pipeline.mean) if pipeline.mean > CUTOFF and mean > 0 else 0.0
        step = 0.0
        if abs(excess) > CUTOFF:
            step = min(max(-excess / (variance / mean + slope * felt / (1 + felt) + NEGLIGIBLE), -3.0), 3.0)
        if step * step * (variance + 0.1) < _LAST_STEP:
            return _rating(work, sums, capacity, loss_odds, slope, variance, step)
        low, high = (low, tilt) if excess > 0 else (tilt, high)
        tilt *= math.exp(step)
        if low > 0 and high < math.inf and abs(step) > 0.5 * math.log(high / low):  # or Newton may cycle
            tilt = math.sqrt(low * high)
    return Rating(math.nan, math.nan, math.nan, math.nan, math.nan)


@inlined
def covariance_factor(work: Workspace, pipeline: Pipeline, capacity: int, rating: Rating) -> float:
    """Return what is left of the loss odds, since the failures that empty the depot also lengthen the queue.

    That is exp(−P(Q > c) Cov θ²/(1 + θ)), with Cov that of Q and the failures since the review.
    """
    window = max(pipeline.mean, capacity) / (work.stockout.share * work.queue.free_demand)
    covariance = (
        work.stockout.share * work.lengths.covariance * -math.expm1(-work.lengths.relaxation * window)
    )
    return math.exp(-covariance * rating.hazard**2 / (1 + rating.hazard))
