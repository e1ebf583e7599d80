"""Costs with servicers, ordering policies, tours and module types."""

import itertools

import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, PAPER_CASE, ROOT
from module_types import TYPES

import explorer

PRICES = ROOT / "examples/costs.toml"
ROCKET = {"propellant_per_kg": 1, "servicer_mass": 1000, "spare_mass": 100, "specific_impulse": 320}
SUPPLY = {"launch_interval": 1200, "lead_time": 2000, "fill_rate_req": [0.8, 0.95]}
CLUSTERS = {"longitudes": [-101, -99, -97, -30, 13, 19, 19.05, 105], "weights": [3, 1, 1, 1, 2, 4, 1, 1]}
PLANES = {"inclinations": [0, 3, 0, 7, 0.05, 1, 0, 4], "nodes": [0, 70, 0, 40, 200, 85, 0, 300]}


def legs_between(places, limit):
    """The hours and the Δv from each place to each."""
    radius, speed = explorer.Fleet().orbit_radius, 1000 * np.sqrt(398600.4418 / explorer.Fleet().orbit_radius)
    floor = 6378.137 + explorer.Fleet().min_altitude
    hours, delta_v = np.zeros((2, len(places), len(places)))
    for (start, here), (end, there) in itertools.product(enumerate(places), repeat=2):
        lead = (here - there) % 360 / 360
        options = (
            (lead + laps, 2 * speed * abs(np.sqrt(2 - 1 / axis) - 1))
            for laps in range(40)
            for orbits in (laps, laps + 1)
            if orbits and (2 * (axis := ((lead + laps) / orbits) ** (2 / 3)) - 1) * radius > floor
        )
        if abs(here - there) > 0.1:
            periods, delta_v[start, end] = min(option for option in options if option[1] <= limit)
            hours[start, end] = 23.934 * periods
    return hours, delta_v


def electric_legs(fleet, limit, acceleration):
    """The same for an electric servicer that also turns, from a depot over the equator."""
    radius, speed = 1000 * fleet.orbit_radius, 1000 * np.sqrt(398600.4418 / fleet.orbit_radius)
    places = np.append(fleet.longitudes, fleet.depot_longitude)
    tilt, node = (np.radians(np.append(angles, 0))[:, None] for angles in (fleet.inclinations, fleet.nodes))
    cosine = np.cos(tilt) * np.cos(tilt.T) + np.sin(tilt) * np.sin(tilt.T) * np.cos(node - node.T)
    angles = np.arccos(cosine.clip(-1, 1)), np.radians(abs((places[:, None] - places + 180) % 360 - 180))
    turn, gap = (angle * (angle > np.radians(0.1)) for angle in angles)
    turning, product = 2 * speed * np.sin(np.pi * turn / 4), 4 * acceleration * radius * gap / 3
    phasing = np.sqrt((np.hypot(turning**2, 2 * product) - turning**2) / 2).clip(1e-9, limit)
    delta_v = np.hypot(phasing, turning)
    seconds = np.where(
        gap, delta_v / acceleration / 2 + 2 * radius * gap / 3 / phasing, delta_v / acceleration
    )
    return seconds / 3600, delta_v


def loads_of(hours, shares, spares, capacity, gap, repairs=8000):
    """Fly one servicer from a depot with Poisson supply, and count its tours of each length."""
    random = np.random.default_rng(0)
    failures = np.cumsum(random.exponential(gap, repairs))
    launches = np.cumsum(random.exponential(1200, round(failures[-1] / 1000)))
    arrivals = [*[0] * capacity, *(launches[np.searchsorted(launches, failures)] + 2000)]
    targets, loads = random.choice(len(shares), repairs, p=shares), []
    now = done = 0
    while done < repairs - spares:
        now, place = max(now, failures[done], arrivals[done]), -1
        loads.append(sum(arrival <= now for arrival in arrivals[done : done + spares]))
        for job in range(done, done + loads[-1]):
            now, place = max(now, failures[job]) + hours[place, targets[job]] + 4, targets[job]
        now, done = now + hours[place, -1], done + loads[-1]
    return np.bincount(loads)


def flown(fleet, limit, spares, capacity, gap, thrust):
    """Return the Δv and the kg for a repair, over every route that each of those tours could take."""
    places = [*fleet.longitudes, fleet.depot_longitude]
    hours, delta_v = electric_legs(fleet, limit, thrust / 1000) if thrust else legs_between(places, limit)
    shares, growth = fleet.weights / fleet.weights.sum(), np.exp(delta_v / (320 * 9.80665))
    counts = loads_of(hours, shares, spares, capacity, gap)
    trip, leg = shares @ (delta_v[-1, :-1] + delta_v[:-1, -1]), shares @ delta_v[:-1, :-1] @ shares
    reached, total, burnt = shares * growth[-1, :-1], 0, 0
    for further, count in enumerate(counts[1:]):
        total += count * (trip + further * leg)
        burnt += count * (1000 + 100 * further) * (reached @ growth[:-1, -1] - 1)
        reached = reached @ growth[:-1, :-1] * shares
    repairs = counts @ np.arange(len(counts))
    return total / repairs, burnt / repairs


