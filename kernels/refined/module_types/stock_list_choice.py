"""The best stock list, from each type's gain at each capacity (docs/refined.md, "Module types").

Marginal analysis gives a good list. It can miss the best, as spares come whole and a type's first may gain
less than its next. So a search of the undominated lists follows, among those whose regret is small enough.
Where one type leaps by many spares at μ, that leaves too many, so its range is first split in two.
"""

import math

import numpy as np

from kernels.common import lanes
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.module_types.marginal_analysis import analyse_margins, best_between, totals
from kernels.refined.module_types.undominated_lists import COST, GAIN, KEPT, find_lists, is_cheaper, take_list
from kernels.refined.tables import MAX_TYPES, record

_LEAST_LEAP = 4  # spares, for a split
_MAX_SPLITS = 16
# Any multipliers give bounds. Those beside μ rule out lists that leave too much or too little to later types.
_AROUND = np.array([1 / 6, 1 / 2, 1 / 1.3, 1.3, 2, 4, 16, 1])

CHOICE = record(
    ("stock", "i8", MAX_TYPES),  # the list
    ("ranges", "i8", (_MAX_SPLITS, 2, MAX_TYPES)),  # a stack of first and last capacities
)


@inlined
def largest_option(options: Workspace, kind: int) -> int:
    return int(options.first[kind + 1] - options.first[kind] - 1)


@inlined
def _is_better(new: tuple[float, float], old: tuple[float, float], budget: float) -> bool:
    """Compare two lists, each as its cost and gain."""
    if budget < math.inf:
        return new[COST] <= budget and new[GAIN] > old[GAIN]
    better_for_the_cost = new[GAIN] > old[GAIN] and not is_cheaper(old[COST], new[COST])
    return new[GAIN] >= 0 and (is_cheaper(new[COST], old[COST]) or better_for_the_cost)


@inlined
def _split(work: Workspace, level: int) -> bool:
    """Halve a range in a leap, and stack one half. Like types leap together, and splitting one is no use."""
    marginal, lists, leaps, leaping = work.marginal, work.lists, 0, 0
    for kind in range(work.types.n_types):
        if marginal.most[kind] - marginal.fewest[kind] >= _LEAST_LEAP:
            leaps, leaping = leaps + 1, kind
    if leaps != 1:
        return False
    stacked, middle = work.choice.ranges[level], (marginal.fewest[leaping] + marginal.most[leaping]) // 2
    for kind in range(work.types.n_types):
        stacked[0, kind], stacked[1, kind] = lists.first[kind], lists.last[kind]
    stacked[1, leaping], lists.first[leaping] = middle, middle + 1
    return True


@inlined
def _search(work: Workspace, budget: float, scale: float, multiplier: float, level: int) -> bool:
    """Replace `stock` by any better list in the range. Or split the range, if `level` ≥ 0, and return False.

    The search widens until it has covered every regret at which a list could beat the one in hand.
    """
    lists, multipliers, best = work.lists, multiplier * lanes.load(_AROUND), lanes.spread(0.0)
    for kind in range(work.types.n_types):
        own = best_between(work.options, kind, lists.first[kind], lists.last[kind], multipliers)[0]
        lanes.save(lists.best[kind], own)
        best = best + own
    searched, rounding, in_hand = 0.0, 1e-13 * scale, totals(work, work.choice.stock[:])
    while True:
        most_cost, least_gain = (budget, in_hand[GAIN]) if budget < math.inf else (in_hand[COST], 0.0)
        rooms = best + multipliers * most_cost - least_gain
        room = lanes.last(rooms)  # at μ itself
        if not room > searched + rounding:
            return True
        if level >= 0 and _split(work, level):
            return False
        searched, chosen = min(room, max(3 * searched, room / 8)), -1
        # This round asks for more gain, or else for less cost, than would do.
        unsearched = (room - searched) * (lanes.spread(1.0) if budget < math.inf else lanes.load(_AROUND))
        for index in range(find_lists(work, multipliers, rooms - unsearched + rounding)):
            found = lists.totals[KEPT, index, COST], lists.totals[KEPT, index, GAIN]
            if _is_better(found, in_hand, budget):
                chosen, in_hand = index, found
        if chosen >= 0:
            take_list(work, chosen)


@kernel
def choose_stock(work: Workspace, budget: float, scale: float) -> bool:
    """Write the `stock` of least cost whose gain is 0 or more, or of most gain within a finite `budget`.

    `scale` bounds any type's gain. Return whether a list was found.
    """
    choice, marginal, lists, level, splits = work.choice, work.marginal, work.lists, 0, 0
    for kind in range(work.types.n_types):
        lists.first[kind], lists.last[kind] = 0, largest_option(work.options, kind)
    while True:
        for kind in range(work.types.n_types):
            marginal.fewest[kind], marginal.most[kind] = lists.first[kind], lists.last[kind]
        multiplier = analyse_margins(work, budget, scale)
        found = totals(work, marginal.stock[:])
        is_feasible = found[COST] <= budget if budget < math.inf else not found[GAIN] < 0
        if not splits or _is_better(found, totals(work, choice.stock[:]), budget):
            for kind in range(work.types.n_types):
                choice.stock[kind] = marginal.stock[kind]
        free_level = level if splits < _MAX_SPLITS else -1
        if is_feasible and not _search(work, budget, scale, multiplier, free_level):
            level, splits = level + 1, splits + 1
        elif level == 0:
            return is_feasible or splits > 0
        else:
            level, stacked = level - 1, choice.ranges[level - 1]
            for kind in range(work.types.n_types):
                lists.first[kind], lists.last[kind] = stacked[0, kind], stacked[1, kind]
