"""Average the conditional means over the unordered backlog U, as stockouts reshape it (docs/refined.md).

Slower failures stretch the wait for a minimum order by 1/s. They also cut off what full launches leave
behind, by a factor Ψ from a matched chain that can be solved exactly. Indices are those of `interval.means`.
"""

import math

from kernels.common import lanes
from kernels.common.lanes import WIDTH, load_at
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.supply.launch_intervals import Launches
from kernels.refined.supply.sums import falling
from kernels.refined.supply.unordered_backlog import (
    add_up,
    growth_rate,
    reference_mean,
    tabulate_unordered,
    thin_unordered,
)
from kernels.refined.tables import BUSY_LOSS, LOSS, MAX_STATES, MISSED, SHORT, record

_WEIGHT = 4  # the place of the sum of the weights, after those of the means
_LEAST_SLOWDOWN = 1e-6
_ALL_DOWN = 1e-280  # the weight of that state, for a start from which U has no other

POLICY = record(
    ("full_busy", "f8"),  # how much more than usual the servicers work after a full launch
    ("other_busy", "f8"),  # and after any other opportunity
    ("busy_units", "i8"),  # that can gather while the backlog of the last launch lasts
    ("restart", "i8"),  # the place in the chain of a launch that only just goes
    ("window", "i8"),  # Q′
    ("lag", "i8"),
    ("chain_rate", "f8"),  # β′/λ₀
    ("chain_rise", "f8"),  # z′
    ("chain_power", "f8"),
    ("steadiness", "f8"),  # 1 − min(cv², 1)
    ("tail_sums", "f8", 5),  # over the geometric tail of U: of each mean, and of 1
    # For each K − C, from `top` downward
    ("sojourn", "f8", MAX_STATES),  # the mean time in the state, over that without stockouts
    ("chain", "f8", MAX_STATES),
    ("bias", "f8", MAX_STATES),  # Ψ
)


@kernel
def start_policy(work: Workspace, launches: Launches) -> None:
    """Tabulate U, and prepare what reshapes it."""
    queue, unordered, policy = work.queue, work.unordered, work.policy
    tabulate_unordered(work, launches)
    lasting = queue.utilization * (launches.min_order - 1 - queue.free_demand / launches.rate)
    policy.busy_units = 1 + int(max(lasting * work.stockout.share, 0.0))
    policy.full_busy = policy.other_busy = 1.0
    if unordered.limited:  # a launch that leaves units behind is full, and brings more than the usual work
        mean = reference_mean(queue, launches)
        full = max(mean / unordered.batch - unordered.used[0], 0.0)
        policy.full_busy = min(launches.limit / mean, 1 / (queue.utilization + 1e-100))
        policy.other_busy = max(1 - full * policy.full_busy, 0.0) / (1 - full)
    if work.stockout.share < 1:
        thin_unordered(work)
    if unordered.limited:
        _match_chain(work, launches)
    for kind in range(_WEIGHT + 1):
        policy.tail_sums[kind] = 0.0


@inlined
def _match_chain(work: Workspace, launches: Launches) -> None:
    """Choose Poisson launches of Q′ units whose supply has the mean and variance of ours."""
    policy = work.policy
    limit, square = launches.limit * work.stockout.share, launches.cv**2
    policy.window = max(round(limit * square), 1)
    policy.lag = max(min(policy.window, round(limit)), 1)
    policy.restart = max(int((launches.min_order - 1 - launches.limit) * work.stockout.share) + policy.lag, 0)
    policy.chain_rate = launches.limit * launches.rate / (work.queue.free_demand * policy.window)
    mean = reference_mean(work.queue, launches) / launches.limit * policy.window
    growth = growth_rate(mean, 1.0, float(policy.window))
    policy.chain_rise = math.exp(growth)
    policy.chain_power = min(-math.log(work.unordered.fall + NEGLIGIBLE) / growth, 2.0)
    policy.steadiness = 1 - min(square, 1.0)


@inlined
def _slowdown(stockout: Workspace, index: int) -> float:
    """Return s at K − C = top − `index`. A fleet that is all down moves on with its next delivery."""
    return float(max(stockout.slowdown[min(max(stockout.top - index, 0), stockout.top - 1)], _LEAST_SLOWDOWN))


@inlined
def _chain_slowdown(work: Workspace, index: int) -> float:
    """Return s in the matched chain: between steady launches, K runs through a whole interval's values."""
    stockout, interval, policy = work.stockout, work.interval, work.policy
    over_interval = 1 - interval.means[SHORT, index] + interval.means[MISSED, index]
    slowdown = policy.steadiness * over_interval + (1 - policy.steadiness) * _slowdown(stockout, index)
    if stockout.share == 1:  # the backlog that a launch releases is still down for a while
        kept = max(1 - interval.means[LOSS, index] - 1e-12, 0.0)  # less its rounding, or that would decide
        weight = stockout.busy_weight * policy.full_busy
        lost = interval.means[LOSS, index] - weight * interval.means[BUSY_LOSS, index]
        slowdown *= min(kept / ((kept + max(lost, 0.0)) * over_interval + NEGLIGIBLE), 1.0)
    return float(max(slowdown, _LEAST_SLOWDOWN))


