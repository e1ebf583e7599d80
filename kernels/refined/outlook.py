"""The outlook from each d = X − C: the means of f and s, and P(K ≥ C), over K − C = d + U + J.

`work.outlook[:, top − d]` is filled in downward, as far as a design needs it. No entry depends on how far.
"""

import math

import numpy as np

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined, summing
from kernels.common.types import Workspace
from kernels.refined.launches import Launches, extend_after, is_plain, spread
from kernels.refined.leftovers import growth_rate, reference_mean, tabulate_leftovers, thin_leftovers
from kernels.refined.workspace import BUSY_HARM, HARM, MAX_DEPTH, MISSED, SHORT

_WEIGHT = 4  # in `work.beyond`
_NO_CHANCE = 1e-16  # of a stockout, at which the table ends
_SETTLED = 1e-9
_MOST_WORK = 2**30  # products, for one table


@apart
def start_outlook(work: Workspace, launches: Launches) -> None:
    """Begin the outlook for an ordering policy. `start_after` must have seen the same rate and cv."""
    work.plain, work.spread = is_plain(launches), spread(launches, work.free_demand)
    work.overloaded = work.free_demand >= launches.rate * launches.limit
    work.limited, work.closed, work.n_outlook, work.n_leftovers = False, False, 0, 1
    for kind in range(5):
        work.beyond[kind] = 0.0
    if not work.plain:
        tabulate_leftovers(work, launches)
        _share_work(work, launches)
        if work.share < 1:
            thin_leftovers(work)
        if work.limited:
            _match_chain(work, launches)
    if work.plain and launches.cv == 1:
        for kind in range(4):
            for index in range(work.top + 1):
                work.outlook[kind, index] = work.after[kind, index]
        work.n_outlook = work.top + 1
        _close(work, work.rise, work.busy_rise)


@inlined
def _close(work: Workspace, rise: float, busy_rise: float) -> None:
    work.closed, work.closing_rise, work.closing_busy_rise = True, rise, busy_rise
    work.closing_fall = abs(math.log(rise + NEGLIGIBLE))


@inlined
def _share_work(work: Workspace, launches: Launches) -> None:
    """A launch that leaves units behind is full, so it brings more than an interval's usual work."""
    work.full_busy = work.other_busy = 1.0
    lasting = work.utilization * (launches.min_order - 1 - work.free_demand / launches.rate)
    work.busy_units = 1 + int(max(lasting * work.share, 0.0))
    if work.limited:
        mean = reference_mean(work, launches)
        full = max(mean / work.batch - work.used[0], 0.0)
        work.full_busy = min(launches.limit / mean, 1 / (work.utilization + 1e-100))
        work.other_busy = max(1 - full * work.full_busy, 0.0) / (1 - full)


@inlined
def _match_chain(work: Workspace, launches: Launches) -> None:
    """Choose Poisson launches of Q′ units whose supply has the mean and variance of ours."""
    limit, square = launches.limit * work.share, launches.cv**2
    work.window = max(round(limit * square), 1)
    work.lag = max(min(work.window, round(limit)), 1)
    work.restart = max(int((launches.min_order - 1 - launches.limit) * work.share) + work.lag, 0)
    work.chain_rate = launches.limit * launches.rate / (work.free_demand * work.window)
    growth = growth_rate(reference_mean(work, launches) / launches.limit * work.window, 1.0, work.window)
    work.chain_rise = math.exp(growth)
    work.chain_power = min(-math.log(work.leftover_fall + NEGLIGIBLE) / growth, 2.0)
    work.steadiness = 1 - min(square, 1.0)


@apart
def extend_outlook(work: Workspace, depth: int) -> None:
    """Have the outlook down to d = −`depth`, or to where it starts to fall geometrically."""
    while work.n_outlook <= work.top + depth and not work.closed:
        index = work.n_outlook
        if index == work.n_after:
            extend_after(work)
        if work.plain:
            for kind in range(4):
                work.outlook[kind, index] = work.after[kind, index]
        else:
            _add_leftovers(work, index)
        work.n_outlook += 1
        if index > work.top:
            _close_if_done(work, index)


@inlined
def _close_if_done(work: Workspace, index: int) -> None:
    depth, short, before = index - work.top, work.outlook[SHORT, index], work.outlook[SHORT, index - 1]
    exhausted = depth + 1 == MAX_DEPTH or (work.limited and depth * work.n_leftovers > _MOST_WORK)
    settled = (
        work.overloaded
        and depth > 2 * (work.n_leftovers + work.spread)
        and before - short < _SETTLED * short / work.spread
    )
    if short < _NO_CHANCE or exhausted or settled:
        rise = 1.0 if work.overloaded else min(short / (before + NEGLIGIBLE), 1.0)
        _close(work, rise, rise)


@inlined
def _slowdown(work: Workspace, index: int) -> float:
    """Return s at K − C = top − `index`. A fleet that is all down moves on with its next delivery."""
    return float(work.slowdown[min(max(work.top - index, 0), work.top - 1)])


