"""The transform of the round trip T = outbound + repair + inbound, tabulated on demand.

Both legs go to the same satellite, so the transform is that of their sum, not a product.
Lanes here hold consecutive terms n of one queue's sum.
"""

import math

from kernels.common.elementary import exp_and_expm1, log
from kernels.common.lanes import (
    NUMBERS,
    WIDTH,
    Lanes,
    add_up,
    last,
    load,
    maximum,
    rarely,
    save,
    spread,
    where,
)
from kernels.common.options import inlined, kernel
from kernels.common.types import Floats, Workspace
from kernels.paper.workspace import KEPT_GROUPS

_FIRST_TERMS = NUMBERS + 1
# Odds are cut to 1 over this, so that a group's product stays finite, and the rest goes to the sum's scale.
# A term with such odds is over 10¹⁶ times the one before, so it is no matter that those are scaled with it.
_LEAST_TRANSFORM = 1e-22


@inlined
def set_trips(queue: Workspace, repair_time: float, travel: Floats, shares: Floats) -> None:
    """Start the table for the queue's α, a repair time (h), and each target's travel (h) and share."""
    mean_trip = repair_time
    for index in range(len(travel)):
        queue.targets[index].trip, queue.targets[index].share = travel[index] + repair_time, shares[index]
        mean_trip += shares[index] * travel[index]
    queue.mean_trip, queue.n_targets = mean_trip, len(travel)
    start_table(queue)


@kernel
def start_table(queue: Workspace) -> None:
    """Empty the table, and prepare its first group."""
    minus_thetas, lost = load(_FIRST_TERMS) * -queue.failure_rate, spread(0.0)
    for index in range(queue.n_targets):
        target = queue.targets[index]
        kept, change = exp_and_expm1(minus_thetas * target.trip)
        save(target.survival, target.share * kept)
        target.step_factor, target.step_loss, lost = last(kept), -last(change), lost - target.share * change
    save(queue.lost, lost)
    queue.n_groups = 0


@kernel
def _log_excess(queue: Workspace, group: Workspace) -> float:
    """Return Σ ln(_LEAST_TRANSFORM / LST_T) over the terms that were cut; LST_T may underflow."""
    shortest, theta, relative = math.inf, load(group.theta), spread(0.0)
    for index in range(queue.n_targets):
        if queue.targets[index].share > 0:
            shortest = min(shortest, queue.targets[index].trip)
    for index in range(queue.n_targets):
        target = queue.targets[index]
        relative = relative + target.share * exp_and_expm1(theta * (shortest - target.trip))[0]
    excess = math.log(_LEAST_TRANSFORM) + theta * shortest - log(relative)
    return add_up(where(load(group.weight) > 0.0, maximum(excess, 0.0), 0.0))


@inlined
def _advance_targets(queue: Workspace) -> tuple[Lanes, Lanes]:
    """Return LST_T(nα) and 1 − LST_T(nα) for the next group.

    Each target's e^(−nαT) follows from the last by a product, and 1 − LST_T grows by a sum of
    positive terms, so there is no exponential here and nothing cancels.
    """
    transform, lost, lost_next = spread(0.0), load(queue.lost), spread(0.0)
    for index in range(queue.n_targets):
        target = queue.targets[index]
        survival = load(target.survival)
        transform, lost_next = transform + survival, lost_next + survival * target.step_loss
        save(target.survival, survival * target.step_factor)
    save(queue.lost, lost + lost_next)
    return transform, lost


@inlined
def extend_table(queue: Workspace) -> None:
    """Tabulate the next group of θ = nα, weights (N − n)/n and odds (1 − LST_T(nα)) / LST_T(nα)."""
    place, n = queue.n_groups & (KEPT_GROUPS - 1), load(_FIRST_TERMS) + WIDTH * queue.n_groups
    group, (transform, lost) = queue.groups[place], _advance_targets(queue)
    save(group.theta, n * queue.failure_rate)
    save(group.weight, maximum(queue.n_modules - n, 0.0) / n)
    save(group.odds, lost / maximum(transform, _LEAST_TRANSFORM))
    queue.log_excess[place] = _log_excess(queue, group) if rarely(last(transform) < _LEAST_TRANSFORM) else 0.0
    queue.n_groups += 1
