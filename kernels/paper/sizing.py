"""The coupled solution of one design: rate a given capacity, or size the depot for a fill rate."""

import math
from typing import NamedTuple

from kernels.common.designs import NOT_CONVERGED, OUTSIDE_MODEL
from kernels.common.limits import MAX_CAPACITY
from kernels.common.options import inlined
from kernels.common.types import Workspace
from kernels.paper.demand import (
    ABANDONED,
    PRECISE,
    ROUGH,
    Design,
    Step,
    balance,
    demand_ceiling,
    last_spare_margin,
)
from kernels.paper.depot import depot_at, last_spare_gain, shortfall, shortfall_slope, smallest_depot

_MAX_TRIALS = 200


class Solution(NamedTuple):
    """A design's answer. The last three fields mean nothing unless the status is OK."""

    status: int
    capacity: int
    response: float  # R, h
    fill_rate: float


@inlined
def rate_depot(work: Workspace, design: Design, capacity: int) -> Solution:
    """Solve N/λ = 1/α + R(λ, C) for a fixed C. The design is outside the model if Φ < 0 there."""
    if capacity == 0 and design.supply.lead_time > 0:  # Φ = −βL at any λ
        return Solution(OUTSIDE_MODEL, capacity, math.nan, math.nan)
    depot = depot_at(work, design.supply, capacity, demand_ceiling(design, capacity), PRECISE)
    status, step = balance(work, design, depot, capacity, capacity)
    return Solution(status, capacity, step.response, 1 - step.missed)


@inlined
def _next_trial(design: Design, step: Step, low: int, high: int) -> tuple[int, float]:
    """Predict the first capacity whose last spare is not needed, and its λ (1/h).

    To first order, one more spare acts on the depot as a fixed relative fall in λ does.
    """
    depot = step.depot
    missed, gain = shortfall(depot), last_spare_gain(depot)
    per_spare, elasticity = math.log1p(gain / missed), shortfall_slope(depot) / missed
    surplus = math.log((missed + gain) / design.allowed)
    at_threshold = (step.feedback * surplus / elasticity - step.residual) / (1 + step.residual)
    spares = (surplus + elasticity * at_threshold) / per_spare
    if not abs(spares) < MAX_CAPACITY:
        return (low + high + 1) // 2, depot.demand_rate
    capacity = min(max(depot.capacity + math.floor(spares) + 1, low + 1), high)
    relief = step.feedback * per_spare * (capacity - depot.capacity) / elasticity
    change = (relief - step.residual) / (1 + step.residual + step.feedback)
    return capacity, depot.demand_rate * max(1 + change, 0.5)


@inlined
def size_depot(work: Workspace, design: Design) -> Solution:
    """Find the largest C that is the least to meet Φ_req at its own demand rate λ(C).

    That is the largest C whose last spare is needed, Φ(C − 1) < Φ_req at λ(C). The size for the
    no-stockout λ bounds it, and is most often the answer; otherwise the search narrows a bracket.
    """
    first_step = design.allowed * work.failure_rate / design.supply.launch_rate  # roughly
    tolerance = PRECISE if first_step < 1e-5 else ROUGH
    depot = smallest_depot(work, design.supply, design.free_demand, design.allowed, tolerance)
    high = depot.capacity
    low = min(high, 1)  # a literal 1 would have `balance` compiled a second time
    if high > MAX_CAPACITY:
        return Solution(OUTSIDE_MODEL, high, math.nan, math.nan)
    for _ in range(_MAX_TRIALS):
        status, step = balance(work, design, depot, low, high)
        capacity = depot.capacity
        if status == NOT_CONVERGED:
            break
        if low == high or status == OUTSIDE_MODEL or last_spare_margin(design, step)[0] > 0:
            low = capacity
        else:
            high = capacity - 1
        if capacity == high and status != ABANDONED:
            return Solution(status, capacity, step.response, 1 - step.missed)
        capacity, demand = _next_trial(design, step, low, high)
        demand = min(demand, demand_ceiling(design, capacity))
        depot = depot_at(work, design.supply, capacity, demand, ROUGH)
    return Solution(NOT_CONVERGED, high, math.nan, math.nan)
