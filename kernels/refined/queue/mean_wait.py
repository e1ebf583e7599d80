"""The mean wait W₀ and the demand λ₀ of the finite-source queue without stockouts (docs/refined.md)."""

import math

from kernels.common.limits import MAX_TARGETS
from kernels.common.options import inlined, kernel
from kernels.common.types import Floats, Workspace
from kernels.refined.tables import WIDER, record

# "Free" means without stockouts. The caller sets the first three.
QUEUE = record(
    ("n_modules", "i8"),
    ("failure_rate", "f8"),  # α, 1/h
    ("mean_inbound", "f8"),  # h
    ("servicers", "i8"),  # c, at most N
    ("mean_trip", "f8"),  # T, h
    ("variability", "f8"),  # 1 + c² of the trip
    ("free_wait", "f8"),  # W₀, h
    ("free_delay", "f8"),  # its part before a servicer leaves, h
    ("free_demand", "f8"),  # λ₀, 1/h
    ("utilization", "f8"),  # u = λ₀T/c
    ("idle", "f8"),  # 1 − u
    # For each target; tours and types write their own in the first three, up to two for each of the fleet's
    ("travel", "f8", 2 * MAX_TARGETS),
    ("inbound", "f8", 2 * MAX_TARGETS),
    ("shares", "f8", 2 * MAX_TARGETS),
    ("survival", "f8", 2 * MAX_TARGETS),
    ("step_loss", "f8", 2 * MAX_TARGETS),
    ("inbound_factor", "f8", 2 * MAX_TARGETS),
)


@kernel
def solve_free_queue(
    queue: Workspace, servicers: float, repair_time: float, travel: Floats, inbound: Floats, shares: Floats
) -> None:
    """Solve M/G/c/N/N, where a module works again before its servicer is home. Times in h.

    One servicer c times as fast has the exact solution

        Z = (1/ψ₀) Σ_n binom(N−1, n) Π_{i≤n} (1 − φ_i)/ψ_i,   φ_i = E[e^(−iαT)],   ψ_i = E[e^(−iαT − αI)]
        W₀ = N T − (Z − 1)/(αZ)

    With c servicers its delay is scaled as that of the exponential queue is.
    """
    queue.servicers = min(int(servicers), queue.n_modules)
    rate = queue.failure_rate / queue.servicers
    back = queue.mean_inbound
    mean = square = psi = psi_loss = 0.0
    for target in range(len(travel)):
        trip, share = travel[target] + repair_time, shares[target]
        mean, square = mean + share * trip, square + share * trip * trip
        queue.survival[target] = share
        queue.step_loss[target] = -math.expm1(-rate * trip)
        on_the_way_back = -math.expm1(-rate * inbound[target])
        queue.inbound_factor[target] = 1 - on_the_way_back
        psi, psi_loss = psi + share * (1 - on_the_way_back), psi_loss + share * on_the_way_back
    excess = (_rest_of_sum(queue, len(travel)) + psi_loss) / max(psi, 1e-100)  # Z − 1
    queue.mean_trip = mean
    queue.variability = square / (mean * mean) if square > 0 else 1.0
    fast_trip = mean / queue.servicers
    wait = max(queue.n_modules * fast_trip - excess / (1 + excess) / queue.failure_rate, 0.0)
    delay = max(wait - (mean - back) / queue.servicers, 0.0)
    if WIDER and servicers > 1:
        set_delay(queue, delay * _pooling_factor(queue) if delay > 0 and servicers < queue.n_modules else 0.0)
    else:
        idle_time = 1 / (queue.n_modules * queue.failure_rate * (1 + excess))
        queue.free_wait, queue.free_delay, queue.free_demand = wait, delay, 1 / (mean + idle_time)
        queue.utilization, queue.idle = mean * queue.free_demand, idle_time * queue.free_demand


@kernel
def set_delay(queue: Workspace, delay: float) -> None:
    """Set W₀ = delay + T − I (h), λ₀ = N/(1/α + W₀) and u = λ₀T/c, which cannot exceed 1."""
    mtbf, own = 1 / queue.failure_rate, queue.mean_trip - queue.mean_inbound
    queue.free_delay = max(delay, queue.n_modules * queue.mean_trip / queue.servicers - mtbf - own, 0.0)
    queue.free_wait = queue.free_delay + own
    queue.free_demand = queue.n_modules / (mtbf + queue.free_wait)
    queue.utilization = min(queue.free_demand * queue.mean_trip / queue.servicers, 1.0)
    queue.idle = 1 - queue.utilization


@kernel
def _rest_of_sum(queue: Workspace, n_targets: int) -> float:
    """Return the terms n ≥ 1 of ψ₀Z, or enough of them that 1/Z no longer matters."""
    term, total, lost = 1.0, 0.0, 0.0
    for n in range(1, queue.n_modules):
        psi = 0.0
        for target in range(n_targets):
            step = queue.survival[target] * queue.step_loss[target]
            lost += step
            queue.survival[target] -= step
            psi += queue.survival[target] * queue.inbound_factor[target]
        term *= (queue.n_modules - n) * lost / (n * max(psi, 1e-50))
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
def life_after(queue: Workspace, inbound: float) -> float:
    """Return how long (h) a module still works when its servicer is home from a leg of `inbound` hours."""
    return float(max(1 - queue.failure_rate * inbound, 1e-3) / queue.failure_rate)


@kernel
def _pooling_factor(queue: Workspace) -> float:
    """Return the delay with c servicers over that with one c times as fast.

    It is that of exponential trips, times Cosmetatos's correction for trips of fixed length, as far as
    ours are steady: several steady servicers gain less over one than several erratic ones do.
    """
    count, trip, back = queue.servicers, queue.mean_trip, queue.mean_inbound
    pooled, utilization = _exponential_delay(queue.n_modules, count, trip, life_after(queue, back))
    single = _exponential_delay(queue.n_modules, 1, trip / count, life_after(queue, back / count))[0]
    excess = (1 - utilization) * (count - 1) * (math.sqrt(4 + 5 * count) - 2) / (16 * utilization * count)
    excess = min(excess, (count - 1) / (count + 1))  # its limit in light traffic
    steadiness = max(2 - queue.variability, 0.0)
    return float(pooled / single / (1 - steadiness * excess / (1 + excess))) if single > 0 else 0.0


@kernel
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
