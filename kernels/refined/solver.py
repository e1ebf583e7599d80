"""The refined model over a table of designs with one type of module (docs/refined.md)."""

import math

import numpy as np
from numpy.typing import NDArray

from kernels.common.answers import NOT_CONVERGED, OK, OUTSIDE_MODEL, Answer, Results, no_answer, store
from kernels.common.designs import Depots, Queues, Targets, targets_of
from kernels.common.limits import MAX_CAPACITY
from kernels.common.options import entry_point, inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.designs import (
    NO_LAUNCHES,
    Wider,
    depot_of,
    fits_tables,
    most_backorders,
    write_extras,
)
from kernels.refined.queue.lengths import describe_lengths
from kernels.refined.queue.mean_wait import solve_free_queue
from kernels.refined.queue.throughput_loss import tabulate_backorders
from kernels.refined.supply.conditional_means import restart_for_losses, start_means
from kernels.refined.supply.fill_rate import covariance_factor, forget_ratings, rate_capacity
from kernels.refined.supply.launch_intervals import Launches, most_delivered, start_interval_means
from kernels.refined.supply.lead_time_demand import Pipeline, pipeline_for
from kernels.refined.supply.least_capacity import size_depot
from kernels.refined.supply.lost_launches import start_stand_down
from kernels.refined.supply.unordered_backlog import mean_order
from kernels.refined.tables import WIDER
from kernels.refined.tours.full_loads import N_TOUR_TARGETS, write_tour_targets
from kernels.refined.tours.short_loads import Tours, delay_for_backlog, tour_correction


@kernel
def _prepare_queue(work: Workspace, targets: Targets, queues: Queues, wider: Wider, row: int) -> None:
    """Solve a row's queue without stockouts."""
    queue, stockout = work.queue, work.stockout
    queue.n_modules, queue.failure_rate = int(queues.n_modules[row]), 1 / queues.mtbf[row]
    queue.mean_inbound = targets.mean_inbound[row]
    servicers, repair_time = wider.servicers[row], queues.repair_time[row]
    travel, inbound, shares = targets_of(targets, row)
    if WIDER and wider.spares_per_trip[row] > 1:
        write_tour_targets(queue, wider.spares_per_trip[row], wider.legs[row], repair_time, servicers)
        count = N_TOUR_TARGETS
        travel, inbound, shares = queue.travel[:count], queue.inbound[:count], queue.shares[:count]
    solve_free_queue(queue, servicers, repair_time, travel, inbound, shares)
    describe_lengths(work)
    stockout.share, stockout.busy_weight, stockout.top = 1.0, work.lengths.all_busy, -1


@kernel
def _prepare_launches(
    work: Workspace, launches: Launches, lead_time: float, last: Launches, last_lead_time: float
) -> None:
    """Renew only the tables that differ from those of the row's last design."""
    top = most_backorders(work.queue, work.queue.n_modules, launches, lead_time, work.lengths.shortest)
    is_new = top != work.stockout.top
    if is_new:
        tabulate_backorders(work, top)
    if is_new or launches.rate != last.rate or launches.cv != last.cv:
        start_interval_means(work, work.interval, launches.rate, launches.cv)
    if WIDER and (is_new or launches.stand_down != last.stand_down):
        start_stand_down(work, launches)
    if is_new or launches != last:
        start_means(work, launches)
    if WIDER and launches.failure > 0 and (is_new or launches != last or lead_time != last_lead_time):
        restart_for_losses(work, launches, lead_time, work.queue.n_modules / work.queue.free_demand)


@inlined
def _solve(work: Workspace, launches: Launches, pipeline: Pipeline, goal: float, sizing: bool) -> Answer:
    """Return λ = λ₀/(1 + r) and E[W] = N/λ − MTBF = W₀ + (MTBF + W₀) r, for the loss odds r; times in h."""
    queue = work.queue
    least = int(launches.min_order) - queue.n_modules  # or nothing is ever ordered
    capacity = size_depot(work, pipeline, goal, least) if sizing else int(goal)
    if not least <= capacity <= MAX_CAPACITY:
        return no_answer(OUTSIDE_MODEL)
    rating = rate_capacity(work, pipeline, capacity)
    if not rating.loss_odds + rating.miss_odds >= 0:
        return no_answer(NOT_CONVERGED)
    loss_odds = rating.loss_odds * covariance_factor(work, pipeline, capacity, rating)
    loss_odds = max(loss_odds, queue.free_demand / most_delivered(launches) - 1)
    wait = queue.free_wait + (1 / queue.failure_rate + queue.free_wait) * loss_odds
    return Answer(OK, capacity, wait, queue.free_demand / (1 + loss_odds), 1 / (1 + rating.miss_odds))


@kernel
def _with_short_tours(
    work: Workspace, tours: Tours, lead_time: float, answer: Answer
) -> tuple[Answer, float, float, float]:
    """Correct an answer. Also return the share of returns, the added delay and the mean trip (h)."""
    pipeline, legs = pipeline_for(work, lead_time * answer.demand_rate / work.queue.free_demand), tours.legs
    returns, added = tour_correction(work, tours, pipeline, answer.capacity, 1 - answer.fill_rate)
    added += legs[9] * delay_for_backlog(
        work.queue, tours, answer.wait - work.queue.free_wait, 1 - answer.fill_rate
    )
    more = returns - 1 / tours.spares
    wait = answer.wait + added + more * (legs[0] - legs[2])
    demand = work.queue.n_modules / (1 / work.queue.failure_rate + wait)
    trip = work.queue.mean_trip + more * (legs[0] + legs[4] - legs[2])
    return Answer(OK, answer.capacity, wait, demand, answer.fill_rate), returns, added, trip


@entry_point
def solve_refined(
    scratch: NDArray[np.void], targets: Targets, queues: Queues, depots: Depots, out: Results, wider: Wider
) -> None:
    """Solve every design. `scratch` holds one WORKSPACE."""
    work = scratch[0]
    work.lengths.power_of, pipeline = math.nan, Pipeline(0.0, 0.0)
    for row in range(len(queues.mtbf)):
        _prepare_queue(work, targets, queues, wider, row)
        out.mean_wait_no_stockout[row] = work.queue.free_wait
        mtbf, spares, last = queues.mtbf[row], wider.spares_per_trip[row], (NO_LAUNCHES, 0.0)
        for column in range(depots.goal.shape[1]):
            launches, lead_time, goal = depot_of(depots, wider, row, column)
            answer, returns, added, trip = no_answer(OUTSIDE_MODEL), 1.0, 0.0, work.queue.mean_trip
            if fits_tables(work.queue, work.queue.n_modules, launches, lead_time, work.lengths.shortest):
                if launches != last[0] or lead_time != last[1]:
                    _prepare_launches(work, launches, lead_time, *last)
                    forget_ratings(work.rated)
                    pipeline, last = pipeline_for(work, lead_time), (launches, lead_time)
                answer = _solve(work, launches, pipeline, goal, depots.sizing)
            if WIDER and spares > 1 and answer.status == OK:
                order = mean_order(work, launches, answer.demand_rate)
                least = min(launches.min_order, launches.limit)
                tours = Tours(spares, wider.legs[row], queues.repair_time[row], order, least)
                answer, returns, added, trip = _with_short_tours(work, tours, lead_time, answer)
            store(out, row, column, answer, mtbf, trip / wider.servicers[row])
            if WIDER and len(wider.extras):
                write_extras(work, launches, answer, returns, added, wider.extras[row, column])
