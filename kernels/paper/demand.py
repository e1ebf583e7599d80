"""The demand rate at which the queue and a depot of fixed capacity agree.

It is the root of f(λ) = λ (1/α + R(λ))/N − 1, found by Halley's method inside a bracket. Early
steps evaluate f only roughly, and the last is applied to R and Φ through their slopes.
"""

import math
from typing import NamedTuple

from kernels.common.designs import NOT_CONVERGED, OK, OUTSIDE_MODEL
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.paper.depot import (
    Depot,
    Supply,
    depot_at,
    last_spare_gain,
    shortfall,
    shortfall_slope,
    stockout_probability,
)
from kernels.paper.queueing import queue_at
from kernels.paper.stockout import beyond_next_spare

ABANDONED = -1  # the capacity is known not to be the one sought

PRECISE = 2e-9  # relative error allowed to each of the depot's sums, the queue's sum and the root
ROUGH = 1e-4
_ROUGH_DEMAND = 1e-6  # relative error in λ that a rough queue may cause
_NEARLY_THERE = 1e-7  # after a step with this error, the next is likely to be the last
_ROUNDING = 1e-12
_MAX_STEPS = 200


class Design(NamedTuple):
    """What the balance needs of a design, beside the queue's tables in the workspace."""

    supply: Supply
    allowed: float  # 1 − Φ_req; unused for a fixed capacity
    free_demand: float  # λ without stockouts, 1/h
    free_response: float  # R without stockouts, h
    mean_inbound: float  # h


class Step(NamedTuple):
    """One step of Halley's method, from the demand rate of `depot`."""

    depot: Depot
    residual: float  # f
    feedback: float  # λ/N times the slope of R: the slope of f is 1 + f + this
    change: float  # the step, relative to λ
    error: float  # relative error in λ, such that a slope times it bounds the error of a result
    response: float  # R after the step, h
    missed: float  # 1 − Φ after the step
    result_error: float  # the larger relative error of the wait and the fill rate after the step


@inlined
def _halley_step(work: Workspace, design: Design, depot: Depot) -> Step:
    """Evaluate the queue at this depot, and step towards f = 0."""
    precise = depot.tolerance <= PRECISE
    per_module = depot.demand_rate / work.n_modules
    least_wait = design.free_response - design.mean_inbound
    slack = 0.5 * PRECISE * least_wait if precise else _ROUGH_DEMAND / per_module
    queue = queue_at(work, design.supply, depot, slack)
    residual = per_module * (1 / work.failure_rate + queue.response) - 1
    feedback = per_module * queue.response_slope
    slope = 1 + residual + feedback
    # Stockout terms grow about as λ^growth, which gives their curvature at no cost.
    hazard = 1 - beyond_next_spare(work, depot) / (depot.late + depot.early + NEGLIGIBLE)
    growth = (depot.capacity + 2) * hazard
    bend = 0.5 * residual * feedback * (growth - 1)
    change = -residual * slope / max(slope * slope - bend, 0.5 * slope * slope)
    error = 0.5 * (growth + 3 + 2 * abs(queue.log_sum_slope)) * change * change / min(abs(slope), 1.0)
    missed, missed_slope = shortfall(depot), shortfall_slope(depot)
    exposed = max(abs(queue.response_slope), queue.response - design.free_response)
    wait_error = error * exposed / max(queue.response - design.mean_inbound, least_wait)
    fill_error = error * missed_slope / max(1 - missed, 1e-6)
    return Step(
        depot,
        residual,
        feedback,
        change,
        error,
        queue.response + queue.response_slope * change,
        missed + missed_slope * change,
        max(wait_error, fill_error, error * error),
    )


@inlined
def last_spare_margin(design: Design, step: Step) -> tuple[float, float]:
    """Return ln((1 − Φ(C − 1)) / (1 − Φ_req)) at the root, and a bound on its error.

    It is positive if a depot with one spare less would miss the requirement.
    """
    gain = last_spare_gain(step.depot)
    missed = shortfall(step.depot) + gain + NEGLIGIBLE
    elasticity = (step.depot.capacity - 1) * gain / missed
    margin = math.log(missed / design.allowed) + elasticity * step.change
    rough = _ROUGH_DEMAND if step.depot.tolerance > PRECISE else 0.0
    return margin, 4 * (elasticity * (step.error + rough) + step.depot.tolerance)


@inlined
def demand_ceiling(design: Design, capacity: int) -> float:
    """Return a bound on λ (1/h): stockouts only lower it, and λL > C would make Φ negative."""
    return min(design.free_demand, (capacity + 1) / design.supply.lead_time)


@inlined
def _towards_zero_fill(depot: Depot) -> float:
    """Return a λ (1/h) at which Φ is only just negative, by a Newton step from far beyond."""
    missed = shortfall(depot)
    excess = 0.5 * math.log(missed * stockout_probability(depot))
    return depot.demand_rate * math.exp(-excess * missed / shortfall_slope(depot))


@kernel
def balance(work: Workspace, design: Design, depot: Depot, low: int, high: int) -> tuple[int, Step]:
    """Converge λ from `depot` at its capacity, and return a status and the last step.

    The capacity sought lies in [`low`, `high`]. As soon as `last_spare_margin` shows that the
    search must move on from this one, the status is ABANDONED.
    """
    capacity = depot.capacity
    below, above = 0.0, demand_ceiling(design, capacity) * (1 + 1e-5)
    step = Step(depot, 0.0, 0.0, 0.0, 0.0, math.nan, math.nan, math.nan)
    last_move = 0.0
    for _ in range(_MAX_STEPS):
        demand, tolerance = depot.demand_rate, depot.tolerance
        if stockout_probability(depot) >= 1:  # the delay has no distribution here
            above, demand = demand, _towards_zero_fill(depot)
            tolerance = min(tolerance, PRECISE)
        else:
            step = _halley_step(work, design, depot)
            precise = tolerance <= PRECISE
            if math.isnan(step.change):
                break
            if precise and step.result_error <= PRECISE:
                return (OK if step.missed <= 1 + _ROUNDING else OUTSIDE_MODEL), step
            if low < high:
                margin, doubt = last_spare_margin(design, step)
                if margin < -doubt or (margin > doubt and capacity < high):
                    return ABANDONED, step
            if precise or abs(step.residual) > 4 * ROUGH * (1 + abs(step.feedback)):
                if step.residual > 0:
                    above = demand
                elif shortfall(depot) > 1 + _ROUNDING + 2 * tolerance:
                    return OUTSIDE_MODEL, step
                else:
                    below = demand
            demand *= 1 + step.change
            if precise or step.result_error * step.error < _NEARLY_THERE or not below < demand <= above:
                tolerance = PRECISE * min(max(4 * (1 - step.missed), 1e-6), 1.0)
        swings_back = (demand - depot.demand_rate) * last_move < -0.5 * last_move * last_move
        if swings_back or not below < demand <= above:
            demand = 0.5 * (below + above)
        last_move = demand - depot.demand_rate
        depot = depot_at(work, design.supply, capacity, demand, tolerance)
    return NOT_CONVERGED, step
