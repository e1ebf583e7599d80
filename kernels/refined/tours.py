"""Tours of up to k repairs (docs/refined.md, "Tours").

The queue is first solved for full loads. A low stock then shortens the tours, and leaves servicers without
spares; both are a correction for each design.
"""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import kernel
from kernels.common.types import Floats, Workspace
from kernels.refined.depot import Pipeline
from kernels.refined.queueing import two_points

N_TOUR_TARGETS = 4


@kernel
def write_tour_targets(
    work: Workspace, spares: float, legs: Floats, repair_time: float, servicers: float
) -> None:
    """Write the targets of a job: a leg, and after one in k the way home. `legs` has moments in h.

    That way home comes at every kth job and not at random, which a long queue feels as less variance.
    With the memory g = u/(2 − u) of one job in the next, 1 + 2 Σ_l ρ_l g^l of its variance is left.
    """
    returns, home = 1 / spares, legs[4]
    leg, square = returns * legs[0] + (1 - returns) * legs[2], returns * legs[1] + (1 - returns) * legs[3]
    load = min(work.n_modules * work.failure_rate * (leg + repair_time + returns * home) / servicers, 0.999)
    memory = load / (2 - load)
    cycle = memory**spares
    left = math.sqrt(max(1 + 2 * (spares * cycle / (1 - cycle) - memory / (1 - memory)) / (spares - 1), 0.0))
    for last in range(2):
        back = home * (returns + left * (last - returns))
        variance = square - leg * leg + (legs[5] - home * home if last else 0.0)
        low, high, high_share = two_points(leg + back, variance)
        share = returns if last else 1 - returns
        for index, travel, part in ((2 * last, low, 1 - high_share), (2 * last + 1, high, high_share)):
            work.travel[index], work.shares[index] = travel, share * part
            work.inbound[index] = back * travel / (leg + back + NEGLIGIBLE)


@kernel
def tour_correction(
    work: Workspace,
    pipeline: Pipeline,
    capacity: int,
    missed: float,
    spares: float,
    batch: float,
    legs: Floats,
) -> tuple[float, float]:
    return 1 / spares, 0.0
