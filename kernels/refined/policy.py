"""Average the outlook over the units U that wait for a launch, as stockouts reshape them (docs/refined.md).

Slower failures stretch the wait for a minimum order by 1/s. They also cut off what full launches leave
behind, by a factor Ψ from a matched chain that can be solved exactly. Indices are those of `work.after`.
"""

import math

import numpy as np

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined, summing
from kernels.common.types import Workspace
from kernels.refined.launches import Launches
from kernels.refined.leftovers import add_up, growth_rate, reference_mean, tabulate_leftovers, thin_leftovers
from kernels.refined.workspace import BUSY_HARM, HARM, MISSED, SHORT

_WEIGHT = 4  # the place of the sum of the weights, after those of the outlooks
_LEAST_SLOWDOWN = 1e-6
_ALL_DOWN = 1e-280  # the weight of that state, for a start from which U has no other


@apart
def start_policy(work: Workspace, launches: Launches) -> None:
    """Tabulate U, and prepare what reshapes it."""
    tabulate_leftovers(work, launches)
    lasting = work.utilization * (launches.min_order - 1 - work.free_demand / launches.rate)
    work.busy_units = 1 + int(max(lasting * work.share, 0.0))
    work.full_busy = work.other_busy = 1.0
    if work.limited:  # a launch that leaves units behind is full, and brings more than the usual work
        mean = reference_mean(work, launches)
        full = max(mean / work.batch - work.used[0], 0.0)
        work.full_busy = min(launches.limit / mean, 1 / (work.utilization + 1e-100))
        work.other_busy = max(1 - full * work.full_busy, 0.0) / (1 - full)
    if work.share < 1:
        thin_leftovers(work)
    if work.limited:
        _match_chain(work, launches)
    for kind in range(_WEIGHT + 1):
        work.beyond[kind] = 0.0


@inlined
def _match_chain(work: Workspace, launches: Launches) -> None:
    """Choose Poisson launches of Q′ units whose supply has the mean and variance of ours."""
    limit, square = launches.limit * work.share, launches.cv**2
    work.window = max(round(limit * square), 1)
    work.lag = max(min(work.window, round(limit)), 1)
    work.restart = max(int((launches.min_order - 1 - launches.limit) * work.share) + work.lag, 0)
    work.chain_rate = launches.limit * launches.rate / (work.free_demand * work.window)
    growth = growth_rate(
        reference_mean(work, launches) / launches.limit * work.window, 1.0, float(work.window)
    )
    work.chain_rise = math.exp(growth)
    work.chain_power = min(-math.log(work.leftover_fall + NEGLIGIBLE) / growth, 2.0)
    work.steadiness = 1 - min(square, 1.0)


@inlined
def _slowdown(work: Workspace, index: int) -> float:
    """Return s at K − C = top − `index`. A fleet that is all down moves on with its next delivery."""
    return float(max(work.slowdown[min(max(work.top - index, 0), work.top - 1)], _LEAST_SLOWDOWN))


@inlined
def _chain_slowdown(work: Workspace, index: int) -> float:
    """Return s in the matched chain: between steady launches, K runs through a whole interval's values."""
    over_interval = 1 - work.after[SHORT, index] + work.after[MISSED, index]
    slowdown = work.steadiness * over_interval + (1 - work.steadiness) * _slowdown(work, index)
    if work.share == 1:  # the backlog that a launch releases is still down for a while
        kept = 1 - work.after[HARM, index]
        lost = work.after[HARM, index] - work.busy_weight * work.full_busy * work.after[BUSY_HARM, index]
        slowdown *= min(kept / ((kept + max(lost, 0.0)) * over_interval + NEGLIGIBLE), 1.0)
    return float(max(slowdown, _LEAST_SLOWDOWN))


