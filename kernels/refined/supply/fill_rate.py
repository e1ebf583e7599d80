"""The fill rate Φ and the throughput loss of a depot of capacity C (docs/refined.md, steps 3 to 5).

Φ = Σ_{k<C} p_k / Σ_k p_k s_j,    λ₀/λ − 1 = (F − uF′)/(1 − F),    p_k = P(K = k),  j = (k − C)⁺

Capacities are rated in bands of WIDTH, one in each lane, and kept for the depot's other designs. A band
starts at a multiple of WIDTH, so a rating is the same whichever design asks for it.
"""

import math
from typing import NamedTuple

from kernels.common import lanes
from kernels.common.elementary import exp_and_expm1, log
from kernels.common.lanes import WIDTH, Lanes, Mask, maximum, minimum, where
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Floats, Workspace
from kernels.refined.supply.lead_time_demand import CUTOFF, Pipeline, Sum, Sums, sum_over_pipeline
from kernels.refined.tables import SHORT, WIDER, record

_LAST_STEP = 1e-4  # the square of a shift of X, in standard deviations, that slopes may cover
_MAX_STEPS = 100
_KEPT_BANDS = 8


class Rating(NamedTuple):
    """What a capacity achieves. The odds are NaN if the solution did not converge."""

    loss_odds: float  # λ₀/λ − 1, repairs lost for each one made; with types, from its own backorders only
    miss_odds: float  # (1 − Φ)/Φ
    hazard: float  # θ, the relative rise of the lost demand with one more failure in X
    loss: float  # F; this and the next serve only where there are several types
    net_loss: float  # F − uF′


MISS_ODDS = Rating._fields.index("miss_odds")

# Each band has the place of its number's remainder.
RATED = record(
    ("ratings", "f8", (_KEPT_BANDS, len(Rating._fields), WIDTH)),
    ("band", "i8", _KEPT_BANDS),  # its number, or −1
    ("first", "i8", _KEPT_BANDS),  # the least X in its sums
)


@inlined
def _less(first: Sum, second: Sum, factor: float) -> Sum:
    return Sum(first.value - factor * second.value, first.moment - factor * second.moment)


@inlined
def _either(mask: Mask, chosen: Sum, otherwise: Sum) -> Sum:
    return Sum(where(mask, chosen.value, otherwise.value), where(mask, chosen.moment, otherwise.moment))


@inlined
def _odds(part: Sum, rest: Sum) -> tuple[Lanes, Lanes]:
    """Return the ratio of two sums, and the derivative of its logarithm with respect to ln t."""
    inverse = 1 / (maximum(rest.value, 0.0) + NEGLIGIBLE)
    rest_slope = where(rest.value > 1e-12 * part.value, rest.moment * inverse, 0.0)  # else it is all rounding
    slope = where(part.value > 0, part.moment / part.value - rest_slope, 0.0)
    return maximum(part.value, 0.0) * inverse, slope


@inlined
def _loss_odds(stockout: Workspace, sums: Sums) -> tuple[Lanes, Lanes]:
    """Return (F − uF′)/(1 − F) and its slope. But demand cannot exceed what the working modules make."""
    lost, kept = _less(sums.loss, sums.busy_loss, stockout.busy_weight), _less(sums.total, sums.loss, 1.0)
    down = _less(sums.short, sums.missed, 1.0)
    working = _less(_less(sums.total, sums.short, 1.0), sums.missed, -1.0)
    if stockout.share >= 1:
        scale = 1 / sums.total.value  # or the products may overflow
        beyond_bound = lost.value * (working.value * scale) - down.value * (kept.value * scale)
        holds = minimum(kept.value - 1e-9 * sums.total.value, beyond_bound) > 0
        down, working = _either(holds, lost, down), _either(holds, kept, working)
    loss_odds, slope = _odds(down, working)
    return loss_odds, maximum(slope, 0.0)


@inlined
def _felt_loss_odds(
    work: Workspace, pipeline: Pipeline, short: Lanes, loss_odds: Lanes, hazard: Lanes
) -> Lanes:
    """Return the loss odds as the tail of K feels them through X. `short` is P(K ≥ C).

    Failures are lost in rare bursts, of mean size b, and those lower E[e^(θX)] as if 1 + θb times fewer were.
    A burst lasts about one long interval. On a steady schedule it comes just before a delivery, so the time
    since an order holds half a burst more than its share. In a depot that is always empty the loss is steady.
    """
    interval, halted = work.interval, work.losses.burst if work.losses.active else 0.0
    kept = 1 / (1 + loss_odds)
    loss = loss_odds * kept
    burst = minimum(hazard * kept * (interval.burst + halted), 1.0) * (1 - short)
    felt = loss_odds / (1 + burst * minimum(loss / (short + NEGLIGIBLE), 1.0) * (1 + loss_odds))
    if interval.steady > 0:
        more = loss * (1 - short) * (1 + felt) * (0.5 * interval.steady / (pipeline.mean + NEGLIGIBLE))
        felt = felt + (1 + felt) * more / (1 + more)  # X cannot lose more than it has
    return felt


