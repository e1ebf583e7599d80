"""What the refined kernels take and give beyond the paper's table, and the steps that they share."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.common.answers import OK, Answer
from kernels.common.designs import Depots
from kernels.common.options import inlined, kernel
from kernels.common.types import Floats, Workspace
from kernels.refined.supply.launch_intervals import Launches, is_plain, most_delivered, spread
from kernels.refined.supply.unordered_backlog import mean_order
from kernels.refined.tables import MAX_SPREAD, MAX_WITH_LOSSES

N_LEG_MOMENTS = 10  # see `explorer.flight.tours.leg_moments`; the last is 1 with planes or thrust, else 0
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
    launch_cv: Floats  # these five are laid out like `Depots`
    min_order: Floats
    launch_limit: Floats
    launch_failure: Floats
    stand_down: Floats
    extras: Floats  # N_EXTRAS for each row and column; empty if none is wanted


class Types(NamedTuple):
    """The first three have a value for each row and type."""

    n_modules: NDArray[np.int64]  # may be 0
    mtbf: Floats  # h
    repair_time: Floats  # h
    stock: NDArray[np.int64]  # to rate, for each row, column and type; empty if it is to be chosen
    cost: Floats  # of one spare of each type
    dearest_first: NDArray[np.int64]  # the types in that order, in which the search for a list is shortest


class TypeResults(NamedTuple):
    """One value for each row, column and type."""

    capacity: NDArray[np.int32]
    fill_rate: Floats
    mean_wait: Floats
    demand_rate: Floats


NO_LAUNCHES = Launches(math.nan, 1.0, 1.0, 1.0, 0.0, 0.0)  # equal to no design's


@inlined
def depot_of(depots: Depots, wider: Wider, row: int, column: int) -> tuple[Launches, float, float]:
    """Return a design's launches, lead time (h) and goal. All rows may share one row of depots."""
    at = (row if len(depots.goal) > 1 else 0, column)
    failure = wider.launch_failure[at]
    losses = failure, wider.stand_down[at] if failure > 0 else 0.0
    launches = Launches(
        depots.launch_rate[at], wider.launch_cv[at], wider.min_order[at], wider.launch_limit[at], *losses
    )
    return launches, depots.lead_time[at], depots.goal[at]


@inlined
def most_backorders(
    queue: Workspace, n_modules: int, launches: Launches, lead_time: float, shortest: int
) -> int:
    """Return how many matter: a lead time's, and the launches' tail unless a queue of `shortest` hides it."""
    room = 1 - queue.free_demand / most_delivered(launches)  # on the launches
    if n_modules <= _FEW_MODULES or room <= 0:
        return n_modules
    mean = queue.free_demand * (lead_time / (1 - launches.failure) + launches.stand_down)
    in_lead_time = mean + 6 * math.sqrt(mean) + 8
    needed = in_lead_time + _TAIL_SCALES * spread(launches, queue.free_demand) / room
    if room == 1 and launches.failure == 0 and shortest > needed + queue.servicers + _ROUND:
        needed = in_lead_time
    return min(_ROUND * int(min(needed / _ROUND + 1, n_modules)), n_modules)


@inlined
def fits_tables(
    queue: Workspace, n_modules: int, launches: Launches, lead_time: float, shortest: int
) -> bool:
    """Tell whether the units that await a launch are few enough. Plain Poisson launches need no table."""
    if is_plain(launches) and launches.cv == 1 and launches.failure == 0:
        return True
    scale = spread(launches, queue.free_demand)
    top = most_backorders(queue, n_modules, launches, lead_time, shortest)
    reach = top + queue.free_demand * lead_time + 40 * scale  # of the means that a search may ask for
    if launches.failure > 0 and reach >= MAX_WITH_LOSSES:
        return False
    return scale <= MAX_SPREAD and scale * top <= _MOST_STATES


@kernel
def write_extras(
    work: Workspace, launches: Launches, answer: Answer, returns: float, added: float, out: Floats
) -> None:
    """Write a design's extras. A failure that queues waits for the rest of one trip, and for those ahead."""
    queue, lengths = work.queue, work.lengths
    if answer.status != OK:
        for index in range(N_EXTRAS):
            out[index] = math.nan
        return
    spread_of_trip = queue.variability - 1
    rest = queue.variability / 2
    rest_variance = rest * rest * (1 + 5 * spread_of_trip) / (3 * queue.variability)  # that of gamma trips
    rest_variance += (rest * rest - rest_variance) * (1 - 1 / queue.servicers)  # the least of several
    variance = lengths.backlog_variance + lengths.backlog * spread_of_trip + rest_variance
    working = queue.n_modules - queue.servicers - lengths.backlog
    queued = lengths.all_busy * working / (queue.n_modules - lengths.average + 1e-100)
    out[ORDER_RATE] = answer.demand_rate / mean_order(work, launches, answer.demand_rate)
    if launches.failure > 0:
        out[ORDER_RATE] = min(out[ORDER_RATE] / (1 - work.losses.reorders), launches.rate)
    out[FULLNESS] = min(answer.demand_rate / most_delivered(launches), 1.0)
    delay = queue.free_delay + added  # by short tours
    out[RETURNS], out[DELAY] = returns, delay
    more_often = min(queued * delay / (queue.free_delay + 1e-100), queue.utilization)  # for want of spares
    out[QUEUED] = min(max(queued, more_often, 1e-100), 1.0)
    out[DELAY_VARIABILITY] = max(variance / (lengths.backlog + rest) ** 2, 1e-9)
    out[UTILIZATION], out[CYCLE] = queue.utilization, 1 / queue.failure_rate + queue.free_wait
