"""The best stock list, from each type's gain at each capacity (docs/refined.md, "Module types").

Sherbrooke's marginal analysis gives a good list, and μ, the Lagrange multiplier of cost. It can miss the best
list, as spares come whole and a type's first may gain less than its next. So Kettelle's merging of
undominated lists follows, among those whose regret, Σ max(gain − μ cost) − (gain − μ cost), is small enough.
"""

import math

from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.tables import MAX_TYPES, record

_COST, _GAIN, _REGRET = range(3)
_KEPT = 2  # the place in `lists`; 0 and 1 take turns in a merge
_BISECTIONS = 24
_MAX_LISTS = 512  # partial stock lists that the search keeps

CHOICE = record(
    ("stock", "i8", MAX_TYPES),  # the list
    ("fewest", "i8", MAX_TYPES),  # the bracket of the marginal analysis
    ("most", "i8", MAX_TYPES),
    ("trial", "i8", MAX_TYPES),
    # Partial stock lists, by rising cost: cost, gain and regret of those kept, merged so far and next
    ("lists", "f8", (3, 3, 2 * _MAX_LISTS)),
    ("origins", "i4", (3, 2, 2 * _MAX_LISTS)),  # the list that each extends, and its last capacity
    ("history", "i4", (MAX_TYPES, 2, 2 * _MAX_LISTS)),
)


@inlined
def _is_cheaper(cost: float, other: float) -> bool:
    """Sums of the same prices differ by their rounding, which must not choose between two lists."""
    return cost < other * (1 - 1e-12)


@inlined
def _gain(options: Workspace, kind: int, capacity: int) -> float:
    return float(options.gain[options.first[kind] + capacity])


@inlined
def _net(options: Workspace, kind: int, capacity: int, multiplier: float) -> float:
    return float(_gain(options, kind, capacity) - multiplier * options.cost[kind] * capacity)


@inlined
def _best_in_bracket(work: Workspace, kind: int, multiplier: float) -> int:
    options, best = work.options, int(work.choice.fewest[kind])
    for capacity in range(best + 1, work.choice.most[kind] + 1):
        if _net(options, kind, capacity, multiplier) > _net(options, kind, best, multiplier):
            best = capacity
    return best


@inlined
def largest_option(options: Workspace, kind: int) -> int:
    return int(options.first[kind + 1] - options.first[kind] - 1)


@kernel
def _marginal_analysis(work: Workspace, budget: float, scale: float) -> float:
    """Bisect for μ, and leave a `stock` that gains 0 or more, or else keeps a finite `budget`."""
    types, options, choice = work.types, work.options, work.choice
    cheapest, dearest = math.inf, 0.0
    for kind in range(types.n_types):
        choice.fewest[kind], choice.most[kind] = 0, largest_option(options, kind)
        cheapest, dearest = min(cheapest, options.cost[kind]), max(dearest, options.cost[kind])
    low, high = 1e-18 * scale / dearest, 2 * scale / cheapest
    for _ in range(_BISECTIONS):
        multiplier, cost, gain = math.sqrt(low * high), 0.0, 0.0
        for kind in range(types.n_types):
            capacity = choice.trial[kind] = _best_in_bracket(work, kind, multiplier)
            cost, gain = cost + options.cost[kind] * capacity, gain + _gain(options, kind, capacity)
        ample = cost > budget if budget < math.inf else gain >= 0
        low, high = (multiplier, high) if ample else (low, multiplier)
        bound = choice.most if ample else choice.fewest
        for kind in range(types.n_types):
            bound[kind] = choice.trial[kind]
    _step_across(work, budget)
    return math.sqrt(low * high)


@inlined
def _totals(work: Workspace) -> tuple[float, float]:
    cost = gain = 0.0
    for kind in range(work.types.n_types):
        cost += work.options.cost[kind] * work.choice.stock[kind]
        gain += _gain(work.options, kind, work.choice.stock[kind])
    return cost, gain


@inlined
def _step_across(work: Workspace, budget: float) -> None:
    """Go from `fewest` towards `most` one type at a time, since equal types all step at the same μ."""
    options, choice = work.options, work.choice
    for kind in range(work.types.n_types):
        choice.stock[kind] = choice.fewest[kind]
    cost, gain = _totals(work)
    for kind in range(work.types.n_types):
        more = choice.most[kind] - choice.fewest[kind]
        cost += options.cost[kind] * more
        if cost > budget if budget < math.inf else gain >= 0:
            return
        gain += _gain(options, kind, choice.most[kind]) - _gain(options, kind, choice.fewest[kind])
        choice.stock[kind] += more


