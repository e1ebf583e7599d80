"""What a low stock does to tours: it shortens them, and leaves servicers without spares (docs/refined.md)."""

import math
from typing import NamedTuple

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Floats, Workspace
from kernels.refined.queue.lengths import tabulate_lengths
from kernels.refined.queue.throughput_loss import chance_of_length
from kernels.refined.supply.lead_time_demand import Pipeline
from kernels.refined.tours.net_stock import tabulate_net_stock


class Tours(NamedTuple):
    """What a design's tours depend on, beside its queue."""

    spares: float  # k
    legs: Floats  # N_LEG_MOMENTS, in h and h²
    repair_time: float  # h
    order: float  # the mean units on a launch
    least_order: float


@inlined
def _lot_of_an_order(tours: Tours) -> float:
    """Return the mean load if each delivery is taken as it comes: the least order and a geometric rest."""
    least = tours.least_order if tours.least_order <= tours.spares else 1.0
    rest = max(tours.order - least, 1e-9)
    return float(least + rest * (1 - (rest / (1 + rest)) ** (tours.spares - least)))


@inlined
def _load(queue: Workspace, tours: Tours, stock: float, lot: float) -> float:
    """Return the load ℓ that `stock` spares allow, when each other servicer holds (ℓ − 1)/2 of them."""
    others = (queue.servicers - 1) / 2
    load = min((stock + others) / (1 + others), tours.spares)
    passed_on = max(lot - load, 0.0) * (1 - 1 / queue.servicers)  # by an empty depot, as deliveries come
    return float(load + passed_on)


@inlined
def _mean_loads(work: Workspace, tours: Tours, level: float, lot: float, ample: float) -> tuple[float, float]:
    """Return the mean load at C − K = `level`: for all repairs, and weighted by those whom it delays.

    The failures that queue have their spares in stock too.
    """
    queue, lengths = work.queue, work.lengths
    least = lot if level == 0 else 1.0
    shortfall = (1 - lengths.all_busy) * (tours.spares - _load(queue, tours, max(level, least), lot))
    felt = 0.0
    for length in range(lengths.shortest, min(lengths.longest, queue.servicers + int(ample - level)) + 1):
        waiting = length - queue.servicers
        short = lengths.chance[length] * (
            tours.spares - _load(queue, tours, max(level + waiting, least), lot)
        )
        shortfall, felt = shortfall + short, felt + short * (waiting + 1)
    felt /= lengths.all_busy * (lengths.backlog + 1) + NEGLIGIBLE
    return max(tours.spares - shortfall, 1.0), max(tours.spares - felt, 1.0)


@inlined
def _servicers_with_spares(
    queue: Workspace, length: int, units: float, holding: float, spread: float
) -> float:
    """Return E[min(n, c, lots)], where each unit but the first starts a lot with the chance 1/`holding`."""
    wanted, width = min(length, queue.servicers), math.sqrt((units - 1) * spread) + NEGLIGIBLE
    lacking = wanted - 1 - (units - 1) / holding
    if lacking < width:  # the lots are taken as uniform, with the binomial's variance
        lacking = max(lacking + width, 0.0) ** 2 / (4 * width)
    return float(max(wanted - lacking, 1.0))


@inlined
def _delay_for_spares(work: Workspace, tours: Tours, level: float, load: float) -> float:
    """Return the mean time (h) added because busy servicers hold the spares that idle ones lack."""
    queue, lengths = work.queue, work.lengths
    holding = 1 + (load - 1) * (2 - load / tours.spares) / 2
    spread = 3 * (1 - 1 / holding) / holding * (1 - 2 * load / (3 * tours.spares))
    exponent = max(2 / queue.variability, 1.0)
    last = min(lengths.longest, int(3 * queue.servicers * holding - level))
    factor, total, moment = 1.0, 0.0, 0.0
    above, above_moment = 1.0, lengths.average
    for length in range(last, -1, -1):
        chance = chance_of_length(work, length)
        total, moment = total + factor * chance, moment + factor * chance * length
        above, above_moment = above - chance, above_moment - chance * length
        if length > 1:
            ratio = _servicers_with_spares(queue, length, level + length, holding, spread)
            ratio /= min(length, queue.servicers)
            factor *= ratio * (1 + (exponent - 1) * (ratio - 1)) if length > queue.servicers else ratio
    if above > 1e-9:
        total, moment = total + above, moment + above_moment
    added = moment / (total + NEGLIGIBLE) - lengths.average  # modules down
    working = max(queue.n_modules - lengths.average - added, 0.5)
    return float(max(added * queue.n_modules / (working * queue.free_demand), 0.0))


