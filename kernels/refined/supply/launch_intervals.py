"""The failures between launch opportunities, and what they lead to from each start (docs/refined.md).

A is the failures of one interval, and J those since the last opportunity, as a random moment sees them.
`means[:, top − k]` has the conditional means over an interval that starts with K − C = k.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.supply.sums import sum_of_products
from kernels.refined.tables import MAX_COUNT, MAX_MODULES, MAX_STATES, WIDER, record

_RARE = 1e-18  # of the likeliest count of failures; rarer ones are left out
_STEP_CUTOFF = 1e-8

# The conditional means: of f, of f while the servicers are busy, of s in a stockout, and P(K ≥ C).
LOSS, BUSY_LOSS, MISSED, SHORT = range(4)

INTERVAL = record(
    ("launch_rate", "f8"),  # β, 1/h
    ("burst", "f8"),  # a cv², the scale of the failures in a long interval
    ("steady", "f8"),  # a (1 − cv²), or 0
    ("rise", "f8"),  # λ₀/(λ₀ + β) if the opportunities are Poisson, else NaN
    ("busy_rise", "f8"),
    ("n_arrivals", "i8"),
    ("n_ages", "i8"),
    ("n_busy_ages", "i8"),
    ("n_steps", "i8"),
    ("n_means", "i8"),
    ("means", "f8", (4, MAX_STATES)),  # for each K − C, from `top` downward
    ("step_chance", "f8", MAX_MODULES + 2),  # s_j, in the same order
    ("stepped", "f8", (2, MAX_MODULES + 2)),  # the means of f and s some failures later
    # For each number of failures
    ("arrivals", "f8", MAX_COUNT),  # P(A = n), for the last caller of `tabulate_arrivals`
    ("age", "f8", (2, MAX_COUNT)),  # P(J = n), overall and while the servicers are busy
    ("age_tail", "f8", (2, MAX_COUNT)),  # P(J ≥ n)
    ("from_empty", "f8", (2, MAX_COUNT)),  # `stepped` from j = 0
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
    term, count, floor = 1.0, mode, _RARE * min(mean, 1.0)
    while term > floor and count + 2 < MAX_COUNT:
        term *= scale * max(1 + count * square, 0.0) / (count + 1)
        count += 1
        interval.arrivals[count] = term
        total += term
    interval.n_arrivals = count + 1
    for count in range(interval.n_arrivals):
        interval.arrivals[count] /= total


@kernel
def _tabulate_ages(interval: Workspace, which: int, mean: float, cv: float) -> int:
    """Write P(J = n) = P(A > n)/a and its tail, and return how many are not 0."""
    tabulate_arrivals(interval, mean, cv * cv)
    beyond = tail = interval.age[which, interval.n_arrivals - 1] = interval.age_tail[
        which, interval.n_arrivals - 1
    ] = 0.0
    for count in range(interval.n_arrivals - 2, -1, -1):
        beyond += interval.arrivals[count + 1]
        interval.age[which, count] = beyond / mean
        tail += interval.age[which, count]
        interval.age_tail[which, count] = tail
    return int(interval.n_arrivals - 1)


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
        interval.n_busy_ages = _tabulate_ages(interval, BUSY_LOSS, busy_mean, cv)
        interval.n_ages = _tabulate_ages(interval, LOSS, mean, cv)
        _step_through_failures(work.stockout, interval)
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


@kernel
def _step_through_failures(stockout: Workspace, interval: Workspace) -> None:
    """Sum P(J = n) times the means of f and s after n failures, of which each is real with the chance s_j."""
    top = stockout.top
    for index in range(top + 1):
        interval.step_chance[index] = stockout.slowdown[top - index]
        interval.stepped[0, index] = stockout.loss[top - index] + NEGLIGIBLE
        interval.stepped[1, index] = stockout.slowdown[top - index] + NEGLIGIBLE
        interval.means[LOSS, index] = interval.means[BUSY_LOSS, index] = interval.means[MISSED, index] = 0.0
        interval.means[SHORT, index] = 1.0
    for step in range(interval.n_ages):
        interval.from_empty[0, step], interval.from_empty[1, step] = (
            interval.stepped[0, top],
            interval.stepped[1, top],
        )
        is_last = (
            step + 1 == interval.n_ages
            or interval.age_tail[LOSS, step] * interval.stepped[1, top] < _STEP_CUTOFF * interval.age[LOSS, 0]
        )
        ages = interval.age_tail if is_last else interval.age
        chance, busy_chance = ages[LOSS, step], ages[BUSY_LOSS, step] if step < interval.n_busy_ages else 0.0
        for index in range(np.uint64(top + 1)):
            interval.means[LOSS, index] += chance * interval.stepped[0, index]
            interval.means[BUSY_LOSS, index] += busy_chance * interval.stepped[0, index]
            interval.means[MISSED, index] += chance * interval.stepped[1, index]
        if is_last:
            interval.n_steps = step + 1
            return
        for which in range(2):
            for offset in range(top):
                here, next_up = np.uint64(top - offset), np.uint64(top - offset - 1)
                now = interval.stepped[which, here]
                interval.stepped[which, here] = now + interval.step_chance[here] * (
                    interval.stepped[which, next_up] - now
                )


@kernel
def _over_ages(interval: Workspace, which: int, n_ages: int, table: int, depth: int) -> float:
    """Return Σ_n P(J = `depth` + n) times a mean n failures after the depot has run out."""
    if depth >= n_ages:
        return 0.0
    count = min(interval.n_steps - 1, n_ages - depth)
    total = sum_of_products(interval.age[which, depth:], interval.from_empty[table], count, False)
    return float(total + interval.age_tail[which, depth + count] * interval.from_empty[table, count])


@inlined
def extend_interval_means(interval: Workspace, top: int) -> None:
    """Write the conditional means over one interval from a start with one more spare in the depot."""
    index, depth = interval.n_means, interval.n_means - top
    if math.isnan(interval.rise):
        interval.means[LOSS, index] = _over_ages(interval, LOSS, interval.n_ages, 0, depth)
        interval.means[BUSY_LOSS, index] = _over_ages(interval, BUSY_LOSS, interval.n_busy_ages, 0, depth)
        interval.means[MISSED, index] = _over_ages(interval, LOSS, interval.n_ages, 1, depth)
        interval.means[SHORT, index] = interval.age_tail[LOSS, min(depth, interval.n_ages)]
    else:
        for kind in range(4):
            rise = interval.busy_rise if kind == BUSY_LOSS else interval.rise
            interval.means[kind, index] = rise * interval.means[kind, index - 1] + NEGLIGIBLE
    interval.n_means += 1
