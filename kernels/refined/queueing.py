"""The refined model's queue without stockouts (docs/refined.md)."""

import math

from kernels.common.options import apart, inlined
from kernels.common.types import Floats, Workspace


@apart
def solve_free_queue(
    work: Workspace, servicers: float, repair_time: float, travel: Floats, inbound: Floats, shares: Floats
) -> None:
    """Solve M/G/c/N/N, where a module works again before its servicer is home. Times in h.

    One servicer c times as fast has the exact solution

        Z = (1/ψ₀) Σ_n binom(N−1, n) Π_{i≤n} (1 − φ_i)/ψ_i,   φ_i = E[e^(−iαT)],   ψ_i = E[e^(−iαT − αI)]
        W₀ = N T − (Z − 1)/(αZ)

    With c servicers its delay is scaled as that of the exponential queue is.
    """
    work.servicers = min(int(servicers), work.n_modules)
    rate = work.failure_rate / work.servicers
    back = work.mean_inbound
    mean = square = psi = psi_loss = 0.0
    for target in range(len(travel)):
        trip, share = travel[target] + repair_time, shares[target]
        mean, square = mean + share * trip, square + share * trip * trip
        work.survival[target] = share
        work.step_loss[target] = -math.expm1(-rate * trip)
        on_the_way_back = -math.expm1(-rate * inbound[target])
        work.inbound_factor[target] = 1 - on_the_way_back
        psi, psi_loss = psi + share * (1 - on_the_way_back), psi_loss + share * on_the_way_back
    excess = (_rest_of_sum(work, len(travel)) + psi_loss) / max(psi, 1e-100)  # Z − 1
    work.mean_trip = mean
    work.variability = square / (mean * mean) if square > 0 else 1.0
    fast_trip = mean / work.servicers
    wait = max(work.n_modules * fast_trip - excess / (1 + excess) / work.failure_rate, 0.0)
    delay = max(wait - (mean - back) / work.servicers, 0.0)
    if servicers > 1:
        set_delay(work, delay * _pooling_factor(work) if delay > 0 and servicers < work.n_modules else 0.0)
    else:
        idle_time = 1 / (work.n_modules * work.failure_rate * (1 + excess))
        work.free_wait, work.free_delay, work.free_demand = wait, delay, 1 / (mean + idle_time)
        work.utilization, work.idle = mean * work.free_demand, idle_time * work.free_demand


@apart
def set_delay(work: Workspace, delay: float) -> None:
    """Set W₀ = delay + T − I (h), λ₀ = N/(1/α + W₀) and u = λ₀T/c, which cannot exceed 1."""
    mtbf, own = 1 / work.failure_rate, work.mean_trip - work.mean_inbound
    work.free_delay = max(delay, work.n_modules * work.mean_trip / work.servicers - mtbf - own, 0.0)
    work.free_wait = work.free_delay + own
    work.free_demand = work.n_modules / (mtbf + work.free_wait)
    work.utilization = min(work.free_demand * work.mean_trip / work.servicers, 1.0)
    work.idle = 1 - work.utilization


@apart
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
        term *= (work.n_modules - n) * lost / (n * max(psi, 1e-50))
        total += term
        if not 1e-12 * total < term < 1e17:
            break
    return total


@inlined
def two_points(mean: float, variance: float) -> tuple[float, float, float]:
    """Return two times of 0 or more, and the chance of the longer, that have a mean and a variance."""
    deviation = math.sqrt(max(variance, 0.0))
    if deviation <= mean or mean == 0:
        return max(mean - deviation, 0.0), mean + deviation, 0.5
    return 0.0, mean + variance / mean, mean * mean / (mean * mean + variance)


@inlined
def life_after(work: Workspace, inbound: float) -> float:
    """Return how long (h) a module still works when its servicer is home from a leg of `inbound` hours."""
    return float(max(1 - work.failure_rate * inbound, 1e-3) / work.failure_rate)


@apart
def _pooling_factor(work: Workspace) -> float:
    """Return the delay with c servicers over that with one c times as fast.

    It is that of exponential trips, times Cosmetatos's correction for trips of fixed length, as far as
    ours are steady: several steady servicers gain less over one than several erratic ones do.
    """
    count, trip, back = work.servicers, work.mean_trip, work.mean_inbound
    pooled, utilization = _exponential_delay(work.n_modules, count, trip, life_after(work, back))
    single = _exponential_delay(work.n_modules, 1, trip / count, life_after(work, back / count))[0]
    excess = (1 - utilization) * (count - 1) * (math.sqrt(4 + 5 * count) - 2) / (16 * utilization * count)
    excess = min(excess, (count - 1) / (count + 1))  # its limit in light traffic
    steadiness = max(2 - work.variability, 0.0)
    return float(pooled / single / (1 - steadiness * excess / (1 + excess))) if single > 0 else 0.0


@apart
def _exponential_delay(n_modules: int, servicers: int, trip: float, life: float) -> tuple[float, float]:
    """Return the mean delay (h) and the utilization of M/M/c//N. Terms fall from the mode."""
    load = trip / life
    mode = max(int(n_modules * load / (1 + load)), n_modules - int(min(servicers / load, n_modules)))
    total = waiting = busy = 0.0
    for direction in (1, -1):
        term, length = 1.0, mode
        while True:
            if direction > 0 or length < mode:
                total += term
                waiting += term * max(length - servicers, 0)
                busy += term * min(length, servicers)
            if direction > 0:
                term *= (n_modules - length) * load / min(length + 1, servicers)
            else:
                term *= min(length, servicers) / ((n_modules - length + 1) * load)
            length += direction
            if not term > 1e-13 * (waiting if direction > 0 else total) + 1e-100:
                break
    return trip * waiting / busy, busy / (total * servicers)
