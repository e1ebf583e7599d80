"""The unordered backlog U: the units that a launch opportunity leaves, without stockouts (docs/refined.md).

    U ← U + A − (min(U + A, limit) if U + A ≥ m else 0)

Its distribution is tabulated as far as it has a shape of its own, and falls geometrically from there.
"""

import math

import numpy as np

from kernels.common.options import inlined, kernel
from kernels.common.types import Floats, Workspace
from kernels.refined.supply.launch_intervals import Launches, is_plain, tabulate_arrivals
from kernels.refined.supply.sums import convolution
from kernels.refined.tables import MAX_COUNT, MAX_SPREAD, record

FULLEST = 0.95  # of the launches; U has no distribution at 1, so the bias Ψ supplies any excess
_SHAPED_DEVIATIONS = 4
_MAX_UNITS = 8 * MAX_SPREAD
_TOLERANCE, _MAX_SWEEPS = 1e-6, 100

UNORDERED = record(
    ("limited", "?"),  # launches can be full
    ("min_order", "i8"),
    ("count", "i8"),  # of the entries that are tabulated
    ("fall", "f8"),  # 1/z, the ratio of the geometric tail
    ("variance", "f8"),
    ("batch", "f8"),  # the mean order without stockouts
    ("chance", "f8", MAX_COUNT + _MAX_UNITS),  # P(U = u)
    ("unused", "f8", _MAX_UNITS),  # the part of it in which nothing was ordered
    ("used", "f8", _MAX_UNITS),  # the rest
)


@kernel
def growth_rate(mean: float, cv: float, limit: float) -> float:
    """Return ln z > 0 with E[z^(A − limit)] = 1, where A has a `mean` below the limit (Cramér's root)."""
    square = cv * cv
    low, high = 0.0, min(math.log1p(1 / (mean * square)), 700.0)
    for _ in range(60):
        middle = 0.5 * (low + high)
        gain = mean * math.expm1(middle)
        if (-math.log1p(-gain * square) / square if square > 0 else gain) < limit * middle:
            low = middle
        else:
            high = middle
    return high


@inlined
def reference_mean(queue: Workspace, launches: Launches) -> float:
    """Return the mean of A for which U is tabulated."""
    return float(min(queue.free_demand / launches.rate, FULLEST * launches.limit))


@kernel
def tabulate_unordered(work: Workspace, launches: Launches) -> None:
    """Write P(U = u) and its part after an unused opportunity, by Gauss-Seidel sweeps."""
    unordered = work.unordered
    mean, least = reference_mean(work.queue, launches), int(launches.min_order)
    tabulate_arrivals(work.interval, mean, launches.cv**2)
    size = least + int(_SHAPED_DEVIATIONS * math.sqrt(mean + (mean * launches.cv) ** 2)) + 8
    unordered.min_order, unordered.limited = least, launches.limit < least + work.interval.n_arrivals
    unordered.count = size if unordered.limited else least
    unordered.fall = math.exp(-growth_rate(mean, launches.cv, launches.limit)) if unordered.limited else 0.0
    for units in range(unordered.count):
        unordered.used[units] = units == 0
    if unordered.limited:
        _guess(unordered, int(launches.limit))
    _sweep_unused(work)
    if unordered.limited:
        for _ in range(_MAX_SWEEPS):
            change = _sweep_used(work, int(launches.limit))
            _sweep_unused(work)
            if change < _TOLERANCE:
                break
    unordered.batch, unordered.variance = mean / _total(unordered, unordered.used), _variance(unordered)


@kernel
def mean_order(work: Workspace, launches: Launches, demand_rate: float) -> float:
    """Return the units on a used launch, at λ in 1/h. What it holds beyond the least scales with λ."""
    least, batch = min(launches.min_order, launches.limit), work.unordered.batch
    tabulated, square = reference_mean(work.queue, launches), launches.cv**2
    if is_plain(launches):  # a over P(A > 0)
        log_none = -math.log1p(tabulated * square) / square if square > 1e-100 else -tabulated
        batch = tabulated / -math.expm1(log_none)
    mean = demand_rate / launches.rate
    return float(min(max(least + (batch - least) * mean / tabulated, mean), launches.limit))


@kernel
def mean_unordered(unordered: Workspace, part: Floats) -> float:
    """Return the mean of U, given one part of its distribution."""
    size, fall = unordered.count, unordered.fall
    moment = part[size - 1] * fall / (1 - fall) * (size + fall / (1 - fall))
    for units in range(size):
        moment += part[units] * units
    return float(moment / (_total(unordered, part) + 1e-100))


