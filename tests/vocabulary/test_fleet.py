"""What a fleet's options and the Δv limit do to the results."""

import json
import math

import numpy as np
import pytest
import xarray as xr

import explorer
from explorer import Fleet

DESIGN = {"mtbf": 20000, "n_modules": 50, "launch_interval": 1213.4, "lead_time": 2160, "fill_rate_req": 0.95}
MU, EARTH = 398600.4418, 6378.137


def solve(fleet=None, **changes):
    return explorer.evaluate(fleet=fleet, **DESIGN | changes)


def trip(cube):
    """The mean time for which a repair keeps the servicer, beside the repair itself."""
    return cube.utilization / cube.demand_rate - cube.repair_time


def searched_leg(east, limit, radius, min_altitude):
    """Try every k1 for each k2 in turn. Return hours and m/s."""
    if min(east % 360, -east % 360) <= 0.1:
        return 0, 0
    period = 2 * math.pi * math.sqrt(radius**3 / MU)
    for k2 in range(1000):
        time = (east % 360 / 360 + k2) * period
        axes = [(MU * (time / (2 * math.pi * k1)) ** 2) ** (1 / 3) for k1 in range(1, 3 * k2 + 5)]
        costs = [
            2000 * abs(math.sqrt(MU * (2 / radius - 1 / axis)) - math.sqrt(MU / radius))
            for axis in axes
            if 2 * axis - radius >= EARTH + min_altitude
        ]
        if costs and min(costs) <= limit:
            return time / 3600, min(costs)
    raise AssertionError("no phasing orbit")


def test_time_against_propellant_for_the_papers_fleet():
    cube = solve(max_delta_v=["none", 500, 200, 50])
    np.testing.assert_allclose(trip(cube), [45.469, 74.186, 141.192, 500.156], rtol=0, atol=5e-4)
    np.testing.assert_allclose(cube.mean_delta_v, [1064.693, 578.364, 306.272, 87.248], rtol=0, atol=5e-4)


@pytest.mark.parametrize("limit", [math.inf, 2000, 700, 200, 30])
@pytest.mark.parametrize(("radius", "min_altitude"), [(42160, 10000), (42164, 34000), (26560, 300)])
def test_trips_agree_with_a_search_of_all_phasing_orbits(limit, radius, min_altitude):
    generator = np.random.default_rng(5)
    longitudes, weights, depot = generator.uniform(-180, 180, 25), generator.random(25), -31.5
    fleet = Fleet(longitudes, depot, weights=weights, orbit_radius=radius, min_altitude=min_altitude)
    legs = [
        [searched_leg(way * (depot - at), limit, radius, min_altitude) for way in (1, -1)]
        for at in longitudes
    ]
    cube = solve(fleet, max_delta_v=limit)
    expected = np.average(np.sum(legs, axis=1), axis=0, weights=weights)
    np.testing.assert_allclose([trip(cube), cube.mean_delta_v], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("fleet", "same"),
    [
        (Fleet(), Fleet(np.arange(10) * 36)),
        (Fleet(satellites=4), Fleet([10, 100, "170W", 280])),
        (Fleet([0, 40, 90], weights=[1, 2, 0]), Fleet([0, 40, 40])),
        (Fleet([179.96, 40], depot_longitude=-179.96), Fleet([-179.96, 40])),
        (Fleet([0], depot_time="1 d"), Fleet(outbound=[0], inbound=[24], delta_v=[0])),
    ],
)
def test_two_ways_to_say_the_same_fleet(fleet, same):
    xr.testing.assert_allclose(solve(fleet), solve(same), rtol=1e-10)


def test_only_a_satellite_within_a_tenth_of_a_degree_is_beside_the_depot():
    cube = solve(Fleet([0]), depot_longitude=[-0.1, 0.1, 0.11])
    assert (cube.mean_delta_v > 0).values.tolist() == [False, False, True]


def test_a_swept_depot_is_the_fleets_depot_moved():
    longitudes = [-50.1, -31.5, 66.0]
    swept = solve(Fleet(longitudes), depot_longitude=[-31.5, 120])
    moved = [solve(Fleet(longitudes, depot)).mean_wait.item() for depot in (-31.5, 120)]
    assert swept.mean_wait.values.tolist() == moved


def test_a_lone_module_waits_for_the_given_outbound_time_and_the_repair():
    fleet = Fleet(outbound=["1 d", 8], inbound=[0, 0], weights=[3, 1])
    cube = solve(fleet, n_modules=1)
    assert cube.mean_wait_no_stockout == pytest.approx(20 + 4, rel=1e-9)
    assert np.isnan(cube.mean_delta_v)
    with pytest.raises(ValueError, match="max_delta_v has no effect"):
        solve(fleet, max_delta_v=100)


def test_the_cube_records_the_whole_fleet():
    fleet = Fleet([1, 2], 3, weights=[4, 5], names="AB", orbit_radius=42164, min_altitude=500, depot_time=6)
    assert Fleet(**json.loads(solve(fleet).attrs["fleet"])) == fleet


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"longitudes": [400]}, "longitudes = 400"),
        ({"longitudes": [1], "satellites": 2}, "not both"),
        ({"weights": [1, 2]}, "2 values for 10 satellites"),
        ({"satellites": 1, "weights": [0]}, "all 0"),
        ({"outbound": [1]}, "both outbound and inbound"),
        ({"min_altitude": 36000}, "below the orbit's own altitude"),
    ],
)
def test_bad_fleets(arguments, message):
    with pytest.raises(ValueError, match=message):
        Fleet(**arguments)
