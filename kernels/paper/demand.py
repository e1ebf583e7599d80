"""The demand rate at which the queue and a depot of fixed capacity agree.

It is the root of f(λ) = λ (1/α + R(λ))/N − 1, found by Halley's method inside a bracket. Early
steps evaluate f only roughly, and the last is applied to R and Φ through their slopes.
"""

import math

from kernels.common.answers import NOT_CONVERGED, OK, OUTSIDE_MODEL
from kernels.common.elementary import log
from kernels.common.lanes import Lanes, load, maximum, minimum, save, where
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.paper.queueing import sum_terms
from kernels.paper.stockout import delay_in

PENDING = 0  # there is another trial to make
ABANDONED = -1  # the capacity is known not to be the one sought

PRECISE = 2e-9  # relative error allowed to each of the depot's sums, the queue's sum and the root
ROUGH = 1e-4
_ROUGH_DEMAND = 1e-6  # relative error in λ that a rough queue may cause
_NEARLY_THERE = 1e-7  # after a step with this error, the next is likely to be the last
_ROUNDING = 1e-12
_MAX_STEPS = 200


@inlined
def demand_ceiling(work: Workspace, lane: int) -> float:
    """Return a bound on λ (1/h): stockouts only lower it, and λL > C would make Φ negative."""
    free, lead_time = work.design.free_demand[lane], work.design.lead_time[lane]
    first = work.depot.capacity[lane] + 1
    return float(first / lead_time if free * lead_time > first else free)


@inlined
def open_bracket(work: Workspace, lane: int) -> None:
    """Begin the search for λ at a lane's capacity."""
    search = work.searches[lane]
    search.below, search.above = 0.0, demand_ceiling(work, lane) * (1 + 1e-5)
    search.last_move, search.steps = 0.0, 0


@inlined
def _is_bracketed(search: Workspace, demand_rate: float) -> bool:
    return bool(search.below < demand_rate <= search.above)


@inlined
def sum_queue(work: Workspace, lane: int) -> None:
    """Sum the queue's terms at a lane's depot, as finely as that depot was summed."""
    design, depot, queue = work.design, work.depot, work.queues[work.searches[lane].queue]
    if depot.tolerance[lane] <= PRECISE:
        hours = 0.5 * PRECISE * (design.free_response[lane] - design.mean_inbound[lane])
    else:
        hours = _ROUGH_DEMAND * queue.n_modules * depot.interval[lane]
    slack = hours * queue.failure_rate
    rest, rest_slope = queue.free_rest, 0.0
    if not slack * rest >= 1:  # else it is saturated even without stockouts, which only add to Z
        rest, rest_slope, _ = sum_terms(work, queue, delay_in(work, lane), slack)
    work.series.rest[lane], work.series.rest_slope[lane] = rest, rest_slope


@inlined
def _responses(work: Workspace) -> tuple[Lanes, Lanes, Lanes]:
    """Return R = N E[S] − (Z − 1)/(αZ) in hours, its slope, and the slope of ln Z."""
    depot, population, mtbf = work.depot, load(work.design.n_modules), load(work.design.mtbf)
    rest, lost_share, cycle = (
        load(work.series.rest),
        load(depot.lost_share),
        population * load(depot.interval),
    )
    lost_share_slope = (load(depot.capacity) + 1.0) * load(depot.launches) * load(depot.beyond_next)
    idle = 1.0 / (1.0 + rest)
    log_sum_slope = load(work.series.rest_slope) * idle
    response = population * load(work.design.mean_trip) + cycle * lost_share - rest * idle * mtbf
    return response, cycle * (lost_share_slope - lost_share) - log_sum_slope * idle * mtbf, log_sum_slope


@inlined
def _save_results(
    work: Workspace, response: Lanes, response_slope: Lanes, change: Lanes, error: Lanes
) -> None:
    """Write R and 1 − Φ after the step, and how far off they may be."""
    free, inbound = load(work.design.free_response), load(work.design.mean_inbound)
    missed, missed_slope = load(work.depot.missed), load(work.depot.capacity) * load(work.depot.stockout)
    wait_share = maximum(abs(response_slope), response - free) / (maximum(response, free) - inbound)
    fill_share = missed_slope / maximum(1.0 - missed, 1e-6)
    save(work.step.response, response + response_slope * change)
    save(work.step.missed, missed + missed_slope * change)
    save(work.step.result_error, error * maximum(maximum(error, fill_share), wait_share))


