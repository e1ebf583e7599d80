"""The refined model on the wider system: servicers, schedules, policies, deadlines and tours."""

import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, listed, log_uniform, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import explorer

PARAMETERS = [
    *("n_modules", "mtbf", "repair_time", "launch_interval", "lead_time", "max_delta_v", "servicers"),
    *("spares_per_trip", "launch_cv", "min_order", "launch_limit", "deadline", "capacity"),
]
INSTANT = {"repair_time": 0, "fleet": explorer.Fleet(satellites=1)}
STATED_ERROR = 0.05  # of the mean wait, at the 95th percentile


@st.composite
def designs(draw):
    """Designs whose launches can keep up."""
    n_modules, mtbf = round(draw(log_uniform(5, 600))), draw(log_uniform(2e3, 2e5))
    interval = draw(log_uniform(240, 4380))
    failures = n_modules / mtbf * interval
    return {
        "n_modules": n_modules,
        "mtbf": mtbf,
        "launch_interval": interval,
        "lead_time": draw(st.just(0.0) | log_uniform(240, 8760)),
        "max_delta_v": draw(st.sampled_from([np.inf, 200, 50])),
        "servicers": draw(st.integers(1, 8)),
        "spares_per_trip": draw(st.just(1) | st.integers(2, 12)),
        "launch_cv": draw(st.sampled_from([0, 1]) | st.floats(0, 1.5)),
        "min_order": 1 + int(draw(st.just(0) | st.floats(0, 3)) * failures),
        "launch_limit": np.ceil(failures * draw(st.just(np.inf) | st.floats(1.2, 3))),
        "deadline": draw(log_uniform(10, 1e4)),
    }


required = log_uniform(1e-4, 0.2).map(lambda miss: 1 - miss)


@pytest.mark.parametrize("family", ["servicers", "schedule", "policy", "tours", "mixed"])
def test_accuracy_over_the_wide_box(family):
    table = reference("wide").query("family == @family").astype(dict.fromkeys(PARAMETERS, float))
    cube = explorer.evaluate(**listed(table, *PARAMETERS))
    errors = np.abs(cube.mean_wait.values / table.mean_wait - 1)
    assert (np.quantile(errors, [0.5, 0.95, 1]) <= [0.01, 0.05, 0.15]).all()
    for name, most in {"fill_rate": 0.01, "on_time": 0.02}.items():
        assert np.quantile(np.abs(cube[name].values - table[name]), 0.95) <= most, name
    for name, most in {"order_rate": 0.02, "mean_delta_v": 0.03, "utilization": 0.03}.items():
        assert np.quantile(np.abs(cube[name].values / table[name] - 1), 0.95) <= most, name


def test_the_defaults_change_nothing():
    plain = explorer.evaluate(**ONE_DESIGN, model="refined")
    wider = explorer.evaluate(
        **ONE_DESIGN,
        servicers=1,
        launch_cv=1,
        min_order=1,
        launch_limit="none",
        spares_per_trip=1,
        deadline=99,
    )
    assert wider.attrs["model"] == "refined"
    for name in plain.data_vars:
        assert wider[name].item() == plain[name].item(), name


@pytest.mark.parametrize("policy", [{}, {"min_order": 9}, {"launch_limit": 10}])
def test_nothing_jumps_as_the_schedule_passes_through_poisson(policy):
    cube = explorer.evaluate(**ONE_DESIGN, **policy, launch_cv=[1 - 1e-7, 1, 1 + 1e-7])
    for name in ("capacity", "mean_wait", "fill_rate", "order_rate"):
        np.testing.assert_allclose(cube[name], cube[name][1].item(), rtol=1e-5)


@pytest.mark.parametrize("launch_cv", [0, 1, 1.4])
@pytest.mark.parametrize("min_order", [1, 7])
def test_a_limit_fades_as_it_grows_out_of_reach(launch_cv, min_order):
    design = ONE_DESIGN | {
        "fill_rate_req": None,
        "capacity": 26,
        "launch_cv": launch_cv,
        "min_order": min_order,
    }
    waits = explorer.evaluate(**design, launch_limit=[*range(8, 700, 3), 1e9, np.inf]).mean_wait.values
    assert (np.diff(waits) < 1e-3 * waits[1:]).all()
    np.testing.assert_allclose(waits[40:], waits[-1], rtol=1e-3)


