"""What a stock list achieves: each type's own depot, and then the queue that they share."""

from kernels.common.answers import NOT_CONVERGED, OK, OUTSIDE_MODEL, Answer, no_answer
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.designs import most_backorders
from kernels.refined.module_types.shared_queue import loss_alone, tabulate_type
from kernels.refined.module_types.stock_list_choice import largest_option
from kernels.refined.module_types.stockout_overlap import common_variance_of, find_overlap
from kernels.refined.supply.conditional_means import restart_for_losses, start_means
from kernels.refined.supply.fill_rate import covariance_factor, forget_ratings, rate_capacity
from kernels.refined.supply.launch_intervals import Launches, most_delivered, start_interval_means
from kernels.refined.supply.lead_time_demand import Pipeline, pipeline_for
from kernels.refined.supply.lost_launches import most_loss_odds, start_stand_down
from kernels.refined.tables import MAX_TYPES, record

_MAX_OPTIONS = 2**20  # for all types together
_MAX_STEPS = 50

# An option is one capacity of one type. The solver sets `cost` and `gain`.
OPTIONS = record(
    ("first", "i8", MAX_TYPES + 1),  # the place of each type's capacity 0
    ("cost", "f8", MAX_TYPES),  # of one spare of each type
    ("fill_rate", "f8", _MAX_OPTIONS),
    ("demand", "f8", _MAX_OPTIONS),  # 1/h
    ("gain", "f8", _MAX_OPTIONS),  # λ_i (Φ_i − Φ_req)
)
# By each type, with the chosen stock list.
ACHIEVED = record(
    ("missed", "f8", MAX_TYPES),  # 1 − Φ
    ("wait", "f8", MAX_TYPES),  # h
)


@kernel
def _prepare_type(
    work: Workspace, kind: int, launches: Launches, lead_time: float, out_share: float
) -> Pipeline:
    top = most_backorders(work.queue, work.types.count[kind], launches, lead_time, 0)
    tabulate_type(work, kind, top, out_share)
    start_interval_means(work, work.interval, launches.rate, launches.cv)
    start_stand_down(work, launches)
    start_means(work, launches)
    if launches.failure > 0:
        restart_for_losses(work, launches, lead_time, work.types.mtbf[kind] + work.types.free_wait[kind])
    forget_ratings(work.rated)
    return pipeline_for(work, lead_time)


@kernel
def rate_options(work: Workspace, launches: Launches, lead_time: float, rarest: float) -> int:
    """Write each type's Φ and λ at every capacity that may be chosen, and return a status."""
    means, types, options = work.means, work.types, work.options
    place = options.first[0] = 0
    for kind in range(types.n_types):
        options.fill_rate[place] = options.demand[place] = 0.0
        if types.count[kind]:
            pipeline = _prepare_type(work, kind, launches, lead_time, 1.0)
            if place + pipeline.mean + types.n_types > _MAX_OPTIONS:
                return OUTSIDE_MODEL
            for capacity in range(_MAX_OPTIONS - types.n_types - place):
                rating, place = rate_capacity(work, pipeline, capacity), options.first[kind] + capacity
                if not rating.loss_odds + rating.miss_odds >= 0:
                    return NOT_CONVERGED
                options.fill_rate[place] = 1 / (1 + rating.miss_odds)
                options.demand[place] = types.free_demand[kind] / (1 + rating.loss_odds)
                level = means.overloaded and means.closed and capacity > means.count + 2 * pipeline.mean
                if rating.miss_odds < rarest or level:
                    break
        place += 1
        options.first[kind + 1] = place
    return OK


