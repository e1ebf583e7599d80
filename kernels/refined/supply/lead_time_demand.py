"""Sums over the lead-time demand X, also called the pipeline (docs/refined.md).

K units are on order or not yet ordered: X, and the rest from before and after it. So every mean over K is a
sum over X of a conditional mean, which depends neither on the lead time nor on C.
Lanes here hold a band of consecutive capacities, whose conditional means lie side by side in the table.
"""

import math
from typing import NamedTuple

from kernels.common import lanes
from kernels.common.lanes import WIDTH, Lanes, load_at
from kernels.common.options import inlined
from kernels.common.types import Workspace
from kernels.refined.supply.conditional_means import extend_means, mean_at
from kernels.refined.tables import BUSY_LOSS, LOSS, MISSED, SHORT, record

CUTOFF = 1e-7  # of a sum, for the terms that are left out
_NO_CHANCE = 1e-25
_LEAST_DISPERSION = 0.05  # keeps X a proper distribution when every trip takes the same time

PIPELINE = record(("ratios", "f8", WIDTH))  # of the next terms, without the tilt and the slowdown


class Pipeline(NamedTuple):
    """The distribution of X. P(X = k + 1)/P(X = k) = t (1 − k `thinning`) E[s | X = k]/(k + 1)."""

    mean: float  # λ₀L
    thinning: float  # 0 for Poisson


class Sum(NamedTuple):
    """Of some function of X, up to a factor that all sums at one tilt t share."""

    value: Lanes
    moment: Lanes  # the same, weighted by X − first


class Sums(NamedTuple):
    first: int  # the least X that counts
    total: Sum
    square: Lanes  # of X − first
    loss: Sum
    busy_loss: Sum
    missed: Sum
    short: Sum


@inlined
def pipeline_for(work: Workspace, lead_time: float) -> Pipeline:
    """Give X the dispersion of the failures in a lead time: 1 − smoothing (1 − (1 − e^(−γL))/(γL))."""
    demand, memory = work.stockout.share * work.queue.free_demand, work.lengths.relaxation * lead_time
    mean, thinning = demand * lead_time, 0.0
    if memory > 1e-6:
        smoothed = work.stockout.share * work.lengths.smoothing * (1 + math.expm1(-memory) / memory)
        thinning = min(max(smoothed, 0.0), 1 - _LEAST_DISPERSION, mean) / mean
    return Pipeline(mean, thinning)


@inlined
def _slowed(work: Workspace, capacity: int, tilt: float, count: float) -> float:
    """Return t E[s | X = `count`]."""
    depth = capacity - int(count)
    if not work.means.closed:
        extend_means(work, depth)
    return tilt * (1 - mean_at(work.means, SHORT, depth) + mean_at(work.means, MISSED, depth))


@inlined
def _first_term(work: Workspace, pipeline: Pipeline, capacity: int, tilt: float) -> int:
    """Return the least k that matters: bracket the mode of X, and go down by a Poisson tail's bound."""
    rarity = -2 * math.log(CUTOFF)
    high = min(tilt / (1 + tilt * pipeline.thinning), capacity + work.stockout.top)
    if high <= rarity:
        return 0
    low, middle = 0.0, high
    while True:
        slowed = _slowed(work, capacity, tilt, middle)
        mode = slowed / (1 + slowed * pipeline.thinning)  # if X were slowed so everywhere
        low, high = max(low, min(middle, mode)), min(high, max(middle, mode))
        if (high - low) ** 2 <= low + 4:
            return int(max(low - math.sqrt(rarity * low), 0.0))
        middle = 0.5 * (low + high)


@inlined
def _added(total: Sum, term: Lanes, decay: float) -> Sum:
    """Weigh the terms so far by `decay`, and add one.

    A sum of the running sums needs no products. It weighs each term by its distance from the end, which
    `_from_first` turns round. `square` is kept likewise, as a sum of the running moments.
    """
    value = total.value * decay + term
    return Sum(value, total.moment * decay + value)


@inlined
def _from_first(total: Sum, n_terms: int) -> Sum:
    return Sum(total.value, n_terms * total.value - total.moment)


@inlined
def _scaled(total: Sum, factor: Lanes) -> Sum:
    return Sum(total.value * factor, total.moment * factor)


