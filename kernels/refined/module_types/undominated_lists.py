"""Kettelle's merging: the stock lists that no other beats in both cost and gain, built a type at a time.

A list's regret at a multiplier μ is Σ max(gain − μ cost) − (gain − μ cost) over its types. It only grows as
types are added, so a partial list is dropped once it passes the room that is left. Lanes here hold several μ.
"""

import math

import numpy as np

from kernels.common import lanes
from kernels.common.lanes import WIDTH, Lanes
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.module_types.marginal_analysis import gain_of
from kernels.refined.tables import MAX_TYPES, record

COST, GAIN = range(2)
_PARENT, _CAPACITY = range(2)
_NEW, KEPT = 2, 3  # places in `totals`; 0 and 1 take turns in a merge
_MAX_LISTS = 512
_PLACES = _MAX_LISTS + 3

# The caller sets the first four.
LISTS = record(
    ("best", "f8", (MAX_TYPES, WIDTH)),  # each type's greatest net gain
    ("order", "i8", MAX_TYPES),  # in which the types are added
    ("first", "i8", MAX_TYPES),  # each type's range of capacities
    ("last", "i8", MAX_TYPES),
    # Partial lists, by rising cost
    ("totals", "f8", (4, _PLACES, 2)),  # COST and GAIN
    ("origins", "i4", (3, _PLACES, 2)),  # the list that each extends, and its last capacity
    ("history", "i4", (MAX_TYPES, _PLACES, 2)),  # the origins of those that were kept
)


@inlined
def is_cheaper(cost: float, other: float) -> bool:
    """Sums of the same prices differ by their rounding, which must not choose between two lists."""
    return cost < other * (1 - 1e-12)


@inlined
def _merge(lists: Workspace, into: int, n_new: int, n_merged: int) -> int:
    """Merge the new lists and those merged so far, and return how many remain.

    If there may be too many, one stays only if it gains a `step` more than the last cheaper one.
    """
    totals, origins, other, step = lists.totals, lists.origins, 1 - into, 0.0
    if n_merged and n_new + n_merged > _MAX_LISTS:
        highest = max(totals[_NEW, n_new - 1, GAIN], totals[other, n_merged - 1, GAIN])
        step = (highest - min(totals[_NEW, 0, GAIN], totals[other, 0, GAIN])) / _MAX_LISTS
    totals[_NEW, n_new, COST] = totals[other, n_merged, COST] = math.inf
    new = merged = size = 0
    last_cost = last_gain = -math.inf
    for _ in range(n_new + n_merged):
        is_new = totals[_NEW, np.uint64(new), COST] < totals[np.uint64(other), np.uint64(merged), COST]
        source, index = np.uint64(_NEW if is_new else other), np.uint64(new if is_new else merged)
        new, merged = new + int(is_new), merged + 1 - int(is_new)
        cost, gain = totals[source, index, COST], totals[source, index, GAIN]
        is_dearer = is_cheaper(last_cost, cost)
        if gain > last_gain + step * is_dearer:
            size += int(is_dearer)
            place, last_cost, last_gain = np.uint64(size - 1), cost, gain
            for field in range(2):
                totals[into, place, field] = totals[source, index, field]
                origins[into, place, field] = origins[source, index, field]
    return size


@inlined
def _add_type(
    work: Workspace, kind: int, size: int, multipliers: Lanes, least_net: Lanes, least_own_net: Lanes
) -> int:
    """Give the kept lists each capacity of one more type, and return how many are kept now."""
    lists, totals, n_merged, into = work.lists, work.lists.totals, 0, 0
    for capacity in range(lists.first[kind], lists.last[kind] + 1):
        own_cost, own_gain = work.options.cost[kind] * capacity, gain_of(work.options, kind, capacity)
        if lanes.any_of(least_own_net > own_gain - multipliers * own_cost):
            continue
        n_new = 0
        for index in range(np.uint64(size)):
            place = np.uint64(n_new)
            cost = totals[_NEW, place, COST] = totals[KEPT, index, COST] + own_cost
            gain = totals[_NEW, place, GAIN] = totals[KEPT, index, GAIN] + own_gain
            lists.origins[_NEW, place, _PARENT], lists.origins[_NEW, place, _CAPACITY] = index, capacity
            n_new += not lanes.any_of(least_net > gain - multipliers * cost)
        if n_new:
            into = 1 - into
            n_merged = _merge(lists, into, n_new, n_merged)
    for index in range(np.uint64(n_merged)):
        for field in range(2):
            totals[KEPT, index, field] = totals[into, index, field]
            lists.history[kind, index, field] = lists.origins[into, index, field]
    return n_merged


@kernel
def find_lists(work: Workspace, multipliers: Lanes, room: Lanes) -> int:
    """Write the KEPT lists whose regret is within the `room` at every μ, and return how many there are."""
    lists, size, least_net = work.lists, 1, 0 - room
    lists.totals[KEPT, 0, COST] = lists.totals[KEPT, 0, GAIN] = 0.0
    for place in range(work.types.n_types):
        kind = lists.order[place]
        best = lanes.load(lists.best[kind])
        least_net = least_net + best
        size = _add_type(work, kind, size, multipliers, least_net, best - room) if size else 0
    return size


@inlined
def take_list(work: Workspace, index: int) -> None:
    """Make one of the KEPT lists the chosen `stock`."""
    for place in range(work.types.n_types - 1, -1, -1):
        kind = work.lists.order[place]
        origin = work.lists.history[kind, index]
        work.choice.stock[kind], index = origin[_CAPACITY], origin[_PARENT]
