"""The length Q of the queue without stockouts, those in service included (docs/refined.md).

From c on, P(Q = n + 1)/P(Q = n) = ρ_(N−n)^κ, with ρ_M = MαT/c and κ = 2/(1 + c²). That is exact for
exponential trips, and in heavy traffic. Only the lengths that matter are visited.
"""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Workspace
from kernels.refined.queueing import life_after

_RARITY = 20.0  # −ln of the chance of the lengths that are left out
_MANY = 30  # from so many working modules on, the moments of a long queue are within 10⁻⁴ of their limits
_LONG = 256


@apart
def describe_lengths(work: Workspace) -> None:
    """Find Q's range and moments, and from those the three numbers that say how failures bunch."""
    servicers, exponent = work.servicers, 2 / work.variability
    life = life_after(work, work.mean_inbound * (1 - 1 / servicers))
    work.load = max(work.mean_trip / (servicers * life), 1e-100)
    _find_range(work, _RARITY / exponent)
    work.has_lengths = False
    if work.shortest > servicers + _LONG and work.load * _MANY < 1:  # N − Q is Conway-Maxwell-Poisson
        working = 1 / work.load
        work.all_busy, work.backlog = 1.0, work.n_modules - servicers - working + (1 - 1 / exponent) / 2
        variance = work.backlog_variance = working / exponent
        work.mean_length, queued = servicers + work.backlog, 1.0
    else:
        variance = max(tabulate_lengths(work), NEGLIGIBLE)
        queued = work.all_busy - (work.length[servicers] if work.shortest == servicers else 0.0)
    work.length_variance, work.busy_weight = variance, work.all_busy
    work.relaxation = work.free_demand * work.variability / (2 * variance)
    lingering = max(1 - variance * work.failure_rate / work.free_demand, 0.0) / work.relaxation  # d/γ, h
    # In a light load, γ counts the module down for a trip's memory, where it is down only until its repair.
    too_long = (1 - work.all_busy) * max((exponent - 1) * work.mean_trip + work.mean_inbound, 0.0)
    work.smoothing = 2 * work.failure_rate * lingering * max(1 - too_long * work.relaxation, 0.0)
    work.queue_covariance = queued * work.free_demand * lingering


@inlined
def _mode(work: Workspace) -> int:
    return int(max(work.servicers, work.n_modules - int(min(1 / work.load, work.n_modules))))


@inlined
def _find_range(work: Workspace, rarity: float) -> None:
    """Bound how far from the mode Σ ln ρ stays above −`rarity`, by ln(1 − x) ≤ −x and by Bernstein."""
    mode = _mode(work)
    working = work.n_modules - mode
    slope = -working * math.log(min(max(working, 1) * work.load, 1.0))
    above = 2 * rarity * working / (slope + math.sqrt(slope * slope + 2 * rarity * working) + NEGLIGIBLE)
    below = rarity / 3 + math.sqrt(rarity * rarity / 9 + 2 * rarity * (working + 1))
    work.shortest = max(mode - int(below) - 2, work.servicers)
    work.longest = min(mode + int(above) + 2, work.n_modules)


@apart
def tabulate_powers(work: Workspace, start: int, stop: int) -> None:
    """Have M^κ for M from `start` to before `stop`. Queues with the same trips share them."""
    if work.power_of != work.variability:
        work.power_of, work.power_start, work.power_stop = work.variability, start, start
    exponent = 2 / work.variability
    for count in range(start, work.power_start):
        work.power[count] = math.pow(count, exponent)
    for count in range(work.power_stop, stop):
        work.power[count] = math.pow(count, exponent)
    work.power_start, work.power_stop = min(start, work.power_start), max(stop, work.power_stop)


@apart
def tabulate_lengths(work: Workspace) -> float:
    """Write P(Q = n) below c and in Q's range, and return the variance. Terms fall from the mode."""
    n_modules, servicers, mode = work.n_modules, work.servicers, _mode(work)
    tabulate_powers(work, n_modules - work.longest, n_modules - work.shortest + 1)
    unit = math.pow(work.load, 2 / work.variability)
    term = total = work.length[mode] = 1.0
    first = second = 0.0
    for length in range(mode + 1, work.longest + 1):
        term *= unit * work.power[n_modules - length + 1]
        work.length[length], moment = term, term * (length - mode)
        total, first, second = total + term, first + moment, second + moment * (length - mode)
    term = 1.0
    for length in range(mode - 1, work.shortest - 1, -1):
        term *= 1 / (unit * work.power[n_modules - length])
        work.length[length], moment = term, term * (length - mode)
        total, first, second = total + term, first + moment, second + moment * (length - mode)
    work.backlog = mode - servicers + first / total
    work.backlog_variance = max(second / total - (first / total) ** 2, 0.0)
    free, free_square = _tabulate_short_lengths(work)
    scale = work.all_busy / total
    for length in range(work.shortest, work.longest + 1):
        work.length[length] *= scale
    work.has_lengths = True
    work.mean_length = servicers + work.all_busy * work.backlog - (1 - work.all_busy) * free
    between = work.all_busy * (1 - work.all_busy) * (work.backlog + free) ** 2
    within = work.all_busy * work.backlog_variance + (1 - work.all_busy) * (free_square - free * free)
    return float(between + within)


@inlined
def _tabulate_short_lengths(work: Workspace) -> tuple[float, float]:
    """Write P(Q = n) for n < c: binomial, and in all such that c (1 − u) servicers are free on average.

    Return the first two moments of the free servicers, given that one is.
    """
    n_modules, servicers = work.n_modules, work.servicers
    load = work.load * servicers
    mode = min(int(n_modules * load / (1 + load)), servicers - 1)
    work.length[mode] = 1.0
    for length in range(mode + 1, servicers):
        work.length[length] = work.length[length - 1] * (n_modules - length + 1) * load / length + NEGLIGIBLE
    for length in range(mode, 0, -1):
        work.length[length - 1] = (
            work.length[length] * length / ((n_modules - length + 1) * load) + NEGLIGIBLE
        )
    total = first = second = 0.0
    for length in range(servicers):
        term, free = work.length[length], servicers - length
        total, first, second = total + term, first + term * free, second + term * free * free
    some_free = min(servicers * work.idle * total / first, 1.0)
    for length in range(servicers):
        work.length[length] *= some_free / total
    work.all_busy = work.utilization if servicers == 1 else 1 - some_free
    return first / total, second / total
