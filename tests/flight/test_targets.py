"""The few targets that stand for a fleet, against each satellite's own trip."""

import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, listed
from wide_box import inclined_fleet

import explorer
from explorer.flight import targets
from explorer.flight.trips import batches_of_trips
from explorer.vocabulary.fleet import fleet_record
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import build_space
from kernels.common.designs import Queues

_RANDOM = np.random.default_rng(0)
_SUPPLY = {"launch_interval": 900, "lead_time": 2000, "fill_rate_req": 0.95}
_SCATTERED = _RANDOM.uniform(-180, 180, 574)
_OUTBOUND, _INBOUND = _RANDOM.gamma(4, 6, (2, 574))
RINGS = {
    "the paper's": explorer.Fleet(),
    "one": explorer.Fleet([1e-20]),
    "scattered": explorer.Fleet(_SCATTERED, weights=_RANDOM.integers(0, 9, 574), depot_time=3),
    "crowded": explorer.Fleet(
        _RANDOM.normal(0, 0.3, 2000).round(3), weights=10 ** _RANDOM.uniform(0, 15, 2000)
    ),
    "even": explorer.Fleet(satellites=3600),
    "low": explorer.Fleet(_SCATTERED, orbit_radius=7000, min_altitude=300),
    "diving": explorer.Fleet(_SCATTERED, orbit_radius=1e6, min_altitude=0),
}
GIVEN = {
    "scattered": explorer.Fleet(outbound=_OUTBOUND, inbound=_INBOUND, delta_v=_OUTBOUND, depot_time=2),
    "few values": explorer.Fleet(
        outbound=_OUTBOUND // 20 * 20, inbound=np.full(574, 5), weights=_INBOUND // 9
    ),
    "one far": explorer.Fleet(outbound=[*_OUTBOUND, 3000], inbound=[*_INBOUND, 50]),
}


def designs(fleet, count=60):
    random = np.random.default_rng(1)
    table = {"mtbf": 10 ** random.uniform(1.5, 7, count), "n_modules": random.integers(1, 200, count)}
    if len(fleet.longitudes):
        table["max_delta_v"] = np.where(
            random.random(count) < 0.2, np.inf, 10 ** random.uniform(-1, 4, count)
        )
        table["depot_longitude"] = np.append(random.uniform(-360, 360, count - 4), [0, 0.1, -0.1, 180])
    return listed(table, *table) | _SUPPLY


def both_ways(fleet, parameters):
    """Yield each design's α and N, then travel, inbound and shares of its targets and of its satellites."""
    problem = Problem("refined", build_space(parameters), fleet)
    queues = Queues._make(problem.space.flat(name, ["design"]) for name in Queues._fields)
    exact = [
        (out + back, back, trips.shares)
        for trips in batches_of_trips(problem)
        for out, back in zip(trips.outbound, trips.inbound, strict=True)
    ]
    for run, few in targets.batches_of_targets(problem, queues, 1 / queues.mtbf, np.empty(len(exact))):
        for row, span in zip(range(len(queues.mtbf))[run], few.spans, strict=True):
            ours = [values[slice(*span)] for values in few[:3]]
            yield 1 / queues.mtbf[row], queues.n_modules[row], ours, exact[row % len(exact)]


@pytest.mark.parametrize("fleet", [*RINGS.values(), *GIVEN.values()], ids=[*RINGS, *GIVEN])
def test_targets_have_the_moments_and_transforms_of_the_fleet(fleet):
    for rate, n_modules, *ways in both_ways(fleet, designs(fleet)):
        thetas = rate * np.array([[0], [1], [n_modules - 1]])
        ours, exact = (
            (
                [shares @ travel**power for power in range(3)] + list(np.exp(-thetas * travel) @ shares),
                np.exp(-thetas * travel - rate * inbound) @ shares,
            )
            for travel, inbound, shares in ways
        )
        np.testing.assert_allclose(ours[0], exact[0], rtol=1e-10, atol=1e-13)
        np.testing.assert_allclose(ours[1], exact[1], rtol=1e-7, atol=1e-13)


@pytest.mark.parametrize("fleet", RINGS.values(), ids=RINGS)
def test_mean_delta_v_and_inbound_leg_are_those_of_the_satellites(fleet):
    parameters = designs(fleet, 200) | {"n_modules": 1}
    batches = list(batches_of_trips(Problem("paper", build_space(parameters), fleet)))
    cube = explorer.evaluate(**parameters, fleet=fleet)
    delta_v = np.concatenate([trips.mean(trips.delta_v) for trips in batches])
    outbound = np.concatenate([trips.mean(trips.outbound) for trips in batches])
    np.testing.assert_allclose(cube.mean_delta_v, delta_v, rtol=1e-11, atol=1e-10)
    np.testing.assert_allclose(cube.mean_wait_no_stockout, outbound + 4, rtol=1e-11)


