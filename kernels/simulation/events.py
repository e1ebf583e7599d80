"""A discrete-event simulation of the whole system.

There are five kinds of event: a failure, a servicer's departure, the end of a repair, a review,
and a delivery. A review that would order nothing is skipped, which its exponential clock allows.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.common.options import entry_point, inlined
from kernels.common.types import Floats

# Waits are counted in bins 0.1% wide, cut from the bits of the float, from 2⁻¹⁰ h to 2⁵⁴ h.
_BIN_SHIFT, _FIRST_BIN = 52 - 10, (1023 - 10) << 10
WAIT_BINS = 64 << 10


class System(NamedTuple):
    """One design."""

    mtbf: float  # h
    n_modules: int
    launch_interval: float  # h
    lead_time: float  # h
    capacity: int
    servicers: int
    launch_limit: int  # units
    orders_on_failure: bool  # else a unit is reordered only once a servicer has taken it


class Routes(NamedTuple):
    """One value for each satellite."""

    cumulative_share: Floats  # the last is 1
    until_repaired: Floats  # from the departure, h
    until_free: Floats  # from the departure, h


class Buffers(NamedTuple):
    """Two rings, so that memory does not grow with the horizon."""

    failed_at: Floats  # for each module that awaits a departure; N + 1 long
    due: Floats  # for each order in flight
    units: Floats  # likewise


@inlined
def _next(index: int, length: int) -> int:
    return 0 if index + 1 == length else index + 1


@inlined
def _bin(wait: float) -> int:
    bits = int(np.float64(wait).view(np.int64))
    return min(max((bits >> _BIN_SHIFT) - _FIRST_BIN, 0), WAIT_BINS - 1)


@inlined
def _pick(cumulative_share: Floats, draw: float) -> int:
    """Return the first satellite whose cumulative share exceeds `draw`, without a branch to mispredict."""
    first, length = 0, len(cumulative_share)
    while length > 1:
        half = length // 2
        first += half * int(cumulative_share[first + half - 1] <= draw)
        length -= half
    return first


@inlined
def _push(heap: Floats, size: int, value: float) -> None:
    """Add to a binary heap. Numba's `heapq` would spend most of a run on counting references."""
    while size > 0 and heap[(size - 1) // 2] > value:
        heap[size] = heap[(size - 1) // 2]
        size = (size - 1) // 2
    heap[size] = value


@inlined
def _replace_least(heap: Floats, size: int, value: float) -> None:
    parent, child = 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= value:
            break
        heap[parent] = heap[child]
        parent, child = child, 2 * child + 1
    heap[parent] = value


@inlined
def _run(
    random: np.random.Generator,
    system: System,
    routes: Routes,
    buffers: Buffers,
    start: float,
    end: float,
    histogram: Floats,
) -> tuple[float, float, float, float]:
    """Run from a full depot until every failure in [`start`, `end`) has its servicer.

    Return those failures' number, their total wait (h), how many found an unclaimed spare, and the
    servicers' busy time in the same window (h). The number is NaN if the ring of orders overflows.
    """
    failed_at, due, units = buffers
    cumulative_share, until_repaired, until_free = routes
    free_at, repairs_end = np.zeros(system.servicers), np.full(system.servicers, math.inf)  # heaps
    repairing = 0
    working, waiting, stock, to_order = system.n_modules, 0, system.capacity, 0
    first_failure = last_failure = first_order = last_order = 0
    now, review, delivery = 0.0, math.inf, math.inf
    life = system.mtbf * random.standard_exponential()  # module-hours until the next failure
    counted = waited = filled = busy = 0.0
    while now < end or (waiting > 0 and failed_at[first_failure] < end):
        failure = now + life / working if working > 0 else math.inf
        departure = max(now, free_at[0]) if waiting > 0 and stock > 0 else math.inf
        event = min(min(failure, departure), min(min(review, delivery), repairs_end[0]))
        life = max(life - working * (event - now), 0.0)
        now = event
        if event == departure and event < repairs_end[0]:  # a servicer ends its repair before it leaves
            target = _pick(cumulative_share, random.random())
            back = now + until_free[target]
            _replace_least(free_at, system.servicers, back)
            _push(repairs_end, repairing, now + until_repaired[target])
            repairing += 1
            busy += max(min(back, end) - max(now, start), 0.0)
            if start <= failed_at[first_failure] < end:
                wait = now - failed_at[first_failure] + until_repaired[target]
                counted += 1
                waited += wait
                histogram[_bin(wait), 0] += 1
                histogram[_bin(wait), 1] += wait
            first_failure = _next(first_failure, len(failed_at))
            waiting, stock = waiting - 1, stock - 1
            to_order += not system.orders_on_failure
        elif event == repairs_end[0]:
            working, repairing = working + 1, repairing - 1
            _replace_least(repairs_end, repairing, repairs_end[repairing])
            repairs_end[repairing] = math.inf
        elif event == delivery:
            stock += int(units[first_order])
            first_order = _next(first_order, len(due))
            delivery = math.inf if first_order == last_order else due[first_order]
        elif event == review:
            ordered = min(to_order, system.launch_limit)
            due[last_order], units[last_order] = now + system.lead_time, ordered
            last_order = _next(last_order, len(due))
            if last_order == first_order:
                return math.nan, waited, filled, busy
            to_order, review, delivery = to_order - ordered, math.inf, due[first_order]
        else:
            if working == system.n_modules and stock == system.capacity and now > 1e9:
                # Nothing is pending: restart the clock, before it loses the digits of a wait.
                for servicer in range(system.servicers):
                    free_at[servicer] -= now
                start, end, now = start - now, end - now, 0.0
            filled += start <= now < end and stock > waiting
            failed_at[last_failure] = now
            last_failure = _next(last_failure, len(failed_at))
            working, waiting = working - 1, waiting + 1
            to_order += system.orders_on_failure
            life = system.mtbf * random.standard_exponential()
        if to_order > 0 and review == math.inf:
            review = now + system.launch_interval * random.standard_exponential()
    return counted, waited, filled, busy


@entry_point
def simulate_runs(
    random: np.random.Generator,
    system: System,
    routes: Routes,
    buffers: Buffers,
    warmup: float,
    horizon: float,
    totals: Floats,
    histogram: Floats,
) -> None:
    """Write the four totals of each independent run, over `horizon` hours after `warmup` hours.

    `histogram[bin]` gains the number and the sum (h) of the waits in each of WAIT_BINS bins.
    """
    for run in range(len(totals)):
        totals[run] = _run(random, system, routes, buffers, warmup, warmup + horizon, histogram)
