"""What j backorders do: they slow the failures to λ₀ s_j, and lose the share f_j of the repairs."""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Workspace
from kernels.refined.lengths import tabulate_lengths, tabulate_powers

_RUN_IN = 8  # steps in which the recursion for h forgets its start


@apart
def tabulate_backorders(work: Workspace, top: int) -> None:
    """Fill in s_j = E[N − max(Q, j)] / E[N − Q] and f_j, up to j = `top`."""
    work.top = top
    if work.shortest > top + work.servicers:  # the queue hides them all
        for backorders in range(top + 1):
            work.slowdown[backorders], work.harm[backorders] = 1.0, 0.0
        return
    if not work.has_lengths:
        tabulate_lengths(work)
    last = min(max(top + work.servicers - 1, work.longest), work.n_modules)
    below = 0.0
    for length in range(last + 1):
        below += chance_of_length(work, length)
        work.at_most[length] = min(below, 1.0)
    working = work.slowdown[last] = work.n_modules - last
    for backorders in range(last - 1, -1, -1):  # E[N − max(Q, j)] = Σ_{j≤i<N} P(Q ≤ i)
        working += work.at_most[backorders] + NEGLIGIBLE
        work.slowdown[backorders] = working
    for backorders in range(top + 1):
        work.slowdown[backorders] /= working
    _tabulate_worth(work, last)
    _tabulate_harm(work, top)


@inlined
def chance_of_length(work: Workspace, length: int) -> float:
    """Return P(Q = `length`)."""
    return (
        float(work.length[length])
        if length < work.servicers or work.shortest <= length <= work.longest
        else 0.0
    )


@inlined
def _tabulate_worth(work: Workspace, last: int) -> None:
    """Write g_n, the share of the repairs lost if a servicer idles while n modules are down.

    From c on, c g_n = 1 − h_(N−n)/h_(N − u(c−1)), with h_M = ρ_M^κ h_(M−1) + M (1 − ρ_M^κ)/(1 − ρ_M).
    Below c it runs geometrically to g_1 = (T + delay)/(N T).
    """
    n_modules, servicers, exponent = work.n_modules, work.servicers, 2 / work.variability
    start = max(n_modules - last - _RUN_IN, 0)
    tabulate_powers(work, start, n_modules + 1)
    unit = math.pow(work.load, exponent)
    for count in range(start, n_modules + 1):
        growth, slack = unit * work.power[count], 1 - count * work.load
        work.worth[n_modules - count] = count * ((1 - growth) / slack if abs(slack) > 1e-6 else exponent)
    height = work.worth[n_modules - start] = start / (1 - start * work.load) if start else 0.0
    for count in range(start + 1, n_modules + 1):
        height = min(unit * work.power[count] * height + work.worth[n_modules - count], 1e150)
        work.worth[n_modules - count] = height
    in_flight = work.utilization * (servicers - 1)
    whole = int(in_flight)
    if whole + 1 < n_modules:
        scale = (work.worth[whole] / work.worth[whole + 1]) ** (in_flight - whole) / work.worth[whole]
    else:
        scale = 1 / work.worth[whole]
    for length in range(servicers, last + 1):
        work.worth[length] = max(1 - work.worth[length] * scale, 0.0) / servicers
    work.worth[0] = 0.0
    if servicers > 1:
        least = min((1 + work.free_delay / (work.mean_trip + NEGLIGIBLE)) / n_modules, work.worth[servicers])
        step = (work.worth[servicers] / (least + NEGLIGIBLE)) ** (1 / (servicers - 1))
        for length in range(1, servicers):
            work.worth[length], least = least, least * step


@inlined
def _tabulate_harm(work: Workspace, top: int) -> None:
    """Write f_j = E[g_n (min(n, c) − min(n − j, c))] with n = max(Q, j): the servicers that j idle."""
    servicers = work.servicers
    work.harm[0] = 0.0
    for backorders in range(1, top + 1):
        work.harm[backorders] = work.at_most[backorders] * min(backorders, servicers) * work.worth[backorders]
    if servicers > 1:
        for backorders in range(1, min(top + 1, work.longest)):
            for length in range(backorders + 1, min(backorders + servicers, work.longest + 1)):
                idled = min(length, servicers) - (length - backorders)
                work.harm[backorders] += chance_of_length(work, length) * idled * work.worth[length]
            work.harm[backorders] = min(work.harm[backorders], 1.0)