@pytest.mark.parametrize(
    ("launch_cv", "min_order", "limit"),
    [(0, 1, 400), (0.5, 12, 400), (1.5, 1, 9), (0, 8, 8), (1, 4, 7), (0.7, 10, 7)],
)
def test_a_vast_fleet_has_the_outstanding_units_of_the_exact_chain(launch_cv, min_order, limit):
    demand, interval, lead_time, counts = 0.01, 500, 1000, np.arange(700)
    mean, square = demand * interval, launch_cv**2
    arrivals = stats.nbinom(1 / square, 1 / (1 + mean * square)) if square else stats.poisson(mean)
    step = np.zeros((len(counts), len(counts)))
    for left in counts:
        needed = left + counts
        then = np.minimum(np.where(needed >= min_order, np.maximum(needed - limit, 0), needed), counts[-1])
        np.add.at(step[left], then, arrivals.pmf(counts))
    unordered = np.linalg.matrix_power(step, 2**11)[0]
    outstanding = np.convolve(
        np.convolve(unordered, arrivals.sf(counts) / mean), stats.poisson.pmf(counts, demand * lead_time)
    )
    cube = explorer.evaluate(
        mtbf=1e8, n_modules=1e6, launch_interval=interval, lead_time=lead_time, capacity=[15, 30],
        launch_cv=launch_cv, min_order=min_order, launch_limit=limit, **INSTANT,
    )  # fmt: skip
    np.testing.assert_allclose(cube.fill_rate, outstanding.cumsum()[[14, 29]], atol=1e-3)
    used = unordered @ arrivals.sf(min_order - 1 - counts)
    np.testing.assert_allclose(cube.order_rate, used / interval, rtol=1e-3)


def test_several_servicers_match_the_machine_servicing_example():
    """Taha, Operations Research: M/M/c//22 with α = 0.5 and μ = 5."""
    trips = stats.expon.ppf((np.arange(2000) + 0.5) / 2000) / 5
    cube = explorer.evaluate(
        mtbf=2, n_modules=22, launch_interval=1, lead_time=0, capacity=10**6, repair_time=0,
        servicers=[1, 2, 3, 4], fleet=explorer.Fleet(outbound=trips, inbound=np.zeros(2000)),
    )  # fmt: skip
    np.testing.assert_allclose(cube.mean_wait - 0.2, [2.2018, 0.2954, 0.0525, 0.0111], rtol=0.01)


@given(designs(), required)
@settings(max_examples=60)
def test_sizing_gives_the_least_capacity_and_shares_lie_between_0_and_1(design, required):
    sized = explorer.evaluate(**design, fill_rate_req=required)
    assert sized.status == 1
    capacity = sized.capacity.item()
    rated = explorer.evaluate(**design, capacity=[capacity - 1, capacity])
    assert not rated.fill_rate[0] >= required
    assert rated.fill_rate[1] >= required
    assert rated.mean_wait[1] == sized.mean_wait >= sized.mean_wait_no_stockout
    for name in ("fill_rate", "on_time", "utilization", "availability"):
        assert 0 <= sized[name] <= 1, name
    assert 0 < sized.order_rate <= sized.launch_rate * (1 + 1e-12)


@given(designs(), required)
@settings(max_examples=60)
def test_more_capacity_or_servicers_never_lengthen_the_wait_beyond_the_error(design, required):
    capacity = explorer.evaluate(**design, fill_rate_req=required).capacity.item()
    more = {
        "capacity": capacity + np.array([0, 1, 3, 10, 100]),
        "servicers": design["servicers"] + np.arange(3),
    }
    waits = explorer.evaluate(**design | more).mean_wait
    for axis in more:
        assert (waits.diff(axis) / waits).max() < STATED_ERROR


def test_a_design_does_not_depend_on_its_neighbours():
    axes = {
        "n_modules": [12, 400],
        "lead_time": [0, 900, 6000],
        "capacity": [3, 40, 900],
        "servicers": [1, 3],
        "launch_cv": [0, 1, 1.3],
        "min_order": [1, 6],
        "launch_limit": [7, np.inf],
        "spares_per_trip": [1, 4],
        "deadline": [50, 400],
    }
    fixed, random = {"mtbf": 3e4, "launch_interval": 700}, np.random.default_rng(0)
    whole = explorer.evaluate(**fixed, **axes)
    picks = listed({name: random.choice(values, 300) for name, values in axes.items()}, *axes)
    xr.testing.assert_equal(explorer.evaluate(**fixed, **picks), whole.sel(picks))
    for _ in range(15):
        part = {name: random.permutation(values)[: random.integers(1, 3)] for name, values in axes.items()}
        xr.testing.assert_equal(explorer.evaluate(**fixed, **part), whole.sel(part))