@inlined
def _variance(unordered: Workspace) -> float:
    size, fall = unordered.count, unordered.fall
    beyond = unordered.chance[size - 1] * fall / (1 - fall)
    first = beyond * (size + fall / (1 - fall))
    second = beyond * ((size + fall / (1 - fall)) ** 2 + fall / (1 - fall) ** 2)
    for units in range(size):
        first += unordered.chance[units] * units
        second += unordered.chance[units] * units * units
    return float(max(second - first * first, 0.0))


@inlined
def _guess(unordered: Workspace, limit: int) -> None:
    """Start from launches that go with m units and a geometric number more."""
    least, fall = unordered.min_order, unordered.fall
    floor = max(least - limit, 0)
    unordered.used[0] = 0.0
    for units in range(floor, unordered.count):
        unordered.used[units] = fall ** (units + limit - least) + 1e-100
    unordered.used[floor] += (1 - fall ** max(limit - least, 0)) / (1 - fall)


@kernel
def _reaching(work: Workspace, units: int, stop: int) -> float:
    """Return P(U < `stop`, U + A = `units`)."""
    start = max(units - work.interval.n_arrivals + 1, 0)
    chances, arrivals = work.unordered.chance[start:], work.interval.arrivals[units - stop + 1 :]
    return convolution(chances, arrivals, max(stop - start, 0))


@kernel
def add_up(table: Floats, start: int, stop: int) -> float:
    total = 0.0
    for index in range(np.uint64(start), np.uint64(stop)):
        total += table[index]
    return total


@inlined
def _total(unordered: Workspace, table: Floats) -> float:
    size, fall = unordered.count, unordered.fall
    return float(add_up(table, 0, size) + table[size - 1] * fall / (1 - fall))


@kernel
def _sweep_unused(work: Workspace) -> None:
    """Follow what a launch leaves through the unused opportunities after it, and normalise."""
    interval, unordered = work.interval, work.unordered
    moves = add_up(interval.arrivals, 1, interval.n_arrivals)  # 1 − P(A = 0), without cancelling
    for units in range(unordered.count):
        unordered.unused[units] = 0.0
        if units < unordered.min_order:
            arriving = _reaching(work, units, units) + unordered.used[units] * interval.arrivals[0]
            unordered.unused[units] = arriving / moves
        unordered.chance[units] = unordered.used[units] + unordered.unused[units]
    scale = 1 / _total(unordered, unordered.chance)
    for units in range(unordered.count):
        unordered.chance[units] *= scale
        unordered.used[units] *= scale
        unordered.unused[units] *= scale


@kernel
def _sweep_used(work: Workspace, limit: int) -> float:
    """Renew the part of U that launches leave, and return its relative change."""
    unordered = work.unordered
    size = unordered.count
    for units in range(size, size + limit):
        before = unordered.chance[units - 1]
        unordered.chance[units] = before * unordered.fall if before > 1e-100 else 0.0
    change = total = 0.0
    for units in range(size):
        goes = units + limit >= unordered.min_order
        chance = _reaching(work, units + limit, units + limit + 1) if goes else 0.0
        if units == 0:
            for needed in range(unordered.min_order, limit):
                chance += _reaching(work, needed, needed + 1)
        change, total = change + abs(chance - unordered.used[units]), total + chance
        unordered.used[units] += 0.8 * (chance - unordered.used[units])  # a fixed schedule needs damping
    return change / total


@kernel
def thin_unordered(work: Workspace) -> None:
    """Keep each unit with the chance `stockout.share`, by Horner's rule on U's generating function."""
    unordered, chance = work.unordered, work.unordered.chance
    share, fall, size = work.stockout.share, unordered.fall, unordered.count
    for part in range(2):
        table = unordered.unused if part else unordered.used
        term = table[size - 1] * fall / (1 - fall * (1 - share))  # the geometric tail stays geometric
        for units in range(size):
            chance[units] = term
            term = term * fall * share / (1 - fall * (1 - share)) if term > 1e-100 else 0.0
        for units in range(size - 1, -1, -1):
            for kept in range(size - 1, 0, -1):
                chance[kept] += share * (chance[kept - 1] - chance[kept]) + 1e-200
            chance[0] = (1 - share) * chance[0] + table[units]
        for units in range(size):
            table[units] = chance[units]
    unordered.fall = fall * share / (1 - fall * (1 - share))
