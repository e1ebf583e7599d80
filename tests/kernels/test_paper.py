import numpy as np
import printed
import pytest
import xarray as xr
from helpers import PAPER_CASE, SUPPLY, listed, reference, wide_designs
from hypothesis import given, settings

import explorer


def test_reference_designs():
    table = reference("designs")
    cube = explorer.evaluate(**listed(table, *SUPPLY, "fill_rate_req"))
    np.testing.assert_array_equal(cube.capacity, table.capacity)
    for name in ("mean_wait", "demand_rate", "fill_rate", "mean_wait_no_stockout"):
        np.testing.assert_allclose(cube[name], table[name], rtol=1e-8)


def test_rating_the_reference_capacities():
    table = reference("designs")
    cube = explorer.evaluate(**listed(table, *SUPPLY, "capacity"))
    for name in ("mean_wait", "demand_rate", "fill_rate"):
        np.testing.assert_allclose(cube[name], table[name], rtol=1e-8)


def test_case_study():
    table = reference("case_study")
    cube = explorer.evaluate(**listed(table, "mtbf", "fill_rate_req"), **PAPER_CASE)
    np.testing.assert_array_equal(cube.capacity, table.capacity)
    np.testing.assert_allclose(cube.mean_wait, table.mean_wait, rtol=1e-8)
    np.testing.assert_array_equal(cube.mean_wait_no_stockout.round(1), table.printed_no_stockout)


@pytest.mark.parametrize(
    ("design", "required"),
    [
        ((4000, 50, 1 / 1213.4, 2160, 4), 0.85),  # both 53 and 54 solve it
        ((9000, 1, 1 / 700, 900, 4), 0.99),
        ((3e5, 12, 1 / 20, 5000, 4), 0.9),  # β/λ > 1
        ((7000, 30, 1 / 3000, 0, 0), 0.6),
        ((300, 25, 1 / 500, 800, 30), 0.95),  # saturated
        ((25000, 40, 1 / 400, 9000, 100), 1 - 1e-9),
        ((5e4, 35, 1 / 900, 4000, 4), 0.2),
    ],
)
def test_against_the_printed_formulas(design, required):
    expected = printed.Design(*design).sized(required)
    cube = explorer.evaluate(
        **dict(zip((*SUPPLY, "repair_time"), design, strict=True)), fill_rate_req=required
    )
    assert {name: cube[name].item() for name in expected} == pytest.approx(expected, rel=1e-8)


@given(wide_designs.filter(lambda design: design["lead_time"] < 2e4))
@settings(max_examples=40)
def test_one_spare_fewer_misses_the_requirement(design):
    cube = explorer.evaluate(**design)
    formulas = printed.Design(design["mtbf"], 1, design["launch_rate"], design["lead_time"])
    capacity, demand = cube.capacity.item(), cube.demand_rate.item()
    assert formulas.fill_rate(capacity - 1, demand) < design["fill_rate_req"] <= cube.fill_rate
    assert float(formulas.fill_rate(capacity, demand)) == pytest.approx(cube.fill_rate.item(), rel=1e-7)


def test_negative_fill_rate_is_outside_the_model():
    cube = explorer.evaluate(mtbf=10000, **PAPER_CASE, capacity=[0, 30])
    assert cube.status.values.tolist() == [2, 1]
    for name in ("mean_wait", "fill_rate", "demand_rate", "utilization", "availability"):
        assert np.isnan(cube[name].values).tolist() == [True, False]


def test_a_depot_beyond_counting_is_outside_the_model():
    fleet = explorer.Fleet(satellites=1)
    design = {"mtbf": 1, "n_modules": 1000, "launch_interval": 1e8, "lead_time": 0, "repair_time": 0.001}
    cube = explorer.evaluate(**design, fill_rate_req=0.99, fleet=fleet)
    assert (cube.status, cube.capacity) == (2, -1)


def test_utilization_and_availability():
    cube = explorer.evaluate(mtbf=10000, **PAPER_CASE, fill_rate_req=0.95)
    xr.testing.assert_allclose(cube.utilization, cube.demand_rate * 49.469, rtol=1e-5)
    xr.testing.assert_allclose(cube.availability, 10000 / (10000 + cube.mean_wait))


@pytest.mark.parametrize("goal", ["fill_rate_req", "capacity"])
def test_a_design_is_the_same_beside_any_others(goal):
    random, count = np.random.default_rng(0), 4000
    limits = {"mtbf": (1, 1e8), "n_modules": (1, 1e5), "launch_rate": (1e-6, 1), "lead_time": (0.1, 1e5)}
    table = {name: np.exp(random.uniform(*np.log(ends), count)) for name, ends in limits.items()}
    table["n_modules"], spares = table["n_modules"].round(), np.floor(2 ** random.uniform(-1, 12, count))
    table[goal] = spares if goal == "capacity" else 1 - 10 ** random.uniform(-12, -0.01, count)
    designs = xr.Dataset(listed(table, *table))
    whole = explorer.evaluate(**designs)
    for picks in (random.permutation(count), [7], [3, 2, 1]):
        xr.testing.assert_equal(explorer.evaluate(**designs.isel(design=picks)), whole.isel(design=picks))
