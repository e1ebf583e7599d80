"""The length Q of the queue without stockouts, those in service included (docs/refined.md).

From c on, P(Q = n + 1)/P(Q = n) = ρ_(N−n)^κ, with ρ_M = MαT/c and κ = 2/(1 + c²). That is exact for
exponential trips, and in heavy traffic. Only the lengths that matter are visited.
"""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.queue.mean_wait import life_after
from kernels.refined.tables import MAX_MODULES, record

_RARITY = 20.0  # −ln of the chance of the lengths that are left out
_MANY = 30  # from so many working modules on, the moments of a long queue are within 10⁻⁴ of their limits
_LONG = 256

LENGTHS = record(
    ("load", "f8"),  # ρ_M/M
    ("shortest", "i8"),  # from c on, the least and greatest lengths that matter
    ("longest", "i8"),
    ("is_tabulated", "?"),  # `chance` is filled in
    ("average", "f8"),
    ("variance", "f8"),
    ("all_busy", "f8"),  # P(Q ≥ c)
    ("backlog", "f8"),  # E[Q − c | Q ≥ c]
    ("backlog_variance", "f8"),
    ("relaxation", "f8"),  # γ, 1/h
    ("smoothing", "f8"),  # 1 − the dispersion of failures over a long time
    ("covariance", "f8"),  # of Q and the failures before it, times P(Q > c)
    ("power_of", "f8"),  # the variability that `power` is for
    ("power_start", "i8"),
    ("power_stop", "i8"),
    ("power", "f8", MAX_MODULES + 2),  # M^κ
    ("chance", "f8", MAX_MODULES + 2),  # P(Q = n)
)


@kernel
def describe_lengths(work: Workspace) -> None:
    """Find Q's range and moments, and from those the three numbers that say how failures bunch."""
    queue, lengths = work.queue, work.lengths
    servicers, exponent = queue.servicers, 2 / queue.variability
    life = life_after(queue, queue.mean_inbound * (1 - 1 / servicers))
    lengths.load = max(queue.mean_trip / (servicers * life), 1e-100)
    _find_range(work, _RARITY / exponent)
    lengths.is_tabulated = False
    if lengths.shortest > servicers + _LONG and lengths.load * _MANY < 1:  # N − Q is Conway-Maxwell-Poisson
        working = 1 / lengths.load
        lengths.all_busy = 1.0
        lengths.backlog = queue.n_modules - servicers - working + (1 - 1 / exponent) / 2
        variance = lengths.backlog_variance = working / exponent
        lengths.average, queued = servicers + lengths.backlog, 1.0
    else:
        variance = max(tabulate_lengths(work), NEGLIGIBLE)
        queued = lengths.all_busy - (lengths.chance[servicers] if lengths.shortest == servicers else 0.0)
    lengths.variance = variance
    lengths.relaxation = queue.free_demand * queue.variability / (2 * variance)
    lingering = max(1 - variance * queue.failure_rate / queue.free_demand, 0.0) / lengths.relaxation  # d/γ, h
    # In a light load, γ counts the module down for a trip's memory, where it is down only until its repair.
    too_long = (1 - lengths.all_busy) * max((exponent - 1) * queue.mean_trip + queue.mean_inbound, 0.0)
    lengths.smoothing = 2 * queue.failure_rate * lingering * max(1 - too_long * lengths.relaxation, 0.0)
    lengths.covariance = queued * queue.free_demand * lingering


@inlined
def _mode(work: Workspace) -> int:
    n_modules = work.queue.n_modules
    return int(max(work.queue.servicers, n_modules - int(min(1 / work.lengths.load, n_modules))))


@inlined
def _find_range(work: Workspace, rarity: float) -> None:
    """Bound how far from the mode Σ ln ρ stays above −`rarity`, by ln(1 − x) ≤ −x and by Bernstein."""
    queue, lengths = work.queue, work.lengths
    mode = _mode(work)
    working = queue.n_modules - mode
    slope = -working * math.log(min(max(working, 1) * lengths.load, 1.0))
    above = 2 * rarity * working / (slope + math.sqrt(slope * slope + 2 * rarity * working) + NEGLIGIBLE)
    below = rarity / 3 + math.sqrt(rarity * rarity / 9 + 2 * rarity * (working + 1))
    lengths.shortest = max(mode - int(below) - 2, queue.servicers)
    lengths.longest = min(mode + int(above) + 2, queue.n_modules)


