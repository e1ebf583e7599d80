"""The M/G/1/N/N queue of failed modules (Takács), with stockout delays as part of the service.

    t_0 = 1,   t_n = t_{n−1} r_n,   r_n = (N − n)/n · (1 − LST_S(nα)) / LST_S(nα),   Z = Σ t_n

The terms are the paper's binom(N−1, n) B_n. Lanes here hold a group of consecutive terms of one design.
The sum stops once 1/Z is negligible, or once the tail is: −ln LST_S is concave, so after a ratio
r_n < 1 no later one is larger, and t_n r_n/(1 − r_n) bounds the tail.
"""

import math

import numpy as np

from kernels.common.lanes import Lanes, add_up, last, load, rarely, running_product, running_sum, spread
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.paper.stockout import NO_DELAY, Delay, transform_loss
from kernels.paper.trips import extend_table
from kernels.paper.workspace import MAX_GROUPS


@inlined
def _ratios(work: Workspace, queue: Workspace, delay: Delay, index: int) -> tuple[Lanes, Lanes]:
    """Return a group's r_n = (N − n)/n · (o + D)/(1 − D) and slopes of ln r_n, from the trip's odds o."""
    if rarely(index == queue.n_groups):
        extend_table(queue)
    group = queue.groups[np.uint64(index)]
    theta = load(group.theta)
    loss, loss_slope = transform_loss(work, delay, theta)
    odds, scale = load(group.odds), delay.launch_rate + theta
    lost = odds * scale + loss
    some = lost + NEGLIGIBLE
    inverse = 1.0 / (some * (scale - loss))  # one division serves both
    return (load(group.weight) * lost) * (some * inverse), (odds * scale + scale) * loss_slope * inverse


@kernel
def sum_terms(work: Workspace, queue: Workspace, delay: Delay, slack: float) -> tuple[float, float]:
    """Return Z − 1 and its slope, with an error in 1/Z of at most `slack`; NaN if it takes too long."""
    term, log_slope, rest, slopes = 1.0, 0.0, 0.0, spread(0.0)
    for index in range(MAX_GROUPS):
        ratios, ratio_slopes = _ratios(work, queue, delay, index)
        terms, log_slopes = term * running_product(ratios), log_slope + running_sum(ratio_slopes)
        term, log_slope, ratio = last(terms), last(log_slopes), last(ratios)
        least = 1 + rest + term  # of Z; the test below need not wait for the sum of the lanes
        rest, slopes = rest + add_up(terms), slopes + terms * log_slopes
        if not (term * ratio > slack * least * least * (1 - ratio) and slack * least < 1):
            return rest, add_up(slopes)
    return math.nan, math.nan


@inlined
def solve_free_queue(work: Workspace, queue: Workspace, mtbf: float) -> None:
    """Write R = N E[T] − (Z − 1)/(αZ) (h) and λ (1/h) with an endless depot, to the last digit."""
    rest = sum_terms(work, queue, NO_DELAY, 1e-16 * queue.mean_trip * queue.failure_rate)[0]
    queue.free_rest = rest
    queue.free_response = queue.n_modules * queue.mean_trip - rest / (1 + rest) * mtbf
    queue.free_demand = queue.n_modules / (mtbf + queue.free_response)
