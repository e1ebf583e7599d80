"""The servicer's trips, for each depot and servicer among some designs."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from explorer.compiled import cached
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import TRIP_PARAMETERS
from explorer.vocabulary.values import Array
from kernels.flight.legs import Cases, plan_trips
from kernels.flight.phasing import Orbit

_BATCH_LEGS = 2**18  # a list of designs can have a case each; this bounds their memory

_plan_trips = cached(plan_trips, "the trips")


class Trips(NamedTuple):
    """Times and Δv for each case and satellite. A case is one value of each of TRIP_PARAMETERS."""

    cases: slice  # of the flattened dimensions of TRIP_PARAMETERS
    outbound: Array  # h
    inbound: Array  # h, with the time at the depot
    delta_v: Array  # m/s
    shares: Array  # of the failures, for each satellite

    def mean(self, values: Array) -> Array:
        """Average over the satellites. A matrix product would round by the number of cases."""
        return np.asarray((values * self.shares).sum(axis=1))


def trip_cases(problem: Problem) -> Cases:
    """Return the problem's cases, flattened along the dimensions of TRIP_PARAMETERS."""
    flat = functools.partial(problem.space.flat, dims=problem.space.dims_of(TRIP_PARAMETERS))
    thrust = flat("thrust")
    return Cases(
        flat("depot_longitude", absent=problem.fleet.depot_longitude or 0.0),
        _poles(flat("depot_inclination"), flat("depot_node")),
        flat("max_delta_v"),
        np.where(thrust < math.inf, thrust / flat("servicer_mass"), math.inf),
    )


def poles_of(fleet: Fleet) -> Array:
    """Return the unit normal of each satellite's plane."""
    inclinations = fleet.inclinations if len(fleet.inclinations) else np.zeros(len(fleet))
    return _poles(inclinations, fleet.nodes if len(fleet.nodes) else 0.0)


def _poles(inclinations: Array, nodes: Array | float) -> Array:
    if not inclinations.any():  # a list of designs need not pay for their sines
        return np.tile([0.0, 0.0, 1.0], (len(inclinations), 1))
    tilt, node = np.radians(inclinations), np.radians(nodes)
    return np.column_stack([np.sin(tilt) * np.sin(node), -np.sin(tilt) * np.cos(node), np.cos(tilt)])


def batches_of_trips(problem: Problem, satellites: int = 0) -> Iterator[Trips]:
    """Yield the trips of all of the problem's cases, in order, in batches fit for so many `satellites`."""
    fleet, every = problem.fleet, trip_cases(problem)
    step = max(1, _BATCH_LEGS // max(len(fleet), satellites))
    for start in range(0, len(every.longitude), step):
        cases = slice(start, min(start + step, len(every.longitude)))
        outbound, inbound, delta_v = _legs(fleet, Cases._make(column[cases] for column in every))
        yield Trips(cases, outbound, inbound + fleet.depot_time, delta_v, fleet.weights / fleet.weights.sum())


def _legs(fleet: Fleet, cases: Cases) -> Array:
    legs = np.empty((3, len(cases.longitude), len(fleet)))
    if len(fleet.outbound):
        legs[0], legs[1] = fleet.outbound, fleet.inbound
        legs[2] = fleet.delta_v if len(fleet.delta_v) else math.nan
    else:
        orbit = Orbit(fleet.orbit_radius, fleet.min_altitude)
        _plan_trips(orbit, fleet.longitudes.copy(), poles_of(fleet), cases, legs)
    return legs