@inlined
def _delay_for_returns(work: Workspace, tours: Tours, returns: float) -> float:
    """Return the mean time (h) added by more flights home, through E[T²] and the load, as in M/G/c."""
    queue = work.queue
    legs, more = tours.legs, returns - 1 / tours.spares
    longer = more * (legs[0] + legs[4] - legs[2]) / (queue.mean_trip + NEGLIGIBLE)
    square = queue.variability * queue.mean_trip**2 + NEGLIGIBLE
    wider = more * (legs[5] + 2 * legs[4] * (legs[2] + tours.repair_time) + legs[1] - legs[3]) / square
    crowding = 2 * work.lengths.backlog_variance / (queue.variability * (work.lengths.backlog + 0.5))
    return float(
        queue.free_delay * max(wider + longer * (crowding + (queue.servicers - 1) * queue.idle), 0.0)
    )


@inlined
def delay_for_backlog(queue: Workspace, tours: Tours, stockout_wait: float, missed: float) -> float:
    """Return the mean time (h) added because a delivery is loaded on few servicers, while others stand idle.

    By Little's law, λ `stockout_wait` backorders are ahead, and each takes T/lots where it would take T/c.
    """
    ahead = queue.free_demand * stockout_wait / (1 + queue.failure_rate * stockout_wait)
    lots = 1 / (1 - (1 - 1 / max(tours.order, 1.0)) ** tours.spares)
    lots = min(
        max(lots, 2 * ahead / (missed * tours.spares + NEGLIGIBLE)), queue.servicers
    )  # the whole backlog
    return float(ahead * queue.mean_trip * (1 / lots - 1 / queue.servicers) * queue.idle)


@kernel
def tour_correction(
    work: Workspace, tours: Tours, pipeline: Pipeline, capacity: int, missed: float
) -> tuple[float, float]:
    """Return the share of the repairs that end in a flight home, and the delay (h) that low stock adds.

    A stock that changes slowly against a tour gives the share E[1/ℓ], and one that changes fast 1/E[ℓ].
    """
    queue, net_stock = work.queue, work.net_stock
    ample, lot = tours.spares + (queue.servicers - 1) * (tours.spares - 1) / 2, _lot_of_an_order(tours)
    if work.lengths.shortest > queue.servicers + 3 * ample:
        return 1 / tours.spares, 0.0
    if not work.lengths.is_tabulated:
        tabulate_lengths(work)
    n_levels = tabulate_net_stock(
        work, pipeline, capacity, missed, 2 * ample if queue.servicers > 1 else ample
    )
    load, felt_load, returns = tours.spares, tours.spares, 1 / tours.spares
    for index in range(n_levels):
        own, felt = _mean_loads(work, tours, net_stock.level[index], lot, ample)
        load -= net_stock.chance[index] * (tours.spares - own)
        felt_load -= net_stock.chance[index] * (tours.spares - felt)
        returns += net_stock.chance[index] * (1 / own - 1 / tours.spares)
    trickle = 1 - lot / tours.spares  # else a tour is cut short only before a stockout, at no cost in time
    slow = trickle * pipeline.mean / (pipeline.mean + tours.spares)
    returns = slow * returns + (1 - slow) / load
    added = trickle * _delay_for_returns(work, tours, 1 / felt_load)
    for index in range(1, n_levels if queue.servicers > 1 else 0):
        chance = net_stock.chance[index]
        if chance > 1e-7:
            added += chance * _delay_for_spares(work, tours, net_stock.level[index], 1 / returns)
    return returns, added