@inlined
def _steepest(work: Workspace, depth: int) -> float:
    """Return how much one more failure raises P(K ≥ C) with `depth` spares to go; at least β/λ₀."""
    means = work.means
    index, rise = means.zero + depth, 1.0
    if index >= means.count:
        rise = means.rise[0]
    elif depth > 0:
        rise = means.table[SHORT, index] / (means.table[SHORT, index - 1] + NEGLIGIBLE)
    return float(
        max(
            1 / (rise + 1e-100) - 1,
            work.interval.launch_rate / (work.stockout.share * work.queue.free_demand),
        )
    )


@inlined
def _save_ratings(
    work: Workspace, place: int, sums: Sums, loss_odds: Lanes, slope: Lanes, variance: Lanes, step: Lanes
) -> None:
    """Write a band's ratings after a last `step` in ln t, which is applied through the slopes."""
    in_stock = _less(sums.total, sums.short, 1.0)
    miss_odds, miss_slope = _odds(sums.missed, in_stock)
    loss_factor, miss_factor = exp_and_expm1(step * slope)[0], exp_and_expm1(step * miss_slope)[0]
    hazard = where(variance > CUTOFF, slope / ((1 + loss_odds) * variance), math.inf)
    scale = loss_factor * (1 + loss_odds) / ((1 + loss_odds * loss_factor) * sums.total.value)
    lost = maximum(sums.loss.value - work.stockout.busy_weight * sums.busy_loss.value, 0.0)
    loss_odds, miss_odds = loss_odds * loss_factor, miss_odds * miss_factor
    if WIDER and work.losses.active:  # the demand that the bound restores finds no spare
        least_demand = sums.total.value / (1 + work.losses.most_odds)
        miss_odds = maximum(miss_odds, least_demand / (maximum(in_stock.value, 0.0) + NEGLIGIBLE) - 1)
        loss_odds = minimum(loss_odds, work.losses.most_odds)
    ratings = (loss_odds, miss_odds, hazard, sums.loss.value * scale, lost * scale)
    for field in range(len(ratings)):
        lanes.save(work.rated.ratings[place, field], ratings[field])
    work.rated.first[place] = sums.first


@kernel
def _solve_band(work: Workspace, pipeline: Pipeline, least: int, place: int) -> None:
    """Find the tilts at which E[X] = λL (Little's law), by Newton's method on their logarithms."""
    tilt = lanes.spread(pipeline.mean / (1 - pipeline.mean * pipeline.thinning))
    low, high = lanes.spread(0.0), lanes.spread(math.inf)
    for trial in range(1, _MAX_STEPS + 1):
        sums = sum_over_pipeline(work, pipeline, least, tilt)
        scale = 1 / sums.total.value
        offset, short = sums.total.moment * scale, minimum(sums.short.value * scale, 1.0)
        mean, variance = sums.first + offset, maximum(sums.square * scale - offset * offset, 0.0)
        loss_odds, slope = _loss_odds(work.stockout, sums)
        felt = _felt_loss_odds(work, pipeline, short, loss_odds, slope / (variance + NEGLIGIBLE))
        excess = where(minimum(mean, pipeline.mean) > CUTOFF, log(mean * (1 + felt) / pipeline.mean), 0.0)
        newton = (0 - excess) / (variance / mean + slope * felt / (1 + felt) + NEGLIGIBLE)
        step = where(abs(excess) > CUTOFF, minimum(maximum(newton, -3.0), 3.0), 0.0)
        shift, fits = step * step * (variance + 0.1), sums.total.value < 1e290  # else t is far too high
        excess, step, shift = where(fits, excess, 1.0), where(fits, step, -1.0), where(fits, shift, 1.0)
        if trial == _MAX_STEPS or not lanes.any_of(shift > _LAST_STEP):
            step = where(shift > _LAST_STEP, math.nan, step)
            _save_ratings(work, place, sums, loss_odds, slope, variance, step)
            return
        low, high = where(excess > 0, low, tilt), where(excess > 0, tilt, high)
        factor = exp_and_expm1(step)[0]
        may_cycle = low * maximum(factor * factor, 1 / (factor * factor)) > high  # over half the bracket
        tilt = where(shift > _LAST_STEP, where(may_cycle, lanes.sqrt(low * high), tilt * factor), tilt)


@inlined
def forget_ratings(rated: Workspace) -> None:
    for place in range(_KEPT_BANDS):
        rated.band[place] = -1


@inlined
def rate_band(work: Workspace, pipeline: Pipeline, band: int) -> Floats:
    """Return each field of a band's ratings. Call `forget_ratings` first if the depot has changed."""
    place = band % _KEPT_BANDS
    if work.rated.band[place] != band:
        work.rated.band[place] = band
        _solve_band(work, pipeline, band * WIDTH, place)
    ratings: Floats = work.rated.ratings[place]
    return ratings


@inlined
def rate_capacity(work: Workspace, pipeline: Pipeline, capacity: int) -> Rating:
    known = rate_band(work, pipeline, capacity // WIDTH)[:, capacity % WIDTH]
    hazard = min(known[2], _steepest(work, capacity - work.rated.first[capacity // WIDTH % _KEPT_BANDS]))
    return Rating(known[0], known[MISS_ODDS] if capacity else math.inf, hazard, known[3], known[4])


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