@summing
def _sum_chain(work: Workspace, index: int) -> float:
    total = 0.0
    for above in range(np.uint64(max(index - work.window, 0)), np.uint64(index)):
        total += work.chain[above]
    return total


@inlined
def _chain_slowdown(work: Workspace, index: int) -> float:
    """Return s in the matched chain: between steady launches, K runs through a whole interval's values."""
    over_interval = 1 - work.after[SHORT, index] + work.after[MISSED, index]
    slowdown = work.steadiness * over_interval + (1 - work.steadiness) * _slowdown(work, index)
    if work.share == 1:  # the backlog that a launch releases is still down for a while
        lost = work.after[HARM, index] - work.busy_weight * work.full_busy * work.after[BUSY_HARM, index]
        slowdown *= min((1 - work.after[HARM, index]) / (1 - work.after[HARM, index] + max(lost, 0.0) + NEGLIGIBLE) / (over_interval + NEGLIGIBLE), 1.0)
    return float(max(slowdown, 1e-6))


@inlined
def _extend_bias(work: Workspace, index: int) -> None:
    """Write Ψ_k = (p_k z′^k)^κ, from λ₀ s_k p_k = β′ Σ_{k<i≤k+Q′} p_i. Only ratios in a window matter."""
    if index == 0:
        work.chain[0] = work.bias[0] = 1.0
        return
    work.chain[index] = work.chain_rate * _sum_chain(work, index) / _chain_slowdown(work, index)
    step = work.chain[index] / (work.chain[index - 1] * work.chain_rise)
    work.bias[index] = max(work.bias[index - 1] * step**work.chain_power, 1e-250)
    if not 1e-50 < work.chain[index] < 1e50:
        scale = 1 / work.chain[index]
        for above in range(max(index - work.window, 0), index + 1):
            work.chain[above] = max(work.chain[above] * scale, NEGLIGIBLE)
    largest = max(work.bias[index], work.beyond[_WEIGHT])
    if largest > 1e50 or largest < 1e-50:
        for kind in range(5):
            work.beyond[kind] /= largest
        for above in range(max(index - work.n_leftovers - work.lag, 0), index + 1):
            work.bias[above] = min(max(work.bias[above] / largest, 1e-250), 1e250)


@summing
def _sum_leftovers(
    work: Workspace, index: int, stop: int, used: bool
) -> tuple[float, float, float, float, float]:
    """Sum each outlook at d + u, and 1, over u < `stop`, with the weights of either part of U."""
    harm = busy_harm = missed = short = total = 0.0
    for units in range(np.uint64(used), np.uint64(max(stop, 0))):
        above = np.uint64(index) - units
        weight = (
            work.used[units] * work.bias[above - np.uint64(work.lag)]
            if used
            else work.unused[units] * work.pace[above]
        )
        harm, busy_harm = (
            harm + weight * work.after[HARM, above],
            busy_harm + weight * work.after[BUSY_HARM, above],
        )
        missed, short = missed + weight * work.after[MISSED, above], short + weight * work.after[SHORT, above]
        total += weight
    return harm, busy_harm, missed, short, total


@apart
def _add_leftovers(work: Workspace, index: int) -> None:
    """Average the outlook over U, as the slower failures of a stockout reshape it.

    They stretch the wait for a minimum order by 1/s. They also cut off, by Ψ, what full launches leave.
    """
    work.pace[index] = 1 / (1 - work.share + work.share * max(_slowdown(work, index), 1e-6))
    waiting = _sum_leftovers(work, index, min(work.min_order, index + 1), False)
    cleared, queued = 1.0, (0.0, 0.0, 0.0, 0.0, 0.0)
    if work.limited:
        _extend_bias(work, index)
        queued = _sum_leftovers(work, index, min(work.n_leftovers, index - work.lag + 1), True)
        restart = max(index - work.restart, 0)
        cleared = work.bias[restart] * _chain_slowdown(work, restart) ** work.chain_power
        edge = index - work.n_leftovers
        if edge >= work.lag:
            weight = work.used[work.n_leftovers - 1] * work.bias[edge - work.lag]
            for kind in range(5):
                entering = weight * (work.after[kind, edge] if kind < _WEIGHT else 1.0)
                work.beyond[kind] = (work.beyond[kind] + entering) * work.leftover_fall + 1e-290
    total = cleared * (work.used[0] + waiting[_WEIGHT]) + queued[_WEIGHT] + work.beyond[_WEIGHT]
    for kind in range(4):
        own, full = work.used[0] * work.after[kind, index] + waiting[kind], queued[kind] + work.beyond[kind]
        if kind == BUSY_HARM:
            early = _sum_leftovers(work, index, min(work.busy_units, index + 1), False)
            own = (work.used[0] * work.after[kind, index] + early[kind]) / (work.used[0] + early[_WEIGHT] + NEGLIGIBLE)
            own, full = work.other_busy * own * (work.used[0] + waiting[_WEIGHT]), work.full_busy * full
        work.outlook[kind, index] = (cleared * own + full) / total
