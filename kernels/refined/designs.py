"""What the refined kernels take and give beyond the paper's table, and the steps that they share."""

import math
from typing import NamedTuple

from kernels.common.designs import OK, Answer, Depots
from kernels.common.options import apart, inlined
from kernels.common.types import Floats, Workspace
from kernels.refined.launches import Launches, is_plain, spread
from kernels.refined.leftovers import reference_mean
from kernels.refined.workspace import MAX_SPREAD

N_LEG_MOMENTS = 6  # the mean and the mean square of a leg out, of one onward, and of one home
N_EXTRAS = 8
(
    ORDER_RATE,  # 1/h
    RETURNS,  # the share of the repairs after which a servicer flies home
    DELAY,  # the mean before a servicer leaves, stockouts aside, h
    QUEUED,  # the chance of such a delay
    DELAY_VARIABILITY,  # its squared coefficient of variation, if there is one
    UTILIZATION,  # without stockouts
    FULLNESS,  # of the launches, on average over all opportunities
    CYCLE,  # MTBF + W₀, h
) = range(N_EXTRAS)

_FEW_MODULES = 256  # up to here, the tables cover them all
_TAIL_SCALES = 11  # e^−11 of the stockouts lie beyond
_MOST_STATES = 2**26  # backorders times the launches' spread: a few seconds of work
_ROUND = 16  # so that designs which differ a little share tables


class Wider(NamedTuple):
    """The parameters that the paper lacks, and the results that go with them."""

    servicers: Floats  # for each row
    spares_per_trip: Floats
    legs: Floats  # N_LEG_MOMENTS for each row; empty without tours
    launch_cv: Floats  # these three are laid out like `Depots`
    min_order: Floats
    launch_limit: Floats
    extras: Floats  # N_EXTRAS for each row and column; empty if none is wanted


@inlined
def no_answer(status: int) -> Answer:
    return Answer(status, -1, math.nan, math.nan, math.nan)


@inlined
def launches_of(depots: Depots, wider: Wider, source: int, column: int) -> Launches:
    """Return the launches of a design, whose depots are in the row `source`."""
    return Launches(
        depots.launch_rate[source, column],
        wider.launch_cv[source, column],
        wider.min_order[source, column],
        wider.launch_limit[source, column],
    )


@inlined
def most_backorders(work: Workspace, n_modules: int, launches: Launches, lead_time: float) -> int:
    """Return how many matter: those of a lead time, and of the launches' tail unless the queue hides them."""
    room = 1 - work.free_demand / (launches.rate * launches.limit)  # on the launches
    if n_modules <= _FEW_MODULES or room <= 0:
        return n_modules
    mean = work.free_demand * lead_time
    in_lead_time = mean + 6 * math.sqrt(mean) + 8
    needed = in_lead_time + _TAIL_SCALES * spread(launches, work.free_demand) / room
    if work.share == 1 and room == 1 and work.shortest > needed + work.servicers + _ROUND:
        needed = in_lead_time
    return min(_ROUND * int(min(needed / _ROUND + 1, n_modules)), n_modules)


@inlined
def fits_tables(work: Workspace, n_modules: int, launches: Launches, lead_time: float) -> bool:
    """Tell whether the units that await a launch are few enough. Plain Poisson launches need no table."""
    if is_plain(launches) and launches.cv == 1:
        return True
    scale = spread(launches, work.free_demand)
    return (
        scale <= MAX_SPREAD and scale * most_backorders(work, n_modules, launches, lead_time) <= _MOST_STATES
    )


@apart
def mean_order(work: Workspace, launches: Launches, demand_rate: float) -> float:
    """Return the units on a used launch, at λ in 1/h. What it holds beyond the least scales with λ."""
    least, batch = min(launches.min_order, launches.limit), work.batch
    tabulated, square = reference_mean(work, launches), launches.cv**2
    if is_plain(launches):  # a over P(A > 0)
        log_none = -math.log1p(tabulated * square) / square if square > 1e-100 else -tabulated
        batch = tabulated / -math.expm1(log_none)
    mean = demand_rate / launches.rate
    return float(min(max(least + (batch - least) * mean / tabulated, mean), launches.limit))


@apart
def write_extras(
    work: Workspace, launches: Launches, answer: Answer, returns: float, delay: float, out: Floats
) -> None:
    """Write a design's extras. A failure that queues waits for the rest of one trip, and for those ahead."""
    if answer.status != OK:
        for index in range(N_EXTRAS):
            out[index] = math.nan
        return
    spread_of_trip = work.variability - 1
    rest = work.variability / 2
    rest_variance = rest * rest * (1 + 5 * spread_of_trip) / (3 * work.variability)  # that of gamma trips
    rest_variance += (rest * rest - rest_variance) * (1 - 1 / work.servicers)  # the least of several
    variance = work.backlog_variance + work.backlog * spread_of_trip + rest_variance
    working = work.n_modules - work.servicers - work.backlog
    queued = work.all_busy * working / (work.n_modules - work.mean_length + 1e-100)
    out[ORDER_RATE] = answer.demand_rate / mean_order(work, launches, answer.demand_rate)
    out[FULLNESS] = min(answer.demand_rate / (launches.rate * launches.limit), 1.0)
    out[RETURNS], out[DELAY] = returns, delay
    more_often = min(queued * delay / (work.free_delay + 1e-100), work.utilization)  # for want of spares
    out[QUEUED] = min(max(queued, more_often, 1e-100), 1.0)
    out[DELAY_VARIABILITY] = max(variance / (work.backlog + rest) ** 2, 1e-9)
    out[UTILIZATION], out[CYCLE] = work.utilization, 1 / work.failure_rate + work.free_wait