@kernel
def _merge(
    choice: Workspace,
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
    lists, origins, other = choice.lists, choice.origins, 1 - into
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
            cost, gain = lists[other, _COST, merged], lists[other, _GAIN, merged]
            regret = lists[other, _REGRET, merged]
            parent, last = origins[other, 0, merged], origins[other, 1, merged]
            merged += 1
        same_cost = size > 0 and not _is_cheaper(lists[into, _COST, size - 1], cost)
        same_cost = same_cost and gain > lists[into, _GAIN, size - 1]
        if regret <= most_regret and (same_cost or (gain > least_gain and size < 2 * _MAX_LISTS)):
            size += not same_cost
            lists[into, _COST, size - 1], lists[into, _GAIN, size - 1] = cost, gain
            lists[into, _REGRET, size - 1] = regret
            origins[into, 0, size - 1], origins[into, 1, size - 1], least_gain = parent, last, gain + step
    return size


@inlined
def _extend_lists(
    work: Workspace, kind: int, size: int, multiplier: float, most_regret: float, step: float
) -> int:
    """Give the kept lists each capacity of one more type, and return how many are kept now."""
    options, choice = work.options, work.choice
    largest = largest_option(options, kind)
    best = _net(options, kind, choice.trial[kind], multiplier)
    step = max(step, (choice.lists[_KEPT, _GAIN, size - 1] - choice.lists[_KEPT, _GAIN, 0]) / _MAX_LISTS)
    merged = into = 0
    for capacity in range(largest + 1):
        regret = best - _net(options, kind, capacity, multiplier)
        if regret <= most_regret:
            option, into = (options.cost[kind] * capacity, _gain(options, kind, capacity), regret), 1 - into
            merged = _merge(choice, into, (size, merged), capacity, option, most_regret, step)
    for index in range(merged):
        for field in range(3):
            choice.lists[_KEPT, field, index] = choice.lists[into, field, index]
        for field in range(2):
            choice.history[kind, field, index] = choice.origins[into, field, index]
    return merged


@kernel
def _search(work: Workspace, budget: float, multiplier: float, most_regret: float, step: float) -> None:
    """Replace `stock` by any better list whose regret is within `most_regret`."""
    choice = work.choice
    size, chosen = 1, -1
    choice.lists[_KEPT, _COST, 0] = choice.lists[_KEPT, _GAIN, 0] = choice.lists[_KEPT, _REGRET, 0] = 0.0
    for kind in range(work.types.n_types):
        size = _extend_lists(work, kind, size, multiplier, most_regret, step) if size else 0
    cost, gain = _totals(work)
    for index in range(size):
        new_cost, new_gain = choice.lists[_KEPT, _COST, index], choice.lists[_KEPT, _GAIN, index]
        better_for_the_cost = new_gain > gain and not _is_cheaper(cost, new_cost)
        cheaper = new_gain >= 0 and (_is_cheaper(new_cost, cost) or better_for_the_cost)
        if (new_cost <= budget and new_gain > gain) if budget < math.inf else cheaper:
            chosen, cost, gain = index, new_cost, new_gain
    if chosen >= 0:
        for kind in range(work.types.n_types - 1, -1, -1):
            choice.stock[kind], chosen = choice.history[kind, 1, chosen], choice.history[kind, 0, chosen]


@kernel
def choose_stock(work: Workspace, budget: float, scale: float, step: float) -> bool:
    """Write the `stock` of least cost whose gain is 0 or more, or of most gain within a finite `budget`.

    `scale` bounds any type's gain, and gains within `step` count as equal. Return whether a list was found.
    The search widens until it has covered every regret at which a list could beat the one in hand.
    """
    multiplier, best, searched = _marginal_analysis(work, budget, scale), 0.0, 0.0
    if budget == math.inf and _totals(work)[1] < 0:
        return False
    for kind in range(work.types.n_types):
        work.choice.trial[kind] = _best_in_bracket(work, kind, multiplier)
        best += _net(work.options, kind, work.choice.trial[kind], multiplier)
    while True:
        cost, gain = _totals(work)
        room = best + (multiplier * budget - gain if budget < math.inf else multiplier * cost)
        if not room > searched + 1e-13 * scale:
            return True
        searched = min(room, max(3 * searched, room / 8))
        _search(work, budget, multiplier, searched + 1e-13 * scale, step)