@kernel
def tabulate_powers(work: Workspace, start: int, stop: int) -> None:
    """Have M^κ for M from `start` to before `stop`. Queues with the same trips share them."""
    queue, lengths = work.queue, work.lengths
    if lengths.power_of != queue.variability:
        lengths.power_of, lengths.power_start, lengths.power_stop = queue.variability, start, start
    exponent = 2 / queue.variability
    for count in range(start, lengths.power_start):
        lengths.power[count] = math.pow(count, exponent)
    for count in range(lengths.power_stop, stop):
        lengths.power[count] = math.pow(count, exponent)
    lengths.power_start, lengths.power_stop = min(start, lengths.power_start), max(stop, lengths.power_stop)


@kernel
def tabulate_lengths(work: Workspace) -> float:
    """Write P(Q = n) below c and in Q's range, and return the variance. Terms fall from the mode."""
    queue, lengths = work.queue, work.lengths
    n_modules, servicers, mode = queue.n_modules, queue.servicers, _mode(work)
    tabulate_powers(work, n_modules - lengths.longest, n_modules - lengths.shortest + 1)
    unit = math.pow(lengths.load, 2 / queue.variability)
    term = total = lengths.chance[mode] = 1.0
    first = second = 0.0
    for length in range(mode + 1, lengths.longest + 1):
        term *= unit * lengths.power[n_modules - length + 1]
        lengths.chance[length], moment = term, term * (length - mode)
        total, first, second = total + term, first + moment, second + moment * (length - mode)
    term = 1.0
    for length in range(mode - 1, lengths.shortest - 1, -1):
        term *= 1 / (unit * lengths.power[n_modules - length])
        lengths.chance[length], moment = term, term * (length - mode)
        total, first, second = total + term, first + moment, second + moment * (length - mode)
    lengths.backlog = mode - servicers + first / total
    lengths.backlog_variance = max(second / total - (first / total) ** 2, 0.0)
    free, free_square = _tabulate_short_lengths(work)
    scale = lengths.all_busy / total
    for length in range(lengths.shortest, lengths.longest + 1):
        lengths.chance[length] *= scale
    lengths.is_tabulated = True
    lengths.average = servicers + lengths.all_busy * lengths.backlog - (1 - lengths.all_busy) * free
    between = lengths.all_busy * (1 - lengths.all_busy) * (lengths.backlog + free) ** 2
    free_variance = free_square - free * free
    within = lengths.all_busy * lengths.backlog_variance + (1 - lengths.all_busy) * free_variance
    return float(between + within)


@inlined
def _tabulate_short_lengths(work: Workspace) -> tuple[float, float]:
    """Write P(Q = n) for n < c: binomial, and in all such that c (1 − u) servicers are free on average.

    Return the first two moments of the free servicers, given that one is.
    """
    queue, lengths, chance = work.queue, work.lengths, work.lengths.chance
    n_modules, servicers = queue.n_modules, queue.servicers
    load = lengths.load * servicers
    mode = min(int(n_modules * load / (1 + load)), servicers - 1)
    chance[mode] = 1.0
    for length in range(mode + 1, servicers):
        chance[length] = chance[length - 1] * (n_modules - length + 1) * load / length + NEGLIGIBLE
    for length in range(mode, 0, -1):
        chance[length - 1] = chance[length] * length / ((n_modules - length + 1) * load) + NEGLIGIBLE
    total = first = second = 0.0
    for length in range(servicers):
        term, free = chance[length], servicers - length
        total, first, second = total + term, first + term * free, second + term * free * free
    some_free = min(servicers * queue.idle * total / first, 1.0)
    for length in range(servicers):
        chance[length] *= some_free / total
    lengths.all_busy = queue.utilization if servicers == 1 else 1 - some_free
    return first / total, second / total
