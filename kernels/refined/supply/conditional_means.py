"""The conditional means of f and s, and P(K ≥ C), given the net stock d = C − X after the lead-time demand.

They are means over K − C = U + J − d. `table[:, zero + d]` is filled in as far as a design needs it, and no
entry depends on how far. It has entries to spare at either end, so that lanes can read across them.
"""

import math

import numpy as np

from kernels.common import lanes
from kernels.common.lanes import WIDTH
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.supply.launch_intervals import Launches, extend_interval_means, is_plain, spread
from kernels.refined.supply.lost_launches import mix_losses, most_loss_odds, start_losses, weigh_losses
from kernels.refined.supply.ordering_policy import average_over_unordered, start_policy
from kernels.refined.tables import BUSY_LOSS, MAX_DEPTH, MAX_STATES, MAX_WITH_LOSSES, SHORT, WIDER, record

_NO_CHANCE = 1e-16  # of a stockout, at which the table ends
_LEAST_RISE = 1e-12
_SETTLED = 1e-9
_MOST_WORK = 2**30  # products, for one table

MEANS = record(
    ("rise", "f8", 2),  # the closing ratio, and BUSY_LOSS's
    ("closing_fall", "f8", 2),  # −ln of each
    ("closing_gain", "f8"),  # the first to the power −WIDTH
    ("closed", "?"),  # the table falls by those ratios from `closing` on
    ("closing", "i8"),
    ("plain", "?"),  # every opportunity takes all that is needed
    ("overloaded", "?"),
    ("spread", "f8"),
    ("count", "i8"),  # of the entries that are tabulated
    ("zero", "i8"),  # the place of C − X = 0
    ("table", "f8", (4, MAX_STATES)),  # for each of LOSS, BUSY_LOSS, MISSED and SHORT
)


@kernel
def start_means(work: Workspace, launches: Launches) -> None:
    """Begin the table for an ordering policy. `start_interval_means` must have seen the same rate and cv."""
    interval, means = work.interval, work.means
    means.plain, means.spread = is_plain(launches), spread(launches, work.queue.free_demand)
    means.overloaded = work.queue.free_demand >= launches.rate * launches.limit
    work.unordered.limited, means.closed, work.unordered.count = False, False, 1
    means.zero, means.count, means.closing = WIDTH + work.stockout.top, WIDTH, 0
    for kind in range(4):
        for index in range(WIDTH):
            means.table[kind, index] = kind == SHORT
    if WIDER and not means.plain:
        start_policy(work, launches)
    work.losses.active = launches.failure > 0
    if WIDER and work.losses.active:
        start_losses(work, launches)
    elif means.plain and launches.cv == 1:
        for kind in range(4):
            for above in range(np.uint64(work.stockout.top + 1)):
                means.table[kind, above + np.uint64(WIDTH)] = interval.means[kind, above]
        means.count = means.zero + 1
        _close(means, interval.rise, interval.busy_rise)


@inlined
def restart_for_losses(work: Workspace, launches: Launches, lead_time: float, cycle: float) -> None:
    """Begin the table again for a lead time, on which it depends only if launches are lost."""
    weigh_losses(work, launches, lead_time)
    work.losses.most_odds = most_loss_odds(work.queue, launches, lead_time, cycle)
    work.means.closed, work.means.count, work.means.closing = False, WIDTH, 0


@kernel
def _close(means: Workspace, rise: float, busy_rise: float) -> None:
    """End the table. From its last entry on, each spare more multiplies the means by a rise."""
    means.closed, means.closing = True, means.count - 1
    for which in range(2):
        means.rise[which] = max(busy_rise if which else rise, _LEAST_RISE)
        means.closing_fall[which] = abs(math.log(means.rise[which]))
    for kind in range(4):
        powers = lanes.running_product(lanes.spread(means.rise[int(kind == BUSY_LOSS)]))
        entries = means.table[kind, means.closing] * powers
        lanes.save_at(means.table[kind], means.count, entries)
        lanes.save_at(means.table[kind], means.count + WIDTH, entries * lanes.last(powers))
    means.closing_gain = 1 / lanes.last(powers)
    means.count += 2 * WIDTH


@kernel
def extend_means(work: Workspace, depth: int) -> None:
    """Have the table up to d = `depth`, or to where it starts to fall geometrically."""
    means, losses = work.means, work.losses
    while WIDER and means.count <= means.zero + depth and not means.closed:
        index = means.count - WIDTH  # in `interval.means`
        if not losses.active or index == losses.n_usual:
            _write_usual(work, index)
        if losses.active:
            if index == losses.n_usual:
                for kind in range(4):
                    losses.usual[index, kind] = means.table[kind, means.count]
                losses.n_usual += 1
            mix_losses(work, index, means.count)
        means.count += 1
        if index > work.stockout.top:
            _close_if_done(work, index - work.stockout.top)


@inlined
def _write_usual(work: Workspace, index: int) -> None:
    """Write the next entry as it is without lost launches."""
    if index == work.interval.n_means:
        extend_interval_means(work.interval, work.stockout.top)
    if work.means.plain:
        for kind in range(4):
            work.means.table[kind, work.means.count] = work.interval.means[kind, index]
    else:
        average_over_unordered(work, index, work.means.count)


@inlined
def _close_if_done(work: Workspace, depth: int) -> None:
    """End where a stockout is too rare to matter, or where more spares no longer help overloaded launches."""
    means = work.means
    short, before = means.table[SHORT, means.zero + depth], means.table[SHORT, means.zero + depth - 1]
    in_the_tail = depth > work.unordered.count + 4 * means.spread
    deepest = MAX_WITH_LOSSES - work.stockout.top if work.losses.active else MAX_DEPTH
    exhausted = depth + 1 == deepest or (
        in_the_tail and depth * (work.unordered.count + work.interval.n_steps) > _MOST_WORK
    )
    level = means.overloaded and in_the_tail and before - short < _SETTLED * short / means.spread
    if short < _NO_CHANCE or exhausted or level:
        rise = 1.0 if means.overloaded else min(short / (before + NEGLIGIBLE), 1.0)
        _close(means, rise, rise)


@inlined
def mean_at(means: Workspace, kind: int, depth: int) -> float:
    """Return a conditional mean, other than BUSY_LOSS, at d = `depth`. The table must reach that far."""
    index = max(means.zero + depth, 0)
    if index < means.count:
        return float(means.table[kind, index])
    exponent = max((means.closing - index) * means.closing_fall[0], -200.0)
    return float(means.table[kind, means.closing] * math.exp(exponent))
