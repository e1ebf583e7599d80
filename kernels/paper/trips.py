"""The transform of the round trip T = outbound + repair + inbound, tabulated on demand.

Both legs go to the same satellite, so the transform is that of their sum, not a product.
Lanes here hold consecutive terms n of one queue's sum.
"""

import numpy as np

from kernels.common.elementary import exp_and_expm1
from kernels.common.lanes import WIDTH, last, load, maximum, save, spread
from kernels.common.options import inlined
from kernels.common.types import Floats, Workspace

_FIRST_TERMS = np.arange(1.0, WIDTH + 1)

_LEAST_TRANSFORM = 1e-22  # below it the queue is saturated, and a group's product need only stay finite


@inlined
def set_trips(queue: Workspace, repair_time: float, travel: Floats, shares: Floats) -> None:
    """Start the table for the queue's α, a repair time (h), and each target's travel (h) and share."""
    minus_thetas, lost, mean_trip = load(_FIRST_TERMS) * -queue.failure_rate, spread(0.0), repair_time
    for index in range(len(travel)):
        target, share = queue.targets[index], shares[index]
        kept, change = exp_and_expm1(minus_thetas * (travel[index] + repair_time))
        save(target.survival, share * kept)
        target.step_factor, target.step_loss = last(kept), -last(change)
        lost, mean_trip = lost - share * change, mean_trip + share * travel[index]
    save(queue.lost, lost)
    queue.mean_trip, queue.n_targets, queue.n_groups = mean_trip, len(travel), 0


@inlined
def extend_table(queue: Workspace) -> None:
    """Tabulate the next group of θ = nα, weights (N − n)/n and odds (1 − LST_T(nα)) / LST_T(nα).

    Each target's e^(−nαT) follows from the last by a product, and 1 − LST_T grows by a sum of
    positive terms, so there is no exponential here and nothing cancels.
    """
    transform, lost_next = spread(0.0), spread(0.0)
    for index in range(queue.n_targets):
        target = queue.targets[index]
        survival = load(target.survival)
        transform, lost_next = transform + survival, lost_next + survival * target.step_loss
        save(target.survival, survival * target.step_factor)
    group, n, lost = (
        queue.groups[queue.n_groups],
        load(_FIRST_TERMS) + WIDTH * queue.n_groups,
        load(queue.lost),
    )
    save(group.theta, n * queue.failure_rate)
    save(group.weight, maximum(queue.n_modules - n, 0.0) / n)
    save(group.odds, lost / maximum(transform, _LEAST_TRANSFORM))
    save(queue.lost, lost + lost_next)
    queue.n_groups += 1
