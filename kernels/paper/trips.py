"""The transform of the round trip T = outbound + repair + inbound, tabulated on demand.

Both legs go to the same satellite, so the transform is that of their sum, not a product.
"""

import math

from kernels.common.options import kernel
from kernels.common.types import Floats, Workspace
from kernels.paper.workspace import LANES

_LEAST_TRANSFORM = 1e-100  # below it the queue is saturated, and the odds need only stay finite


@kernel
def set_trips(
    work: Workspace, failure_rate: float, repair_time: float, travel: Floats, shares: Floats
) -> None:
    """Start the table for α (1/h), a repair time (h), and each target's travel (h) and share."""
    work.failure_rate = failure_rate
    work.n_targets = len(travel)
    work.n_odds = 0
    work.lost = 0.0
    work.mean_trip = repair_time
    for target in range(len(travel)):
        exponent = -failure_rate * (travel[target] + repair_time)
        work.mean_trip += shares[target] * travel[target]
        work.step_loss[target] = -math.expm1(exponent)
        work.step_factor[target] = math.exp(exponent)
        work.survival[target] = shares[target]


@kernel
def set_population(work: Workspace, n_modules: int) -> None:
    """Start the table of weights for N modules. The trip odds do not depend on N, and stay."""
    work.n_modules = n_modules
    work.n_weights = 0


@kernel
def extend_tables(work: Workspace) -> None:
    """Tabulate the next LANES weights (N − n)/n and odds (1 − LST_T(nα)) / LST_T(nα), at n − 1.

    Each target's e^(−nαT) follows from the last by a product, and 1 − LST_T grows by a sum of
    positive terms, so there is no exponential here and nothing cancels.
    """
    end = work.n_weights + LANES
    for index in range(work.n_weights, end):
        work.term_weight[index] = (work.n_modules - index - 1) / (index + 1)
    for index in range(work.n_odds, end):
        transform, lost = 0.0, 0.0
        for target in range(work.n_targets):
            lost += work.survival[target] * work.step_loss[target]
            work.survival[target] *= work.step_factor[target]
            transform += work.survival[target]
        work.lost += lost
        work.trip_odds[index] = work.lost / max(transform, _LEAST_TRANSFORM)
    work.n_weights = end
    work.n_odds = max(work.n_odds, end)
