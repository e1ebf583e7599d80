"""Rates that a cube has as coordinates, and the masses that follow from rates."""

import dask
import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN

import explorer
from explorer.analysis.costs import has_prices

ROCKET = {"servicer_mass": 3000, "specific_impulse": 320}


def along(*values):
    return xr.DataArray(np.array(values), dims="servicer", coords={"servicer": ["chemical", "electric"]})


@pytest.fixture(scope="module")
def servicers():
    cube = explorer.evaluate(**ONE_DESIGN, thrust=along(np.inf, 0.58), servicer_mass=along(np.nan, 3000))
    return cube.assign_coords(specific_impulse=along(np.nan, 1800), servicer_per_year=along(np.nan, 20))


@pytest.fixture(scope="module")
def plain():
    return explorer.evaluate(**ONE_DESIGN)


def test_coordinates_come_first_and_prices_fill_their_gaps(servicers):
    given = {"servicer_mass": 1500, "specific_impulse": 320, "servicer_per_year": 15, "propellant_per_kg": 2}
    priced = explorer.add_costs(servicers, given)
    np.testing.assert_allclose(priced.propellant_per_repair, [1299.63 / 2, 41.14], atol=0.005)
    np.testing.assert_allclose(priced.propellant_cost, 2 * priced.launched_mass)
    assert priced.servicer_cost.values.tolist() == [15, 20]
    for name in ("chemical", "electric"):
        xr.testing.assert_allclose(
            explorer.add_costs(servicers.sel(servicer=name), given), priced.sel(servicer=name)
        )

    def refuse(*_, **__):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        lazy = explorer.add_costs(
            servicers.chunk(1).drop_attrs(deep=False).assign_attrs(fleet=priced.fleet), given
        )
    assert lazy.propellant_per_repair.chunks
    xr.testing.assert_allclose(lazy.compute(), priced)


def test_a_keyword_that_a_coordinate_overrules_gets_a_warning(servicers):
    with pytest.warns(UserWarning, match="servicer_per_year that you gave is ignored wherever"):
        assert explorer.add_costs(servicers, servicer_per_year=15).servicer_cost.values.tolist() == [15, 20]
    assert explorer.add_costs(servicers, servicer_per_year=20).servicer_cost.values.tolist() == [20, 20]


def test_coordinates_alone_are_prices(servicers, plain):
    assert has_prices(servicers)
    assert not has_prices(plain.assign_coords(servicer_mass=3000))
    priced = explorer.add_costs(servicers)
    assert priced.total_cost.values.tolist() == [0, 20]
    assert priced.propellant_per_repair.isnull().values.tolist() == [True, False]


def test_a_price_needs_its_kilograms_only_where_it_is_set(servicers):
    with pytest.raises(ValueError, match="needs servicer_mass and specific_impulse"):
        explorer.add_costs(servicers, propellant_per_kg=1)
    priced = explorer.add_costs(servicers.assign_coords(propellant_per_kg=along(np.nan, 1)))
    assert priced.propellant_cost[0] == 0 < priced.propellant_cost[1]
    with pytest.raises(ValueError, match="spare_price = -1"):
        explorer.add_costs(servicers.assign_coords(spare_price=along(1, -1)))


def test_alternatives_may_differ_in_their_specific_impulse_alone(plain):
    priced = explorer.add_costs(plain.assign_coords(specific_impulse=along(320, 450)), servicer_mass=3000)
    each = [
        explorer.add_costs(plain, ROCKET, specific_impulse=isp).propellant_per_repair for isp in (320, 450)
    ]
    np.testing.assert_allclose(priced.propellant_per_repair, each)


def test_kilograms_need_no_price_and_take_units(plain):
    weighed = explorer.add_costs(plain, ROCKET, spare_mass=50)
    assert "total_cost" not in weighed
    expected = 8766 * plain.demand_rate.item() * (1299.63 + 50)
    assert weighed.launched_mass.item() == pytest.approx(expected, rel=1e-5)
    tonnes = f"{expected / 1000 - 0.1} t/yr < launched_mass < {expected / 1000 + 0.1} t/yr"
    assert (
        explorer.best(weighed, minimize="capacity", where=[tonnes, "propellant_per_repair <= 1.3 t"]).capacity
        > 0
    )
    assert explorer.add_costs(plain, spare_mass=50).launched_mass.long_name == "Launched mass of spares alone"


def test_costs_do_not_fail_for_want_of_kilograms(plain):
    timed = explorer.evaluate(**ONE_DESIGN, fleet=explorer.Fleet(outbound=[1], inbound=[1]))
    prices = ROCKET | {"spare_mass": 50, "capacity_per_year": 1}
    assert not {"propellant_per_repair", "launched_mass"} & set(explorer.add_costs(timed, prices))
    assert "launched_mass" not in explorer.add_costs(plain[["capacity"]], prices)
    other = explorer.evaluate(**ONE_DESIGN, fleet=explorer.Fleet(satellites=3))
    mixed = explorer.add_costs(plain.assign_attrs(other.attrs), prices)
    assert mixed.propellant_per_repair.isnull()
    assert mixed.total_cost == plain.capacity


def test_a_dropped_thrust_is_not_taken_for_a_chemical_servicer(servicers):
    with pytest.raises(ValueError, match="needs thrust"):
        explorer.add_costs(servicers.sel(servicer="electric", drop=True), ROCKET)
