"""Sums over the lead-time demand X, also called the pipeline, eight terms at a time (docs/refined.md).

K units are on order or not yet ordered: X, and the rest from before and after it. So every mean over K is a
sum over X of a conditional mean, which depends neither on the lead time nor on C.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.common import lanes
from kernels.common.lanes import WIDTH, Lanes
from kernels.common.options import inlined
from kernels.common.types import Workspace
from kernels.refined.supply.conditional_means import extend_means, mean_at
from kernels.refined.supply.launch_intervals import BUSY_LOSS, LOSS, MISSED, SHORT
from kernels.refined.supply.sums import falling

CUTOFF = 1e-7  # of a sum, for the terms that are left out
_NO_CHANCE = 1e-25
_LEAST_DISPERSION = 0.05  # keeps X a proper distribution when every trip takes the same time
_LANE_NUMBERS = np.arange(WIDTH, dtype=float)


class Pipeline(NamedTuple):
    """The distribution of X. P(X = k + 1)/P(X = k) = t (1 − k `thinning`) E[s | X = k]/(k + 1)."""

    mean: float  # λ₀L
    thinning: float  # 0 for Poisson


class Sum(NamedTuple):
    """Of some function of X, up to a factor that all sums at one tilt t share."""

    value: float
    moment: float  # the same, weighted by X − first


class Sums(NamedTuple):
    first: int  # the least X that counts
    total: Sum
    square: float  # of X − first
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
def _terms(
    pipeline: Pipeline, tilt: float, counts: Lanes, slowdown: Lanes, term: float
) -> tuple[Lanes, float]:
    """Return the terms of a group from its first, and the first of the next group."""
    ratios = lanes.maximum(tilt - counts * (tilt * pipeline.thinning), 0.0) * slowdown / (counts + 1)
    products = lanes.running_product(ratios)
    return term * lanes.after(1.0, products), term * lanes.last(products)


@inlined
def _powers(means: Workspace, which: int, steps: int, before: float) -> float:
    """Return rise^`steps`, from its value `before` for the last group; 0 if it is too small to matter."""
    if before > 0:
        return float(before * means.closing_gain[which])
    exponent = steps * means.closing_fall[which]
    return math.exp(-exponent) if exponent < 200 else 0.0


@inlined
def _joined(values: Lanes, moments: Lanes) -> Sum:
    return Sum(lanes.add_up(values), lanes.add_up(moments))


@inlined
def sum_over_pipeline(work: Workspace, pipeline: Pipeline, capacity: int, tilt: float) -> Sums:
    """Sum each conditional mean over X: first where it falls geometrically, then where it is tabulated."""
    means = work.means
    first = _first_term(work, pipeline, capacity, tilt)
    if not means.closed:
        extend_means(work, capacity - first)
    index, end, term = means.zero + capacity - first, means.closing, 1.0
    offsets, table = lanes.load(_LANE_NUMBERS), means.table
    total = total_k = square = reach = reach_k = busy = busy_k = lanes.spread(0.0)
    power = busy_power = 0.0
    floor = _NO_CHANCE
    while index >= means.count and term > floor:
        power = _powers(means, 0, index - end - WIDTH + 1, power)
        busy_power = _powers(means, 1, index - end - WIDTH + 1, busy_power)
        rises, busy_rises = power * lanes.load(means.rises[0]), busy_power * lanes.load(means.rises[1])
        slowdown = 1 - (table[SHORT, end] - table[MISSED, end]) * rises
        terms, term = _terms(pipeline, tilt, first + offsets, slowdown, term)
        moments = terms * offsets
        total, total_k, square = total + terms, total_k + moments, square + moments * offsets
        reach, reach_k = reach + terms * rises, reach_k + moments * rises
        busy, busy_k = busy + terms * busy_rises, busy_k + moments * busy_rises
        index, offsets = index - WIDTH, offsets + WIDTH
        floor = _NO_CHANCE + CUTOFF * table[SHORT, end] * lanes.last(reach)
    loss, loss_k = reach * table[LOSS, end], reach_k * table[LOSS, end]
    busy, busy_k = busy * table[BUSY_LOSS, end], busy_k * table[BUSY_LOSS, end]
    missed, missed_k = reach * table[MISSED, end], reach_k * table[MISSED, end]
    short, short_k = reach * table[SHORT, end], reach_k * table[SHORT, end]
    while index >= WIDTH and term > floor:
        losses, busy_losses = falling(table[LOSS], index), falling(table[BUSY_LOSS], index)
        misses, shorts = falling(table[MISSED], index), falling(table[SHORT], index)
        terms, term = _terms(pipeline, tilt, first + offsets, 1 - shorts + misses, term)
        moments = terms * offsets
        total, total_k, square = total + terms, total_k + moments, square + moments * offsets
        loss, loss_k = loss + terms * losses, loss_k + moments * losses
        busy, busy_k = busy + terms * busy_losses, busy_k + moments * busy_losses
        missed, missed_k = missed + terms * misses, missed_k + moments * misses
        short, short_k = short + terms * shorts, short_k + moments * shorts
        index, offsets = index - WIDTH, offsets + WIDTH
        floor = _NO_CHANCE + CUTOFF * lanes.add_up(short)
    return Sums(
        first,
        _joined(total, total_k),
        lanes.add_up(square),
        _joined(loss, loss_k),
        _joined(busy, busy_k),
        _joined(missed, missed_k),
        _joined(short, short_k),
    )
