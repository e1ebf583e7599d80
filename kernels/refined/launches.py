"""The failures between launch opportunities, and what they lead to from each start (docs/refined.md).

A is the failures of one interval, and J those since the last opportunity, as a random moment sees them.
`work.after[:, top − k]` has the outlook over an interval that starts with K − C = k.
"""

import math
from typing import NamedTuple

import numpy as np

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined, summing
from kernels.common.types import Workspace
from kernels.refined.workspace import BUSY_HARM, HARM, MAX_COUNT, MISSED, SHORT

_RARE = 1e-18  # of the likeliest count of failures; rarer ones are left out
_STEP_CUTOFF = 1e-8


class Launches(NamedTuple):
    """When launches can go, and what they take."""

    rate: float  # β, 1/h
    cv: float  # of the gamma intervals
    min_order: float  # m, units
    limit: float  # units; may be infinite


@inlined
def is_plain(launches: Launches) -> bool:
    """Tell whether every opportunity takes all that is needed."""
    return launches.min_order == 1 and launches.limit == math.inf


@inlined
def spread(launches: Launches, demand_rate: float) -> float:
    """Return the scale of the units that await a launch, at λ in 1/h. The tables grow with it."""
    return demand_rate / launches.rate * max(launches.cv**2, 1.0) + launches.min_order - 1


@apart
def tabulate_arrivals(work: Workspace, mean: float, cv: float) -> None:
    """Write P(A = n): negative binomial, with P(n + 1)/P(n) = a (1 + n cv²)/((1 + a cv²)(n + 1))."""
    square = cv * cv
    mode, scale = int(max(mean * (1 - square), 0.0)), mean / (1 + mean * square)
    term = total = work.arrivals[mode] = 1.0
    for count in range(mode, 0, -1):
        term = term * (count / (scale * (1 + (count - 1) * square))) if term > 1e-100 else 0.0
        work.arrivals[count - 1] = term
        total += term
    term, count, floor = 1.0, mode, _RARE * min(mean, 1.0)
    while term > floor and count + 2 < MAX_COUNT:
        term *= scale * (1 + count * square) / (count + 1)
        count += 1
        work.arrivals[count] = term
        total += term
    work.n_arrivals = count + 1
    for count in range(work.n_arrivals):
        work.arrivals[count] /= total


@apart
def _tabulate_ages(work: Workspace, which: int, mean: float, cv: float) -> int:
    """Write P(J = n) = P(A > n)/a and its tail, and return how many are not 0."""
    tabulate_arrivals(work, mean, cv)
    beyond = tail = work.age[which, work.n_arrivals - 1] = work.age_tail[which, work.n_arrivals - 1] = 0.0
    for count in range(work.n_arrivals - 2, -1, -1):
        beyond += work.arrivals[count + 1]
        work.age[which, count] = beyond / mean
        tail += work.age[which, count]
        work.age_tail[which, count] = tail
    return int(work.n_arrivals - 1)


@apart
def start_after(work: Workspace, launches: Launches) -> None:
    """Write the outlook over one interval from every start in a stockout.

    The backlog that a delivery releases lasts about u intervals. So while the servicers are busy, the
    time since the delivery is that of intervals shorter by the factor u/(1 + u cv²).
    """
    work.launch_rate, mean = launches.rate, work.share * work.free_demand / launches.rate
    busy_mean = mean * (work.utilization + 1e-100) / (1 + work.utilization * launches.cv**2)
    work.burst, work.steady = mean * launches.cv**2, mean * max(1 - launches.cv**2, 0.0)
    if launches.cv == 1:
        work.rise, work.busy_rise = mean / (1 + mean), busy_mean / (1 + busy_mean)
        work.n_steps = 0
        _solve_poisson(work, mean, busy_mean)
    else:
        work.rise = work.busy_rise = math.nan
        work.n_busy_ages = _tabulate_ages(work, BUSY_HARM, busy_mean, launches.cv)
        work.n_ages = _tabulate_ages(work, HARM, mean, launches.cv)
        _step_through_failures(work)
    work.n_after = work.top + 1