@inlined
def _save_margins(work: Workspace, change: Lanes, error: Lanes) -> None:
    """Write by how much a depot with one spare less would miss the requirement."""
    gain, tolerance = load(work.depot.gain), load(work.depot.tolerance)
    missed = load(work.depot.missed) + gain + NEGLIGIBLE
    surplus = log(missed / load(work.design.allowed))
    elasticity = (load(work.depot.capacity) - 1.0) * gain / missed
    demand_error = error + where(tolerance > PRECISE, _ROUGH_DEMAND, 0.0)
    save(work.step.surplus, surplus)
    save(work.step.margin, surplus + elasticity * change)
    save(work.step.doubt, 4.0 * (elasticity * demand_error + tolerance))


@kernel
def take_steps(work: Workspace) -> None:
    """Write a step towards f = 0 in every lane, from the sums of its depot and its queue."""
    depot, (response, response_slope, log_sum_slope) = work.depot, _responses(work)
    per_module = load(depot.demand_rate) / load(work.design.n_modules)
    residual, feedback = per_module * (load(work.design.mtbf) + response) - 1.0, per_module * response_slope
    slope = 1.0 + residual + feedback
    # Stockout terms grow about as λ^growth, which gives their curvature at no cost.
    hazard = 1.0 - load(depot.beyond_next) / (load(depot.beyond) + NEGLIGIBLE)
    growth = (load(depot.capacity) + 2.0) * hazard
    bend = 0.5 * residual * feedback * (growth - 1.0)
    change = residual * slope / minimum(bend - slope * slope, -0.5 * slope * slope)
    error = 0.5 * (growth + 3.0 + 2.0 * abs(log_sum_slope)) * change * change / minimum(abs(slope), 1.0)
    save(work.step.residual, residual)
    save(work.step.feedback, feedback)
    save(work.step.change, change)
    save(work.step.error, error)
    _save_results(work, response, response_slope, change, error)
    _save_margins(work, change, error)


@inlined
def _verdict(work: Workspace, lane: int) -> int:
    """Judge a lane's step, and narrow the bracket if the sign of f is sure."""
    search, step, tolerance = work.searches[lane], work.step, work.depot.tolerance[lane]
    if math.isnan(step.change[lane]):
        return NOT_CONVERGED
    if tolerance <= PRECISE and step.result_error[lane] <= PRECISE:
        return OK if step.missed[lane] <= 1 + _ROUNDING else OUTSIDE_MODEL
    margin, doubt, capacity = step.margin[lane], step.doubt[lane], work.depot.capacity[lane]
    if search.low < search.high and (margin < -doubt or (margin > doubt and capacity < search.high)):
        return ABANDONED
    if tolerance <= PRECISE or abs(step.residual[lane]) > 4 * ROUGH * (1 + abs(step.feedback[lane])):
        if step.residual[lane] > 0:
            search.above = work.depot.demand_rate[lane]
        elif work.depot.missed[lane] > 1 + _ROUNDING + 2 * tolerance:
            return OUTSIDE_MODEL
        else:
            search.below = work.depot.demand_rate[lane]
    return PENDING


@inlined
def balance(work: Workspace, lane: int) -> int:
    """Return the status of a lane's search for λ. If that is PENDING, its next trial is set.

    It is ABANDONED as soon as the margin shows that the search for C must move on.
    """
    search, step, depot = work.searches[lane], work.step, work.depot
    demand, tolerance, stockout = depot.demand_rate[lane], depot.tolerance[lane], depot.stockout[lane]
    if stockout >= 1:  # the delay has no distribution here; a Newton step to where Φ is only just negative
        search.above, missed = demand, depot.missed[lane]
        excess = 0.5 * math.log(missed * stockout)
        target = demand * math.exp(-excess * missed / (depot.capacity[lane] * stockout))
        depot.tolerance[lane] = min(tolerance, PRECISE)
    else:
        status = _verdict(work, lane)
        if status != PENDING:
            return status
        target = demand * (1 + step.change[lane])
        is_near = step.result_error[lane] * step.error[lane] < _NEARLY_THERE
        if tolerance <= PRECISE or is_near or not _is_bracketed(search, target):
            depot.tolerance[lane] = PRECISE * min(max(4 * (1 - step.missed[lane]), 1e-6), 1.0)
    swings_back = (target - demand) * search.last_move < -0.5 * search.last_move * search.last_move
    if swings_back or not _is_bracketed(search, target):
        target = 0.5 * (search.below + search.above)
    depot.demand_rate[lane], search.last_move, search.steps = target, target - demand, search.steps + 1
    return PENDING if search.steps < _MAX_STEPS else NOT_CONVERGED
