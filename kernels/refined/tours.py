"""Tours of up to k repairs (docs/refined.md, "Tours").

The queue is first solved for full loads. A low stock then shortens the tours, and leaves servicers without
spares; both are a correction for each design.
"""

import math
from typing import NamedTuple

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Floats, Workspace
from kernels.refined.backorders import chance_of_length
from kernels.refined.lengths import tabulate_lengths
from kernels.refined.pipeline import Pipeline
from kernels.refined.queueing import two_points
from kernels.refined.tour_stock import tabulate_stock

N_TOUR_TARGETS = 4


class Tours(NamedTuple):
    """What a design's tours depend on, beside its queue."""

    spares: float  # k
    legs: Floats  # N_LEG_MOMENTS, in h and h²
    repair_time: float  # h
    order: float  # the mean units on a launch
    least_order: float


@apart
def write_tour_targets(
    work: Workspace, spares: float, legs: Floats, repair_time: float, servicers: float
) -> None:
    """Write the targets of a job: a leg, and after one in k the way home. `legs` has moments in h.

    That way home comes at every kth job and not at random, which a long queue feels as less variance.
    With the memory g = u/(2 − u) of one job in the next, 1 + 2 Σ_l ρ_l g^l of its variance is left.
    """
    returns, home = 1 / spares, legs[4]
    leg, square = returns * legs[0] + (1 - returns) * legs[2], returns * legs[1] + (1 - returns) * legs[3]
    load = min(work.n_modules * work.failure_rate * (leg + repair_time + returns * home) / servicers, 0.999)
    memory = load / (2 - load)
    cycle = memory**spares
    left = math.sqrt(max(1 + 2 * (spares * cycle / (1 - cycle) - memory / (1 - memory)) / (spares - 1), 0.0))
    work.mean_inbound = home * returns
    for last in range(2):
        back = home * (returns + left * (last - returns))
        variance = square - leg * leg + (legs[5] - home * home if last else 0.0)
        low, high, high_share = two_points(leg + back, variance)
        share = returns if last else 1 - returns
        for index, travel, part in ((2 * last, low, 1 - high_share), (2 * last + 1, high, high_share)):
            work.travel[index], work.shares[index] = travel, share * part
            work.inbound[index] = back * travel / (leg + back + NEGLIGIBLE)


@inlined
def _lot_of_an_order(tours: Tours) -> float:
    """Return the mean load if each delivery is taken as it comes: the least order and a geometric rest."""
    least = tours.least_order if tours.least_order <= tours.spares else 1.0
    rest = max(tours.order - least, 1e-9)
    return float(least + rest * (1 - (rest / (1 + rest)) ** (tours.spares - least)))


@inlined
def _load(work: Workspace, tours: Tours, stock: float, lot: float) -> float:
    """Return the load ℓ that `stock` spares allow, when each other servicer holds (ℓ − 1)/2 of them."""
    others = (work.servicers - 1) / 2
    load = min((stock + others) / (1 + others), tours.spares)
    passed_on = max(lot - load, 0.0) * (1 - 1 / work.servicers)  # by an empty depot, as deliveries come
    return float(load + passed_on)


@inlined
def _mean_loads(
    work: Workspace, tours: Tours, surplus: float, lot: float, ample: float
) -> tuple[float, float]:
    """Return the mean load at C − K = `surplus`: for all repairs, and weighted by those whom it delays.

    The failures that queue have their spares in stock too.
    """
    least = lot if surplus == 0 else 1.0
    shortfall = (1 - work.all_busy) * (tours.spares - _load(work, tours, max(surplus, least), lot))
    felt = 0.0
    for length in range(work.shortest, min(work.longest, work.servicers + int(ample - surplus)) + 1):
        waiting = length - work.servicers
        short = work.length[length] * (tours.spares - _load(work, tours, max(surplus + waiting, least), lot))
        shortfall, felt = shortfall + short, felt + short * (waiting + 1)
    felt /= work.all_busy * (work.backlog + 1) + NEGLIGIBLE
    return max(tours.spares - shortfall, 1.0), max(tours.spares - felt, 1.0)


