"""The delay that stockouts add to a service: its mean and its Laplace-Stieltjes transform.

With z = 1 − θ/λ and G(z) = Σ_{j≥0} P(X > C + 1 + j) z^j, in the symbols of `kernels.paper.depot`,

    1 − LST(θ) = (β/λ) · θ/(β+θ) · [A + Q + (β/λ) G(z)].

This is the paper's closed form without its removable pole at θ = λ, and nothing cancels as θ → 0.
"""

import math

from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.paper.depot import Depot, Supply
from kernels.paper.workspace import LANES, SLAB

_ROUNDING = 1e-17


@inlined
def delay_per_failure(depot: Depot) -> float:
    """Return λ E[S_stockout] = A + Q + (β/λ) G(1), the share of time lost to stockouts."""
    return depot.late + depot.early + depot.launches * depot.excess


@inlined
def beyond_next_spare(work: Workspace, depot: Depot) -> float:
    """Return P(K > C + 1) = q (A + p_{C+1}) + P(X > C + 1)."""
    beyond: float = work.tail[1]
    return (depot.late + depot.edge) / (1 + depot.launches) + beyond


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
def _far_overrun(work: Workspace, supply: Supply, depot: Depot, z: float) -> float:
    """Return (G(z) − G(0))/z for z < −1, where the truncated polynomial no longer holds.

    It equals (P(X > C + 1) − H)/(1 − z), with H = p_{C+2} ₁F₁(1; C + 3; zλL).
    """
    mean, order = depot.demand_rate * supply.lead_time, depot.capacity + 2
    log_closing = (z - 1) * mean - order * math.log(-z)
    beyond: float = work.tail[1]
    return (beyond - _kummer(order, -z * mean, depot.edge * mean / order, log_closing)) / (1 - z)


@inlined
def prepare_transform(work: Workspace, supply: Supply, depot: Depot, start: int) -> None:
    """Write θ = nα (1/h), z and overrun = (G(z) − G(0))/z for the LANES terms after n = `start`."""
    inverse_demand = 1 / depot.demand_rate
    failure_rate = work.failure_rate
    for lane in range(work.lanes):
        theta = (start + work.lane_number[lane]) * failure_rate
        work.theta[lane] = theta
        work.z[lane] = 1 - theta * inverse_demand
        work.overrun[lane] = 0.0
    for slab in range((depot.n_tail + SLAB - 3) // SLAB - 1, -1, -1):
        base = 2 + slab * SLAB
        c0, c1, c2, c3 = work.tail[base], work.tail[base + 1], work.tail[base + 2], work.tail[base + 3]
        for lane in range(work.lanes):
            z = work.z[lane]
            square = z * z
            work.overrun[lane] = (work.overrun[lane] * square + (c3 * z + c2)) * square + (c1 * z + c0)
    if work.z[LANES - 1] < -1 and depot.n_tail > 0:
        for lane in range(LANES):
            if start + lane + 1 >= work.n_modules:
                work.overrun[lane] = 0.0  # the sum ends here, but zero times infinity would spoil it
            elif work.z[lane] < -1:
                work.overrun[lane] = _far_overrun(work, supply, depot, work.z[lane])
