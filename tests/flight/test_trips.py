"""Chemical and electric legs, against worked examples and against the two-body equations."""

import numpy as np
import pytest
from helpers import ONE_DESIGN, listed
from scipy.integrate import solve_ivp
from wide_box import inclined_fleet

import explorer
from explorer.flight.tours import batches_of_legs
from explorer.flight.trips import batches_of_trips
from explorer.vocabulary.fleet import EARTH_MU, fleet_record
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import build_space

ELECTRIC = {"thrust": "580 mN", "servicer_mass": "3 t"}
RADIUS = 42160.0
SPEED = 1000 * np.sqrt(EARTH_MU / RADIUS)


def problem(fleet, **flight):
    return Problem("refined", build_space(ONE_DESIGN | flight), fleet)


def leg(east=0, inclination=0, node=0, orbit_radius=RADIUS, **flight):
    """The hours out to one satellite, and the m/s of the round trip."""
    orbit = {"orbit_radius": orbit_radius, "min_altitude": min(orbit_radius / 4, 1e4)}
    fleet = explorer.Fleet([-east], 0, inclinations=[inclination], nodes=[node], **orbit)
    (trips,) = batches_of_trips(problem(fleet, **flight))
    return trips.outbound.item(), trips.delta_v.item()


@pytest.mark.parametrize(
    ("given", "chemical", "electric"),
    [
        ({"east": 90}, (29.914, 411.267), (187.726, 130.657)),
        ({"east": 90, "max_delta_v": 50}, (245.292, 49.999), (281.196, 50)),
        ({"inclination": 2}, (5.983, 107.326), (242.204, 168.574)),
        ({"east": 90, "inclination": 2}, (35.896, 425.041), (274.193, 190.838)),
        ({"east": 0.1, "inclination": 0.1}, (0, 0), (0, 0)),
    ],
)
def test_worked_legs(given, chemical, electric):
    hours, both_ways = leg(**given, **ELECTRIC)
    assert (hours, both_ways / 2) == pytest.approx(electric, abs=1e-3)
    # A chemical way back flies another orbit: three quarters of a period, or with the limit, 11 laps in 10¾.
    ratio = 10.75 / 11 if "max_delta_v" in given else 0.75
    phasing = 2 * SPEED * (1 - np.sqrt(2 - ratio ** (-2 / 3))) * (given.get("east") == 90)
    turn = 2 * SPEED * np.sin(np.radians(1)) * (given.get("inclination") == 2)
    hours, both_ways = leg(**given)
    assert (hours, both_ways - np.hypot(phasing, turn)) == pytest.approx(chemical, abs=1e-3)


def test_an_electric_leg_takes_a_period_at_least():
    assert leg(east=0.2, **ELECTRIC)[0] == pytest.approx(23.931, abs=1e-3)


def test_the_mean_electric_round_trip_on_the_papers_fleet():
    cube = explorer.evaluate(**ONE_DESIGN, **ELECTRIC, repair_time=0)
    assert cube.attrs["model"] == "refined"
    assert (cube.utilization / cube.demand_rate, cube.mean_delta_v) == pytest.approx(
        (344.99, 240.11), abs=0.005
    )


def test_vallados_plane_changes():
    """Examples 6-4 and 6-6 of Fundamentals of Astrodynamics and Applications, at 5.892311 km/s."""
    radius = EARTH_MU / 5.892311**2
    assert leg(inclination=15, orbit_radius=radius)[1] / 2 == pytest.approx(1538.202, abs=1e-3)
    turn = leg(inclination=40, node=45, depot_inclination=55, orbit_radius=radius)
    assert turn[1] / 2 == pytest.approx(3615.925, abs=1e-3)


