"""The outlook from each d = X − C: the means of f and s, and P(K ≥ C), over K − C = d + U + J.

`work.outlook[:, zero − d]` is filled in downward, as far as a design needs it. No entry depends on how far.
It has WIDTH entries to spare at either end, so that lanes can read across them.
"""

import math

import numpy as np

from kernels.common.lanes import WIDTH
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Workspace
from kernels.refined.launches import Launches, extend_after, is_plain, spread
from kernels.refined.policy import average_over_leftovers, start_policy
from kernels.refined.workspace import BUSY_HARM, MAX_DEPTH, SHORT

_NO_CHANCE = 1e-16  # of a stockout, at which the table ends
_LEAST_RISE = 1e-12
_SETTLED = 1e-9
_MOST_WORK = 2**30  # products, for one table


@apart
def start_outlook(work: Workspace, launches: Launches) -> None:
    """Begin the outlook for an ordering policy. `start_after` must have seen the same rate and cv."""
    work.plain, work.spread = is_plain(launches), spread(launches, work.free_demand)
    work.overloaded = work.free_demand >= launches.rate * launches.limit
    work.limited, work.closed, work.n_leftovers = False, False, 1
    work.zero, work.n_outlook, work.closing = WIDTH + work.top, WIDTH, 0
    for kind in range(4):
        for index in range(WIDTH):
            work.outlook[kind, index] = kind == SHORT
    if not work.plain:
        start_policy(work, launches)
    elif launches.cv == 1:
        for kind in range(4):
            for above in range(np.uint64(work.top + 1)):
                work.outlook[kind, above + np.uint64(WIDTH)] = work.after[kind, above]
        work.n_outlook = work.zero + 1
        _close(work, work.rise, work.busy_rise)


@apart
def _close(work: Workspace, rise: float, busy_rise: float) -> None:
    """End the table. From its last entry on, each spare more multiplies the outlook by a rise."""
    work.closed, work.closing = True, work.n_outlook - 1
    for which in range(2):
        factor, power = max(busy_rise if which else rise, _LEAST_RISE), 1.0
        for lane in range(WIDTH - 1, -1, -1):
            work.rises[which, lane], power = power, power * factor
        work.closing_gain[which], work.closing_fall[which] = 1 / power, abs(math.log(factor))
    for kind in range(4):
        for step in range(1, WIDTH):
            power = work.rises[int(kind == BUSY_HARM), WIDTH - 1 - step]
            work.outlook[kind, work.closing + step] = work.outlook[kind, work.closing] * power
    work.n_outlook += WIDTH - 1


@apart
def extend_outlook(work: Workspace, depth: int) -> None:
    """Have the outlook down to d = −`depth`, or to where it starts to fall geometrically."""
    while work.n_outlook <= work.zero + depth and not work.closed:
        index = work.n_outlook - WIDTH  # in `work.after`
        if index == work.n_after:
            extend_after(work)
        if work.plain:
            for kind in range(4):
                work.outlook[kind, work.n_outlook] = work.after[kind, index]
        else:
            average_over_leftovers(work, index, work.n_outlook)
        work.n_outlook += 1
        if index > work.top:
            _close_if_done(work, index - work.top)


@inlined
def _close_if_done(work: Workspace, depth: int) -> None:
    """End where a stockout is too rare to matter, or where more spares no longer help overloaded launches."""
    short, before = work.outlook[SHORT, work.zero + depth], work.outlook[SHORT, work.zero + depth - 1]
    in_the_tail = depth > work.n_leftovers + 4 * work.spread
    exhausted = depth + 1 == MAX_DEPTH or (
        in_the_tail and depth * (work.n_leftovers + work.n_steps) > _MOST_WORK
    )
    level = in_the_tail and before - short < _SETTLED * short / work.spread
    if short < _NO_CHANCE or exhausted or (work.overloaded and level):
        rise = 1.0 if work.overloaded else min(short / (before + NEGLIGIBLE), 1.0)
        _close(work, rise, rise)


@inlined
def outlook_at(work: Workspace, kind: int, depth: int) -> float:
    """Return an outlook, other than the busy one, at d = −`depth`. The table must be extended that far."""
    index = max(work.zero + depth, 0)
    if index < work.n_outlook:
        return float(work.outlook[kind, index])
    return float(
        work.outlook[kind, work.closing]
        * math.exp(max((work.closing - index) * work.closing_fall[0], -200.0))
    )
