"""What j backorders do: they slow the failures to λ₀ s_j, and cause the throughput loss f_j.

That is the share of the repairs that is lost because servicers idle.
"""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.queue.lengths import tabulate_lengths, tabulate_powers
from kernels.refined.tables import MAX_MODULES, record

_RUN_IN = 8  # steps in which the recursion for h forgets its start

# For the modules that draw on one stock. The tables have an entry for each number of backorders j.
STOCKOUT = record(
    ("share", "f8"),  # of the fleet's failures
    ("busy_weight", "f8"),  # of F′ in its loss
    ("top", "i8"),  # the most backorders that the tables cover
    ("slowdown", "f8", MAX_MODULES + 2),  # s_j
    ("loss", "f8", MAX_MODULES + 2),  # f_j
    ("at_most", "f8", MAX_MODULES + 2),  # P(Q ≤ j)
    ("idle_loss", "f8", MAX_MODULES + 2),  # g_j
)


@kernel
def tabulate_backorders(work: Workspace, top: int) -> None:
    """Fill in s_j = E[N − max(Q, j)] / E[N − Q] and f_j, up to j = `top`."""
    queue, lengths, stockout = work.queue, work.lengths, work.stockout
    stockout.top = top
    if lengths.shortest > top + queue.servicers:  # the queue hides them all
        for backorders in range(top + 1):
            stockout.slowdown[backorders], stockout.loss[backorders] = 1.0, 0.0
        return
    if not lengths.is_tabulated:
        tabulate_lengths(work)
    last = min(max(top + queue.servicers - 1, lengths.longest), queue.n_modules)
    below = 0.0
    for length in range(last + 1):
        below += chance_of_length(work, length)
        stockout.at_most[length] = min(below, 1.0)
    working = stockout.slowdown[last] = queue.n_modules - last
    for backorders in range(last - 1, -1, -1):  # E[N − max(Q, j)] = Σ_{j≤i<N} P(Q ≤ i)
        working += stockout.at_most[backorders] + NEGLIGIBLE
        stockout.slowdown[backorders] = working
    for backorders in range(top + 1):
        stockout.slowdown[backorders] /= working
    _tabulate_idle_loss(work, last)
    _tabulate_loss(work, top)


@inlined
def chance_of_length(work: Workspace, length: int) -> float:
    """Return P(Q = `length`)."""
    matters = length < work.queue.servicers or work.lengths.shortest <= length <= work.lengths.longest
    return float(work.lengths.chance[length]) if matters else 0.0


@inlined
def _tabulate_idle_loss(work: Workspace, last: int) -> None:
    """Write g_n, the share of the repairs lost if a servicer idles while n modules are down.

    From c on, c g_n = 1 − h_(N−n)/h_(N − u(c−1)), with h_M = ρ_M^κ h_(M−1) + M (1 − ρ_M^κ)/(1 − ρ_M).
    Below c it runs geometrically to g_1 = (T + delay)/(N T).
    """
    queue, lengths, idle_loss = work.queue, work.lengths, work.stockout.idle_loss
    n_modules, servicers, exponent = queue.n_modules, queue.servicers, 2 / queue.variability
    start = max(n_modules - last - _RUN_IN, 0)
    tabulate_powers(work, start, n_modules + 1)
    unit = math.pow(lengths.load, exponent)
    for count in range(start, n_modules + 1):
        growth, slack = unit * lengths.power[count], 1 - count * lengths.load
        idle_loss[n_modules - count] = count * ((1 - growth) / slack if abs(slack) > 1e-6 else exponent)
    height = idle_loss[n_modules - start] = start / (1 - start * lengths.load) if start else 0.0
    for count in range(start + 1, n_modules + 1):
        height = min(unit * lengths.power[count] * height + idle_loss[n_modules - count], 1e150)
        idle_loss[n_modules - count] = height
    in_flight = queue.utilization * (servicers - 1)
    whole = int(in_flight)
    if whole + 1 < n_modules:
        scale = (idle_loss[whole] / idle_loss[whole + 1]) ** (in_flight - whole) / idle_loss[whole]
    else:
        scale = 1 / idle_loss[whole]
    for length in range(servicers, last + 1):
        idle_loss[length] = max(1 - idle_loss[length] * scale, 0.0) / servicers
    idle_loss[0] = 0.0
    if servicers > 1:
        least = min((1 + queue.free_delay / (queue.mean_trip + NEGLIGIBLE)) / n_modules, idle_loss[servicers])
        step = (idle_loss[servicers] / (least + NEGLIGIBLE)) ** (1 / (servicers - 1))
        for length in range(1, servicers):
            idle_loss[length], least = least, least * step


@inlined
def _tabulate_loss(work: Workspace, top: int) -> None:
    """Write f_j = E[g_n (min(n, c) − min(n − j, c))] with n = max(Q, j): the servicers that j idle."""
    stockout = work.stockout
    servicers = work.queue.servicers
    stockout.loss[0] = 0.0
    for backorders in range(1, top + 1):
        idled = min(backorders, servicers)
        stockout.loss[backorders] = stockout.at_most[backorders] * idled * stockout.idle_loss[backorders]
    if servicers > 1:
        for backorders in range(1, min(top + 1, work.lengths.longest)):
            for length in range(backorders + 1, min(backorders + servicers, work.lengths.longest + 1)):
                idled = min(length, servicers) - (length - backorders)
                chance = chance_of_length(work, length)
                stockout.loss[backorders] += chance * idled * stockout.idle_loss[length]
            stockout.loss[backorders] = min(stockout.loss[backorders], 1.0)