@pytest.mark.parametrize(
    "design",
    [
        {"launch_limit": 3},  # six failures an interval
        {"launch_limit": 3, "min_order": 8, "launch_cv": 0.5},
        {"fill_rate_req": None, "capacity": 10, "min_order": 61},
        {"min_order": 1e9},
        {"launch_interval": 1e8, "launch_cv": 0},
    ],
)
def test_a_design_that_cannot_work_gets_a_status(design):
    cube = explorer.evaluate(**ONE_DESIGN | design, deadline=100)
    assert cube.status == 2
    assert np.isnan([cube.mean_wait, cube.order_rate, cube.on_time]).all()


def test_overloaded_launches_set_the_demand():
    cube = explorer.evaluate(**ONE_DESIGN | {"fill_rate_req": None}, capacity=[20, 1e9], launch_limit=3)
    np.testing.assert_allclose(cube.demand_rate, 3 / 1213.4, rtol=0.02)
    assert (cube.fill_rate < 0.05).all()


def test_a_sized_depot_can_reach_its_minimum_order():
    cube = explorer.evaluate(**ONE_DESIGN | {"n_modules": 5, "fill_rate_req": 0.01}, min_order=100)
    assert (cube.status, cube.capacity) == (1, 95)


def test_without_a_queue_a_deadline_counts_the_satellites_within_reach():
    cube = explorer.evaluate(
        mtbf=1e9,
        n_modules=10,
        launch_interval=1,
        lead_time=0,
        capacity=50,
        deadline=[3, 5, 19, 30, 41, "none"],
    )
    np.testing.assert_allclose(cube.on_time, [0, 0.1, 0.2, 0.5, 1, 1], atol=1e-5)


@pytest.mark.parametrize("max_delta_v", [np.inf, 100])
def test_full_tours_fly_the_legs_of_a_real_fleet(max_delta_v):
    random = np.random.default_rng(3)
    fleet = explorer.Fleet(random.normal(20, 40, 300).clip(-170, 170), -60, weights=random.random(300))
    design = ONE_DESIGN | {
        "fill_rate_req": None,
        "capacity": 300,
        "spares_per_trip": 4,
        "max_delta_v": max_delta_v,
    }
    cube, runs = explorer.evaluate(**design, fleet=fleet), explorer.simulate(**design, fleet=fleet, runs=16)
    for name, error in {"mean_delta_v": 0.01, "utilization": 0.01, "mean_wait": 0.04}.items():
        assert cube[name].item() == pytest.approx(runs[name].item(), rel=error), name


def test_a_small_fleet_on_a_fixed_schedule_loses_failures_just_before_each_delivery():
    design = {"mtbf": 2113, "n_modules": 21, "launch_interval": 3677, "lead_time": 1382, "capacity": 41}
    cube, runs = explorer.evaluate(**design, launch_cv=0), explorer.simulate(**design, launch_cv=0, runs=16)
    assert cube.mean_wait.item() == pytest.approx(runs.mean_wait.item(), rel=0.15)


def test_rounding_does_not_decide_the_results_with_overloaded_launches():
    design = {"mtbf": 6631, "n_modules": 300, "lead_time": 2000, "launch_cv": 1.4, "launch_limit": 25}
    cube = explorer.evaluate(**design, capacity=70, launch_interval=2500 * (1 + 1e-9 * np.arange(40)))
    for name in ("mean_wait", "fill_rate"):
        np.testing.assert_allclose(cube[name], cube[name][0].item(), rtol=1e-4)


@pytest.mark.parametrize(
    ("fleet", "supply", "capacities"),
    [
        (
            (3040, 219, 3),
            {"launch_interval": 900, "lead_time": 60356, "launch_cv": 1.7, "launch_limit": 40},
            (1250, 1600),
        ),
        ((1042, 554, 30), {"launch_interval": 877, "lead_time": 69500}, (14000, 17000)),
        ((1351.8, 1060, 30), {"launch_interval": 59.509, "lead_time": 5373.7}, (2504, 2600)),
    ],
)
def test_thousands_of_units_on_order_overflow_no_sum(fleet, supply, capacities):
    design = dict(zip(("mtbf", "n_modules", "servicers"), fleet, strict=True)) | supply
    cube = explorer.evaluate(**design, capacity=range(*capacities, 10))
    assert (cube.status == 1).all()
    assert (cube.fill_rate.diff("capacity") > 0).all()
    assert (cube.mean_wait.diff("capacity") <= 0).all()
