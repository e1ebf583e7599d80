"""The units U that a launch opportunity leaves unordered, in the absence of stockouts (docs/refined.md).

    U ← U + A − (min(U + A, limit) if U + A ≥ m else 0)

Its distribution is tabulated as far as it has a shape of its own, and falls geometrically from there.
"""

import math

import numpy as np

from kernels.common.options import apart, inlined, summing
from kernels.common.types import Floats, Workspace
from kernels.refined.launches import Launches, tabulate_arrivals

_FULLEST = 0.95  # of the launches; U has no distribution at 1, so the bias Ψ supplies any excess
_SHAPED_DEVIATIONS = 4
_TOLERANCE, _MAX_SWEEPS = 1e-6, 100


@apart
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
def reference_mean(work: Workspace, launches: Launches) -> float:
    """Return the mean of A for which U is tabulated."""
    return float(min(work.free_demand / launches.rate, _FULLEST * launches.limit))


@apart
def tabulate_leftovers(work: Workspace, launches: Launches) -> None:
    """Write P(U = u) and its part after an unused opportunity, by Gauss-Seidel sweeps."""
    mean, least = reference_mean(work, launches), int(launches.min_order)
    tabulate_arrivals(work, mean, launches.cv)
    size = least + int(_SHAPED_DEVIATIONS * math.sqrt(mean + (mean * launches.cv) ** 2)) + 8
    work.min_order, work.limited = least, launches.limit < least + work.n_arrivals
    work.n_leftovers = size if work.limited else least
    work.leftover_fall = math.exp(-growth_rate(mean, launches.cv, launches.limit)) if work.limited else 0.0
    for units in range(work.n_leftovers):
        work.used[units] = units == 0
    if work.limited:
        _guess(work, int(launches.limit))
    _sweep_unused(work)
    if work.limited:
        for _ in range(_MAX_SWEEPS):
            change = _sweep_used(work, int(launches.limit))
            _sweep_unused(work)
            if change < _TOLERANCE:
                break
    work.batch, work.leftover_variance = mean / _total(work, work.used), _variance(work)


@inlined
def _variance(work: Workspace) -> float:
    size, fall = work.n_leftovers, work.leftover_fall
    beyond = work.left[size - 1] * fall / (1 - fall)
    first = beyond * (size + fall / (1 - fall))
    second = beyond * ((size + fall / (1 - fall)) ** 2 + fall / (1 - fall) ** 2)
    for units in range(size):
        first, second = first + work.left[units] * units, second + work.left[units] * units * units
    return float(max(second - first * first, 0.0))


@inlined
def _guess(work: Workspace, limit: int) -> None:
    """Start from launches that go with m units and a geometric number more."""
    least, fall = work.min_order, work.leftover_fall
    floor = max(least - limit, 0)
    work.used[0] = 0.0
    for units in range(floor, work.n_leftovers):
        work.used[units] = fall ** (units + limit - least) + 1e-100
    work.used[floor] += (1 - fall ** max(limit - least, 0)) / (1 - fall)


@summing
def _reaching(work: Workspace, units: int, stop: int) -> float:
    """Return P(U < `stop`, U + A = `units`)."""
    total = 0.0
    for before in range(np.uint64(max(units - work.n_arrivals + 1, 0)), np.uint64(stop)):
        total += work.left[before] * work.arrivals[np.uint64(units) - before]
    return total


@summing
def add_up(table: Floats, start: int, stop: int) -> float:
    total = 0.0
    for index in range(np.uint64(start), np.uint64(stop)):
        total += table[index]
    return total


@inlined
def _total(work: Workspace, table: Floats) -> float:
    size, fall = work.n_leftovers, work.leftover_fall
    return float(add_up(table, 0, size) + table[size - 1] * fall / (1 - fall))


@apart
def _sweep_unused(work: Workspace) -> None:
    """Follow each leftover of a launch through the unused opportunities after it, and normalise."""
    moves = add_up(work.arrivals, 1, work.n_arrivals)  # 1 − P(A = 0), without cancelling
    for units in range(work.n_leftovers):
        work.unused[units] = 0.0
        if units < work.min_order:
            work.unused[units] = (_reaching(work, units, units) + work.used[units] * work.arrivals[0]) / moves
        work.left[units] = work.used[units] + work.unused[units]
    scale = 1 / _total(work, work.left)
    for units in range(work.n_leftovers):
        work.left[units] *= scale
        work.used[units] *= scale
        work.unused[units] *= scale


@apart
def _sweep_used(work: Workspace, limit: int) -> float:
    """Renew the leftovers of launches, and return their relative change."""
    size = work.n_leftovers
    for units in range(size, size + limit):
        before = work.left[units - 1]
        work.left[units] = before * work.leftover_fall if before > 1e-100 else 0.0
    change = total = 0.0
    for units in range(size):
        chance = _reaching(work, units + limit, units + limit + 1) if units + limit >= work.min_order else 0.0
        if units == 0:
            for needed in range(work.min_order, limit):
                chance += _reaching(work, needed, needed + 1)
        change, total = change + abs(chance - work.used[units]), total + chance
        work.used[units] += 0.8 * (chance - work.used[units])  # damped: a fixed schedule is nearly periodic
    return change / total


@apart
def thin_leftovers(work: Workspace) -> None:
    """Keep each unit with the chance `work.share`, by Horner's rule on U's generating function."""
    share, fall, size = work.share, work.leftover_fall, work.n_leftovers
    for part in range(2):
        table = work.unused if part else work.used
        term = table[size - 1] * fall / (1 - fall * (1 - share))  # the geometric tail stays geometric
        for units in range(size):
            work.left[units] = term
            term = term * fall * share / (1 - fall * (1 - share)) if term > 1e-100 else 0.0
        for units in range(size - 1, -1, -1):
            for kept in range(size - 1, 0, -1):
                work.left[kept] += share * (work.left[kept - 1] - work.left[kept]) + 1e-200
            work.left[0] = (1 - share) * work.left[0] + table[units]
        for units in range(size):
            table[units] = work.left[units]
    work.leftover_fall = fall * share / (1 - fall * (1 - share))
