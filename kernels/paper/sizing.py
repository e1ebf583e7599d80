"""The search for one design's capacity, a trial at a time.

It seeks the largest C that is the least to meet Φ_req at its own demand rate λ(C). That is the largest C
whose last spare is needed, Φ(C − 1) < Φ_req at λ(C). The size for the no-stockout λ bounds it (BOUNDING),
and is most often the answer; otherwise the search narrows a bracket (BALANCING).
A given C is a bracket that is closed from the start.
"""

import math

from kernels.common.answers import NOT_CONVERGED, OUTSIDE_MODEL
from kernels.common.limits import MAX_CAPACITY, NEGLIGIBLE
from kernels.common.options import inlined
from kernels.common.types import Workspace
from kernels.paper.demand import ABANDONED, PENDING, PRECISE, ROUGH, balance, demand_ceiling, open_bracket
from kernels.paper.fill_rate import try_capacity
from kernels.paper.workspace import BALANCING, BOUNDING, REFUSED

_TIE_TOLERANCE = 1e-15  # for a fill rate too close to the requirement to call at a looser one
_MAX_TRIALS = 200


@inlined
def start_rating(work: Workspace, lane: int, capacity: int) -> None:
    """Set the first trial for a fixed C. At C = 0, Φ = −βL at any λ."""
    search = work.searches[lane]
    search.phase = REFUSED if capacity == 0 and work.design.lead_time[lane] > 0 else BALANCING
    search.low, search.high, search.least_fill, work.design.allowed[lane] = capacity, capacity, 0.0, 1.0
    try_capacity(work.depot, lane, capacity)
    work.depot.demand_rate[lane], work.depot.tolerance[lane] = demand_ceiling(work, lane), PRECISE
    open_bracket(work, lane)


@inlined
def start_sizing(work: Workspace, lane: int, required: float) -> None:
    """Set the first trial for Φ_req, from 1 − Φ ≤ e^(βL) q^C: nearly an equality where launches are rare."""
    search, design, allowed = work.searches[lane], work.design, 1 - required
    demand, launch_rate, lead_time = (
        design.free_demand[lane],
        design.launch_rate[lane],
        design.lead_time[lane],
    )
    bound = (launch_rate * lead_time - math.log(allowed)) / math.log1p(launch_rate / demand)
    search.phase, search.trials, search.least_fill, design.allowed[lane] = BOUNDING, 0, required, allowed
    search.low = max(1, int(demand * lead_time))
    search.high = max(search.low, int(min(bound * (1 + 1e-12), MAX_CAPACITY)) + 1)
    try_capacity(work.depot, lane, search.high)
    step_is_tiny = allowed < 1e-4 * launch_rate * design.mtbf[lane]  # the first step in λ, roughly
    work.depot.demand_rate[lane], work.depot.tolerance[lane] = demand, PRECISE if step_is_tiny else ROUGH


@inlined
def bound_capacity(work: Workspace, lane: int) -> None:
    """Take a Newton step on ln(1 − Φ) to the least C at the no-stockout λ; C is exact at any tolerance."""
    search, depot, allowed = work.searches[lane], work.depot, work.design.allowed[lane]
    capacity, missed, gain = int(depot.capacity[lane]), depot.missed[lane], depot.gain[lane]
    closest = min(abs(missed - allowed), abs(missed + gain - allowed))
    if closest < 2 * depot.tolerance[lane] * allowed and depot.tolerance[lane] > _TIE_TOLERANCE:
        depot.tolerance[lane] = _TIE_TOLERANCE
        return
    if missed > allowed:
        search.low = capacity + 1
    elif missed + gain <= allowed:
        search.high = capacity - 1
    if search.low > search.high or search.low <= capacity <= search.high:
        search.phase, search.low, search.high = (
            BALANCING if capacity <= MAX_CAPACITY else REFUSED,
            1,
            capacity,
        )
        open_bracket(work, lane)
    elif missed > NEGLIGIBLE:
        step = math.ceil(math.log(missed / allowed) / math.log1p(gain / missed))
        try_capacity(depot, lane, min(max(capacity + step, search.low), search.high))
    else:
        try_capacity(depot, lane, (search.low + search.high) // 2)


@inlined
def _next_trial(work: Workspace, lane: int, low: int, high: int) -> tuple[int, float]:
    """Predict the first capacity whose last spare is not needed, and its λ (1/h).

    Stockouts take the share `lost` of the modules' time, and λ/λ₀ = 1 − `lost`. That share goes with 1 − Φ,
    so it is known where the last spare is only just needed. C and λ follow from the slopes of ln(1 − Φ).
    """
    depot, design = work.depot, work.design
    tried, missed, demand = int(depot.capacity[lane]), depot.missed[lane], depot.demand_rate[lane]
    per_spare, elasticity = math.log1p(depot.gain[lane] / missed), tried * depot.stockout[lane] / missed
    slowed = demand / design.free_demand[lane]
    lost = (1 + work.step.residual[lane] - slowed) * design.allowed[lane] / (missed + depot.gain[lane])
    ratio = (1 - lost) / slowed  # of λ there to the trial's
    spares = (work.step.surplus[lane] + elasticity * (ratio - 1)) / per_spare
    if not (abs(spares) < MAX_CAPACITY and ratio > 0):
        return (low + high + 1) // 2, demand
    capacity = min(max(tried + math.floor(spares) + 1, low + 1), high)
    more = lost * math.exp(min(per_spare * (tried + spares - capacity), 3.0))
    return capacity, demand * max(ratio + (lost - more) / (slowed + more * elasticity), 0.5)


@inlined
def advance(work: Workspace, lane: int) -> int:
    """Return the status of a lane's design after its step. If that is PENDING, its next trial is set."""
    search, capacity, status = work.searches[lane], int(work.depot.capacity[lane]), balance(work, lane)
    if status in (PENDING, NOT_CONVERGED):
        return status
    if search.low == search.high or status == OUTSIDE_MODEL or work.step.margin[lane] > 0:
        search.low = capacity
    else:
        search.high = capacity - 1
    if capacity == search.high and status != ABANDONED:
        return status
    capacity, demand = _next_trial(work, lane, search.low, search.high)
    try_capacity(work.depot, lane, capacity)
    work.depot.demand_rate[lane] = min(demand, demand_ceiling(work, lane))
    work.depot.tolerance[lane] = PRECISE if capacity == search.high else ROUGH  # then it is often the last
    open_bracket(work, lane)
    search.trials += 1
    return PENDING if search.trials < _MAX_TRIALS else NOT_CONVERGED
