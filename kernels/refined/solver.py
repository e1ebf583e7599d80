"""The refined model over a table of designs (docs/refined.md)."""

import math

import numpy as np
from numpy.typing import NDArray

from kernels.common.designs import (
    NOT_CONVERGED,
    OK,
    OUTSIDE_MODEL,
    Answer,
    Depots,
    Queues,
    Results,
    Targets,
    store,
    targets_of,
)
from kernels.common.limits import MAX_CAPACITY
from kernels.common.options import entry_point, inlined
from kernels.common.types import Workspace
from kernels.refined.depot import Pipeline, Rating, busy_launch_rate, rate_capacity, tabulate_outlook
from kernels.refined.queueing import solve_free_queue, tabulate_backorders

_LEAST_DISPERSION = 0.05  # keeps X a proper distribution when every trip takes the same time
_NEWTON_TRIALS = 8  # then the search bisects


@inlined
def _pipeline(work: Workspace, launch_rate: float, lead_time: float) -> Pipeline:
    """Give X the dispersion of the failures in a lead time: 1 − smoothing (1 − (1 − e^(−γL))/(γL))."""
    demand, memory = work.free_demand, work.relaxation * lead_time
    mean, thinning = demand * lead_time, 0.0
    if memory > 1e-6:
        smoothed = work.smoothing * (1 + math.expm1(-memory) / memory)
        thinning = min(max(smoothed, 0.0), 1 - _LEAST_DISPERSION, mean) / mean
    busy_rate = busy_launch_rate(work, launch_rate)
    return Pipeline(mean, thinning, demand / (demand + launch_rate), demand / (demand + busy_rate))


@inlined
def _first_guess(pipeline: Pipeline, allowed: float) -> tuple[float, float]:
    """Return a rough C, and the spares that divide 1 − Φ by e, from a normal and a geometric tail."""
    rarity, scale = -math.log(allowed), -1 / math.log(pipeline.rise)
    variance = pipeline.mean * (1 - pipeline.mean * pipeline.thinning)
    if variance < 2 * rarity * scale * scale:
        return pipeline.mean + variance / (2 * scale) + rarity * scale, scale
    deviation = math.sqrt(2 * rarity * variance)
    return pipeline.mean + 0.8 * deviation + scale, max(scale, 0.4 * deviation / rarity)


@inlined
def _size(work: Workspace, pipeline: Pipeline, required: float) -> tuple[int, Rating]:
    """Return the least C whose fill rate meets Φ_req, by secant steps on ln(1 − Φ) inside a bracket."""
    allowed = 1 - required
    guess, scale = _first_guess(pipeline, allowed)
    low, high, best = 0, MAX_CAPACITY + 1, Rating(0.0, 0.0, 0.0)  # `low` misses, and `high` meets
    last, last_surplus, trial = 0, 0.0, 0
    while high - low > 1:
        if trial >= _NEWTON_TRIALS or not math.isfinite(guess):
            guess = min(0.5 * (low + high), 2.0 * low + 1)
        capacity = int(min(max(np.ceil(guess), low + 1), high - 1))
        rating = rate_capacity(work, pipeline, capacity)
        if math.isnan(rating.miss_odds):
            return capacity, rating
        surplus = -math.log(allowed + allowed / rating.miss_odds)
        if 1 / (1 + rating.miss_odds) >= required:
            high, best = capacity, rating
        else:
            low = capacity
        secant = (capacity - last) / (last_surplus - surplus)
        if trial > 0 and secant > 0:
            scale = secant
        guess, last, last_surplus, trial = capacity + scale * surplus, capacity, surplus, trial + 1
    return high, best


@inlined
def _stall(work: Workspace, pipeline: Pipeline, capacity: int, rating: Rating) -> float:
    """Return λ₀/λ − 1, allowing that the failures which empty the depot also lengthen the queue.

    The factor is exp(−P(Q > 1) Cov θ²/(1 + θ)), with Cov that of Q and the failures since the review.
    """
    window = max(pipeline.mean, capacity) / work.free_demand
    covariance = work.queue_covariance * -math.expm1(-work.relaxation * window)
    return float(rating.stall * math.exp(-covariance * rating.hazard**2 / (1 + rating.hazard)))


@inlined
def _solve(work: Workspace, pipeline: Pipeline, goal: float, sizing: bool, mtbf: float) -> Answer:
    """Return λ = λ₀/(1 + stall) and E[W] = N/λ − MTBF = W₀ + (MTBF + W₀) stall; times in h."""
    if sizing:
        capacity, rating = _size(work, pipeline, goal)
    else:
        capacity, rating = int(goal), rate_capacity(work, pipeline, int(goal))
    if capacity > MAX_CAPACITY or not rating.stall + rating.miss_odds >= 0:
        status = OUTSIDE_MODEL if capacity > MAX_CAPACITY else NOT_CONVERGED
        return Answer(status, -1, math.nan, math.nan, math.nan)
    stall = _stall(work, pipeline, capacity, rating)
    wait = work.free_wait + (mtbf + work.free_wait) * stall
    fill_rate = 1 / (1 + rating.miss_odds) if capacity else 0.0
    return Answer(OK, capacity, wait, work.free_demand / (1 + stall), fill_rate)


@entry_point
def solve_refined(
    scratch: NDArray[np.void], targets: Targets, queues: Queues, depots: Depots, out: Results
) -> None:
    """Solve every design. `scratch` holds one TABLES."""
    work = scratch[0]
    work.variability = math.nan
    for row in range(len(queues.mtbf)):
        mtbf, launch_rate = queues.mtbf[row], math.nan
        work.n_modules = int(queues.n_modules[row])
        travel, inbound, shares = targets_of(targets, row)
        solve_free_queue(work, 1 / mtbf, queues.repair_time[row], travel, inbound, shares)
        tabulate_backorders(work, 1 / mtbf)
        out.mean_wait_no_stockout[row] = work.free_wait
        source = row if len(depots.goal) > 1 else 0
        for column in range(depots.goal.shape[1]):
            if depots.launch_rate[source, column] != launch_rate:
                launch_rate = depots.launch_rate[source, column]
                tabulate_outlook(work, launch_rate)
            pipeline = _pipeline(work, launch_rate, depots.lead_time[source, column])
            answer = _solve(work, pipeline, depots.goal[source, column], depots.sizing, mtbf)
            store(out, row, column, answer, mtbf, work.mean_trip)
