"""The M/G/1/N/N queue of failed modules (Takács), with stockout delays as part of the service.

    t_0 = 1,   t_n = t_{n−1} r_n,   r_n = (N − n)/n · (1 − LST_S(nα)) / LST_S(nα),   Z = Σ t_n

The terms are the paper's binom(N−1, n) B_n. Lanes here hold a group of consecutive terms of one design.
Their common scale is carried as a logarithm and renewed between groups, so no N and no load overflows.

The sum stops early once 1/Z is negligible, or once the tail is: −ln LST_S is concave, so after a ratio
r_n < 1 no later one is larger, and t_n r_n/(1 − r_n) bounds the tail.
"""

import math
from typing import NamedTuple

from kernels.common.lanes import Lanes, add_up, last, load, rarely, running_product, running_sum, spread
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.paper.stockout import NO_DELAY, Delay, transform_loss
from kernels.paper.trips import extend_table, start_table
from kernels.paper.workspace import KEPT_GROUPS

_GREATEST_SUM = 1e30  # it leaves room for a group's product, and t_0 is lost beside it at any scale


class Sum(NamedTuple):
    """ln Z = `log_scale` + ln(1 + `rest`). The scale is 1 unless `rest` is so large that 1/Z is nothing."""

    rest: float
    rest_slope: float
    log_scale: float


@inlined
def _ratios(work: Workspace, group: Workspace, delay: Delay) -> tuple[Lanes, Lanes]:
    """Return a group's r_n = (N − n)/n · (o + D)/(1 − D) and slopes of ln r_n, from the trip's odds o."""
    theta = load(group.theta)
    loss, loss_slope = transform_loss(work, delay, theta)
    odds, scale = load(group.odds), delay.launch_rate + theta
    lost = odds * scale + loss
    some = lost + NEGLIGIBLE
    inverse = 1.0 / (some * (scale - loss))  # one division serves both
    return (load(group.weight) * lost) * (some * inverse), (odds * scale + scale) * loss_slope * inverse


@kernel
def sum_terms(work: Workspace, queue: Workspace, delay: Delay, slack: float) -> Sum:
    """Sum until the error in 1/Z is at most `slack`. With none, that gives ln Z in full."""
    if rarely(queue.n_groups > KEPT_GROUPS):
        start_table(queue)
    term, log_slope, rest, slopes, log_scale, index = 1.0, 0.0, 0.0, spread(0.0), 0.0, 0
    while True:
        if rarely(index == queue.n_groups):
            extend_table(queue)
        place, index = index & (KEPT_GROUPS - 1), index + 1
        ratios, ratio_slopes = _ratios(work, queue.groups[place], delay)
        terms, log_slopes = term * running_product(ratios), log_slope + running_sum(ratio_slopes)
        term, log_slope, ratio = last(terms), last(log_slopes), last(ratios)
        least = 1 + rest + term  # of Z; the test need not wait for the sum of the lanes
        rest, slopes = rest + add_up(terms), slopes + terms * log_slopes
        log_scale += queue.log_excess[place]
        if rarely(rest > _GREATEST_SUM):
            shrink = _GREATEST_SUM / rest
            term, slopes, log_scale = term * shrink, slopes * shrink, log_scale - math.log(shrink)
            rest = least = _GREATEST_SUM
        if not (term * ratio > slack * least * least * (1 - ratio) and slack * least < 1):
            return Sum(rest, add_up(slopes), log_scale)


@inlined
def solve_free_queue(work: Workspace, queue: Workspace, mtbf: float) -> None:
    """Write R = N E[T] − (Z − 1)/(αZ) (h) and λ (1/h) with an endless depot, to the last digit."""
    rest = sum_terms(work, queue, NO_DELAY, 1e-16 * queue.mean_trip * queue.failure_rate).rest
    queue.free_rest = rest
    queue.free_response = queue.n_modules * queue.mean_trip - rest / (1 + rest) * mtbf
    queue.free_demand = queue.n_modules / (mtbf + queue.free_response)
