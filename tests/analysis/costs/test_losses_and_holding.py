"""The costs of lost launches, of other lives, and of holding stock."""

import dask
import numpy as np
import pytest
import xarray as xr

import explorer
from explorer.analysis.costs import unpriced
from explorer.study.loading import load_study

SUPPLY = {"launch_interval": 1213.4, "lead_time": 2160}
DESIGN = SUPPLY | {"mtbf": 20000, "n_modules": 50, "capacity": 17}
TYPES = [
    {"name": "wheel", "count": 40, "mtbf": "6 yr", "price": 4e5, "capacity": 5},
    {"name": "radio", "count": 10, "mtbf": "9 yr", "price": 6e6, "capacity": 2},
]


@pytest.fixture(scope="module")
def design():
    return explorer.evaluate(**DESIGN)


@pytest.fixture(scope="module")
def lossy(design):
    """One order in 1000 h, so that the longer stand-down holds back five."""
    cube = design.assign_coords(launch_failure=0.2).expand_dims(stand_down=[0.0, 5000.0])
    return cube.assign(order_rate=((), 1e-3, {"units": "1/h"}))


def test_lost_launches_and_their_spares_are_paid_for(design, lossy):
    prices = {"spare_price": 100, "spare_mass": 10, "launch_per_kg": 5, "launch_price": 1}
    prices |= {"servicer_mass": 3000, "specific_impulse": 320}
    plain, priced = (explorer.add_costs(cube, prices) for cube in (design, lossy))
    spares = np.array([1 / 0.8, 1 / 0.9])  # a loss comes with four deliveries, and five more if they are held
    np.testing.assert_allclose(priced.spares_cost, plain.spares_cost.item() * spares)
    np.testing.assert_allclose(priced.launch_cost, 8.766)
    further = 8766 * design.demand_rate.item() * 10 * (spares - 1)
    np.testing.assert_allclose(priced.launched_mass, plain.launched_mass.item() + further)


def test_only_a_stand_down_needs_the_order_rate(lossy):
    bare = lossy.drop_vars("order_rate")
    assert explorer.add_costs(bare.sel(stand_down=0), spare_price=1).total_cost > 0
    with pytest.raises(ValueError, match="need order_rate"):
        explorer.add_costs(bare, spare_price=1)


def test_the_costs_stay_lazy(lossy):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("something was computed")):
        assert (
            explorer.add_costs(
                lossy.drop_attrs(deep=False).chunk(1), spare_price=1, holding_rate=0.2
            ).total_cost.chunks
            is not None
        )


def test_costs_follow_the_true_life(design):
    halved = design.assign_coords(mtbf=40000.0, mtbf_factor=0.5)
    costs = [
        explorer.add_costs(
            cube.drop_vars("demand_rate"), downtime_per_hour=1, spare_price=100
        ).total_cost.item()
        for cube in (design, halved)
    ]
    assert costs[0] == costs[1]


@pytest.mark.parametrize("rate", [0.2, "20%", "20 %/yr", "0.2"])
def test_holding_adds_to_the_cost_of_capacity(design, rate):
    priced = explorer.add_costs(design, holding_rate=rate, spare_price=1000, capacity_per_year=30)
    assert priced.capacity_cost.item() == pytest.approx(17 * 230)
    xr.testing.assert_identical(explorer.add_costs(priced), priced)


def test_each_type_is_held_at_its_own_price():
    priced = explorer.add_costs(explorer.evaluate(modules=TYPES, **SUPPLY), holding_rate=0.1)
    assert priced.capacity_cost.item() == pytest.approx(0.1 * (5 * 4e5 + 2 * 6e6))


def test_alternatives_have_their_own_holding_rates():
    cube = explorer.evaluate(**DESIGN, options={"depot": {"own": {"holding_rate": "10%"}, "hired": {}}})
    with pytest.warns(UserWarning, match="holding_rate that you gave is ignored wherever"):
        priced = explorer.add_costs(cube, spare_price=1000, holding_rate=0.3)
    np.testing.assert_allclose(priced.capacity_cost, [1700, 5100])
    assert unpriced(explorer.add_costs(cube, spare_price=1000)) == ["servicers"]
    with pytest.raises(ValueError, match="holding_rate needs spare_price"):
        explorer.add_costs(cube, launch_price=1)


@pytest.mark.parametrize(
    ("prices", "cause"),
    [
        ({"holding_rate": 0.2}, "holding_rate needs spare_price"),
        ({"holding_rate": 0.2, "spare_price": 0}, "above 0"),
        ({"holding_rate": 20, "spare_price": 1}, "from 0 to 1"),
        ({"holding_rate": "$0.2", "spare_price": 1}, "holding_rate"),
    ],
)
def test_a_holding_rate_that_means_nothing_is_refused(design, prices, cause):
    with pytest.raises(ValueError, match=cause):
        explorer.add_costs(design, prices)
    with pytest.raises(ValueError, match=cause):
        load_study({"axes": DESIGN, "costs": prices})


def test_a_study_names_the_alternative_whose_spares_have_no_price():
    options = {"maker": {"first": {"spare_price": 5}, "second": {}}}
    with pytest.raises(ValueError, match=r"maker\.second: holding_rate needs spare_price"):
        load_study({"axes": DESIGN, "costs": {"holding_rate": 0.2}, "options": options})


@pytest.mark.parametrize(
    ("prices", "free"),
    [
        ({"servicer_per_year": 0}, ["servicers", "capacity"]),
        ({"servicer_per_year": 1}, ["capacity"]),
        ({"capacity_per_year": 1}, ["servicers"]),
        ({"servicer_per_year": 1, "holding_rate": 0.1}, []),
    ],
)
def test_axes_without_a_price_are_named(design, prices, free):
    assert unpriced(explorer.add_costs(design, prices, spare_price=1)) == free
