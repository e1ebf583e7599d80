"""The refined model over a table of designs with one type of module (docs/refined.md)."""

import math

import numpy as np
from numpy.typing import NDArray

from kernels.common.designs import (
    NOT_CONVERGED,
    OK,
    OUTSIDE_MODEL,
    Answer,
    Depots,
    Queues,
    Results,
    Targets,
    store,
    targets_of,
)
from kernels.common.limits import MAX_CAPACITY
from kernels.common.options import apart, entry_point, inlined
from kernels.common.types import Workspace
from kernels.refined.backorders import tabulate_backorders
from kernels.refined.depot import overlap_factor, rate_capacity
from kernels.refined.designs import (
    Wider,
    fits_tables,
    launches_of,
    mean_order,
    most_backorders,
    no_answer,
    write_extras,
)
from kernels.refined.launches import Launches, start_after
from kernels.refined.lengths import describe_lengths
from kernels.refined.outlook import start_outlook
from kernels.refined.pipeline import pipeline_for
from kernels.refined.queueing import solve_free_queue
from kernels.refined.sizing import size_depot
from kernels.refined.tours import N_TOUR_TARGETS, Tours, tour_correction, write_tour_targets


@apart
def _prepare_queue(work: Workspace, targets: Targets, queues: Queues, wider: Wider, row: int) -> None:
    """Solve a row's queue without stockouts."""
    work.n_modules, work.failure_rate = int(queues.n_modules[row]), 1 / queues.mtbf[row]
    work.share, work.top, work.mean_inbound = 1.0, -1, targets.mean_inbound[row]
    servicers, repair_time = wider.servicers[row], queues.repair_time[row]
    travel, inbound, shares = targets_of(targets, row)
    if wider.spares_per_trip[row] > 1:
        write_tour_targets(work, wider.spares_per_trip[row], wider.legs[row], repair_time, servicers)
        count = N_TOUR_TARGETS
        travel, inbound, shares = work.travel[:count], work.inbound[:count], work.shares[:count]
    solve_free_queue(work, servicers, repair_time, travel, inbound, shares)
    describe_lengths(work)


@apart
def _prepare_launches(work: Workspace, launches: Launches, last: Launches, lead_time: float) -> None:
    """Renew only the tables that differ from those of the row's last design."""
    top = most_backorders(work, work.n_modules, launches, lead_time)
    is_new = top != work.top
    if is_new:
        tabulate_backorders(work, top)
    if is_new or launches.rate != last.rate or launches.cv != last.cv:
        start_after(work, launches)
    if is_new or launches != last:
        start_outlook(work, launches)


@inlined
def _solve(work: Workspace, launches: Launches, lead_time: float, goal: float, sizing: bool) -> Answer:
    """Return λ = λ₀/(1 + stall) and E[W] = N/λ − MTBF = W₀ + (MTBF + W₀) stall; times in h."""
    pipeline = pipeline_for(work, lead_time)
    if sizing:
        least = int(launches.min_order) - work.n_modules  # or nothing is ever ordered
        capacity, rating = size_depot(work, pipeline, goal, least)
    else:
        capacity, rating = int(goal), rate_capacity(work, pipeline, int(goal))
    if capacity > MAX_CAPACITY or capacity + work.n_modules < launches.min_order:
        return no_answer(OUTSIDE_MODEL)
    if not rating.stall + rating.miss_odds >= 0:
        return no_answer(NOT_CONVERGED)
    stall = rating.stall * overlap_factor(work, pipeline, capacity, rating)
    stall = max(stall, work.free_demand / (launches.rate * launches.limit) - 1)
    wait = work.free_wait + (1 / work.failure_rate + work.free_wait) * stall
    return Answer(OK, capacity, wait, work.free_demand / (1 + stall), 1 / (1 + rating.miss_odds))


@apart
def _with_short_tours(
    work: Workspace, tours: Tours, lead_time: float, answer: Answer
) -> tuple[Answer, float, float, float]:
    """Correct an answer. Also return the share of returns, the added delay and the mean trip (h)."""
    pipeline, legs = pipeline_for(work, lead_time * answer.demand_rate / work.free_demand), tours.legs
    returns, added = tour_correction(work, tours, pipeline, answer.capacity, 1 - answer.fill_rate)
    more = returns - 1 / tours.spares
    wait = answer.wait + added + more * (legs[0] - legs[2])
    demand = work.n_modules / (1 / work.failure_rate + wait)
    trip = work.mean_trip + more * (legs[0] + legs[4] - legs[2])
    return Answer(OK, answer.capacity, wait, demand, answer.fill_rate), returns, added, trip


@entry_point
def solve_refined(
    scratch: NDArray[np.void], targets: Targets, queues: Queues, depots: Depots, out: Results, wider: Wider
) -> None:
    """Solve every design. `scratch` holds one TABLES."""
    work = scratch[0]
    work.power_of = math.nan
    for row in range(len(queues.mtbf)):
        _prepare_queue(work, targets, queues, wider, row)
        out.mean_wait_no_stockout[row] = work.free_wait
        mtbf, spares, last = queues.mtbf[row], wider.spares_per_trip[row], Launches(math.nan, 1.0, 1.0, 1.0)
        source = row if len(depots.goal) > 1 else 0
        for column in range(depots.goal.shape[1]):
            launches, lead_time = launches_of(depots, wider, source, column), depots.lead_time[source, column]
            answer, returns, added, trip = no_answer(OUTSIDE_MODEL), 1.0, 0.0, work.mean_trip
            if fits_tables(work, work.n_modules, launches, lead_time):
                _prepare_launches(work, launches, last, lead_time)
                answer = _solve(work, launches, lead_time, depots.goal[source, column], depots.sizing)
                last = launches
            if spares > 1 and answer.status == OK:
                order = mean_order(work, launches, answer.demand_rate)
                least = min(launches.min_order, launches.limit)
                tours = Tours(spares, wider.legs[row], queues.repair_time[row], order, least)
                answer, returns, added, trip = _with_short_tours(work, tours, lead_time, answer)
            store(out, row, column, answer, mtbf, trip / wider.servicers[row])
            if len(wider.extras):
                write_extras(
                    work, launches, answer, returns, work.free_delay + added, wider.extras[row, column]
                )
