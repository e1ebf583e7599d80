"""The best stock list, from each type's gain at each capacity (docs/refined.md, "Module types").

Sherbrooke's marginal analysis gives a good list, and a worth μ of cost in gain. It can miss the best one, as
spares come whole and the first of a type may gain less than the next. So Kettelle's merging of undominated
lists follows, among those whose regret, Σ max(gain − μ cost) − (gain − μ cost), leaves them a chance.
"""

import math

from kernels.common.options import apart, inlined
from kernels.common.types import Workspace
from kernels.refined.type_tables import MAX_LISTS

_COST, _GAIN, _REGRET = range(3)
_KEPT = 2  # the place in `mix.lists`; 0 and 1 take turns in a merge
_BISECTIONS = 24


@inlined
def _is_cheaper(cost: float, other: float) -> bool:
    """Sums of the same prices differ by their rounding, which must not choose between two lists."""
    return cost < other * (1 - 1e-12)


@inlined
def _gain(mix: Workspace, kind: int, capacity: int) -> float:
    return float(mix.gain[mix.first_option[kind] + capacity])


@inlined
def _net(mix: Workspace, kind: int, capacity: int, worth: float) -> float:
    return float(_gain(mix, kind, capacity) - worth * mix.cost[kind] * capacity)


@inlined
def _best_between(mix: Workspace, kind: int, fewest: int, most: int, worth: float) -> int:
    best = fewest
    for capacity in range(fewest + 1, most + 1):
        if _net(mix, kind, capacity, worth) > _net(mix, kind, best, worth):
            best = capacity
    return best


@inlined
def largest_option(mix: Workspace, kind: int) -> int:
    return int(mix.first_option[kind + 1] - mix.first_option[kind] - 1)


@apart
def _marginal_analysis(mix: Workspace, budget: float, scale: float) -> float:
    """Bisect for μ, and leave a `stock` that gains 0 or more, or else keeps a finite `budget`."""
    cheapest, dearest = math.inf, 0.0
    for kind in range(mix.n_types):
        mix.fewest[kind], mix.most[kind] = 0, largest_option(mix, kind)
        cheapest, dearest = min(cheapest, mix.cost[kind]), max(dearest, mix.cost[kind])
    low, high = 1e-18 * scale / dearest, 2 * scale / cheapest
    for _ in range(_BISECTIONS):
        worth, cost, gain = math.sqrt(low * high), 0.0, 0.0
        for kind in range(mix.n_types):
            capacity = mix.trial[kind] = _best_between(mix, kind, mix.fewest[kind], mix.most[kind], worth)
            cost, gain = cost + mix.cost[kind] * capacity, gain + _gain(mix, kind, capacity)
        ample = cost > budget if budget < math.inf else gain >= 0
        low, high = (worth, high) if ample else (low, worth)
        bound = mix.most if ample else mix.fewest
        for kind in range(mix.n_types):
            bound[kind] = mix.trial[kind]
    _step_across(mix, budget)
    return math.sqrt(low * high)


@inlined
def _totals(mix: Workspace) -> tuple[float, float]:
    cost = gain = 0.0
    for kind in range(mix.n_types):
        cost, gain = cost + mix.cost[kind] * mix.stock[kind], gain + _gain(mix, kind, mix.stock[kind])
    return cost, gain


@inlined
def _step_across(mix: Workspace, budget: float) -> None:
    """Go from `fewest` towards `most` one type at a time, since equal types all step at the same μ."""
    for kind in range(mix.n_types):
        mix.stock[kind] = mix.fewest[kind]
    cost, gain = _totals(mix)
    for kind in range(mix.n_types):
        more = mix.most[kind] - mix.fewest[kind]
        cost += mix.cost[kind] * more
        if cost > budget if budget < math.inf else gain >= 0:
            return
        gain += _gain(mix, kind, mix.most[kind]) - _gain(mix, kind, mix.fewest[kind])
        mix.stock[kind] += more


