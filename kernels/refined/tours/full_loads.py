"""The jobs of tours with full loads, as targets for the queue (docs/refined.md, "Tours")."""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import kernel
from kernels.common.types import Floats, Workspace
from kernels.refined.queue.mean_wait import two_points

N_TOUR_TARGETS = 4


@kernel
def write_tour_targets(
    queue: Workspace, spares: float, legs: Floats, repair_time: float, servicers: float
) -> None:
    """Write the targets of a job: a leg, and after one in k the way home. `legs` has moments in h.

    That way home comes at every kth job and not at random, which a long queue feels as less variance.
    With the memory g = u/(2 − u) of one job in the next, 1 + 2 Σ_l ρ_l g^l of its variance is left.
    Two legs at one satellite add twice their covariance within a job, and g times that between two.
    """
    returns, home = 1 / spares, legs[4]
    leg, square = returns * legs[0] + (1 - returns) * legs[2], returns * legs[1] + (1 - returns) * legs[3]
    load = min(queue.n_modules * queue.failure_rate * (leg + repair_time + returns * home) / servicers, 0.999)
    memory = load / (2 - load)
    square += 2 * returns * (legs[8] + memory * (legs[6] + (spares - 2) * legs[7]))
    cycle = memory**spares
    left = math.sqrt(max(1 + 2 * (spares * cycle / (1 - cycle) - memory / (1 - memory)) / (spares - 1), 0.0))
    queue.mean_inbound = home * returns
    for last in range(2):
        back = home * (returns + left * (last - returns))
        variance = square - leg * leg + (legs[5] - home * home if last else 0.0)
        low, high, high_share = two_points(leg + back, variance)
        share = returns if last else 1 - returns
        for index, travel, part in ((2 * last, low, 1 - high_share), (2 * last + 1, high, high_share)):
            queue.travel[index], queue.shares[index] = travel, share * part
            queue.inbound[index] = back * travel / (leg + back + NEGLIGIBLE)