@inlined
def _power(means: Workspace, which: int, steps: int) -> float:
    """Return a closing ratio to the power `steps`, or 0 if that is too small to matter."""
    exponent = steps * means.closing_fall[which]
    return math.exp(-exponent) if exponent < 500 else 0.0


@inlined
def _sum_geometric(
    work: Workspace, pipeline: Pipeline, tilt: Lanes, first: int, beyond: int
) -> tuple[Sums, Lanes, int]:
    """Sum the first terms, whose means lie up to `beyond` entries past the table's end, by Horner's rule.

    Also return the next term, and how many came before it, which is a multiple of WIDTH.
    """
    means, ratios = work.means, work.pipeline.ratios
    rise, busy_rise = means.rise[0], means.rise[1]
    shorts, misses = load_at(means.table[SHORT], means.closing), load_at(means.table[MISSED], means.closing)
    term, floor, square = lanes.spread(1.0), lanes.spread(_NO_CHANCE), lanes.spread(0.0)
    total = reach = busy_reach = Sum(square, square)
    n_terms, power, gain = 0, 0.0, 1 / rise  # `power` is that of the last term's means
    while beyond - n_terms >= WIDTH and lanes.any_of(term > floor):
        power = power * gain if power > 0 else _power(means, 0, beyond - n_terms)
        counts, slowed = lanes.load(lanes.NUMBERS) + (first + n_terms), tilt * (shorts - misses) * power
        lanes.save(ratios, lanes.maximum(1 - counts * pipeline.thinning, 0.0) / (counts + 1))
        for step in range(WIDTH):
            total, reach = _added(total, term, 1.0), _added(reach, term, rise)
            square, busy_reach = square + total.moment, _added(busy_reach, term, busy_rise)
            term, slowed = term * ((tilt - slowed) * ratios[step]), slowed * gain
        n_terms, power = n_terms + WIDTH, power * (means.closing_gain * rise)
        floor = _NO_CHANCE + shorts * reach.value * (CUTOFF * power)
    losses = load_at(means.table[LOSS], means.closing) * power
    busy_losses = load_at(means.table[BUSY_LOSS], means.closing) * _power(means, 1, beyond - n_terms + 1)
    loss, busy_loss = _scaled(reach, losses), _scaled(busy_reach, busy_losses)
    missed, short = _scaled(reach, misses * power), _scaled(reach, shorts * power)
    return Sums(first, total, square, loss, busy_loss, missed, short), term, n_terms


@inlined
def sum_over_pipeline(work: Workspace, pipeline: Pipeline, least: int, tilt: Lanes) -> Sums:
    """Sum each conditional mean over X, for the capacities from `least` on."""
    means, first = work.means, _first_term(work, pipeline, least, lanes.smallest(tilt))
    if not means.closed:
        extend_means(work, least + WIDTH - 1 - first)
    table, start = means.table, means.zero + least - first
    term, n_terms, square = lanes.spread(1.0), 0, lanes.spread(0.0)
    total = loss = busy_loss = missed = short = Sum(square, square)
    if means.closed and start - means.closing >= WIDTH:
        sums, term, n_terms = _sum_geometric(work, pipeline, tilt, first, start - means.closing)
        _, total, square, loss, busy_loss, missed, short = sums
    while n_terms < start and lanes.any_of(term > _NO_CHANCE + CUTOFF * short.value):
        index, count = start - n_terms, first + n_terms
        losses, busy_losses = load_at(table[LOSS], index), load_at(table[BUSY_LOSS], index)
        shorts, misses = load_at(table[SHORT], index), load_at(table[MISSED], index)
        total, loss = _added(total, term, 1.0), _added(loss, term * losses, 1.0)
        square, busy_loss = square + total.moment, _added(busy_loss, term * busy_losses, 1.0)
        missed, short = _added(missed, term * misses, 1.0), _added(short, term * shorts, 1.0)
        ratio = tilt * (max(1 - count * pipeline.thinning, 0.0) / (count + 1))
        term, n_terms = term * ((1 - shorts + misses) * ratio), n_terms + 1
    return Sums(
        first,
        _from_first(total, n_terms),
        2 * square + n_terms * n_terms * total.value - (2 * n_terms + 1) * total.moment,
        _from_first(loss, n_terms),
        _from_first(busy_loss, n_terms),
        _from_first(missed, n_terms),
        _from_first(short, n_terms),
    )