@apart
def _merge(
    mix: Workspace,
    into: int,
    sizes: tuple[int, int],
    capacity: int,
    option: tuple[float, float, float],
    most_regret: float,
    step: float,
) -> int:
    """Merge the kept lists, each with one more `option`, and those merged so far. Return how many remain.

    A list stays only if it gains `step` more than the last cheaper one.
    """
    lists, origins, other = mix.lists, mix.origins, 1 - into
    kept = merged = size = 0
    least_gain = -math.inf
    while kept < sizes[0] or merged < sizes[1]:
        if merged == sizes[1] or (
            kept < sizes[0] and lists[_KEPT, _COST, kept] + option[_COST] < lists[other, _COST, merged]
        ):
            cost, gain = lists[_KEPT, _COST, kept] + option[_COST], lists[_KEPT, _GAIN, kept] + option[_GAIN]
            regret, parent, last = lists[_KEPT, _REGRET, kept] + option[_REGRET], kept, capacity
            kept += 1
        else:
            cost, gain, regret = (
                lists[other, _COST, merged],
                lists[other, _GAIN, merged],
                lists[other, _REGRET, merged],
            )
            parent, last = origins[other, 0, merged], origins[other, 1, merged]
            merged += 1
        same_cost = size > 0 and not _is_cheaper(lists[into, _COST, size - 1], cost)
        same_cost = same_cost and gain > lists[into, _GAIN, size - 1]
        if regret <= most_regret and (same_cost or (gain > least_gain and size < 2 * MAX_LISTS)):
            size += not same_cost
            lists[into, _COST, size - 1], lists[into, _GAIN, size - 1], lists[into, _REGRET, size - 1] = (
                cost,
                gain,
                regret,
            )
            origins[into, 0, size - 1], origins[into, 1, size - 1], least_gain = parent, last, gain + step
    return size


@inlined
def _extend_lists(mix: Workspace, kind: int, size: int, worth: float, most_regret: float, step: float) -> int:
    """Give the kept lists each capacity of one more type, and return how many are kept now."""
    largest = largest_option(mix, kind)
    best = _net(mix, kind, mix.trial[kind], worth)
    step = max(step, (mix.lists[_KEPT, _GAIN, size - 1] - mix.lists[_KEPT, _GAIN, 0]) / MAX_LISTS)
    merged = into = 0
    for capacity in range(largest + 1):
        regret = best - _net(mix, kind, capacity, worth)
        if regret <= most_regret:
            option, into = (mix.cost[kind] * capacity, _gain(mix, kind, capacity), regret), 1 - into
            merged = _merge(mix, into, (size, merged), capacity, option, most_regret, step)
    for index in range(merged):
        for field in range(3):
            mix.lists[_KEPT, field, index] = mix.lists[into, field, index]
        for field in range(2):
            mix.history[kind, field, index] = mix.origins[into, field, index]
    return merged


@apart
def _search(mix: Workspace, budget: float, worth: float, most_regret: float, step: float) -> None:
    """Replace `stock` by any better list whose regret is within `most_regret`."""
    size, chosen = 1, -1
    mix.lists[_KEPT, _COST, 0] = mix.lists[_KEPT, _GAIN, 0] = mix.lists[_KEPT, _REGRET, 0] = 0.0
    for kind in range(mix.n_types):
        size = _extend_lists(mix, kind, size, worth, most_regret, step) if size else 0
    cost, gain = _totals(mix)
    for index in range(size):
        new_cost, new_gain = mix.lists[_KEPT, _COST, index], mix.lists[_KEPT, _GAIN, index]
        better_for_the_cost = new_gain > gain and not _is_cheaper(cost, new_cost)
        cheaper = new_gain >= 0 and (_is_cheaper(new_cost, cost) or better_for_the_cost)
        if (new_cost <= budget and new_gain > gain) if budget < math.inf else cheaper:
            chosen, cost, gain = index, new_cost, new_gain
    if chosen >= 0:
        for kind in range(mix.n_types - 1, -1, -1):
            mix.stock[kind], chosen = mix.history[kind, 1, chosen], mix.history[kind, 0, chosen]


@apart
def choose_stock(mix: Workspace, budget: float, scale: float, step: float) -> bool:
    """Write the `stock` of least cost whose gain is 0 or more, or of most gain within a finite `budget`.

    `scale` bounds any type's gain, and gains within `step` count as equal. Return whether a list was found.
    The search widens until it has covered every regret at which a list could beat the one in hand.
    """
    worth, best, searched = _marginal_analysis(mix, budget, scale), 0.0, 0.0
    if budget == math.inf and _totals(mix)[1] < 0:
        return False
    for kind in range(mix.n_types):
        mix.trial[kind] = _best_between(mix, kind, mix.fewest[kind], mix.most[kind], worth)
        best += _net(mix, kind, mix.trial[kind], worth)
    while True:
        cost, gain = _totals(mix)
        room = best + (worth * budget - gain if budget < math.inf else worth * cost)
        if not room > searched + 1e-13 * scale:
            return True
        searched = min(room, max(3 * searched, room / 8))
        _search(mix, budget, worth, searched + 1e-13 * scale, step)
