"""What a stock list achieves: each type's own depot, and then the queue that they share."""

from kernels.common.designs import (
    NOT_CONVERGED,
    OK,
    OUTSIDE_MODEL,
    Answer,
)
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Workspace
from kernels.refined.depot import overlap_factor, rate_capacity
from kernels.refined.designs import most_backorders, no_answer
from kernels.refined.launches import Launches, start_after
from kernels.refined.outlook import start_outlook
from kernels.refined.pipeline import Pipeline, pipeline_for
from kernels.refined.type_choice import largest_option
from kernels.refined.type_company import common_variance_of, find_company
from kernels.refined.type_queue import harm_alone, tabulate_type
from kernels.refined.type_tables import MAX_OPTIONS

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
def rate_options(work: Workspace, mix: Workspace, launches: Launches, lead_time: float, rarest: float) -> int:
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
        work, mix, work.free_demand * (lead_time + 1 / launches.rate), common_variance_of(work, launches)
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
def _demand_if_steady(work: Workspace, mix: Workspace) -> float:
    """Return λ (1/h) if the modules that await spares were missing all the time. Bursts can only lower it."""
    demand = 0.0
    for kind in range(mix.n_types):
        demand += mix.count[kind] / (mix.mtbf[kind] + mix.own_wait[kind])
    lost = harm_alone(work, max(1 - demand / work.free_demand, 0.0) * work.n_modules)
    lost /= max(1 - work.utilization * lost / (work.idle + NEGLIGIBLE), work.idle) + NEGLIGIBLE
    return float(max(work.free_demand * (1 - lost), demand))


@inlined
def _common_wait(work: Workspace, mix: Workspace, launches: Launches, lost: float, servicers: float) -> float:
    """Return what stockouts add to every type's queueing (h), so that the fleet loses the share `lost`.

    In a light load that is a share of its working modules, and in a heavy one of its repairs.
    """
    heavy, added = min(work.smoothing, 1.0), -work.free_delay
    most = min(launches.rate * launches.limit, servicers / (work.mean_trip + NEGLIGIBLE))
    most = min(most, _demand_if_steady(work, mix))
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
def rate_list(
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
