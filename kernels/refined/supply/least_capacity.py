"""The least capacity that meets a fill rate in the refined model."""

import math

import numpy as np

from kernels.common import lanes
from kernels.common.lanes import WIDTH
from kernels.common.limits import MAX_CAPACITY, NEGLIGIBLE
from kernels.common.options import inlined
from kernels.common.types import Workspace
from kernels.refined.supply.conditional_means import extend_means, mean_at
from kernels.refined.supply.fill_rate import MISS_ODDS, rate_band
from kernels.refined.supply.lead_time_demand import Pipeline
from kernels.refined.tables import SHORT

_NEWTON_TRIALS = 8  # then the search bisects


@inlined
def _stock_for_launches(work: Workspace, allowed: float) -> tuple[float, float]:
    """Return the C that would do with no lead time, and the spares that divide 1 − Φ by e there."""
    means = work.means
    high = 0
    while not means.closed and (high == 0 or mean_at(means, SHORT, high) > allowed):
        high += 1 + high // 16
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
def _first_guess(work: Workspace, pipeline: Pipeline, allowed: float) -> float:
    """Return a rough C, from a normal and a geometric tail."""
    stock, scale = _stock_for_launches(work, allowed)
    rarity, variance = -math.log(allowed), pipeline.mean * (1 - pipeline.mean * pipeline.thinning)
    if variance < 2 * rarity * scale * scale:
        return pipeline.mean + variance / (2 * scale) + stock
    deviation = math.sqrt(2 * rarity * variance)
    return pipeline.mean + 0.8 * deviation + stock - (rarity - 1) * scale


@inlined
def size_depot(work: Workspace, pipeline: Pipeline, required: float, least: int) -> int:
    """Return the least C from `least` on that meets Φ_req, by bracketed Newton steps on ln(1 − Φ).

    Each step rates a band. A capacity whose rating is NaN counts as meeting it, so that the caller sees that.
    """
    allowed = 1 - required
    guess = _first_guess(work, pipeline, allowed)
    low, high, trial = max(least - 1, 0), MAX_CAPACITY + 1, 0  # `low` misses, and `high` meets
    while high - low > 1:
        if trial >= _NEWTON_TRIALS or not math.isfinite(guess):
            guess = min(0.5 * (low + high), 2.0 * low + 1)
        band = int(min(max(np.ceil(guess), low + 1), high - 1)) // WIDTH
        odds, start = rate_band(work, pipeline, band)[MISS_ODDS], band * WIDTH
        capacities = lanes.load(lanes.NUMBERS) + start
        meeting = lanes.where(required > 1 / (1 + lanes.load(odds)), high, capacities)
        high = int(min(lanes.smallest(lanes.where(capacities > low, meeting, high)), high))
        if high > start:
            low = min(high, start + WIDTH) - 1
        if high - low > 1:
            lane = 0 if high == start else WIDTH - 2
            here, there = 1 + 1 / odds[lane], 1 + 1 / odds[lane + 1]  # 1/(1 − Φ)
            scale = 1 / math.log(there / here)
            guess = start + lane - scale * math.log(allowed * here) if scale > 0 else math.nan
        trial += 1
    return high
