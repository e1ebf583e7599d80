"""The depot: its fill rate at a capacity, and the least capacity for a fill rate.

Demand over a lead time and a launch interval is K = X + Y, with X Poisson of mean m = λL and
probabilities p_j, and Y geometric of ratio q = λ/(λ+β). Everything follows from the sums in
`Depot`, by additions of positive terms. A "slope" is a derivative with respect to ln λ.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.common.limits import MAX_CAPACITY, NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.paper.workspace import MAX_TAIL_TERMS, SLAB

TIE_TOLERANCE = 1e-15  # for a fill rate too close to the requirement to call at a looser one

_LOG_PEAKS = np.array([0.0] + [k * math.log(k) - k - math.lgamma(k + 1) for k in range(1, 1024)])


class Supply(NamedTuple):
    """How the depot is refilled."""

    launch_rate: float  # β, 1/h
    lead_time: float  # L, h


class Depot(NamedTuple):
    """A depot at one capacity and demand rate. `work.tail[j]` holds P(X > C + j) beside it."""

    capacity: int  # C
    demand_rate: float  # λ, 1/h
    launches: float  # β/λ, launches for each failure; it may exceed 1
    edge: float  # p_{C+1}
    late: float  # A = P(X ≤ C < K)
    early: float  # Q = P(X > C)
    excess: float  # E[(X − C − 1)⁺]
    n_tail: int  # entries of `work.tail` that count
    tolerance: float  # of these sums, relative to P(K > C)


@inlined
def poisson_probability(count: int, mean: float) -> float:
    """Return p_k = e^(−m) m^k / k! for k ≥ 1, by its logarithm relative to the peak at m = k."""
    if count < len(_LOG_PEAKS):
        log_peak = _LOG_PEAKS[count]
    else:  # Stirling's series
        log_peak = -0.5 * math.log(2 * math.pi * count) - (1 - 1 / (30.0 * count * count)) / (12 * count)
    return math.exp(log_peak + count * math.log(mean / count) + (count - mean))


@inlined
def _falling_series(top: float, mean: float, cutoff: float) -> float:
    """Return Σ_{k≥1} top (top − 1) … (top − k + 1) / mean^k, for a whole top < mean."""
    inverse = 1 / mean
    term = total = top * inverse
    while term > cutoff * total:
        top -= 1
        term *= top * inverse
        total += term
    return total


@inlined
def _fill_tail(work: Workspace, first: float, term: float, mean: float, floor: float) -> int:
    """Write `term` = p_first and the probabilities after it, down to `floor`; return how many.

    Each is weighed as E[(X − C)⁺] weighs it.
    """
    count = 0
    while term * (count + 1) > floor and count < MAX_TAIL_TERMS:
        work.tail[count] = term
        count += 1
        term *= mean / (first + count)
    return count


@kernel
def depot_at(work: Workspace, supply: Supply, capacity: int, demand_rate: float, tolerance: float) -> Depot:
    """Sum the demand's distribution around C. It needs C + 2 > λL, which Φ ≥ 0 implies.

    A = Σ_{j≤C} p_j q^(C+1−j) falls off from j = C when M = (λ+β)L > C + 1. Otherwise it is the
    sum over all j, e^(βL) q^(C+1), less the terms with j > C, which fall off instead.
    """
    launches = supply.launch_rate / demand_rate
    mean = demand_rate * supply.lead_time
    launches_in_flight = supply.launch_rate * supply.lead_time
    joint_mean = mean + launches_in_flight
    first = capacity + 1.0
    cutoff = tolerance / math.sqrt(first)  # what follows a term can add up to √C times that term
    edge = poisson_probability(capacity + 1, mean)
    if joint_mean > first:
        late = edge * _falling_series(first, joint_mean, cutoff)
    else:
        late = math.exp(launches_in_flight - first * math.log1p(launches))
        term, index, floor = edge, first, cutoff * late + NEGLIGIBLE
        while term > floor:
            late -= term
            index += 1
            term *= joint_mean / index
    n_tail = _fill_tail(work, first, edge, mean, cutoff * (late + edge) / (1 + launches) + NEGLIGIBLE)
    for index in range(SLAB + 2):
        work.tail[n_tail + index] = 0.0
    early = excess = 0.0
    for index in range(n_tail - 1, -1, -1):
        excess += early
        early += work.tail[index]
        work.tail[index] = early
    if n_tail == MAX_TAIL_TERMS:
        late = math.nan
    return Depot(capacity, demand_rate, launches, edge, late, early, excess, n_tail, tolerance)


@inlined
def shortfall(depot: Depot) -> float:
    """Return 1 − Φ = (β/λ) E[(K − C)⁺] = (1 + β/λ)(A + Q) + (β/λ) E[(X − C − 1)⁺]."""
    return (1 + depot.launches) * (depot.late + depot.early) + depot.launches * depot.excess


@inlined
def shortfall_slope(depot: Depot) -> float:
    """Return d(1 − Φ)/d ln λ = C (β/λ) P(K > C)."""
    return depot.capacity * stockout_probability(depot)


@inlined
def last_spare_gain(depot: Depot) -> float:
    """Return Φ(C) − Φ(C − 1) = (β/λ) P(K ≥ C) = (β/λ)(A/q + Q)."""
    return depot.launches * ((1 + depot.launches) * depot.late + depot.early)


@inlined
def stockout_probability(depot: Depot) -> float:
    """Return (β/λ) P(K > C), the chance that a service is delayed. It is below 1 if Φ ≥ 0."""
    return depot.launches * (depot.late + depot.early)


@inlined
def smallest_depot(
    work: Workspace, supply: Supply, demand_rate: float, allowed: float, tolerance: float
) -> Depot:
    """Return the depot of least C with 1 − Φ ≤ `allowed` at λ (1/h); C is exact at any tolerance.

    1 − Φ ≤ e^(βL) q^C, with near equality where launches are rare. The search starts from that
    bound and takes Newton steps on ln(1 − Φ). It gives up at MAX_CAPACITY + 1.
    """
    launches = supply.launch_rate / demand_rate
    bound = (supply.launch_rate * supply.lead_time - math.log(allowed)) / math.log1p(launches)
    low = max(1, int(demand_rate * supply.lead_time))
    high = max(low, int(min(bound * (1 + 1e-12), MAX_CAPACITY)) + 1)
    capacity = high
    while True:
        depot = depot_at(work, supply, capacity, demand_rate, tolerance)
        missed, gain = shortfall(depot), last_spare_gain(depot)
        closest = min(abs(missed - allowed), abs(missed + gain - allowed))
        if closest < 2 * tolerance * allowed and tolerance > TIE_TOLERANCE:
            tolerance = TIE_TOLERANCE
            continue
        if missed > allowed:
            low = capacity + 1
        elif missed + gain <= allowed:
            high = capacity - 1
        else:
            return depot
        if low > high:
            return depot
        if missed > NEGLIGIBLE:
            step = math.ceil(math.log(missed / allowed) / math.log1p(gain / missed))
            capacity = min(max(capacity + step, low), high)
        else:
            capacity = (low + high) // 2
