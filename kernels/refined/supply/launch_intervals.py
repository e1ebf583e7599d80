"""The failures between launch opportunities, and what they lead to from each start (docs/refined.md).

A is the failures of one interval, and J those since the last opportunity, as a random moment sees them.
`means[:, top − k]` has the conditional means over an interval that starts with K − C = k.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.common import lanes
from kernels.common.lanes import WIDTH, save_at
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.supply.gamma_intervals import Strip, extend_over_ages, step_through_failures
from kernels.refined.tables import (
    BUSY_LOSS,
    LOSS,
    MAX_COUNT,
    MAX_MODULES,
    MAX_STATES,
    MISSED,
    SHORT,
    WIDER,
    record,
)

_RARE = 1e-18  # of the likeliest count of failures; rarer ones are left out
_COUNTS = MAX_COUNT + 17 * WIDTH  # rows a power of two apart would contend for the same places in the cache

INTERVAL = record(
    ("launch_rate", "f8"),  # β, 1/h
    ("burst", "f8"),  # a cv², the scale of the failures in a long interval
    ("steady", "f8"),  # a (1 − cv²), or 0
    ("rise", "f8"),  # λ₀/(λ₀ + β) if the opportunities are Poisson, else NaN
    ("busy_rise", "f8"),
    ("n_arrivals", "i8"),
    ("n_ages", "i8"),
    ("n_steps", "i8"),
    ("n_means", "i8"),
    ("means", "f8", (4, MAX_STATES)),  # for each K − C, from `top` downward
    ("states", "f8", (len(Strip._fields), MAX_MODULES + 3 * WIDTH)),  # in the same order, after some padding
    # For each number of failures
    ("arrivals", "f8", _COUNTS),  # P(A = n), for the last caller of `tabulate_arrivals`
    ("age", "f8", (2, _COUNTS)),  # P(J = n), overall and while the servicers are busy
    ("age_tail", "f8", (2, _COUNTS)),  # P(J ≥ n)
    ("from_empty", "f8", (2, _COUNTS)),  # the means of f and s so many failures after j = 0
)


class Launches(NamedTuple):
    """When launches can go, and what they take."""

    rate: float  # β, 1/h
    cv: float  # of the gamma intervals
    min_order: float  # m, units
    limit: float  # units; may be infinite
    failure: float  # p, the chance that one is lost
    stand_down: float  # D, h


@inlined
def is_plain(launches: Launches) -> bool:
    """Tell whether every opportunity takes all that is needed."""
    return launches.min_order == 1 and launches.limit == math.inf


@inlined
def spread(launches: Launches, demand_rate: float) -> float:
    """Return the scale of the units that await a launch, at λ in 1/h. The tables grow with it."""
    usual = demand_rate / launches.rate * max(launches.cv**2, 1.0) + launches.min_order - 1
    return usual / (1 - launches.failure) + demand_rate * launches.stand_down / 4


@inlined
def most_delivered(launches: Launches) -> float:
    """Return the units an hour that full launches bring. Those in a stand-down are never lost."""
    lost = launches.failure / (1 + launches.failure * launches.rate * launches.stand_down)
    return launches.rate * launches.limit * (1 - lost)


@kernel
def tabulate_arrivals(interval: Workspace, mean: float, square: float) -> None:
    """Write P(A = n), with P(n + 1)/P(n) = a (1 + n cv²)/((1 + a cv²)(n + 1)); binomial if `square` < 0."""
    mode, scale = int(max(mean * (1 - square), 0.0)), mean / (1 + mean * square)
    term = total = interval.arrivals[mode] = 1.0
    for count in range(mode, 0, -1):
        term = term * (count / (scale * (1 + (count - 1) * square))) if term > 1e-100 else 0.0
        interval.arrivals[count - 1] = term
        total += term
    term, count, floor, totals = 1.0, mode, _RARE * min(mean, 1.0), lanes.spread(0.0)
    while term > floor and count + 2 + WIDTH < MAX_COUNT:
        counts = lanes.load(lanes.NUMBERS) + count
        terms = term * lanes.running_product(scale * lanes.maximum(1 + counts * square, 0.0) / (counts + 1))
        save_at(interval.arrivals, count + 1, terms)
        term, count, totals = lanes.last(terms), count + WIDTH, totals + terms
    while count > mode + 1 and interval.arrivals[count - 1] <= floor:
        count -= 1
    interval.n_arrivals, total = count + 1, total + lanes.add_up(totals)
    for count in range(np.uint64(interval.n_arrivals)):
        interval.arrivals[count] *= 1 / total


@kernel
def _tabulate_ages(interval: Workspace, which: int, mean: float, cv: float) -> None:
    """Write P(J = n) = P(A > n)/a and its tail, with zeros for lanes to read across the end."""
    tabulate_arrivals(interval, mean, cv * cv)
    n_ages, beyond, tail = interval.n_arrivals - 1, 0.0, 0.0
    if which == LOSS:
        interval.n_ages = n_ages
    for count in range(n_ages, interval.n_ages + WIDTH, WIDTH):
        save_at(interval.age[which], count, 0.0)
        save_at(interval.age_tail[which], count, 0.0)
    for count in range(n_ages - 1, -1, -1):
        beyond += interval.arrivals[count + 1] * (1 / mean)
        tail += beyond
        interval.age[which, count], interval.age_tail[which, count] = beyond, tail


@kernel
def start_interval_means(work: Workspace, interval: Workspace, rate: float, cv: float) -> None:
    """Write the conditional means over one interval from every start in a stockout.

    The backlog that a delivery releases lasts about u intervals. So while the servicers are busy, the
    time since the delivery is that of intervals shorter by the factor u/(1 + u cv²).
    """
    queue = work.queue
    interval.launch_rate, mean = rate, work.stockout.share * queue.free_demand / rate
    busy_mean = mean * (queue.utilization + 1e-100) / (1 + queue.utilization * cv**2)
    interval.burst, interval.steady = mean * cv**2, mean * max(1 - cv**2, 0.0)
    if not WIDER or cv == 1:
        interval.rise, interval.busy_rise = mean / (1 + mean), busy_mean / (1 + busy_mean)
        interval.n_steps = 0
        _solve_poisson(work.stockout, interval, mean, busy_mean)
    else:
        interval.rise = interval.busy_rise = math.nan
        _tabulate_ages(interval, LOSS, mean, cv)
        _tabulate_ages(interval, BUSY_LOSS, busy_mean, cv)
        step_through_failures(work.stockout, interval)
    interval.n_means = work.stockout.top + 1


@inlined
def _solve_poisson(stockout: Workspace, interval: Workspace, mean: float, busy_mean: float) -> None:
    """Without memory, each mean obeys F_j = (f_j + a s_j F_(j+1))/(1 + a s_j)."""
    top = stockout.top
    loss = busy_loss = stockout.loss[top]
    missed = stockout.slowdown[top]
    for index in range(top + 1):
        slowdown, own = stockout.slowdown[top - index], stockout.loss[top - index] + NEGLIGIBLE
        climb, busy_climb = mean * slowdown, busy_mean * slowdown
        both = 1 / ((1 + climb) * (1 + busy_climb))
        stay, busy_stay = both * (1 + busy_climb), both * (1 + climb)
        loss = stay * own + (stay * climb) * loss
        busy_loss = busy_stay * own + (busy_stay * busy_climb) * busy_loss
        missed = stay * slowdown + (stay * climb) * missed
        interval.means[LOSS, index], interval.means[BUSY_LOSS, index] = loss, busy_loss
        interval.means[MISSED, index], interval.means[SHORT, index] = missed, 1.0


@inlined
def extend_interval_means(interval: Workspace, top: int) -> None:
    """Write the conditional means over one interval from starts with more spares in the depot."""
    index = interval.n_means
    if math.isnan(interval.rise):
        extend_over_ages(interval, index - top)
        return
    for kind in range(4):
        rise = interval.busy_rise if kind == BUSY_LOSS else interval.rise
        interval.means[kind, index] = rise * interval.means[kind, index - 1] + NEGLIGIBLE
    interval.n_means += 1
