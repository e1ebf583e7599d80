"""The refined model over a table of designs with several types of module (docs/refined.md)."""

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
from kernels.common.options import apart, entry_point, inlined
from kernels.common.types import Workspace
from kernels.refined.designs import Wider, fits_tables, launches_of, no_answer, write_extras
from kernels.refined.launches import Launches
from kernels.refined.type_choice import choose_stock, largest_option
from kernels.refined.type_depot import rate_list, rate_options
from kernels.refined.type_queue import solve_shared_queue
from kernels.refined.type_tables import TypeResults, Types

_RAREST_MISS = 1e-7  # each type is rated up to this 1 − Φ, or to a hundredth of what is allowed
_MAX_STEPS = 50


@inlined
def _set_gains(mix: Workspace, required: float) -> None:
    """The overall fill rate meets a requirement if Σ λ_i (Φ_i − Φ_req) ≥ 0."""
    for place in range(mix.first_option[mix.n_types]):
        mix.gain[place] = mix.demand[place] * (mix.fill_rate[place] - required)


@inlined
def _are_alike(mix: Workspace, first: int, second: int) -> bool:
    return bool(
        mix.count[first] == mix.count[second]
        and mix.mtbf[first] == mix.mtbf[second]
        and mix.cost[first] == mix.cost[second]
        and mix.free_wait[first] == mix.free_wait[second]
    )


@apart
def _settle_ties(mix: Workspace) -> None:
    """Give the earlier of two like types the larger stock. Rounding would choose, and processors differ."""
    for first in range(mix.n_types):
        for second in range(first + 1, mix.n_types):
            if mix.stock[second] > mix.stock[first] and _are_alike(mix, first, second):
                mix.stock[first], mix.stock[second] = mix.stock[second], mix.stock[first]


@apart
def _allot(work: Workspace, mix: Workspace, total: int) -> None:
    """Share a capacity out for the highest fill rate, a ratio, by Dinkelbach's iteration."""
    fill_rate = 1.0
    for _ in range(3):
        _set_gains(mix, fill_rate)
        choose_stock(mix, float(total), work.free_demand, 0.0)
        filled = demand = 0.0
        for kind in range(mix.n_types):
            place = mix.first_option[kind] + mix.stock[kind]
            filled, demand = filled + mix.demand[place] * mix.fill_rate[place], demand + mix.demand[place]
        fill_rate = filled / demand
    spare, rated = total, 0
    for kind in range(mix.n_types):
        spare, rated = spare - mix.stock[kind], rated + largest_option(mix, kind)
    for kind in range(mix.n_types):  # what can gain no more goes in proportion to each type's need
        if largest_option(mix, kind):
            more = spare * largest_option(mix, kind) // rated
            mix.stock[kind], spare, rated = (
                mix.stock[kind] + more,
                spare - more,
                rated - largest_option(mix, kind),
            )
    _settle_ties(mix)


@apart
def _size(
    work: Workspace, mix: Workspace, launches: Launches, lead_time: float, required: float, servicers: float
) -> Answer:
    """Choose the stock, and aim higher if the queue's last effect on the types' weights leaves it short."""
    aim, step = required, work.free_demand * min((1 - required) / 200, 2.5e-4)
    for _ in range(_MAX_STEPS):
        _set_gains(mix, aim)
        if not choose_stock(mix, math.inf, work.free_demand, step):
            return no_answer(OUTSIDE_MODEL)
        _settle_ties(mix)
        answer = rate_list(work, mix, launches, lead_time, True, servicers)
        if not answer.fill_rate < required:
            return answer
        aim += max(required - answer.fill_rate, aim - required, 1e-15)
    return no_answer(NOT_CONVERGED)


@inlined
def _store_types(mix: Workspace, answer: Answer, out: TypeResults, row: int, column: int) -> None:
    for kind in range(mix.n_types):
        known = answer.status == OK and mix.count[kind] > 0
        out.capacity[row, column, kind] = mix.stock[kind] if answer.status == OK else -1
        out.fill_rate[row, column, kind] = 1 - mix.missed[kind] if known else math.nan
        out.mean_wait[row, column, kind] = mix.own_wait[kind] if known else math.nan
        demand = mix.count[kind] / (mix.mtbf[kind] + mix.own_wait[kind])
        out.demand_rate[row, column, kind] = demand if answer.status == OK else math.nan


@entry_point
def solve_types(
    scratch: NDArray[np.void],
    mixes: NDArray[np.void],
    targets: Targets,
    queues: Queues,
    depots: Depots,
    out: Results,
    wider: Wider,
    types: Types,
    by_type: TypeResults,
) -> None:
    """Solve every design. `scratch` holds one TABLES, and `mixes` one MIX."""
    work, mix = scratch[0], mixes[0]
    work.power_of, mix.n_types = math.nan, len(types.cost)
    for row in range(len(queues.mtbf)):
        for kind in range(mix.n_types):
            mix.count[kind], mix.mtbf[kind] = types.n_modules[row, kind], types.mtbf[row, kind]
            mix.cost[kind] = types.cost[kind]
        travel, inbound, shares = targets_of(targets, row)
        servicers, work.mean_inbound = wider.servicers[row], targets.mean_inbound[row]
        solve_shared_queue(work, mix, servicers, types.repair_time[row], travel, inbound, shares)
        out.mean_wait_no_stockout[row] = work.free_wait
        source = row if len(depots.goal) > 1 else 0
        rated, status = (Launches(math.nan, 1.0, 1.0, 1.0), 0.0, 0.0), OK
        for column in range(depots.goal.shape[1]):
            launches, lead_time = launches_of(depots, wider, source, column), depots.lead_time[source, column]
            goal, answer = depots.goal[source, column], no_answer(OUTSIDE_MODEL)
            work.share = 0.0  # or the last type's would count
            fits = fits_tables(work, int(queues.n_modules[row]), launches, lead_time)
            if fits and len(types.stock):
                for kind in range(mix.n_types):
                    mix.stock[kind] = types.stock[kind]
                answer = rate_list(work, mix, launches, lead_time, len(types.stock) == 0, servicers)
            elif fits:
                wanted = (
                    launches,
                    lead_time,
                    min(_RAREST_MISS, (1 - goal) / 100) if depots.sizing else _RAREST_MISS,
                )
                if wanted != rated:
                    status, rated = rate_options(work, mix, launches, lead_time, wanted[2]), wanted
                if status != OK:
                    answer = no_answer(status)
                elif depots.sizing:
                    answer = _size(work, mix, launches, lead_time, goal, servicers)
                else:
                    _allot(work, mix, int(goal))
                    answer = rate_list(work, mix, launches, lead_time, len(types.stock) == 0, servicers)
            store(out, row, column, answer, queues.mtbf[row], work.mean_trip / servicers)
            _store_types(mix, answer, by_type, row, column)
            write_extras(work, launches, answer, 1.0, work.free_delay, wider.extras[row, column])
