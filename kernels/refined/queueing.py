"""The refined model's queue without stockouts, and what j backorders do to it (docs/refined.md)."""

import math

import numpy as np

from kernels.common.limits import MAX_TARGETS, NEGLIGIBLE
from kernels.common.options import kernel
from kernels.common.types import Floats, Workspace

MAX_MODULES = 10**6

TABLES = np.dtype(
    [
        ("n_modules", "i8"),
        ("mean_trip", "f8"),  # T, h
        ("variability", "f8"),  # 1 + c² of the trip
        ("free_wait", "f8"),  # W₀, h
        ("free_demand", "f8"),  # λ₀, 1/h
        ("idle", "f8"),  # 1 − λ₀T
        ("relaxation", "f8"),  # γ, 1/h
        ("smoothing", "f8"),  # 1 − the dispersion of failures over a long time
        ("queue_covariance", "f8"),  # of Q and the failures before it, times P(Q > 1)
        ("n_powers", "i8"),
        ("survival", "f8", MAX_TARGETS),
        ("step_loss", "f8", MAX_TARGETS),
        ("inbound_factor", "f8", MAX_TARGETS),
        ("power", "f8", MAX_MODULES + 2),  # M^κ
        # For each number of backorders j. Only the pages that are used take up memory.
        ("queue", "f8", MAX_MODULES + 2),  # in proportion to P(Q = j); then P(Q ≤ j)
        ("slowdown", "f8", MAX_MODULES + 2),  # s_j
        ("harm", "f8", MAX_MODULES + 2),  # f_j
        ("outlook", "f8", (MAX_MODULES + 2, 3)),  # see `kernels.refined.depot`
    ],
    align=True,
)


@kernel
def solve_free_queue(
    work: Workspace, failure_rate: float, repair_time: float, travel: Floats, inbound: Floats, shares: Floats
) -> None:
    """Solve M/G/1/N/N exactly, where a module works again before its servicer is home. Times in h.

        Z = (1/ψ₀) Σ_n binom(N−1, n) Π_{i≤n} (1 − φ_i)/ψ_i,   φ_i = E[e^(−iαT)],   ψ_i = E[e^(−iαT − αI)]
        λ₀ = 1/(T + 1/(NαZ)),   W₀ = N T − (Z − 1)/(αZ)

    The sum ends before a term can leave the range of a float.
    """
    mean = square = psi = psi_loss = 0.0
    for target in range(len(travel)):
        trip, share = travel[target] + repair_time, shares[target]
        mean, square = mean + share * trip, square + share * trip * trip
        work.survival[target] = share
        work.step_loss[target] = -math.expm1(-failure_rate * trip)
        on_the_way_back = -math.expm1(-failure_rate * inbound[target])
        work.inbound_factor[target] = 1 - on_the_way_back
        psi, psi_loss = psi + share * (1 - on_the_way_back), psi_loss + share * on_the_way_back
    excess = (_rest_of_sum(work, len(travel)) + psi_loss) / max(psi, 1e-100)  # Z − 1
    idle_time = 1 / (work.n_modules * failure_rate * (1 + excess))
    work.mean_trip = mean
    work.free_wait = max(work.n_modules * mean - excess / (1 + excess) / failure_rate, 0.0)
    work.free_demand = 1 / (mean + idle_time)
    work.idle = idle_time * work.free_demand
    variability = square / (mean * mean) if square > 0 else 1.0
    if variability != work.variability:
        work.variability, work.n_powers = variability, 0


@kernel
def _rest_of_sum(work: Workspace, n_targets: int) -> float:
    """Return the terms n ≥ 1 of ψ₀Z, or enough of them that 1/Z no longer matters."""
    term, total, lost = 1.0, 0.0, 0.0
    for n in range(1, work.n_modules):
        psi = 0.0
        for target in range(n_targets):
            step = work.survival[target] * work.step_loss[target]
            lost += step
            work.survival[target] -= step
            psi += work.survival[target] * work.inbound_factor[target]
        term *= (work.n_modules - n) / n * lost / max(psi, 1e-50)
        total += term
        if not 1e-17 * total < term < 1e17:
            break
    return total


