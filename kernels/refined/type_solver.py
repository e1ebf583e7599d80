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
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, entry_point, inlined
from kernels.common.types import Workspace
from kernels.refined.choosing import choose_stock, largest_option
from kernels.refined.depot import overlap_factor, rate_capacity
from kernels.refined.designs import Wider, fits_tables, launches_of, most_backorders, no_answer, write_extras
from kernels.refined.launches import Launches, start_after
from kernels.refined.mixes import MAX_OPTIONS, TypeResults, Types
from kernels.refined.outlook import start_outlook
from kernels.refined.pipeline import Pipeline, pipeline_for
from kernels.refined.type_queue import find_company, solve_shared_queue, tabulate_type

_RAREST_MISS = 1e-7  # each type is rated up to this 1 − Φ, or to a hundredth of what is allowed
_MAX_STEPS = 50


@apart
def _prepare_type(
    work: Workspace, mix: Workspace, kind: int, launches: Launches, lead_time: float, company: float
) -> Pipeline:
    top = most_backorders(work, mix.count[kind], launches, lead_time)
    tabulate_type(work, mix, kind, top, company)
    start_after(work, launches)
    start_outlook(work, launches)
    return pipeline_for(work, lead_time)


@apart
def _rate_options(
    work: Workspace, mix: Workspace, launches: Launches, lead_time: float, rarest: float
) -> int:
    """Write each type's Φ and λ at every capacity that may be chosen, and return a status."""
    place = mix.first_option[0] = 0
    for kind in range(mix.n_types):
        mix.fill_rate[place] = mix.demand[place] = 0.0
        if mix.count[kind]:
            pipeline = _prepare_type(work, mix, kind, launches, lead_time, 1.0)
            if place + pipeline.mean + mix.n_types > MAX_OPTIONS:
                return OUTSIDE_MODEL
            for capacity in range(MAX_OPTIONS - mix.n_types - place):
                rating, place = rate_capacity(work, pipeline, capacity), mix.first_option[kind] + capacity
                if not rating.stall + rating.miss_odds >= 0:
                    return NOT_CONVERGED
                mix.fill_rate[place] = 1 / (1 + rating.miss_odds)
                mix.demand[place] = mix.free_demand[kind] / (1 + rating.stall)
                level = work.overloaded and work.closed and capacity > work.n_outlook + 2 * pipeline.mean
                if rating.miss_odds < rarest or level:
                    break
        place += 1
        mix.first_option[kind + 1] = place
    return OK


@inlined
def _set_gains(mix: Workspace, required: float) -> None:
    """The overall fill rate meets a requirement if Σ λ_i (Φ_i − Φ_req) ≥ 0."""
    for place in range(mix.first_option[mix.n_types]):
        mix.gain[place] = mix.demand[place] * (mix.fill_rate[place] - required)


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


@inlined
def _common_variance(work: Workspace, launches: Launches) -> float:
    """Return the variance of K beyond a Poisson count's: from the time since a launch, and from U."""
    mean, square = work.free_demand / launches.rate, launches.cv**2
    from_leftovers = 0.0 if work.plain else work.leftover_variance
    return float(mean * mean * (1 + square) * (1 + 5 * square) / 12 + from_leftovers)


@apart
def _rate_stock(
    work: Workspace, mix: Workspace, launches: Launches, lead_time: float, is_rated: bool
) -> float:
    """Write each type's `missed` and `own_wait`, and return the share of the fleet's repairs that is lost."""
    for kind in range(mix.n_types):
        mix.missed[kind] = 0.0
        if mix.count[kind] and is_rated:
            mix.missed[kind] = (
                1 - mix.fill_rate[mix.first_option[kind] + min(mix.stock[kind], largest_option(mix, kind))]
            )
        elif mix.count[kind]:
            pipeline = _prepare_type(work, mix, kind, launches, lead_time, 1.0)
            mix.missed[kind] = 1 - 1 / (1 + rate_capacity(work, pipeline, mix.stock[kind]).miss_odds)
    find_company(
        work, mix, work.free_demand * (lead_time + 1 / launches.rate), _common_variance(work, launches)
    )
    harm = lost = 0.0
    for kind in range(mix.n_types):
        mix.missed[kind], mix.own_wait[kind] = 0.0, mix.free_wait[kind]
        if mix.count[kind]:
            pipeline = _prepare_type(work, mix, kind, launches, lead_time, mix.company[kind])
            rating = rate_capacity(work, pipeline, mix.stock[kind])
            overlap = overlap_factor(work, pipeline, mix.stock[kind], rating)
            mix.missed[kind] = 1 - 1 / (1 + rating.miss_odds)
            mix.own_wait[kind] += (mix.mtbf[kind] + mix.free_wait[kind]) * rating.stall * overlap
            harm, lost = harm + rating.harm, lost + rating.lost * overlap
    return lost / max(1 - harm + lost, lost + NEGLIGIBLE)


