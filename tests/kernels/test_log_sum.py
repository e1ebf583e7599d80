"""ln Z of the paper's queue in full, where Z itself is far beyond a float."""

import math

import mpmath as mp
import numba
import numpy as np
import printed
import pytest

from kernels.paper.fill_rate import sum_depots, try_capacity
from kernels.paper.queueing import sum_terms
from kernels.paper.stockout import NO_DELAY, delay_in
from kernels.paper.trips import set_trips
from kernels.paper.workspace import WORKSPACE

TRAVEL = np.array([float(printed.leg_time(2 * mp.pi * slot / 10)) for slot in range(10)])
TRAVEL += np.roll(TRAVEL[::-1], 1)
LAUNCH_RATE, LEAD_TIME = 1 / 500, 800.0


@numba.njit
def _sums(scratch, travel, shares, capacity):
    work = scratch[0]
    queue, delay = work.queues[0], NO_DELAY
    set_trips(queue, 4.0, travel, shares)
    if capacity:
        try_capacity(work.depot, 0, capacity)
        sum_depots(work)
        delay = delay_in(work, 0)
    return sum_terms(work, queue, delay, 0.0), sum_terms(work, queue, delay, 0.0)


def log_sum(mtbf, n_modules, capacity=0, demand_rate=1.0):
    scratch = np.zeros(1, WORKSPACE)
    queue, design, depot = scratch["queues"][:, 0], scratch["design"], scratch["depot"]
    queue["failure_rate"], queue["n_modules"] = 1 / mtbf, n_modules
    design["mtbf"], design["n_modules"], design["launch_rate"] = mtbf, n_modules, LAUNCH_RATE
    design["lead_time"][0, 0], depot["demand_rate"], depot["tolerance"] = LEAD_TIME, demand_rate, 1e-15
    first, again = _sums(scratch, TRAVEL, np.full(10, 0.1), capacity)
    assert first == again  # from the table, or from a new one if the first sum wrote over it
    return first.log_scale + math.log1p(first.rest)


@mp.workdps(30)
def exact_log_sum(mtbf, n_modules, delay_transform=lambda theta: 1):
    trips, counts = np.unique(TRAVEL.round(11), return_counts=True)
    factors = [mp.exp(-(mp.mpf(trip) + 4) / mtbf) for trip in trips]
    survivals, term, rest = [mp.mpf(int(count)) / 10 for count in counts], 1, 0
    for n in range(1, n_modules):
        survivals = [survival * factor for survival, factor in zip(survivals, factors, strict=True)]
        term *= (1 / (mp.fsum(survivals) * delay_transform(n / mtbf)) - 1) * (n_modules - n) / n
        rest += term
        if n % 100 == 0 and term < 1e-40 * rest:
            break
    return float(mp.log1p(rest))


@pytest.mark.parametrize("n_modules", [1, 2, 9, 50, 3000])
@pytest.mark.parametrize("load", [1e-6, 0.3, 1, 1.5, 30, 3000])
def test_from_light_load_to_deep_overload(n_modules, load):
    mtbf = 49.469 * n_modules / load
    assert log_sum(mtbf, n_modules) == pytest.approx(exact_log_sum(mtbf, n_modules), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("mtbf", "n_modules", "least_digits"),
    [(1e10, 100_000, 0), (4.9469e6, 100_000, 2), (3e6, 100_000, 1000), (100, 100_000, 1e7), (0.01, 300, 1e6)],
)
def test_far_beyond_the_range_of_a_float(mtbf, n_modules, least_digits):
    exact = exact_log_sum(mtbf, n_modules)
    assert exact > least_digits * math.log(10)
    assert log_sum(mtbf, n_modules) == pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize(("mtbf", "n_modules", "least_digits"), [(1e5, 200, 0), (150, 400, 1000)])
def test_with_stockouts(mtbf, n_modules, least_digits):
    capacity, demand_rate = 25, 0.0191
    with mp.workprec(printed.BITS):
        _, transform = printed.Design(mtbf, 1, LAUNCH_RATE, LEAD_TIME).stockout(capacity, mp.mpf(demand_rate))
    exact = exact_log_sum(mtbf, n_modules, mp.workprec(printed.BITS)(lambda theta: transform(mp.mpf(theta))))
    assert exact > least_digits * math.log(10)
    assert log_sum(mtbf, n_modules, capacity, demand_rate) == pytest.approx(exact, rel=1e-9, abs=0)