def tour_error(fleet, limit, spares, capacity, gap=400, thrust=None):
    delta_v, expected = flown(fleet, limit, spares, capacity, gap, thrust)
    given = {
        "mtbf": 5000 * gap,
        "n_modules": 5000,
        "launch_interval": 1200,
        "lead_time": 2000,
        "capacity": capacity,
    } | ({"thrust": thrust, "servicer_mass": 1000} if thrust else {})
    design = explorer.evaluate(**given, fleet=fleet, max_delta_v=limit, spares_per_trip=spares)
    design["mean_delta_v"].values[...] = delta_v
    cost = explorer.add_costs(design, ROCKET).propellant_cost / (8766 * design.demand_rate)
    return cost.item() / expected - 1


@pytest.mark.parametrize("fleet", [{"depot_longitude": 0}, CLUSTERS | {"depot_longitude": 13}])
@pytest.mark.parametrize(("limit", "spares", "capacity"), [(np.inf, 2, 40), (200, 12, 14), (500, 6, 10)])
def test_the_propellant_of_tours_is_that_of_flying_them(fleet, limit, spares, capacity):
    assert abs(tour_error(explorer.Fleet(**fleet), limit, spares, capacity)) < 0.03


@pytest.mark.parametrize(("limit", "spares", "capacity"), [(np.inf, 2, 40), (50, 6, 10)])
def test_electric_tours_between_planes(limit, spares, capacity):
    fleet = explorer.Fleet(**CLUSTERS, depot_longitude=13, **PLANES)
    assert abs(tour_error(fleet, limit, spares, capacity, gap=900, thrust=0.5)) < 0.03


def test_one_spare_a_trip_costs_what_a_round_trip_does():
    plain = explorer.add_costs(explorer.evaluate(**ONE_DESIGN, model="refined"), PRICES)
    tours = explorer.add_costs(explorer.evaluate(**ONE_DESIGN, spares_per_trip=[1, 2]).chunk(1), PRICES)
    assert tours.total_cost[0].compute().item() == pytest.approx(plain.total_cost.item(), rel=1e-12)
    assert tours.propellant_cost[1] < tours.propellant_cost[0]


def test_tours_say_when_spares_weigh_nothing():
    tours = explorer.evaluate(**ONE_DESIGN, spares_per_trip=2)
    with pytest.warns(UserWarning, match="no spare_mass"):
        explorer.add_costs(tours, ROCKET, spare_mass=0)


def test_tours_of_two_fleets_are_not_priced_as_one():
    fleets = (explorer.Fleet(), explorer.Fleet(satellites=3))
    parts = [explorer.evaluate(**ONE_DESIGN, spares_per_trip=2, fleet=fleet) for fleet in fleets]
    with pytest.raises(ValueError, match="before joining"):
        explorer.add_costs(xr.concat(parts, "fleet"), ROCKET)


def test_each_servicer_has_a_yearly_price():
    several = explorer.add_costs(explorer.evaluate(**ONE_DESIGN, servicers=[1, 3]), servicer_per_year=5)
    assert several.total_cost.values.tolist() == [5, 15]
    assert explorer.add_costs(explorer.evaluate(**ONE_DESIGN), servicer_per_year=5).servicer_cost == 5


def test_launches_are_priced_as_they_are_used():
    cube = explorer.evaluate(mtbf=20000, **PAPER_CASE, capacity=30, min_order=[1, 6])
    cost = explorer.add_costs(cube, launch_price=2).launch_cost
    xr.testing.assert_allclose(cost, 2 * 8766 * cube.order_rate)
    assert cost[1] < cost[0]
    with pytest.raises(ValueError, match="need order_rate"):
        explorer.add_costs(cube.drop_vars("order_rate"), launch_price=2)


def test_each_type_has_its_own_price_and_mass():
    cube = explorer.evaluate(modules=TYPES, **SUPPLY)
    priced = explorer.add_costs(cube.isel(module_type=[2, 0, 1]), ROCKET, spare_price=7, launch_per_kg=3)
    price, mass = (np.array([row[key] for row in TYPES]) for key in ("price", "mass"))
    used = 8766 * cube.type_demand_rate.values
    plain = explorer.add_costs(explorer.evaluate(**ONE_DESIGN), ROCKET)
    ratio = (plain.propellant_cost / (8766 * plain.demand_rate * 1000)).item()
    np.testing.assert_allclose(priced.spares_cost, used @ (price + 3 * mass))
    np.testing.assert_allclose(priced.propellant_cost, used @ (900 + mass) * ratio)
    np.testing.assert_allclose(priced.depot_price, cube.type_capacity.values @ price)
    np.testing.assert_allclose(priced.depot_mass, cube.type_capacity.values @ mass)
    np.testing.assert_allclose(explorer.add_costs(cube).total_cost, used @ price)
    with pytest.raises(ValueError, match="every module type"):
        explorer.add_costs(cube.sel(module_type=["wheel"]))


@pytest.mark.parametrize("own", [{}, {"mass": 50, "price": 2e6}])
def test_one_type_costs_what_no_table_does(own):
    table = [{"name": "only", "count": 50, "mtbf": 10000} | own]
    typed = explorer.evaluate(modules=table, **SUPPLY)
    plain = typed.drop_dims("module_type")
    plain.attrs = {name: value for name, value in typed.attrs.items() if name != "modules"}
    costs = (explorer.add_costs(cube, PRICES).total_cost.values for cube in (typed, plain))
    np.testing.assert_allclose(*costs, rtol=1e-12)
