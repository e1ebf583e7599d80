"""How often launches are lost, and how many lost orders await their replacement (docs/refined.md).

p is the chance of a loss, D the stand-down, o the rate of orders, and W the time from a loss until the
order that replaces it falls due. Times are in h.
"""

import math
from typing import NamedTuple

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Floats
from kernels.refined.supply.launch_intervals import Launches

MAX_LOST = 40  # orders at once
_RARE = 1e-5  # of the chance of any; rarer counts are left out
_MOST_APART = 8.0  # of the mean count; more than that are taken as a steady flow


@kernel
def renewals(intervals: float, square: float) -> float:
    """Return the mean number of gamma renewals in so many mean `intervals` after one; `square` is their cv².

    That is Σ_n P(n intervals have ended), each by Wilson and Hilferty's cube root, until it is linear.
    """
    if square == 1 or intervals * square > 2:
        return intervals + (square - 1) / 2
    total = float(max(int(intervals) - 8, 0))
    for count in range(int(total) + 1, int(intervals) + 16):
        variance = square / (9 * count) + 1e-24
        deviations = ((intervals / count * (1 + 1e-9)) ** (1 / 3) - 1 + variance) / math.sqrt(variance)
        total += 0.5 * math.erfc(-deviations / math.sqrt(2))
    return total


@kernel
def loss_rate(launches: Launches, order_rate: float) -> float:
    """Return the losses an hour: one in 1/p orders at risk, and those that are safe in a stand-down."""
    used = min(order_rate / launches.rate, 1.0)
    square = used * launches.cv**2 + (1 - used) / launches.min_order  # of the intervals between orders
    safe = renewals(order_rate * launches.stand_down, square) if launches.stand_down > 0 else 0.0
    return launches.failure * order_rate / (1 + launches.failure * safe)


class Window(NamedTuple):
    """The time in which a loss is not yet made good: `least`, and an exponential time of mean `scale`."""

    least: float
    scale: float


@inlined
def replacement_time(launches: Launches, lead_time: float) -> Window:
    """Return W: the wait for the next opportunity, on the schedule of the lost order, and a lead time."""
    wait = (1 + renewals(lead_time * launches.rate, launches.cv**2)) / launches.rate - lead_time
    scale = max(wait, 0.0) * min(launches.cv, 1.0)
    return Window(lead_time + wait - scale, scale)


@inlined
def _beyond(window: Window, time: float) -> float:
    """Return E[(W − `time`)⁺]."""
    if time <= window.least:
        return window.least + window.scale - time
    return window.scale * math.exp((window.least - time) / (window.scale + NEGLIGIBLE))


@kernel
def tabulate_lost(launches: Launches, order_rate: float, window: Window, out: Floats) -> tuple[int, float]:
    """Write P(n orders' worth were lost in a window), and return how many n there are, and any steady count.

    k losses fit into it only with k stand-downs. A replacement may be lost too: a geometric number more.
    """
    stand_down, hazard = launches.stand_down, -math.log1p(-launches.failure) * order_rate
    exposed = _beyond(window, stand_down)
    again = (
        launches.failure * min(exposed / (window.scale + NEGLIGIBLE), 1.0) / (1 + hazard * stand_down) + 1e-9
    )
    again = max(1 + (1 - again) * math.log1p(-again) / again, 0.0)  # a geometric ratio with the same mean
    mean = hazard * exposed / (1 + hazard * stand_down)
    kept = min(_MOST_APART / (mean + NEGLIGIBLE), 1.0)
    out[:] = 0.0
    at_least, rare, stop, once = 1.0, _RARE * min(mean, 1.0), 1, 1.0
    for losses in range(MAX_LOST):
        more = _poisson_tail(kept * hazard * _beyond(window, (losses + 1) * stand_down), losses + 1)
        term, count = (at_least - more) * once, losses
        while count < MAX_LOST and term > rare:  # negative binomial
            out[count] += term
            term, count = term * again * count / (count + 1 - losses), count + 1
            stop = max(stop, count)
        at_least, once = more, once * (1 - again)
        if more <= rare:
            break
    total = 0.0
    for count in range(stop):
        total += out[count]
    for count in range(stop):
        out[count] /= total
    return stop, mean * (1 - kept) / (1 - again)


@inlined
def _poisson_tail(mean: float, least: int) -> float:
    """Return the chance of `least` or more."""
    term, total = math.exp(-mean), 0.0
    for count in range(1, 4 * MAX_LOST):
        term *= mean / count
        if count >= least:
            total += term
            if term <= 1e-9 * total:
                break
    return total
