import numpy as np
import pytest
from helpers import SUPPLY, listed, reference, wide_designs
from hypothesis import given
from scipy import stats

import explorer


def test_accuracy_over_the_box():
    table = reference("simulated")
    cube = explorer.evaluate(**listed(table, *SUPPLY, "capacity"), model="refined")
    errors = np.abs(cube.mean_wait.values / table.mean_wait - 1)
    assert (np.quantile(errors, [0.5, 0.95, 1]) <= [0.01, 0.04, 0.12]).all()
    assert np.quantile(np.abs(cube.fill_rate.values - table.fill_rate), 0.95) <= 0.01


@given(wide_designs)
def test_the_capacity_is_the_least_that_meets_the_requirement(design):
    capacity = explorer.evaluate(**design, model="refined").capacity.item()
    supply = {name: design[name] for name in SUPPLY}
    rated = explorer.evaluate(**supply, capacity=[capacity - 1, capacity], model="refined")
    assert rated.fill_rate[0] < design["fill_rate_req"] <= rated.fill_rate[1]


def test_the_queue_without_stockouts_is_exact():
    design = {"mtbf": [300, 900, 5000], "n_modules": [1, 15], "launch_interval": 10, "lead_time": 0}
    runs = explorer.simulate(**design, capacity=1000, horizon=2e5)
    cube = explorer.evaluate(**design, capacity=1000, model="refined")
    assert (abs(cube.mean_wait_no_stockout - runs.mean_wait) < 3.5 * runs.mean_wait_se).all()


def test_a_vast_fleet_with_instant_trips_is_a_plain_base_stock_system():
    demand, interval, lead_time, capacity = 0.01, 500, 2000, 30
    counts = np.arange(600)
    geometric = stats.geom.pmf(counts + 1, 1 / (1 + demand * interval))
    outstanding = np.convolve(stats.poisson.pmf(counts, demand * lead_time), geometric)[: len(counts)]
    cube = explorer.evaluate(
        mtbf=1e8, n_modules=1e6, launch_interval=interval, lead_time=lead_time, capacity=capacity,
        repair_time=0, fleet=explorer.Fleet(satellites=1), model="refined",
    )  # fmt: skip
    assert cube.fill_rate.item() == pytest.approx(outstanding[:capacity].sum(), rel=1e-4)
    assert cube.mean_wait.item() == pytest.approx(
        outstanding @ np.maximum(counts - capacity, 0) / demand, rel=1e-4
    )
