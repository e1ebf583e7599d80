"""Lost launches in the refined model, against exact cases and another simulator."""

import numpy as np
import pytest
import xarray as xr
from helpers import PAPER_CASE, listed, log_uniform, reference
from hypothesis import given, settings
from hypothesis import strategies as st

import explorer

CASE = {"mtbf": 2e4, **PAPER_CASE}


def test_the_papers_case():
    """The simulator gives 90, 120 and 167 h."""
    cube = explorer.evaluate(**CASE, capacity=17, launch_failure=[0, 0.02, 0.05], stand_down="180 d")
    assert cube.mean_wait.values == pytest.approx([90, 120, 167], rel=0.03)
    assert cube.mean_wait[0] == explorer.evaluate(**CASE, capacity=17, model="refined").mean_wait


def test_another_simulator():
    table = reference("flight").query("family == 'losses'")
    names = ("mtbf", "n_modules", "launch_interval", "lead_time", "max_delta_v", "deadline", "capacity")
    cube = explorer.evaluate(**listed(table, *names, "launch_failure", "stand_down"))
    errors = {name: abs(cube[name].values / table[name] - 1) for name in ("mean_wait", "order_rate")}
    errors |= {name: abs(cube[name].values - table[name]) for name in ("fill_rate", "on_time")}
    assert (np.quantile(errors["mean_wait"], [0.5, 0.95, 1]) < [0.01, 0.05, 0.15]).all()
    for name, bound in {"fill_rate": 0.01, "on_time": 0.02, "order_rate": 0.02}.items():
        assert np.quantile(errors[name], 0.95) < bound


def test_without_a_lead_time_losses_only_thin_the_launches():
    fleet = {"mtbf": 1e8, "n_modules": 10**5, "lead_time": 0, "capacity": [5, 20, 40]}
    lossy = explorer.evaluate(**fleet, launch_interval=4000, launch_failure=0.1)
    rarer = explorer.evaluate(**fleet, launch_interval=4000 / 0.9, model="refined")
    np.testing.assert_allclose(1 - lossy.fill_rate[:2], 1 - rarer.fill_rate[:2], rtol=0.03)


def test_a_depot_that_only_a_stand_down_can_empty():
    """With daily launches and no lead time, failures miss a spare once a stand-down has used them all."""
    design = {"mtbf": 1e8, "n_modules": 10**6, "repair_time": 0, "fleet": explorer.Fleet(satellites=1)}
    cube = explorer.evaluate(
        **design, launch_interval=1, lead_time=0, capacity=50, launch_failure=0.01, stand_down=1e4
    )
    grounded = 1e4 / (1e4 + 1 / (0.01 * cube.order_rate.item()))
    assert 1 - cube.fill_rate.item() == pytest.approx(grounded * (100 - 49) / 100, rel=0.01)


@pytest.mark.parametrize(
    "wider",
    [
        {"launch_cv": 0},
        {"launch_cv": 1.4, "servicers": 2},
        {"min_order": 6, "launch_limit": 9},
        {"spares_per_trip": 3},
        {"modules": [{"name": "a", "count": 30, "mtbf": 3e4}, {"name": "b", "count": 20, "mtbf": 1e4}]},
    ],
)
def test_with_the_rest_of_the_wider_system(wider):
    design = CASE | wider | {"fill_rate_req": 0.97, "launch_failure": 0.05, "stand_down": "120 d"}
    model, runs = explorer.evaluate(**design), explorer.simulate(**design, runs=16)
    assert model.mean_wait.item() == pytest.approx(runs.mean_wait.item(), rel=0.08)
    assert model.fill_rate.item() == pytest.approx(runs.fill_rate.item(), abs=0.01)
    assert model.order_rate.item() == pytest.approx(runs.order_rate.item(), rel=0.02)


def test_a_design_does_not_depend_on_its_neighbours():
    axes = {
        "n_modules": [50, 600],
        "lead_time": [3000, 0, 900],
        "fill_rate_req": [0.999, 0.8],
        "launch_cv": [1, 0.5],
    }
    axes |= {"min_order": [1, 4], "launch_failure": [0.1, 0, 0.01], "stand_down": [0, 2000]}
    grid = explorer.evaluate(mtbf=5e4, launch_interval=900, **axes)
    flat = grid.stack(design=list(axes)).isel(design=np.random.default_rng(0).permutation(grid.status.size))
    each = explorer.evaluate(mtbf=5e4, launch_interval=900, **listed(flat, *axes))
    xr.testing.assert_equal(each.mean_wait.variable, flat.mean_wait.variable)


@settings(max_examples=150)
@given(
    st.fixed_dictionaries(
        {
            "mtbf": log_uniform(1e3, 1e7),
            "n_modules": log_uniform(1, 1000).map(round),
            "launch_interval": log_uniform(5, 1e4),
            "lead_time": st.just(0.0) | log_uniform(1, 2e4),
            "fill_rate_req": log_uniform(1e-6, 0.7).map(lambda miss: 1 - miss),
            "launch_failure": log_uniform(1e-9, 0.5),
            "stand_down": st.just(0.0) | log_uniform(1e-3, 3e4),
            "launch_cv": st.sampled_from([0, 0.3, 1, 2]),
            "min_order": st.sampled_from([1, 1, 5]),
            "launch_limit": st.sampled_from([np.inf, np.inf, 300]),
        }
    )
)
def test_any_design_has_an_answer_in_range(design):
    cube = explorer.evaluate(**design)
    assert cube.status == 1
    assert design["fill_rate_req"] <= cube.fill_rate <= 1
    assert cube.mean_wait >= cube.mean_wait_no_stockout
    assert 0 < cube.order_rate <= 1 / design["launch_interval"] * (1 + 1e-12)


@pytest.mark.parametrize("n_types", [1, 2])
@pytest.mark.parametrize(
    "supply",
    [
        {"launch_interval": 2700, "lead_time": 3600, "launch_limit": 8, "stand_down": 2000},
        {"launch_interval": 80, "lead_time": 40000},
    ],
)
def test_a_depot_that_is_always_empty(supply, n_types):
    """Lost orders of the usual size would be more than the whole fleet, so the wait is only bounded."""
    types = [{"name": str(n), "count": 30 // n_types, "mtbf": 3500, "capacity": 2} for n in range(n_types)]
    design = supply | {"launch_failure": 0.2, "modules": types}
    ours, simulated = explorer.evaluate(**design), explorer.simulate(**design, runs=20, horizon=2e6)
    assert 1 <= ours.mean_wait.item() / simulated.mean_wait.item() < 2
    assert ours.fill_rate.item() == pytest.approx(simulated.fill_rate.item(), abs=0.01)


@pytest.mark.parametrize("min_order", [1, 4])
def test_no_depot_makes_up_for_launches_that_cannot_meet_the_demand(min_order):
    design = {"mtbf": 3500, "n_modules": 61, "launch_interval": 4000, "lead_time": [270, 3600]}
    launches = {"launch_limit": 25, "min_order": min_order, "launch_failure": 0.2, "stand_down": 2000}
    assert (explorer.evaluate(**design, **launches, fill_rate_req=0.9).status == 2).all()
