"""The conditional means over an interval that has a memory: Σ_n P(J = n) times a mean n failures later.

Each failure is real with the chance s_j. So one more turns the means v of f or s, for each start j, into
v_j + s_j (v_(j+1) − v_j). Lanes here hold consecutive starts, in the order of `interval.means`.
"""

from typing import NamedTuple

import numpy as np

from kernels.common.lanes import WIDTH, Lanes, after, last, load_at, save_at
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.tables import BUSY_LOSS, LOSS, MISSED, SHORT

_CUTOFF = 1e-8
_STEPS_AT_ONCE = 16
_PAIR = 2 * WIDTH  # a strip waits for its own last step, so two go together


class Strip(NamedTuple):
    """WIDTH columns of `interval.states`, which has a row for each field."""

    losses: Lanes  # the sums so far for LOSS, BUSY_LOSS and MISSED
    busy_losses: Lanes
    misses: Lanes
    loss: Lanes  # the means of f and s after the failures so far
    slowdown: Lanes
    chance: Lanes  # s_j


_LOSS_NOW, _SLOWDOWN_NOW, _CHANCE = range(3, 6)


@kernel
def step_through_failures(stockout: Workspace, interval: Workspace) -> None:
    """Write the means from every start in a stockout. `age` and `age_tail` must be tabulated."""
    top, states, from_empty = stockout.top, interval.states, interval.from_empty
    padding = _PAIR - 1 - top % _PAIR  # copies of the top state, so that j = 0 ends a pair of strips
    empty, step = padding + top, 0
    for place in range(np.uint64(empty + 1)):
        backorders = np.uint64(min(empty - int(place), top))
        states[LOSS, place] = states[BUSY_LOSS, place] = states[MISSED, place] = 0.0
        states[_LOSS_NOW, place] = stockout.loss[backorders] + NEGLIGIBLE
        states[_SLOWDOWN_NOW, place] = states[_CHANCE, place] = stockout.slowdown[backorders] + NEGLIGIBLE
    floor = _CUTOFF * interval.age[LOSS, 0]
    while (
        step + 1 < interval.n_ages and interval.age_tail[LOSS, step] * states[_SLOWDOWN_NOW, empty] >= floor
    ):
        start, step = step, min(step + _STEPS_AT_ONCE, interval.n_ages - 1)
        for place in range(start, step, WIDTH):
            save_at(from_empty[0], place, states[_LOSS_NOW, 0])
            save_at(from_empty[1], place, states[_SLOWDOWN_NOW, 0])
        for place in range(0, empty, _PAIR):
            _step_pair(interval, place, start, step)
    interval.n_steps = step + 1
    from_empty[0, step], from_empty[1, step] = states[_LOSS_NOW, empty], states[_SLOWDOWN_NOW, empty]
    rest, busy_rest = interval.age_tail[LOSS, step], interval.age_tail[BUSY_LOSS, step]
    for index in range(0, top + 1, WIDTH):  # later failures change too little to follow
        ended = _with_ages(_strip_at(interval, padding + index), rest, busy_rest)
        for kind, means in enumerate(ended):
            save_at(interval.means[kind], index, means)
        save_at(interval.means[SHORT], index, 1.0)


@inlined
def _strip_at(interval: Workspace, place: int) -> Strip:
    rows = interval.states
    return Strip(
        load_at(rows[LOSS], place),
        load_at(rows[BUSY_LOSS], place),
        load_at(rows[MISSED], place),
        load_at(rows[_LOSS_NOW], place),
        load_at(rows[_SLOWDOWN_NOW], place),
        load_at(rows[_CHANCE], place),
    )


@inlined
def _with_ages(strip: Strip, age: float, busy_age: float) -> tuple[Lanes, Lanes, Lanes]:
    """Return a strip's sums with one more term, of which these are the chances."""
    return (
        strip.losses + age * strip.loss,
        strip.busy_losses + busy_age * strip.loss,
        strip.misses + age * strip.slowdown,
    )


@inlined
def _stepped(strip: Strip, age: float, busy_age: float, loss: float, slowdown: float) -> Strip:
    """Return a strip after a failure. `loss` and `slowdown` are those of the state just above it."""
    losses, busy_losses, misses = _with_ages(strip, age, busy_age)
    losses_now = strip.loss + strip.chance * (after(loss, strip.loss) - strip.loss)
    slowdowns_now = strip.slowdown + strip.chance * (after(slowdown, strip.slowdown) - strip.slowdown)
    return Strip(losses, busy_losses, misses, losses_now, slowdowns_now, strip.chance)


@inlined
def _step_pair(interval: Workspace, place: int, start: int, stop: int) -> None:
    """Take two strips through some failures, in registers.

    `from_empty` passes their last state's means on to the next pair, and so ends with those of j = 0.
    """
    upper, lower, passed = _strip_at(interval, place), _strip_at(interval, place + WIDTH), interval.from_empty
    for step in range(np.uint64(start), np.uint64(stop)):
        age, busy_age = interval.age[LOSS, step], interval.age[BUSY_LOSS, step]
        loss, slowdown = passed[0, step], passed[1, step]
        passed[0, step], passed[1, step] = last(lower.loss), last(lower.slowdown)
        lower = _stepped(lower, age, busy_age, last(upper.loss), last(upper.slowdown))
        upper = _stepped(upper, age, busy_age, loss, slowdown)
    for row in range(_CHANCE):
        save_at(interval.states[row], place, upper[row])
        save_at(interval.states[row], place + WIDTH, lower[row])


@kernel
def extend_over_ages(interval: Workspace, depth: int) -> None:
    """Write the means from WIDTH more starts. With d spares, the depot runs out after d of J's failures."""
    depth, age, from_empty = min(depth, interval.n_ages), interval.age, interval.from_empty
    count = min(interval.n_steps - 1, interval.n_ages - depth)
    rest = load_at(interval.age_tail[LOSS], depth + count)
    loss, missed = rest * from_empty[0, count], rest * from_empty[1, count]
    busy_loss = load_at(interval.age_tail[BUSY_LOSS], depth + count) * from_empty[0, count]
    for step in range(np.uint64(count)):
        chances, busy_chances = (
            load_at(age[LOSS], depth + int(step)),
            load_at(age[BUSY_LOSS], depth + int(step)),
        )
        loss, busy_loss = loss + chances * from_empty[0, step], busy_loss + busy_chances * from_empty[0, step]
        missed = missed + chances * from_empty[1, step]
    for kind, means in enumerate((loss, busy_loss, missed, load_at(interval.age_tail[LOSS], depth))):
        save_at(interval.means[kind], interval.n_means, means)
    interval.n_means += WIDTH
