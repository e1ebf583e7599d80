"""The M/G/1/N/N queue of failed modules (Takács), with stockout delays as part of the service.

    t_0 = 1,   t_n = t_{n−1} r_n,   r_n = (N − n)/n · (1 − LST_S(nα)) / LST_S(nα),   Z = Σ t_n

The terms are the paper's binom(N−1, n) B_n. They need no rescaling at any N, because the sum
stops long before it could leave the range of a float: once 1/Z is negligible, or once the tail is.
−ln LST_S is concave, so after a ratio r_n < 1 no later one is larger, and t_n r_n/(1 − r_n)
bounds the tail.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.paper.depot import Depot, Supply, stockout_probability
from kernels.paper.stockout import beyond_next_spare, delay_per_failure, prepare_transform
from kernels.paper.trips import extend_tables
from kernels.paper.workspace import LANES, MAX_QUEUE_TERMS


class Queue(NamedTuple):
    """The queue's answer to a depot. Slopes are derivatives with respect to the depot's ln λ."""

    response: float  # R, from a failure until the servicer is back from its repair, h
    response_slope: float
    log_sum_slope: float  # of ln Z


@inlined
def _prepare_ratios(work: Workspace, supply: Supply, depot: Depot, start: int) -> None:
    """Write r_n and its slope for the LANES terms after n = `start`.

    With D = 1 − LST_stockout and the trip's odds o, r_n = (N − n)/n · (o + D)/(1 − D).
    Since T_s is Erlang, λD has the slope (C + 1) λ (D at C − D at C + 1).
    """
    prepare_transform(work, supply, depot, start)
    launches, first = depot.launches, depot.capacity + 1.0
    square = launches * launches
    level = stockout_probability(depot) + square * work.tail[1]
    level_gain = first * square * beyond_next_spare(work, depot)
    offset = np.uint64(start)  # unsigned, or the check for a negative index keeps the loop scalar
    for lane in range(work.lanes):
        theta, z, overrun = work.theta[lane], work.z[lane], square * work.overrun[lane]
        index = offset + np.uint64(lane)
        odds, weight = work.trip_odds[index], work.term_weight[index]
        scale = supply.launch_rate + theta
        loss = theta * (level + z * overrun)
        loss_slope = theta * (level_gain - first * (1 - z) * overrun) - loss
        inverse = 1 / (scale - loss)
        work.ratio[lane] = weight * inverse * (odds * scale + loss)
        work.ratio_slope[lane] = weight * inverse * (1 + odds) * scale * loss_slope * inverse


@inlined
def _sum_terms(work: Workspace, supply: Supply, depot: Depot, slack: float) -> tuple[float, float]:
    """Return Z − 1 and its slope, with an error in 1/Z of at most `slack`; NaN if it takes too long."""
    term, term_slope, total, total_slope = 1.0, 0.0, 0.0, 0.0
    saturated = 1 / slack
    for start in range(0, MAX_QUEUE_TERMS, LANES):
        if start >= work.n_weights:
            extend_tables(work)
        _prepare_ratios(work, supply, depot, start)
        negligible = slack * (1 + total) ** 2
        for lane in range(LANES):
            ratio = work.ratio[lane]
            term_slope = term_slope * ratio + term * work.ratio_slope[lane]
            term *= ratio
            total += term
            total_slope += term_slope
            if not (term > negligible * (1 - ratio) and total < saturated):
                return total, total_slope
    return math.nan, math.nan


@kernel
def queue_at(work: Workspace, supply: Supply, depot: Depot, tolerance: float) -> Queue:
    """Return R = N E[S] − (Z − 1)/(αZ) in hours, to within `tolerance` hours."""
    rest, rest_slope = _sum_terms(work, supply, depot, tolerance * work.failure_rate)
    lost_share = delay_per_failure(depot)
    lost_share_slope = (depot.capacity + 1) * depot.launches * beyond_next_spare(work, depot)
    population, idle, mtbf = work.n_modules, 1 / (1 + rest), 1 / work.failure_rate
    cycle = population / depot.demand_rate
    response = population * work.mean_trip + cycle * lost_share - rest * idle * mtbf
    slope = cycle * (lost_share_slope - lost_share) - rest_slope * idle * idle * mtbf
    return Queue(response, slope, rest_slope * idle)


@kernel
def response_without_stockouts(work: Workspace) -> float:
    """Return R in hours with an endless depot, to the last digit that rounding leaves."""
    work.tail[1] = 0.0
    endless = Depot(0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0, 0.0)
    return queue_at(work, Supply(1.0, 0.0), endless, 1e-16 * work.mean_trip).response