def flown(hours, delta_v, turn, acceleration):
    """Thrust, coast and thrust back. Return the degrees of longitude lost, and of inclination gained."""
    motion = SPEED / (1000 * RADIUS)  # lengths are in radii, and times in radians of the orbit
    push, end = acceleration / (SPEED * motion), hours * 3600 * motion
    burn, across = delta_v / 2 / SPEED / push, turn / delta_v

    def rates(_, state, along, out):
        place, velocity = state[:3], state[3:]
        pole = np.cross(place, velocity)
        thrust = along * velocity / np.linalg.norm(velocity) + out * np.sign(
            place[0]
        ) * pole / np.linalg.norm(pole)
        return [*velocity, *(push * thrust - place / np.linalg.norm(place) ** 3)]

    state, along = [1, 0, 0, 0, 1, 0], np.sqrt(max(1 - across**2, 0))
    for time, steering in ((burn, (along, across)), (end - 2 * burn, (0, 0)), (burn, (-along, across))):
        state = solve_ivp(rates, (0, time), state, args=steering, rtol=1e-7, atol=1e-8).y[:, -1]
    pole = np.cross(state[:3], state[3:])
    behind = (end - np.arctan2(state[1], state[0]) + 1) % (2 * np.pi) - 1
    return np.degrees([behind, np.arccos(pole[2] / np.linalg.norm(pole))])


@pytest.mark.parametrize(
    ("east", "inclination", "limit", "thrust"),
    [(90, 0, None, 0.58), (60, 0, 50, 0.9), (90, 2, None, 0.58), (120, 3, 60, 1.2)],
)
def test_electric_legs_arrive(east, inclination, limit, thrust):
    hours, both_ways = leg(east, inclination, max_delta_v=limit, thrust=thrust, servicer_mass=3000)
    turn = 2 * SPEED * np.sin(np.pi / 4 * np.radians(inclination))
    assert flown(hours, both_ways / 2, turn, thrust / 3000) == pytest.approx(
        [east, inclination], rel=0.03, abs=1e-4
    )


@pytest.mark.parametrize("flight", [{}, {"max_delta_v": 80}, ELECTRIC])
def test_the_legs_of_tours_are_those_of_all_pairs(flight):
    fleet = explorer.Fleet(**fleet_record(inclined_fleet(40)) | {"weights": np.arange(40) % 5})
    each = {
        "depot_longitude": fleet.longitudes,
        "depot_inclination": fleet.inclinations,
        "depot_node": fleet.nodes,
    }
    (pairs,) = batches_of_trips(problem(fleet, **listed(each, *each), **flight))
    ((_, groups),) = batches_of_legs(problem(fleet, depot_inclination=3, depot_longitude=20, **flight))
    for of in (lambda trips: trips.outbound, lambda trips: trips.outbound**2, lambda trips: trips.delta_v):
        assert groups.mean(of(groups)) == pytest.approx(pairs.mean(of(pairs)) @ pairs.shares, rel=0.003)


@pytest.mark.parametrize("flight", [{"max_delta_v": 200}, ELECTRIC])
def test_tours_with_planes_agree_with_simulation(flight):
    design = ONE_DESIGN | flight | {"mtbf": 6e4, "spares_per_trip": 3, "servicers": 2, "depot_inclination": 2}
    design |= {"deadline": "30 d", "fleet": inclined_fleet(20)}
    model, runs = explorer.evaluate(**design), explorer.simulate(**design, runs=16)
    for name in ("mean_wait", "mean_delta_v", "on_time"):
        assert model[name].item() == pytest.approx(runs[name].item(), rel=0.03)


def test_a_chemical_servicer_beside_electric_ones_is_as_before():
    both = explorer.evaluate(**ONE_DESIGN, thrust=["none", 0.5], servicer_mass=3000)
    assert both.mean_wait[0] == explorer.evaluate(**ONE_DESIGN, model="refined").mean_wait


_NO_NODES = explorer.Fleet([0, 10], inclinations=[0, 3])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"thrust": 0.5}, "thrust needs servicer_mass"),
        (
            {"thrust": [1, 2.5], "servicer_mass": [3000, 2000]},
            r"2.5 N on .* 2000 kg gives 1.25 mm/s².* chemical",
        ),
        ({"depot_inclination": [0, 1]}, "needs a fleet with planes"),
        ({"depot_inclination": 1, "fleet": _NO_NODES}, "needs the fleet's nodes"),
        ({"spares_per_trip": 2, "fleet": _NO_NODES}, "needs the fleet's nodes"),
        ({**ELECTRIC, "fleet": explorer.Fleet(outbound=[1], inbound=[1])}, "thrust has no effect"),
        ({"servicer_mass": np.nan}, "servicer_mass = nan is not allowed"),
    ],
)
def test_what_cannot_be_flown_is_refused(given, message):
    for solve in (explorer.evaluate, explorer.simulate):
        with pytest.raises(ValueError, match=message):
            solve(**ONE_DESIGN, **given)