@inlined
def _common_wait(work: Workspace, mix: Workspace, launches: Launches, lost: float, servicers: float) -> float:
    """Return what stockouts add to every type's queueing (h), so that the fleet loses the share `lost`.

    In a light load that is a share of its working modules, and in a heavy one of its repairs.
    """
    heavy, added = min(work.smoothing, 1.0), -work.free_delay
    most = min(launches.rate * launches.limit, servicers / (work.mean_trip + NEGLIGIBLE))
    for _ in range(_MAX_STEPS):  # both sums are convex, so Newton's steps rise to the later of their roots
        surplus, slope, demand, demand_slope = lost * work.free_demand, 0.0, -most, 0.0
        for kind in range(mix.n_types):
            each = 1 / (mix.mtbf[kind] + mix.own_wait[kind] + added)
            own, weight = mix.count[kind] * each, heavy + (1 - heavy) * mix.mtbf[kind] * work.failure_rate
            surplus += (
                weight * mix.free_demand[kind] * (mix.free_wait[kind] - mix.own_wait[kind] - added) * each
            )
            slope, demand, demand_slope = slope + weight * own * each, demand + own, demand_slope + own * each
        step = max(surplus / slope, (demand - 1e-9 * most) / demand_slope if most < 1e100 else 0.0, 0.0)
        added += step
        if step <= 1e-10 * (work.free_wait + abs(added)):
            break
    return float(added)


@apart
def _answer(
    work: Workspace, mix: Workspace, launches: Launches, lead_time: float, is_rated: bool, servicers: float
) -> Answer:
    """Rate `mix.stock`, and leave each type's whole wait in `own_wait`."""
    lost = _rate_stock(work, mix, launches, lead_time, is_rated)
    added = _common_wait(work, mix, launches, lost, servicers)
    capacity = units = 0
    demand = waited = missed = 0.0
    for kind in range(mix.n_types):
        mix.own_wait[kind] += added
        own = mix.count[kind] / (mix.mtbf[kind] + mix.own_wait[kind])
        demand, waited, missed = (
            demand + own,
            waited + own * mix.own_wait[kind],
            missed + own * mix.missed[kind],
        )
        capacity += mix.stock[kind]
        units += mix.stock[kind] + mix.count[kind] if mix.count[kind] else 0
    if units < launches.min_order:
        return no_answer(OUTSIDE_MODEL)
    if not waited + missed >= 0:
        return no_answer(NOT_CONVERGED)
    return Answer(OK, capacity, waited / demand, demand, 1 - missed / demand)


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
        answer = _answer(work, mix, launches, lead_time, True, servicers)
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
            work.share = 0.0  # no type's own, whichever came last
            fits = fits_tables(work, int(queues.n_modules[row]), launches, lead_time)
            if fits and len(types.stock):
                for kind in range(mix.n_types):
                    mix.stock[kind] = types.stock[kind]
                answer = _answer(work, mix, launches, lead_time, len(types.stock) == 0, servicers)
            elif fits:
                wanted = (
                    launches,
                    lead_time,
                    min(_RAREST_MISS, (1 - goal) / 100) if depots.sizing else _RAREST_MISS,
                )
                if wanted != rated:
                    status, rated = _rate_options(work, mix, launches, lead_time, wanted[2]), wanted
                if status != OK:
                    answer = no_answer(status)
                elif depots.sizing:
                    answer = _size(work, mix, launches, lead_time, goal, servicers)
                else:
                    _allot(work, mix, int(goal))
                    answer = _answer(work, mix, launches, lead_time, len(types.stock) == 0, servicers)
            store(out, row, column, answer, queues.mtbf[row], work.mean_trip / servicers)
            _store_types(mix, answer, by_type, row, column)
            write_extras(work, launches, answer, 1.0, work.free_delay, wider.extras[row, column])