@inlined
def _extend_bias(work: Workspace, index: int) -> None:
    """Write Ψ_k = (p_k z′^k)^κ, from λ₀ s_k p_k = β′ Σ_{k<i≤k+Q′} p_i. Only ratios in a window matter."""
    if index == 0:
        work.chain[0] = work.bias[0] = 1.0
        return
    start = max(index - work.window, 0)
    work.chain[index] = work.chain_rate * add_up(work.chain, start, index) / _chain_slowdown(work, index)
    step = work.chain[index] / (work.chain[index - 1] * work.chain_rise)
    work.bias[index] = max(work.bias[index - 1] * step**work.chain_power, 1e-250)
    if not 1e-50 < work.chain[index] < 1e50:
        scale = 1 / work.chain[index]
        for above in range(start, index + 1):
            work.chain[above] = max(work.chain[above] * scale, NEGLIGIBLE)
    largest = max(work.bias[index], work.beyond[_WEIGHT])
    if not 1e-50 < largest < 1e50:
        for kind in range(_WEIGHT + 1):
            work.beyond[kind] /= largest
        for above in range(max(index - work.n_leftovers - work.lag, 0), index + 1):
            work.bias[above] = min(max(work.bias[above] / largest, 1e-250), 1e250)


@inlined
def _extend_tail(work: Workspace, index: int) -> None:
    """Move the sums over U's geometric tail on by one spare."""
    edge = index - work.n_leftovers
    if edge >= work.lag:
        weight = work.used[work.n_leftovers - 1] * work.bias[edge - work.lag]
        for kind in range(_WEIGHT + 1):
            entering = weight * (work.after[kind, edge] if kind < _WEIGHT else 1.0)
            work.beyond[kind] = (work.beyond[kind] + entering) * work.leftover_fall + 1e-290


@summing
def _sum_leftovers(
    work: Workspace, index: int, stop: int, used: bool
) -> tuple[float, float, float, float, float]:
    """Sum each outlook at d + u, and 1, over u < `stop`, with the weights of either part of U."""
    harm = busy_harm = missed = short = total = 0.0
    for units in range(np.uint64(used), np.uint64(max(stop, 0))):
        above = np.uint64(index) - units
        if used:
            weight = work.used[units] * work.bias[above - np.uint64(work.lag)]
        else:
            weight = work.unused[units] * work.pace[above]
        harm += weight * work.after[HARM, above]
        busy_harm += weight * work.after[BUSY_HARM, above]
        missed += weight * work.after[MISSED, above]
        short += weight * work.after[SHORT, above]
        total += weight
    return harm, busy_harm, missed, short, total


@apart
def average_over_leftovers(work: Workspace, index: int, place: int) -> None:
    """Write the outlook at `place`. U is 0, or waits for a minimum order, or was left by a full launch."""
    work.pace[index] = 1 / (1 - work.share + work.share * _slowdown(work, index))
    waiting = _sum_leftovers(work, index, min(work.min_order, index + 1), False)
    early = _sum_leftovers(work, index, min(work.busy_units, index + 1), False)
    bias, queued = 1.0, (0.0, 0.0, 0.0, 0.0, 0.0)
    if work.limited:
        _extend_bias(work, index)
        _extend_tail(work, index)
        queued = _sum_leftovers(work, index, min(work.n_leftovers, index - work.lag + 1), True)
        restart = max(index - work.restart, 0)
        bias = work.bias[restart] * _chain_slowdown(work, restart) ** work.chain_power
    cleared = bias * (work.used[0] + waiting[_WEIGHT])
    total = cleared + queued[_WEIGHT] + work.beyond[_WEIGHT] + _ALL_DOWN
    for kind in range(4):
        part, full = early if kind == BUSY_HARM else waiting, queued[kind] + work.beyond[kind]
        mean = (work.used[0] * work.after[kind, index] + part[kind]) / (work.used[0] + part[_WEIGHT] + 1e-300)
        if kind == BUSY_HARM:
            mean, full = work.other_busy * mean, work.full_busy * full
        work.outlook[kind, place] = (cleared * mean + full + _ALL_DOWN * work.after[kind, 0]) / total
