"""Sherbrooke's marginal analysis: a good stock list, and μ, the Lagrange multiplier of cost.

At a given μ each type takes the capacity with the greatest net gain, which is gain − μ cost. Lanes here hold
several μ. A goal is a gain of 0 or more at the least cost, or else the most gain within a finite `budget`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from kernels.common import lanes
from kernels.common.elementary import exp_and_expm1
from kernels.common.lanes import WIDTH, Lanes, where
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.tables import MAX_TYPES, record

_PASSES = 5  # each narrows ln μ to a ninth

MARGINAL = record(
    ("trials", "f8", (MAX_TYPES, WIDTH)),  # the capacities at each μ of a pass
    ("fewest", "i8", MAX_TYPES),  # those at either end of μ's bracket
    ("most", "i8", MAX_TYPES),
    ("stock", "i8", MAX_TYPES),  # the list
)


@inlined
def gain_of(options: Workspace, kind: int, capacity: int) -> float:
    return float(options.gain[np.uint64(options.first[kind] + capacity)])


@kernel
def totals(work: Workspace, stock: NDArray[np.int64]) -> tuple[float, float]:
    """Return a list's cost and gain."""
    cost = gain = 0.0
    for kind in range(work.types.n_types):
        cost += work.options.cost[kind] * stock[kind]
        gain += gain_of(work.options, kind, stock[kind])
    return cost, gain


@inlined
def best_between(
    options: Workspace, kind: int, first: int, last: int, multipliers: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Return a type's greatest net gain from `first` to `last` spares, that capacity, and its gain."""
    prices = multipliers * options.cost[kind]
    highest, best, best_gain = lanes.spread(-math.inf), lanes.spread(first), lanes.spread(math.nan)
    for capacity in range(first, last + 1):
        gain = gain_of(options, kind, capacity)
        net = gain - prices * capacity
        best, best_gain = (
            where(net > highest, capacity, best),
            where(net > highest, gain, best_gain),
        )
        highest = lanes.maximum(highest, net)
    return highest, best, best_gain


@kernel
def analyse_margins(work: Workspace, budget: float, scale: float) -> float:
    """Narrow the caller's `fewest` and `most`, write the list, and return μ. `scale` bounds a gain."""
    n_types, options, marginal = work.types.n_types, work.options, work.marginal
    cheapest, dearest = math.inf, 0.0
    for kind in range(n_types):
        cheapest, dearest = min(cheapest, options.cost[kind]), max(dearest, options.cost[kind])
    low = math.log(1e-18 * scale / dearest)  # of ln μ
    width = math.log(2 * scale / cheapest) - low
    for _ in range(_PASSES):
        width /= WIDTH + 1
        multipliers = exp_and_expm1(low + width * (lanes.load(lanes.NUMBERS) + 1))[0]
        cost = gain = lanes.spread(0.0)
        for kind in range(n_types):
            _, capacities, gains = best_between(
                options, kind, marginal.fewest[kind], marginal.most[kind], multipliers
            )
            lanes.save(marginal.trials[kind], capacities)
            cost, gain = cost + options.cost[kind] * capacities, gain + gains
        n_over, n_short = lanes.add_up(where(cost > budget, 1, 0)), lanes.add_up(where(gain < 0, 1, 0))
        n_ample = int(n_over if budget < math.inf else WIDTH - n_short)
        low += width * n_ample
        for kind in range(n_types):
            if n_ample < WIDTH:
                marginal.fewest[kind] = marginal.trials[kind, n_ample]
            if n_ample > 0:
                marginal.most[kind] = max(marginal.trials[kind, n_ample - 1], marginal.fewest[kind])
    _step_across(work, budget)
    return math.exp(low + width / 2)


@inlined
def _step_across(work: Workspace, budget: float) -> None:
    """Go from `fewest` towards `most` one type at a time, since equal types all step at the same μ."""
    options, marginal = work.options, work.marginal
    for kind in range(work.types.n_types):
        marginal.stock[kind] = marginal.fewest[kind]
    cost, gain = totals(work, marginal.stock[:])
    for kind in range(work.types.n_types):
        fewest, most = marginal.fewest[kind], marginal.most[kind]
        cost += options.cost[kind] * (most - fewest)
        if cost > budget if budget < math.inf else gain >= 0:
            return
        gain += gain_of(options, kind, most) - gain_of(options, kind, fewest)
        marginal.stock[kind] = most