@inlined
def _servicers_with_spares(
    work: Workspace, length: int, units: float, holding: float, spread: float
) -> float:
    """Return E[min(n, c, lots)], where each unit but the first starts a lot with the chance 1/`holding`."""
    wanted, width = min(length, work.servicers), math.sqrt((units - 1) * spread) + NEGLIGIBLE
    lacking = wanted - 1 - (units - 1) / holding
    if lacking < width:  # the lots are taken as uniform, with the binomial's variance
        lacking = max(lacking + width, 0.0) ** 2 / (4 * width)
    return float(max(wanted - lacking, 1.0))


@inlined
def _delay_for_spares(work: Workspace, tours: Tours, surplus: float, load: float) -> float:
    """Return the mean time (h) added because busy servicers hold the spares that idle ones lack."""
    holding = 1 + (load - 1) * (2 - load / tours.spares) / 2
    spread = 3 * (1 - 1 / holding) / holding * (1 - 2 * load / (3 * tours.spares))
    exponent = max(2 / work.variability, 1.0)
    last = min(work.longest, int(3 * work.servicers * holding - surplus))
    factor, total, moment = 1.0, 0.0, 0.0
    above, above_moment = 1.0, work.mean_length
    for length in range(last, -1, -1):
        chance = chance_of_length(work, length)
        total, moment = total + factor * chance, moment + factor * chance * length
        above, above_moment = above - chance, above_moment - chance * length
        if length > 1:
            ratio = _servicers_with_spares(work, length, surplus + length, holding, spread)
            ratio /= min(length, work.servicers)
            factor *= ratio * (1 + (exponent - 1) * (ratio - 1)) if length > work.servicers else ratio
    if above > 1e-9:
        total, moment = total + above, moment + above_moment
    added = moment / (total + NEGLIGIBLE) - work.mean_length  # modules down
    working = max(work.n_modules - work.mean_length - added, 0.5)
    return float(max(added * work.n_modules / (working * work.free_demand), 0.0))


@inlined
def _delay_for_returns(work: Workspace, tours: Tours, returns: float) -> float:
    """Return the mean time (h) added by more flights home, through E[T²] and the load, as in M/G/c."""
    legs, more = tours.legs, returns - 1 / tours.spares
    longer = more * (legs[0] + legs[4] - legs[2]) / (work.mean_trip + NEGLIGIBLE)
    square = work.variability * work.mean_trip**2 + NEGLIGIBLE
    wider = more * (legs[5] + 2 * legs[4] * (legs[2] + tours.repair_time) + legs[1] - legs[3]) / square
    crowding = 2 * work.backlog_variance / (work.variability * (work.backlog + 0.5))
    return float(work.free_delay * max(wider + longer * (crowding + (work.servicers - 1) * work.idle), 0.0))


@apart
def tour_correction(
    work: Workspace, tours: Tours, pipeline: Pipeline, capacity: int, missed: float
) -> tuple[float, float]:
    """Return the share of the repairs that end in a flight home, and the delay (h) that low stock adds.

    A stock that changes slowly against a tour gives the share E[1/ℓ], and one that changes fast 1/E[ℓ].
    """
    ample, lot = tours.spares + (work.servicers - 1) * (tours.spares - 1) / 2, _lot_of_an_order(tours)
    if work.shortest > work.servicers + 3 * ample:
        return 1 / tours.spares, 0.0
    if not work.has_lengths:
        tabulate_lengths(work)
    n_levels = tabulate_stock(work, pipeline, capacity, missed, 2 * ample if work.servicers > 1 else ample)
    load, felt_load, returns = tours.spares, tours.spares, 1 / tours.spares
    for level in range(n_levels):
        own, felt = _mean_loads(work, tours, work.surplus[level], lot, ample)
        load -= work.surplus_chance[level] * (tours.spares - own)
        felt_load -= work.surplus_chance[level] * (tours.spares - felt)
        returns += work.surplus_chance[level] * (1 / own - 1 / tours.spares)
    trickle = 1 - lot / tours.spares  # else a tour is cut short only before a stockout, at no cost in time
    slow = trickle * pipeline.mean / (pipeline.mean + tours.spares)
    returns = slow * returns + (1 - slow) / load
    added = trickle * _delay_for_returns(work, tours, 1 / felt_load)
    for level in range(1, n_levels if work.servicers > 1 else 0):
        chance = work.surplus_chance[level]
        if chance > 1e-7:
            added += chance * _delay_for_spares(work, tours, work.surplus[level], 1 / returns)
    return returns, added
