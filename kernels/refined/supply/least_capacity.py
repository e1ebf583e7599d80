"""The least capacity that meets a fill rate in the refined model."""

import math

import numpy as np

from kernels.common.limits import MAX_CAPACITY, NEGLIGIBLE
from kernels.common.options import inlined
from kernels.common.types import Workspace
from kernels.refined.supply.conditional_means import extend_means, mean_at
from kernels.refined.supply.fill_rate import Rating, rate_capacity
from kernels.refined.supply.launch_intervals import SHORT
from kernels.refined.supply.lead_time_demand import Pipeline
from kernels.refined.tables import record

_NEWTON_TRIALS = 8  # then the search bisects
_REMEMBERED = 16

# The capacities that were rated for the same depot at other fill rates, each in the place of its remainder.
RATED = record(("capacity", "i8", _REMEMBERED), ("rating", "f8", (_REMEMBERED, len(Rating._fields))))


@inlined
def forget_ratings(rated: Workspace) -> None:
    for place in range(_REMEMBERED):
        rated.capacity[place] = -1


@inlined
def _rating_of(work: Workspace, pipeline: Pipeline, capacity: int) -> Rating:
    place, known = capacity % _REMEMBERED, work.rated.rating
    if work.rated.capacity[place] != capacity:
        work.rated.capacity[place] = capacity
        for field, value in enumerate(rate_capacity(work, pipeline, capacity)):
            known[place, field] = value
    return Rating(known[place, 0], known[place, 1], known[place, 2], known[place, 3], known[place, 4])


@inlined
def _stock_for_launches(work: Workspace, allowed: float) -> tuple[float, float]:
    """Return the C that would do with no lead time, and the spares that divide 1 − Φ by e there."""
    means = work.means
    high = 0
    while not means.closed and (high == 0 or mean_at(means, SHORT, high) > allowed):
        high += 1 + high // 4
        extend_means(work, high)
    if means.closed and means.table[SHORT, means.closing] > allowed:
        scale = 1 / means.closing_fall[0]
        beyond = scale * math.log(means.table[SHORT, means.closing] / allowed)
        return means.closing - means.zero + beyond, scale
    low, high = 0, (means.closing - means.zero if means.closed else high)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if mean_at(means, SHORT, middle) > allowed else (low, middle)
    return high - 0.5, 1 / math.log(mean_at(means, SHORT, low) / (mean_at(means, SHORT, high) + NEGLIGIBLE))


@inlined
def _first_guess(work: Workspace, pipeline: Pipeline, allowed: float) -> tuple[float, float]:
    """Return a rough C, and the spares that divide 1 − Φ by e, from a normal and a geometric tail."""
    stock, scale = _stock_for_launches(work, allowed)
    rarity, variance = -math.log(allowed), pipeline.mean * (1 - pipeline.mean * pipeline.thinning)
    if variance < 2 * rarity * scale * scale:
        return pipeline.mean + variance / (2 * scale) + stock, scale
    deviation = math.sqrt(2 * rarity * variance)
    guess = pipeline.mean + 0.8 * deviation + stock - (rarity - 1) * scale
    return guess, max(scale, 0.4 * deviation / rarity)


@inlined
def size_depot(work: Workspace, pipeline: Pipeline, required: float, least: int) -> tuple[int, Rating]:
    """Return the least C from `least` on that meets Φ_req, by bracketed secant steps on ln(1 − Φ)."""
    allowed = 1 - required
    guess, scale = _first_guess(work, pipeline, allowed)
    low, high = max(least - 1, 0), MAX_CAPACITY + 1  # `low` misses, and `high` meets
    best = Rating(0.0, 0.0, 0.0, 0.0, 0.0)
    last, last_surplus, trial = 0, 0.0, 0
    while high - low > 1:
        if trial >= _NEWTON_TRIALS or not math.isfinite(guess):
            guess = min(0.5 * (low + high), 2.0 * low + 1)
        capacity = int(min(max(np.ceil(guess), low + 1), high - 1))
        rating = _rating_of(work, pipeline, capacity)
        if math.isnan(rating.miss_odds):
            return capacity, rating
        surplus = -math.log(allowed + allowed / rating.miss_odds)
        if 1 / (1 + rating.miss_odds) >= required:
            high, best = capacity, rating
        else:
            low = capacity
        secant = (capacity - last) / (last_surplus - surplus)
        if trial > 0 and secant > 0:
            scale = secant
        guess, last, last_surplus, trial = capacity + scale * surplus, capacity, surplus, trial + 1
    return high, best