@kernel
def tabulate_backorders(work: Workspace, failure_rate: float) -> None:
    """Fill in s_j and f_j, and the three numbers that describe how failures bunch; α in 1/h.

    The queue's length Q is taken to have P(j + 1)/P(j) = ρ_(N−j)^κ for j ≥ 1, with ρ_M = MαT and
    κ = 2/(1 + c²). That is exact for exponential trips, and in heavy traffic.
    """
    n_modules, exponent, load = work.n_modules, 2 / work.variability, failure_rate * work.mean_trip
    for count in range(work.n_powers, n_modules + 1):
        work.power[count] = math.pow(count, exponent)
    work.n_powers = max(work.n_powers, n_modules + 1)
    unit = math.pow(load, exponent)
    variance = max(_tabulate_queue(work, load, unit), NEGLIGIBLE)
    work.relaxation = work.free_demand * work.variability / (2 * variance)
    lingering = max(1 - variance * failure_rate / work.free_demand, 0.0) / work.relaxation  # d/γ, h
    work.smoothing = 2 * failure_rate * lingering
    work.queue_covariance = (1 - work.queue[1]) * work.free_demand * lingering
    _tabulate_harm(work, load, unit)
    working = work.slowdown[n_modules] = 0.0
    for backorders in range(n_modules - 1, -1, -1):  # E[N − max(Q, j)] = Σ_{j≤i<N} P(Q ≤ i)
        working += work.queue[backorders] + NEGLIGIBLE
        work.slowdown[backorders] = working
    for backorders in range(n_modules):
        work.slowdown[backorders] /= working


@kernel
def _tabulate_queue(work: Workspace, load: float, unit: float) -> float:
    """Write P(Q ≤ j), and return the variance of Q. Terms fall from the mode, so none overflows."""
    n_modules = work.n_modules
    mode = max(1, n_modules - int(min(1 / load, n_modules)))
    term = total = work.queue[mode] = 1.0
    for length in range(mode + 1, n_modules + 1):
        term = term * (unit * work.power[n_modules - length + 1]) if term > NEGLIGIBLE else 0.0
        work.queue[length] = term
        total += term
    term = 1.0
    for length in range(mode - 1, 0, -1):
        term = term / (unit * work.power[n_modules - length]) if term > NEGLIGIBLE else 0.0
        work.queue[length] = term
        total += term
    scale, centre = work.free_demand * work.mean_trip / total, mode - 1.0
    below = work.queue[0] = work.idle
    first, second = -centre * below, centre * centre * below
    for length in range(1, n_modules + 1):
        chance, offset = scale * work.queue[length], length - centre
        below, first, second = below + chance, first + chance * offset, second + chance * offset * offset
        work.queue[length] = min(below, 1.0)
    return float(second - first * first)


@kernel
def _tabulate_harm(work: Workspace, load: float, unit: float) -> None:
    """Write f_j = P(Q ≤ j)(1 − h_(N−j)/h_N), from h_M = ρ_M^κ h_(M−1) + Mα (1 − ρ_M^κ)/(1 − ρ_M)."""
    n_modules, inverse = work.n_modules, 0.0
    for count in range(1, n_modules + 1):
        growth, slack = unit * work.power[count], 1 - count * load
        gain = count * ((1 - growth) / slack if abs(slack) > 1e-6 else 2 / work.variability)
        ratio = 1 / (growth + gain * inverse) if count > 1 else 0.0  # h_(M−1)/h_M
        inverse = max(inverse * ratio, NEGLIGIBLE) if count > 1 else 1 / gain
        work.harm[n_modules - count + 1] = ratio
    kept, work.harm[0] = 1.0, 0.0
    for backorders in range(1, n_modules + 1):
        kept = kept * work.harm[backorders] if kept > NEGLIGIBLE else 0.0
        work.harm[backorders] = work.queue[backorders] * max(1 - kept, 0.0)
