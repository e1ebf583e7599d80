"""What holds for both semi-analytical models."""

import numpy as np
import pytest
import xarray as xr
from helpers import SUPPLY, listed, reference, wide_designs
from hypothesis import given

import explorer

pytestmark = pytest.mark.parametrize("model", ["paper", "refined"])

AXES = {
    "mtbf": [900, 5000, 1e5],
    "n_modules": [1, 40, 300],
    "launch_interval": [50, 3000],
    "lead_time": [0, 700, 9000],
    "fill_rate_req": [0.5, 0.9, 0.9999],
    "repair_time": [0, 30],
    "max_delta_v": [150, np.inf],
}


@given(wide_designs)
def test_sizing_is_answered_and_bounded(model, design):
    cube = explorer.evaluate(**design, model=model)
    assert cube.status == 1
    assert cube.mean_wait >= cube.mean_wait_no_stockout
    assert design["fill_rate_req"] <= cube.fill_rate <= 1
    assert 0 < cube.utilization <= 1


@given(wide_designs)
def test_rating_a_sized_depot_gives_its_results(model, design):
    sized = explorer.evaluate(**design, model=model)
    supply = {name: design[name] for name in SUPPLY}
    rated = explorer.evaluate(**supply, capacity=sized.capacity.item(), model=model)
    for name in ("mean_wait", "fill_rate", "demand_rate"):
        assert rated[name].item() == pytest.approx(sized[name].item(), rel=1e-7)


def test_results_do_not_depend_on_the_cut_or_the_order(model):
    whole, random = explorer.evaluate(**AXES, model=model), np.random.default_rng(0)
    for _ in range(20):
        part = {name: random.permutation(values)[: random.integers(1, 4)] for name, values in AXES.items()}
        xr.testing.assert_equal(explorer.evaluate(**part, model=model), whole.sel(part))


def test_a_list_of_designs_equals_the_grid(model):
    whole, random = explorer.evaluate(**AXES, model=model), np.random.default_rng(1)
    picks = listed({name: random.choice(values, 200) for name, values in AXES.items()}, *AXES)
    xr.testing.assert_equal(explorer.evaluate(**picks, model=model), whole.sel(picks))


def test_every_edge_regime_is_answered(model):
    cube = explorer.evaluate(**listed(reference("designs"), *SUPPLY, "fill_rate_req"), model=model)
    assert (cube.status == 1).all()
    assert np.isfinite(cube.mean_wait).all()


@pytest.mark.parametrize("goal", [{"fill_rate_req": [1e-6, 1 - 1e-12]}, {"capacity": [0, 1, 1e9]}])
@pytest.mark.parametrize("satellites", [1, 10])
def test_the_corners_of_the_limits_hold_no_false_number(model, goal, satellites):
    corners = {
        "mtbf": [0.01, 1e12],
        "n_modules": [1, 1e5],
        "launch_interval": [0.01, 1e8],
        "lead_time": [0, 1e7],
        "repair_time": [0, 1e6],
    }
    cube = explorer.evaluate(**corners, **goal, model=model, fleet=explorer.Fleet(satellites=satellites))
    ok = cube.status == 1
    assert cube.status.isin([1, 2, 3]).all()
    assert ok.mean() > 0.5
    for name in ("mean_wait", "fill_rate", "demand_rate", "utilization", "availability"):
        assert ((np.isfinite(cube[name]) & (cube[name] >= 0)) == ok).all()


def test_more_spares_never_lengthen_the_wait(model):
    cube = explorer.evaluate(
        mtbf=[3000, 2e4], n_modules=[10, 150], launch_interval=[300, 4000], lead_time=3000,
        capacity=range(400), model=model,
    )  # fmt: skip
    assert (cube.mean_wait.diff("capacity") / cube.mean_wait).max() < 1e-8
    assert cube.fill_rate.diff("capacity").min() > -1e-8
