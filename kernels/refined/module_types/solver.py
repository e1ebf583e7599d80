"""The refined model over a table of designs with several types of module (docs/refined.md)."""

import math

import numpy as np
from numpy.typing import NDArray

from kernels.common.answers import NOT_CONVERGED, OK, OUTSIDE_MODEL, Answer, Results, no_answer, store
from kernels.common.designs import Depots, Queues, Targets, targets_of
from kernels.common.options import entry_point, inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.designs import (
    NO_LAUNCHES,
    TypeResults,
    Types,
    Wider,
    depot_of,
    fits_tables,
    write_extras,
)
from kernels.refined.module_types.shared_queue import solve_shared_queue
from kernels.refined.module_types.stock_list_choice import choose_stock, largest_option
from kernels.refined.module_types.stock_list_rating import rate_list, rate_options
from kernels.refined.supply.launch_intervals import Launches

_RAREST_MISS = 1e-7  # each type is rated up to this 1 − Φ, or to a hundredth of what is allowed
_MAX_STEPS = 50


@inlined
def _set_gains(work: Workspace, required: float) -> None:
    """The overall fill rate meets a requirement if Σ λ_i (Φ_i − Φ_req) ≥ 0."""
    for place in range(work.options.first[work.types.n_types]):
        work.options.gain[place] = work.options.demand[place] * (work.options.fill_rate[place] - required)


@inlined
def _are_alike(work: Workspace, first: int, second: int) -> bool:
    types = work.types
    return bool(
        types.count[first] == types.count[second]
        and types.mtbf[first] == types.mtbf[second]
        and work.options.cost[first] == work.options.cost[second]
        and types.free_wait[first] == types.free_wait[second]
    )


@kernel
def _settle_ties(work: Workspace) -> None:
    """Give the earlier of two like types the larger stock. Rounding would choose, and processors differ."""
    choice = work.choice
    for first in range(work.types.n_types):
        for second in range(first + 1, work.types.n_types):
            if choice.stock[second] > choice.stock[first] and _are_alike(work, first, second):
                choice.stock[first], choice.stock[second] = choice.stock[second], choice.stock[first]


@kernel
def _allot(work: Workspace, total: int) -> None:
    """Share a capacity out for the highest fill rate, a ratio, by Dinkelbach's iteration."""
    types, options, choice = work.types, work.options, work.choice
    fill_rate = 1.0
    for _ in range(3):
        _set_gains(work, fill_rate)
        choose_stock(work, float(total), work.queue.free_demand)
        filled = demand = 0.0
        for kind in range(types.n_types):
            place = options.first[kind] + choice.stock[kind]
            filled += options.demand[place] * options.fill_rate[place]
            demand += options.demand[place]
        fill_rate = filled / demand
    spare, rated = total, 0
    for kind in range(types.n_types):
        spare, rated = spare - choice.stock[kind], rated + largest_option(options, kind)
    for kind in range(types.n_types):  # what can gain no more goes in proportion to each type's need
        if largest_option(options, kind):
            more = spare * largest_option(options, kind) // rated
            choice.stock[kind] += more
            spare, rated = spare - more, rated - largest_option(options, kind)
    _settle_ties(work)


@kernel
def _size(work: Workspace, launches: Launches, lead_time: float, required: float, servicers: float) -> Answer:
    """Choose the stock, and aim higher if the queue's last effect on the types' weights leaves it short."""
    aim = required
    for _ in range(_MAX_STEPS):
        _set_gains(work, aim)
        if not choose_stock(work, math.inf, work.queue.free_demand):
            return no_answer(OUTSIDE_MODEL)
        _settle_ties(work)
        answer = rate_list(work, launches, lead_time, True, servicers)
        if not answer.fill_rate < required:
            return answer
        aim += max(required - answer.fill_rate, aim - required, 1e-15)
    return no_answer(NOT_CONVERGED)


@inlined
def _store_types(work: Workspace, answer: Answer, out: TypeResults, row: int, column: int) -> None:
    types, achieved = work.types, work.achieved
    for kind in range(types.n_types):
        known = answer.status == OK and types.count[kind] > 0
        out.capacity[row, column, kind] = work.choice.stock[kind] if answer.status == OK else -1
        out.fill_rate[row, column, kind] = 1 - achieved.missed[kind] if known else math.nan
        out.mean_wait[row, column, kind] = achieved.wait[kind] if known else math.nan
        demand = types.count[kind] / (types.mtbf[kind] + achieved.wait[kind])
        out.demand_rate[row, column, kind] = demand if answer.status == OK else math.nan


@entry_point
def solve_types(
    scratch: NDArray[np.void],
    targets: Targets,
    queues: Queues,
    depots: Depots,
    out: Results,
    wider: Wider,
    table: Types,
    by_type: TypeResults,
) -> None:
    """Solve every design. `scratch` holds one WORKSPACE."""
    work = scratch[0]
    queue, types = work.queue, work.types
    work.lengths.power_of, types.n_types = math.nan, len(table.cost)
    for kind in range(types.n_types):
        work.options.cost[kind], work.lists.order[kind] = table.cost[kind], table.dearest_first[kind]
    for row in range(len(queues.mtbf)):
        for kind in range(types.n_types):
            types.count[kind], types.mtbf[kind] = table.n_modules[row, kind], table.mtbf[row, kind]
        travel, inbound, shares = targets_of(targets, row)
        servicers, queue.mean_inbound = wider.servicers[row], targets.mean_inbound[row]
        solve_shared_queue(work, servicers, table.repair_time[row], travel, inbound, shares)
        out.mean_wait_no_stockout[row] = queue.free_wait
        rated, status = (NO_LAUNCHES, 0.0, 0.0), OK
        for column in range(depots.goal.shape[1]):
            launches, lead_time, goal = depot_of(depots, wider, row, column)
            if not fits_tables(queue, int(queues.n_modules[row]), launches, lead_time, 0):
                answer = no_answer(OUTSIDE_MODEL)
            elif len(table.stock):
                for kind in range(types.n_types):
                    work.choice.stock[kind] = table.stock[row, column, kind]
                answer = rate_list(work, launches, lead_time, False, servicers)
            else:
                rarest = min(_RAREST_MISS, (1 - goal) / 100) if depots.sizing else _RAREST_MISS
                wanted = (launches, lead_time, rarest)
                if wanted != rated:
                    status, rated = rate_options(work, launches, lead_time, rarest), wanted
                if status != OK:
                    answer = no_answer(status)
                elif depots.sizing:
                    answer = _size(work, launches, lead_time, goal, servicers)
                else:
                    _allot(work, int(goal))
                    answer = rate_list(work, launches, lead_time, True, servicers)
            store(out, row, column, answer, queues.mtbf[row], queue.mean_trip / servicers)
            _store_types(work, answer, by_type, row, column)
            write_extras(work, launches, answer, 1.0, 0.0, wider.extras[row, column])
