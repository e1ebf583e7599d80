"""The paper's model over a table of designs.

Each lane holds a design, and each round makes one trial of every lane. A lane that is done takes the
next design at once. No arithmetic mixes designs, so a result does not depend on its neighbours.
"""

import numpy as np
from numpy.typing import NDArray

from kernels.common.answers import OK, OUTSIDE_MODEL, Answer, Results, no_answer, store
from kernels.common.designs import Depots, Queues, Targets, targets_of
from kernels.common.lanes import WIDTH, save
from kernels.common.options import entry_point, inlined
from kernels.common.types import Workspace
from kernels.paper.demand import PENDING, sum_queue, take_steps
from kernels.paper.fill_rate import sum_depots
from kernels.paper.queueing import solve_free_queue
from kernels.paper.sizing import advance, bound_capacity, start_rating, start_sizing
from kernels.paper.trips import set_trips
from kernels.paper.workspace import BALANCING, BOUNDING, IDLE, REFUSED


@inlined
def _clear(work: Workspace) -> None:
    """Make every lane idle. Its depot is still summed, so it gets one that takes no terms."""
    for lane in range(work.n_lanes):
        work.searches[lane].phase, work.searches[lane].queue = IDLE, 0
    depot = work.depot
    save(work.design.lead_time, 0.0)
    for values in (work.design.launch_rate, depot.capacity, depot.demand_rate, depot.tolerance):
        save(values, 1.0)
    save(depot.log_peak, 0.0)


@inlined
def _open_row(work: Workspace, targets: Targets, queues: Queues, row: int, out: Results) -> int:
    """Solve a row's queue without stockouts, in a place that no busy lane uses, and return that place."""
    used = place = 0
    for lane in range(work.n_lanes):
        used |= (work.searches[lane].phase != IDLE) << work.searches[lane].queue
    while used >> place & 1:
        place += 1
    queue, (travel, _, shares) = work.queues[place], targets_of(targets, row)
    queue.failure_rate, queue.n_modules = 1 / queues.mtbf[row], queues.n_modules[row]
    set_trips(queue, queues.repair_time[row], travel, shares)
    solve_free_queue(work, queue, queues.mtbf[row])
    out.mean_wait_no_stockout[row] = queue.free_response - targets.mean_inbound[row]
    return place


@inlined
def _admit(work: Workspace, lane: int, depots: Depots, mtbf: float, mean_inbound: float) -> None:
    """Start the design whose row, column and queue the lane's search names; times in h."""
    search, design = work.searches[lane], work.design
    queue, at = work.queues[search.queue], (search.row if len(depots.goal) > 1 else 0, search.column)
    design.launch_rate[lane], design.lead_time[lane] = depots.launch_rate[at], depots.lead_time[at]
    design.mtbf[lane], design.n_modules[lane] = mtbf, queue.n_modules
    design.mean_trip[lane], design.mean_inbound[lane] = queue.mean_trip, mean_inbound
    design.free_response[lane], design.free_demand[lane] = queue.free_response, queue.free_demand
    if depots.sizing:
        start_sizing(work, lane, depots.goal[at])
    else:
        start_rating(work, lane, int(depots.goal[at]))


@inlined
def _make_trials(work: Workspace) -> None:
    sum_depots(work)
    for lane in range(work.n_lanes):
        if work.searches[lane].phase == BOUNDING:
            bound_capacity(work, lane)
    for lane in range(work.n_lanes):
        if work.searches[lane].phase == BALANCING and not work.depot.stockout[lane] >= 1:
            sum_queue(work, lane)
    take_steps(work)


@inlined
def _retire(work: Workspace, lane: int, status: int, out: Results) -> None:
    """Store λ = N/(1/α + R) and E[W] = R − E[S_inbound], with last digits that keep the bounds they obey."""
    search, design = work.searches[lane], work.design
    answer = no_answer(status)
    if status == OK:
        response = max(work.step.response[lane], design.free_response[lane])
        demand = design.n_modules[lane] / (design.mtbf[lane] + response)
        fill_rate = max(1 - work.step.missed[lane], search.least_fill)
        answer = Answer(status, search.high, response - design.mean_inbound[lane], demand, fill_rate)
    store(out, search.row, search.column, answer, design.mtbf[lane], design.mean_trip[lane])
    search.phase, design.lead_time[lane] = IDLE, 0.0


@inlined
def _advance_lanes(work: Workspace, out: Results) -> int:
    """Set each lane's next trial or store its answer, and return how many are done."""
    n_done = 0
    for lane in range(work.n_lanes):
        phase = work.searches[lane].phase
        if phase in (BALANCING, REFUSED):
            status = advance(work, lane) if phase == BALANCING else OUTSIDE_MODEL
            if status != PENDING:
                _retire(work, lane, status, out)
                n_done += 1
    return n_done


@entry_point
def solve_designs(
    scratch: NDArray[np.void], targets: Targets, queues: Queues, depots: Depots, out: Results
) -> None:
    """Solve every design. `scratch` holds one WORKSPACE."""
    work, (n_rows, n_columns) = scratch[0], out.status.shape
    row = column = place = n_busy = 0
    work.n_lanes = min(WIDTH, out.status.size)  # were it constant, each loop would be unrolled, and slower
    _clear(work)
    while row < n_rows or n_busy:
        for lane in range(work.n_lanes):
            search = work.searches[lane]
            if search.phase == IDLE and row < n_rows:
                if column == 0:
                    place = _open_row(work, targets, queues, row, out)
                search.row, search.column, search.queue = row, column, place
                _admit(work, lane, depots, queues.mtbf[row], targets.mean_inbound[row])
                row, column = (row, column + 1) if column + 1 < n_columns else (row + 1, 0)
                n_busy += 1
        _make_trials(work)
        n_busy -= _advance_lanes(work, out)