@inlined
def _solve_poisson(work: Workspace, mean: float, busy_mean: float) -> None:
    """Without memory, each outlook obeys F_j = (f_j + a s_j F_(j+1))/(1 + a s_j)."""
    top = work.top
    harm = busy_harm = work.harm[top]
    missed = work.slowdown[top]
    for index in range(top + 1):
        slowdown, own = work.slowdown[top - index], work.harm[top - index] + NEGLIGIBLE
        climb, busy_climb = mean * slowdown, busy_mean * slowdown
        both = 1 / ((1 + climb) * (1 + busy_climb))
        stay, busy_stay = both * (1 + busy_climb), both * (1 + climb)
        harm = stay * own + (stay * climb) * harm
        busy_harm = busy_stay * own + (busy_stay * busy_climb) * busy_harm
        missed = stay * slowdown + (stay * climb) * missed
        work.after[HARM, index], work.after[BUSY_HARM, index] = harm, busy_harm
        work.after[MISSED, index], work.after[SHORT, index] = missed, 1.0


@apart
def _step_through_failures(work: Workspace) -> None:
    """Sum P(J = n) times the means of f and s after n failures, of which each is real with the chance s_j."""
    top = work.top
    for index in range(top + 1):
        work.pace[index] = work.slowdown[top - index]
        work.stepped[0, index] = work.harm[top - index] + NEGLIGIBLE
        work.stepped[1, index] = work.slowdown[top - index] + NEGLIGIBLE
        work.after[HARM, index] = work.after[BUSY_HARM, index] = work.after[MISSED, index] = 0.0
        work.after[SHORT, index] = 1.0
    for step in range(work.n_ages):
        work.from_empty[0, step], work.from_empty[1, step] = work.stepped[0, top], work.stepped[1, top]
        is_last = (
            step + 1 == work.n_ages
            or work.age_tail[HARM, step] * work.stepped[1, top] < _STEP_CUTOFF * work.age[HARM, 0]
        )
        ages = work.age_tail if is_last else work.age
        chance, busy_chance = ages[HARM, step], ages[BUSY_HARM, step] if step < work.n_busy_ages else 0.0
        for index in range(np.uint64(top + 1)):
            work.after[HARM, index] += chance * work.stepped[0, index]
            work.after[BUSY_HARM, index] += busy_chance * work.stepped[0, index]
            work.after[MISSED, index] += chance * work.stepped[1, index]
        if is_last:
            work.n_steps = step + 1
            return
        for which in range(2):
            for offset in range(top):
                here, next_up = np.uint64(top - offset), np.uint64(top - offset - 1)
                now = work.stepped[which, here]
                work.stepped[which, here] = now + work.pace[here] * (work.stepped[which, next_up] - now)


@summing
def _over_ages(work: Workspace, which: int, n_ages: int, table: int, depth: int) -> float:
    """Return Σ_n P(J = `depth` + n) times a mean n failures after the depot has run out."""
    if depth >= n_ages:
        return 0.0
    count = min(work.n_steps - 1, n_ages - depth)
    total = 0.0
    for step in range(np.uint64(count)):
        total += work.age[which, np.uint64(depth) + step] * work.from_empty[table, step]
    return float(total + work.age_tail[which, depth + count] * work.from_empty[table, count])


@inlined
def extend_after(work: Workspace) -> None:
    """Write the outlook over one interval from a start with one more spare in the depot."""
    index, depth = work.n_after, work.n_after - work.top
    if math.isnan(work.rise):
        work.after[HARM, index] = _over_ages(work, HARM, work.n_ages, 0, depth)
        work.after[BUSY_HARM, index] = _over_ages(work, BUSY_HARM, work.n_busy_ages, 0, depth)
        work.after[MISSED, index] = _over_ages(work, HARM, work.n_ages, 1, depth)
        work.after[SHORT, index] = work.age_tail[HARM, min(depth, work.n_ages)]
    else:
        for kind in range(4):
            rise = work.busy_rise if kind == BUSY_HARM else work.rise
            work.after[kind, index] = rise * work.after[kind, index - 1] + NEGLIGIBLE
    work.n_after += 1
