"""The depot's fill rate at a capacity and a demand rate, for the designs of all lanes at once.

Demand over a lead time and a launch interval is K = X + Y, with X Poisson of mean m = λL and
probabilities p_j, and Y geometric of ratio q = λ/(λ+β). Everything follows from A = P(X ≤ C < K),
Q = P(X > C) and E[(X − C − 1)⁺], by additions of positive terms.

A lane whose series has ended adds zeros while the others go on, so they cannot change its result.
"""

import math

import numpy as np

from kernels.common.elementary import exp_and_expm1, log, log1p
from kernels.common.lanes import Lanes, any_of, load, maximum, save, spread, sqrt, where
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.paper.workspace import MAX_TAIL_TERMS, SLAB

_Pair = tuple[Lanes, Lanes]

_LOG_PEAKS = np.array([0.0] + [k * math.log(k) - k - math.lgamma(k + 1) for k in range(1, 1024)])


@inlined
def try_capacity(depot: Workspace, lane: int, capacity: int) -> None:
    """Set a lane's C, and ln p_k for k = C + 1 at its peak, m = k."""
    count = capacity + 1
    if count < len(_LOG_PEAKS):
        log_peak = _LOG_PEAKS[count]
    else:  # Stirling's series
        log_peak = -0.5 * math.log(2 * math.pi * count) - (1 - 1 / (30.0 * count * count)) / (12 * count)
    depot.capacity[lane], depot.log_peak[lane] = capacity, log_peak


@inlined
def _falling_series(top: Lanes, mean: Lanes, cutoff: Lanes) -> Lanes:
    """Return Σ_{k≥1} top (top − 1) … (top − k + 1) / mean^k for a whole top < mean, else 0."""
    inverse = where(mean > top, 1.0 / maximum(mean, top), 0.0)
    term, total = top * inverse, spread(0.0)
    floor = cutoff * term
    while any_of(term > floor):
        top = top - 1.0
        term, total = term * (top * inverse), total + where(term > floor, term, 0.0)
    return total


@inlined
def _upper_series(
    work: Workspace, first: Lanes, terms: _Pair, means: _Pair, floors: _Pair
) -> tuple[Lanes, int]:
    """Follow two series t_j = t_{j−1} mean/j from j = `first` down to their floors.

    Return the sum of the first, and how many rows of `work.tail` the second fills. Each of its terms is
    weighed as E[(X − C)⁺] weighs it.
    """
    (joint, plain), total, n_tail, count = terms, spread(0.0), spread(0.0), 0
    while count < MAX_TAIL_TERMS:
        joint = where(joint > floors[0], joint, 0.0)
        plain = where(plain * (count + 1) > floors[1], plain, 0.0)
        if not any_of(joint + plain > 0.0):
            break
        save(work.tail[count], plain)
        count += 1
        total, n_tail, inverse = total + joint, where(plain > 0.0, count, n_tail), 1.0 / (first + count)
        joint, plain = joint * (means[0] * inverse), plain * (means[1] * inverse)
    save(work.depot.n_tail, n_tail)
    return where(joint + plain > 0.0, math.nan, total), count


@inlined
def _accumulate_tail(work: Workspace, count: int) -> tuple[Lanes, Lanes]:
    """Turn the probabilities in `work.tail` into P(X > C + j); return Q and E[(X − C − 1)⁺]."""
    early, excess = spread(0.0), spread(0.0)
    for index in range(SLAB + 2):
        save(work.tail[count + index], 0.0)
    for index in range(count - 1, -1, -1):
        early, excess = early + load(work.tail[index]), excess + early
        save(work.tail[index], early)
    return early, excess


@inlined
def _save_measures(
    work: Workspace, launches: Lanes, edge: Lanes, late: Lanes, early: Lanes, excess: Lanes
) -> None:
    """Write what follows from β/λ, p_{C+1}, A, Q and E[(X − C − 1)⁺].

    1 − Φ = (β/λ) E[(K − C)⁺] = (1 + β/λ)(A + Q) + (β/λ) E[(X − C − 1)⁺]
    Φ(C) − Φ(C − 1) = (β/λ) P(K ≥ C) = (β/λ)(A/q + Q)
    P(K > C + 1) = q (A + p_{C+1}) + P(X > C + 1)
    """
    depot, beyond = work.depot, late + early
    stockout, lost_share = launches * beyond, beyond + launches * excess
    save(depot.launches, launches)
    save(depot.edge, edge)
    save(depot.beyond, beyond)
    save(depot.beyond_next, (late + edge) / (1.0 + launches) + load(work.tail[1]))
    save(depot.stockout, stockout)
    save(depot.lost_share, lost_share)
    save(depot.missed, stockout + lost_share)
    save(depot.gain, launches * (beyond + launches * late))


@kernel
def sum_depots(work: Workspace) -> None:
    """Sum the demand's distribution around C. It needs C + 2 > λL, which Φ ≥ 0 implies.

    A = Σ_{j≤C} p_j q^(C+1−j) falls off from j = C when M = (λ+β)L > C + 1. Otherwise it is the
    sum over all j, e^(βL) q^(C+1), less the terms with j > C, which fall off instead and leave 1/e of it
    or more. p_{C+1} comes from its logarithm, relative to the peak.
    """
    depot, launch_rate, lead_time = work.depot, load(work.design.launch_rate), load(work.design.lead_time)
    demand, first = load(depot.demand_rate), load(depot.capacity) + 1.0
    launches, mean, in_flight = launch_rate / demand, demand * lead_time, launch_rate * lead_time
    edge = exp_and_expm1(load(depot.log_peak) + first * log(mean / first) + (first - mean))[0]
    whole, falls = exp_and_expm1(in_flight - first * log1p(launches))[0], mean + in_flight > first
    cutoff = load(depot.tolerance) / sqrt(first)  # what follows a term can add up to √C times that term
    late = where(falls, edge * _falling_series(first, mean + in_flight, cutoff), whole)
    least_late = where(falls, late, late * (1 / math.e))
    floors = cutoff * least_late + NEGLIGIBLE, cutoff * (least_late + edge) / (1.0 + launches) + NEGLIGIBLE
    terms = where(falls, 0.0, edge), edge
    surplus, count = _upper_series(work, first, terms, (mean + in_flight, mean), floors)
    early, excess = _accumulate_tail(work, count)
    save(depot.interval, 1.0 / demand)
    _save_measures(work, launches, edge, late - surplus, early, excess)