def test_a_depot_on_the_very_edge_of_a_satellites_box():
    edge = -(0.1 + 1e-9) + np.arange(-3, 4) * 2e-17
    cube = explorer.evaluate(
        mtbf=1e4, n_modules=1, depot_longitude=edge, **_SUPPLY, fleet=explorer.Fleet([0])
    )
    assert (cube.mean_delta_v < 1.2).all()
    assert ((cube.mean_wait_no_stockout >= 4) & (cube.mean_wait_no_stockout < 28)).all()


@pytest.mark.parametrize("given", [False, True])
def test_a_larger_fleet_has_no_more_targets(given):
    parameters = listed({"mtbf": [2e4], "n_modules": [50]}, "mtbf", "n_modules") | _SUPPLY
    places = np.random.default_rng(2).uniform(0, 60, (2, 10_000))
    fleet = explorer.Fleet(outbound=places[0], inbound=places[1]) if given else explorer.Fleet(6 * places[0])
    ((_, _, (travel, _, _), _),) = both_ways(fleet, parameters)
    assert len(travel) <= (48 if given else 3)


@pytest.mark.parametrize("model", ["paper", "refined"])
@pytest.mark.parametrize("fleet", [RINGS["scattered"], GIVEN["scattered"]], ids=["longitudes", "times"])
def test_results_do_not_depend_on_the_batches(model, fleet, monkeypatch):
    axes = {"mtbf": [90, 3000, 1e5], "n_modules": [3, 40, 900]}
    axes |= {"max_delta_v": [20, 300]} if len(fleet.longitudes) else {}
    whole = explorer.evaluate(**axes, **_SUPPLY, fleet=fleet, model=model)
    monkeypatch.setattr(targets, "_BATCH_TARGETS", 600)
    monkeypatch.setattr(targets, "_BATCH_ROWS", 4)
    for part in (axes, axes | {"mtbf": [3000], "n_modules": [40]}):
        xr.testing.assert_equal(
            explorer.evaluate(**part, **_SUPPLY, fleet=fleet, model=model), whole.sel(part)
        )


@pytest.mark.parametrize("thrust", [np.inf, 0.2, 2.5])
@pytest.mark.parametrize("count", [1, 9, 56, 574])
def test_targets_with_planes_stand_for_each_satellites_trip(count, thrust):
    fleet = explorer.Fleet(**fleet_record(inclined_fleet(count)) | {"depot_time": 3})
    tilted = listed({"depot_inclination": np.arange(60) % 3}, "depot_inclination")
    for rate, _, *ways in both_ways(
        fleet, designs(fleet) | tilted | {"thrust": thrust, "servicer_mass": 3000}
    ):
        mean = ways[1][2] @ ways[1][0]
        thetas, rate = np.array([[0], [0.1], [1]]) / mean, min(rate, 1 / mean) if thrust < np.inf else rate
        ours, exact = (
            [shares @ travel**power for power in range(3)]
            + list(np.exp(-thetas * travel - rate * inbound) @ shares)
            for travel, inbound, shares in ways
        )
        np.testing.assert_allclose(ours[:3], exact[:3], rtol=1e-10)
        np.testing.assert_allclose(ours[3:], exact[3:], rtol=1e-7, atol=1e-13)


@pytest.mark.parametrize(
    "fleet", [inclined_fleet(574), explorer.Fleet(satellites=12)], ids=["planes", "few gaps"]
)
def test_gausss_nodes_give_the_waits_of_the_whole_fleet(fleet):
    electric = {"thrust": 0.58, "servicer_mass": 3000}
    (trips,) = batches_of_trips(Problem("refined", build_space(ONE_DESIGN | electric), fleet))
    table = explorer.Fleet(outbound=trips.outbound[0], inbound=trips.inbound[0], delta_v=trips.delta_v[0])
    axes = {"mtbf": np.geomspace(1e3, 1e7, 17), "n_modules": [2, 10, 50, 500], "servicers": [1, 4], **_SUPPLY}
    ours, exact = explorer.evaluate(**axes, **electric, fleet=fleet), explorer.evaluate(**axes, fleet=table)
    for name in ("mean_wait", "mean_wait_no_stockout", "mean_delta_v"):
        np.testing.assert_allclose(ours[name], exact[name], rtol=1e-6)