@inlined
def _extend_bias(work: Workspace, index: int) -> None:
    """Write Ψ_k = (p_k z′^k)^κ, from λ₀ s_k p_k = β′ Σ_{k<i≤k+Q′} p_i. Only ratios in a window matter."""
    policy = work.policy
    if index == 0:
        policy.chain[0] = policy.bias[0] = 1.0
        return
    start = max(index - policy.window, 0)
    inflow = policy.chain_rate * add_up(policy.chain, start, index)
    policy.chain[index] = inflow / _chain_slowdown(work, index)
    step = policy.chain[index] / (policy.chain[index - 1] * policy.chain_rise)
    policy.bias[index] = max(policy.bias[index - 1] * step**policy.chain_power, 1e-250)
    if not 1e-50 < policy.chain[index] < 1e50:
        scale = 1 / policy.chain[index]
        for above in range(start, index + 1):
            policy.chain[above] = max(policy.chain[above] * scale, NEGLIGIBLE)
    largest = max(policy.bias[index], policy.tail_sums[_WEIGHT])
    if not 1e-50 < largest < 1e50:
        for kind in range(_WEIGHT + 1):
            policy.tail_sums[kind] /= largest
        for above in range(max(index - work.unordered.count - policy.lag, 0), index + 1):
            policy.bias[above] = min(max(policy.bias[above] / largest, 1e-250), 1e250)


@inlined
def _extend_tail(work: Workspace, index: int) -> None:
    """Move the sums over U's geometric tail on by one spare."""
    unordered, policy = work.unordered, work.policy
    edge = index - unordered.count
    if edge >= policy.lag:
        weight = unordered.used[unordered.count - 1] * policy.bias[edge - policy.lag]
        for kind in range(_WEIGHT + 1):
            entering = weight * (work.interval.means[kind, edge] if kind < _WEIGHT else 1.0)
            policy.tail_sums[kind] = (policy.tail_sums[kind] + entering) * unordered.fall + 1e-290


@kernel
def _sum_unordered(
    work: Workspace, index: int, stop: int, used: bool
) -> tuple[float, float, float, float, float]:
    """Sum each mean with u spares fewer, and 1, over u < `stop`, with the weights of either part of U."""
    means, first = work.interval.means, int(used)
    chances = work.unordered.used[:] if used else work.unordered.unused[:]
    factors, lag = (work.policy.bias[:], work.policy.lag) if used else (work.policy.sojourn[:], 0)
    losses = busy_losses = misses = shorts = totals = lanes.spread(0.0)
    while first + WIDTH <= stop:
        above = index - first
        weights = load_at(chances, first) * falling(factors, above - lag)
        losses = losses + weights * falling(means[LOSS], above)
        busy_losses = busy_losses + weights * falling(means[BUSY_LOSS], above)
        misses = misses + weights * falling(means[MISSED], above)
        shorts = shorts + weights * falling(means[SHORT], above)
        totals, first = totals + weights, first + WIDTH
    loss, busy_loss, missed = lanes.add_up(losses), lanes.add_up(busy_losses), lanes.add_up(misses)
    short, total = lanes.add_up(shorts), lanes.add_up(totals)
    for units in range(first, stop):
        above = index - units
        weight = chances[units] * factors[above - lag]
        loss += weight * means[LOSS, above]
        busy_loss += weight * means[BUSY_LOSS, above]
        missed += weight * means[MISSED, above]
        short += weight * means[SHORT, above]
        total += weight
    return loss, busy_loss, missed, short, total


@kernel
def average_over_unordered(work: Workspace, index: int, place: int) -> None:
    """Write the means at `place`. U is 0, or waits for a minimum order, or was left by a full launch."""
    stockout, unordered, policy = work.stockout, work.unordered, work.policy
    policy.sojourn[index] = 1 / (1 - stockout.share + stockout.share * _slowdown(stockout, index))
    waiting = _sum_unordered(work, index, min(unordered.min_order, index + 1), False)
    early = _sum_unordered(work, index, min(policy.busy_units, index + 1), False)
    bias, queued = 1.0, (0.0, 0.0, 0.0, 0.0, 0.0)
    if unordered.limited:
        _extend_bias(work, index)
        _extend_tail(work, index)
        queued = _sum_unordered(work, index, min(unordered.count, index - policy.lag + 1), True)
        restart = max(index - policy.restart, 0)
        bias = policy.bias[restart] * _chain_slowdown(work, restart) ** policy.chain_power
    cleared = bias * (unordered.used[0] + waiting[_WEIGHT])
    total = cleared + queued[_WEIGHT] + policy.tail_sums[_WEIGHT] + _ALL_DOWN
    for kind in range(4):
        part, full = early if kind == BUSY_LOSS else waiting, queued[kind] + policy.tail_sums[kind]
        mean = unordered.used[0] * work.interval.means[kind, index] + part[kind]
        mean /= unordered.used[0] + part[_WEIGHT] + 1e-300
        if kind == BUSY_LOSS:
            mean, full = policy.other_busy * mean, policy.full_busy * full
        weighted = cleared * mean + full + _ALL_DOWN * work.interval.means[kind, 0]
        work.means.table[kind, place] = weighted / total
