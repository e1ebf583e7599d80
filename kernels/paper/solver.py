"""The paper's model over a table of designs."""

import math

import numpy as np
from numpy.typing import NDArray

from kernels.common.designs import OK, Answer, Depots, Queues, Results, Targets, store, targets_of
from kernels.common.options import entry_point, inlined
from kernels.common.types import Workspace
from kernels.paper.demand import Design
from kernels.paper.depot import Supply
from kernels.paper.queueing import response_without_stockouts
from kernels.paper.sizing import Solution, rate_depot, size_depot
from kernels.paper.trips import set_population, set_trips
from kernels.paper.workspace import initialize


@inlined
def _solve(work: Workspace, design: Design, goal: float, sizing: bool) -> Solution:
    """Solve a design, and keep its last digits on the right side of the bounds that it obeys."""
    status, capacity, response, fill_rate = (
        size_depot(work, design) if sizing else rate_depot(work, design, int(goal))
    )
    if status != OK:
        return Solution(status, -1, math.nan, math.nan)
    least_fill = goal if sizing else 0.0
    return Solution(OK, capacity, max(response, design.free_response), max(fill_rate, least_fill))


@entry_point
def solve_designs(
    scratch: NDArray[np.void], targets: Targets, queues: Queues, depots: Depots, out: Results
) -> None:
    """Solve every design. `scratch` holds one WORKSPACE.

    From the response time R (h): λ = N/(1/α + R) and E[W] = R − E[S_inbound].
    """
    work = scratch[0]
    initialize(work)
    mtbf, repair_time, span = math.nan, math.nan, -1
    for row in range(len(queues.mtbf)):
        if (
            targets.spans[row, 0] != span
            or queues.mtbf[row] != mtbf
            or queues.repair_time[row] != repair_time
        ):
            mtbf, repair_time, span = queues.mtbf[row], queues.repair_time[row], targets.spans[row, 0]
            travel, _, shares = targets_of(targets, row)
            set_trips(work, 1 / mtbf, repair_time, travel, shares)
        inbound = targets.mean_inbound[row]
        n_modules = queues.n_modules[row]
        set_population(work, int(n_modules))
        free_response = response_without_stockouts(work)
        free_demand = n_modules / (mtbf + free_response)
        out.mean_wait_no_stockout[row] = free_response - inbound
        source = row if len(depots.goal) > 1 else 0
        for column in range(depots.goal.shape[1]):
            supply = Supply(depots.launch_rate[source, column], depots.lead_time[source, column])
            goal = depots.goal[source, column]
            design = Design(supply, 1 - goal, free_demand, free_response, inbound)
            solution = _solve(work, design, goal, depots.sizing)
            wait = solution.response - inbound
            demand = n_modules / (mtbf + solution.response)
            answer = Answer(solution.status, solution.capacity, wait, demand, solution.fill_rate)
            store(out, row, column, answer, mtbf, work.mean_trip)
