import dask
import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, ROOT

import explorer

PRICES = ROOT / "examples/costs.toml"
DESIGN = {"mtbf": 20000, "n_modules": 50, "launch_interval": 1213.4, "lead_time": 2160}
ROCKET = {"propellant_per_kg": 1, "servicer_mass": 1000, "specific_impulse": 300}
EXHAUST_SPEED = 300 * 9.80665


def kilograms_a_repair(cube):
    return explorer.add_costs(cube, ROCKET).propellant_cost / (8766 * cube.demand_rate)


@pytest.fixture(scope="module")
def cube():
    return explorer.evaluate(**DESIGN, capacity=[1, 17, 30], max_delta_v=[200, "none"])


def test_costs_are_lazy_and_blank_where_a_design_is_not_ok(cube):
    def refuse(*_, **__):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        lazy = explorer.add_costs(cube.chunk(1), PRICES, currency="EUR")
    xr.testing.assert_identical(lazy.compute(), explorer.add_costs(cube, PRICES, currency="EUR"))
    assert lazy.total_cost.units == "EUR/yr"
    assert (cube.status != 1).any()
    assert (lazy.capacity_cost.isnull() == (cube.status != 1)).all()


def test_downtime_agrees_with_availability(cube):
    hours = explorer.add_costs(cube, downtime_per_hour=1).total_cost
    xr.testing.assert_allclose(hours, 8766 * 50 * (1 - cube.availability))


def test_without_a_demand_rate_each_module_fails_once_a_cycle(cube):
    rated = cube.assign(demand_rate=(50 / (20000 + cube.mean_wait)).assign_attrs(units="1/h"))
    costs = (explorer.add_costs(source, PRICES).total_cost for source in (cube[["mean_wait"]], rated))
    xr.testing.assert_allclose(*costs)


def test_a_selection_costs_the_same(cube):
    expected = explorer.add_costs(cube, PRICES).total_cost
    part = {"max_delta_v": 200, "capacity": 17}
    xr.testing.assert_allclose(explorer.add_costs(cube.sel(part), PRICES).total_cost, expected.sel(part))


def test_propellant_is_averaged_over_weighted_satellites():
    fleet = explorer.Fleet(outbound=[1, 2], inbound=[1, 2], delta_v=[100, 3000], weights=[3, 1])
    design = explorer.evaluate(**DESIGN, capacity=17, fleet=fleet)
    expected = 1000 * np.expm1(np.array([100, 3000]) / EXHAUST_SPEED) @ [0.75, 0.25]
    assert kilograms_a_repair(design).item() == pytest.approx(expected)


def test_propellant_follows_mean_delta_v_where_the_fleet_is_not_known(cube):
    design = cube.sel(capacity=17)
    expected = 1000 * np.expm1(design.mean_delta_v / EXHAUST_SPEED)
    other = explorer.evaluate(**DESIGN, capacity=17, fleet=explorer.Fleet(satellites=3))
    with pytest.warns(UserWarning, match="gives too little"):
        np.testing.assert_allclose(kilograms_a_repair(design.drop_attrs(deep=False)), expected)
    with pytest.raises(ValueError, match="not that of the fleet"):
        kilograms_a_repair(design.assign_attrs(other.attrs))


def test_launches_with_an_order_match_a_count():
    design = explorer.evaluate(**DESIGN, capacity=17)
    rng = np.random.default_rng(0)
    intervals = rng.exponential(DESIGN["launch_interval"], 10**6)
    counted = np.count_nonzero(rng.poisson(design.demand_rate.item() * intervals)) / intervals.sum() * 8766
    assert explorer.add_costs(design, launch_price=1).total_cost.item() == pytest.approx(counted, rel=0.005)


def test_a_study_supplies_the_prices_and_keywords_replace_them():
    study = {"axes": DESIGN | {"capacity": [17]}, "costs": {"capacity_per_year": 2}}
    cube = explorer.sweep(study, "cube.zarr")
    assert explorer.add_costs(cube).total_cost == 34
    assert explorer.add_costs(cube, capacity_per_year=3).total_cost == 51


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (None, "no prices"),
        ({"currency": "EUR"}, "no price"),
        ({"spare_prise": 1}, "Did you mean 'spare_price'"),
        ({"spare_price": -1}, "spare_price = -1"),
        ({"spare_price": float("nan")}, "spare_price = nan"),
        ({"launch_per_kg": 1}, "needs spare_mass"),
        ({"propellant_per_kg": 1, "servicer_mass": 1}, "needs specific_impulse"),
        ({"spare_price": 1, "currency": 3}, "currency = 3"),
        ("absent.toml", "Cannot read"),
    ],
)
def test_bad_prices_name_their_fault(cube, prices, message):
    with pytest.raises(ValueError, match=message):
        explorer.add_costs(cube, prices)


def test_a_price_that_the_cube_cannot_support_is_refused(cube):
    with pytest.raises(ValueError, match="need mean_wait"):
        explorer.add_costs(cube[["demand_rate"]], downtime_per_hour=1)
    timed = explorer.evaluate(**DESIGN, capacity=17, fleet=explorer.Fleet(outbound=[1], inbound=[1]))
    with pytest.raises(ValueError, match="delta_v"):
        explorer.add_costs(timed, ROCKET)


def test_repricing_keeps_the_other_prices():
    design = explorer.evaluate(**ONE_DESIGN)
    again = explorer.add_costs(explorer.add_costs(design, PRICES), downtime_per_hour=8000)
    xr.testing.assert_identical(again, explorer.add_costs(design, PRICES, downtime_per_hour=8000))


def test_costs_and_verify_honour_changed_units():
    design = explorer.evaluate(**ONE_DESIGN)
    changed = design.assign(mean_wait=(design.mean_wait / 24).assign_attrs(units="d"))
    changed = changed.assign_coords(mtbf=((), 10000 / 8766, {"units": "yr"}))
    totals = [explorer.add_costs(cube, PRICES).total_cost.item() for cube in (design, changed)]
    assert totals[1] == pytest.approx(totals[0])
    assert explorer.verify(changed).wait_error.item() == pytest.approx(
        explorer.verify(design).wait_error.item()
    )


def test_prices_may_be_typed_as_amounts_of_their_own_currency():
    design = explorer.evaluate(**ONE_DESIGN)
    typed = explorer.add_costs(design, capacity_per_year="400k", spare_price="$2M")
    xr.testing.assert_identical(typed, explorer.add_costs(design, capacity_per_year=4e5, spare_price=2e6))
    with pytest.raises(ValueError, match="not in USD"):
        explorer.add_costs(design, spare_price="€2M")
    assert explorer.add_costs(design, spare_price="€2M", currency="EUR").total_cost.units == "EUR/yr"
