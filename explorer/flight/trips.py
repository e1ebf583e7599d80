"""The servicer's trips, for each depot longitude and Δv limit among some designs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from explorer.compiled import cached
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import TRIP_PARAMETERS
from explorer.vocabulary.values import Array
from kernels.flight.phasing import Orbit, plan_trips

_BATCH_LEGS = 2**18  # a list of designs can have a case each; this bounds their memory

_plan_trips = cached(plan_trips)


class Trips(NamedTuple):
    """Times and Δv for each case and satellite. A case is a depot longitude with a Δv limit."""

    cases: slice  # of the flattened dimensions of TRIP_PARAMETERS
    outbound: Array  # h
    inbound: Array  # h, with the time at the depot
    delta_v: Array  # m/s
    shares: Array  # of the failures, for each satellite

    def mean(self, values: Array) -> Array:
        """Average over the satellites. A matrix product would round by the number of cases."""
        return np.asarray((values * self.shares).sum(axis=1))


def trip_cases(problem: Problem) -> tuple[Array, Array]:
    """Return each case's depot longitude (°E) and Δv limit (m/s)."""
    space, dims = problem.space, problem.space.dims_of(TRIP_PARAMETERS)
    depots = space.flat("depot_longitude", dims, problem.fleet.depot_longitude or 0.0)
    return depots, space.flat("max_delta_v", dims, math.inf)


def batches_of_trips(problem: Problem, satellites: int = 0) -> Iterator[Trips]:
    """Yield the trips of all of the problem's cases, in order, in batches fit for so many `satellites`."""
    fleet, (depots, limits) = problem.fleet, trip_cases(problem)
    step = max(1, _BATCH_LEGS // max(len(fleet), satellites))
    for start in range(0, len(depots), step):
        cases = slice(start, min(start + step, len(depots)))
        outbound, inbound, delta_v = _legs(fleet, depots[cases], limits[cases])
        yield Trips(cases, outbound, inbound + fleet.depot_time, delta_v, fleet.weights / fleet.weights.sum())


def _legs(fleet: Fleet, depots: Array, limits: Array) -> Array:
    legs = np.empty((3, len(depots), len(fleet)))
    if len(fleet.outbound):
        legs[0], legs[1] = fleet.outbound, fleet.inbound
        legs[2] = fleet.delta_v if len(fleet.delta_v) else math.nan
    else:
        orbit = Orbit(fleet.orbit_radius, fleet.min_altitude)
        _plan_trips(orbit, fleet.longitudes.copy(), depots, limits, legs)
    return legs