@kernel
def _rate_stock(work: Workspace, launches: Launches, lead_time: float, is_rated: bool) -> float:
    """Write each type's `missed` and `wait`, and return the share of the fleet's repairs that is lost."""
    types, options, achieved, choice = work.types, work.options, work.achieved, work.choice
    for kind in range(types.n_types):
        achieved.missed[kind] = 0.0
        if types.count[kind] and is_rated:
            place = options.first[kind] + min(choice.stock[kind], largest_option(options, kind))
            achieved.missed[kind] = 1 - options.fill_rate[place]
        elif types.count[kind]:
            pipeline = _prepare_type(work, kind, launches, lead_time, 1.0)
            achieved.missed[kind] = 1 - 1 / (1 + rate_capacity(work, pipeline, choice.stock[kind]).miss_odds)
    mean = work.queue.free_demand * (lead_time + 1 / launches.rate)
    find_overlap(work, mean, common_variance_of(work, launches))
    loss = lost = 0.0
    for kind in range(types.n_types):
        achieved.missed[kind], achieved.wait[kind] = 0.0, types.free_wait[kind]
        if types.count[kind]:
            pipeline = _prepare_type(work, kind, launches, lead_time, work.overlap.share[kind])
            rating = rate_capacity(work, pipeline, choice.stock[kind])
            factor = covariance_factor(work, pipeline, choice.stock[kind], rating)
            achieved.missed[kind] = 1 - 1 / (1 + rating.miss_odds)
            achieved.wait[kind] += (types.mtbf[kind] + types.free_wait[kind]) * rating.loss_odds * factor
            loss, lost = loss + rating.loss, lost + rating.net_loss * factor
    lost /= max(1 - loss + lost, lost + NEGLIGIBLE)
    if launches.failure > 0:
        most = most_loss_odds(work.queue, launches, lead_time, work.queue.n_modules / work.queue.free_demand)
        return min(lost, most / (1 + most))
    return lost


@inlined
def _demand_if_steady(work: Workspace) -> float:
    """Return λ (1/h) if the modules that await spares were missing all the time. Bursts can only lower it."""
    queue, types = work.queue, work.types
    demand = 0.0
    for kind in range(types.n_types):
        demand += types.count[kind] / (types.mtbf[kind] + work.achieved.wait[kind])
    lost = loss_alone(work, max(1 - demand / queue.free_demand, 0.0) * queue.n_modules)
    lost /= max(1 - queue.utilization * lost / (queue.idle + NEGLIGIBLE), queue.idle) + NEGLIGIBLE
    return float(max(queue.free_demand * (1 - lost), demand))


@inlined
def _common_wait(work: Workspace, launches: Launches, lost: float, servicers: float) -> float:
    """Return what stockouts add to every type's queueing (h), so that the fleet loses the share `lost`.

    In a light load that is a share of its working modules, and in a heavy one of its repairs.
    """
    queue, types = work.queue, work.types
    heavy, added = min(work.lengths.smoothing, 1.0), -queue.free_delay
    most = min(most_delivered(launches), servicers / (queue.mean_trip + NEGLIGIBLE))
    most = min(most, _demand_if_steady(work))
    for _ in range(_MAX_STEPS):  # both sums are convex, so Newton's steps rise to the later of their roots
        surplus, slope, demand, demand_slope = lost * queue.free_demand, 0.0, -most, 0.0
        for kind in range(types.n_types):
            each = 1 / (types.mtbf[kind] + work.achieved.wait[kind] + added)
            own = types.count[kind] * each
            weight = heavy + (1 - heavy) * types.mtbf[kind] * queue.failure_rate
            sooner = types.free_wait[kind] - work.achieved.wait[kind] - added
            surplus += weight * types.free_demand[kind] * sooner * each
            slope, demand, demand_slope = slope + weight * own * each, demand + own, demand_slope + own * each
        step = max(surplus / slope, (demand - 1e-9 * most) / demand_slope if most < 1e100 else 0.0, 0.0)
        added += step
        if step <= 1e-10 * (queue.free_wait + abs(added)):
            break
    return float(added)


@kernel
def rate_list(
    work: Workspace, launches: Launches, lead_time: float, is_rated: bool, servicers: float
) -> Answer:
    """Rate the chosen `stock`, and leave each type's whole wait in `wait`."""
    types, achieved = work.types, work.achieved
    lost = _rate_stock(work, launches, lead_time, is_rated)
    added = _common_wait(work, launches, lost, servicers)
    capacity = units = 0
    demand = waited = missed = 0.0
    for kind in range(types.n_types):
        achieved.wait[kind] += added
        own = types.count[kind] / (types.mtbf[kind] + achieved.wait[kind])
        demand, waited = demand + own, waited + own * achieved.wait[kind]
        missed += own * achieved.missed[kind]
        capacity += work.choice.stock[kind]
        units += work.choice.stock[kind] + types.count[kind] if types.count[kind] else 0
    if units < launches.min_order:
        return no_answer(OUTSIDE_MODEL)
    if not waited + missed >= 0:
        return no_answer(NOT_CONVERGED)
    return Answer(OK, capacity, waited / demand, demand, 1 - missed / demand)
