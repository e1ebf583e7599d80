"""The delay that stockouts add to a service: its mean and its Laplace-Stieltjes transform.

With z = 1 − θ/λ and G(z) = Σ_{j≥0} P(X > C + 1 + j) z^j, in the symbols of `kernels.paper.fill_rate`,

    1 − LST(θ) = (β/λ) · θ/(β+θ) · [A + Q + (β/λ) G(z)].

This is the paper's closed form without its removable pole at θ = λ, and nothing cancels as θ → 0.
Lanes here hold consecutive θ = nα of one design.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.common.lanes import WIDTH, Lanes, last, load, rarely, save, spread
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.paper.workspace import SLAB

_ROUNDING = 1e-17


class Delay(NamedTuple):
    """What the transform needs of one design's depot."""

    lane: int
    n_slabs: int  # of the coefficients of G after the first
    least_z: float  # down to which they hold
    launch_rate: float  # β, 1/h
    interval: float  # 1/λ, h
    first: float  # C + 1
    square: float  # (β/λ)²
    level: float  # (β/λ) [A + Q + (β/λ) G(0)]
    level_gain: float  # (C + 1) (β/λ)² P(K > C + 1)


NO_DELAY = Delay(0, 0, -math.inf, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def delay_in(work: Workspace, lane: int) -> Delay:
    depot = work.depot
    first, square = depot.capacity[lane] + 1, depot.launches[lane] * depot.launches[lane]
    return Delay(
        lane,
        (int(depot.n_tail[lane]) + SLAB - 3) // SLAB,
        -1.0 if depot.n_tail[lane] > 0 else -math.inf,
        work.design.launch_rate[lane],
        depot.interval[lane],
        first,
        square,
        depot.stockout[lane] + square * work.tail[1, lane],
        first * square * depot.beyond_next[lane],
    )


@kernel
def _kummer(order: int, y: float, edge: float, log_closing: float) -> float:
    """Return `edge` · ₁F₁(1; order + 1; −y) for y > 0, by the series whose terms fall.

    Up to y = order that is Taylor's. Beyond, it is the finite sum in order/y, and a closing term
    of size `edge` · order! e^(−y) / y^order = exp(`log_closing`).
    """
    term, total = 1.0, 0.0
    index = float(order)
    if y <= order:
        while abs(term) > _ROUNDING:
            total += term
            index += 1
            term *= -y / index
        return edge * total
    while abs(term) > _ROUNDING * total:
        term *= -index / y
        total -= term
        index -= 1
    return edge * total + (-1 if order % 2 else 1) * math.exp(log_closing)


@kernel
def _mend_far_overruns(work: Workspace, lane: int) -> None:
    """Rewrite `work.far.overrun` where z < −1, since the truncated polynomial no longer holds there.

    It equals (P(X > C + 1) − H)/(1 − z), with H = p_{C+2} ₁F₁(1; C + 3; zλL).
    """
    depot = work.depot
    mean, order = depot.demand_rate[lane] * work.design.lead_time[lane], int(depot.capacity[lane]) + 2
    last_z = 1 - (work.design.n_modules[lane] - 0.5) / work.design.mtbf[lane] * depot.interval[lane]
    for index in range(WIDTH):
        z = work.far.z[index]
        if z < last_z:
            work.far.overrun[index] = 0.0  # the sum ends at n = N, but zero times infinity would spoil it
        elif z < -1:
            log_closing = (z - 1) * mean - order * math.log(-z)
            series = _kummer(order, -z * mean, depot.edge[lane] * mean / order, log_closing)
            work.far.overrun[index] = (work.tail[1, lane] - series) / (1 - z)


@inlined
def _overrun(work: Workspace, delay: Delay, z: Lanes) -> Lanes:
    """Return (G(z) − G(0))/z."""
    square, total, lane = z * z, spread(0.0), np.uint64(delay.lane)
    for slab in range(delay.n_slabs - 1, -1, -1):
        tail, row = work.tail, np.uint64(slab * SLAB)  # unsigned, to spare the checks for negative indices
        low = tail[row + np.uint64(3), lane] * z + tail[row + np.uint64(2), lane]
        high = tail[row + np.uint64(5), lane] * z + tail[row + np.uint64(4), lane]
        total = total * (square * square) + (high * square + low)
    if rarely(last(z) < delay.least_z):
        save(work.far.z, z)
        save(work.far.overrun, total)
        _mend_far_overruns(work, delay.lane)
        return load(work.far.overrun)
    return total


@inlined
def transform_loss(work: Workspace, delay: Delay, theta: Lanes) -> tuple[Lanes, Lanes]:
    """Return (β + θ) D and its slope, for D = 1 − LST(θ) and θ in 1/h.

    Since T_s is Erlang, λD has the slope (C + 1) λ (D at C − D at C + 1).
    """
    fall = theta * delay.interval
    z = 1.0 - fall
    overrun = delay.square * _overrun(work, delay, z)
    loss = theta * (delay.level + z * overrun)
    return loss, theta * (delay.level_gain - delay.first * fall * overrun) - loss
