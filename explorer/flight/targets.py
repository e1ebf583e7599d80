"""A fleet as the semi-analytical kernels see it: a few weighted targets for each queue.

Their number does not grow with the fleet, and a row's targets depend on that row alone.
docs/model.md, "Large fleets", has the error bounds.
"""

import math
from collections.abc import Iterator

import numpy as np

from explorer.compiled import cached
from explorer.flight.subsets import subsets_for
from explorer.flight.trips import poles_of, trip_cases
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.values import Array
from kernels.common.designs import Queues, Targets
from kernels.common.lanes import WIDTH
from kernels.flight.phasing import Orbit, least_period
from kernels.flight.quadrature import NODES
from kernels.flight.ring import GROUP, RUN, SLOTS, STATION, Ring, Room
from kernels.flight.satellites import Satellites
from kernels.flight.targets import Setting, plan_targets

_BATCH_TARGETS = 2**17  # a list of designs can have its own for each; this bounds their memory
_BATCH_ROWS = 2**16
_BUCKETS_PER_PLACE = 8
_CHEBYSHEV_ANGLES = np.pi * (np.arange(WIDTH) + 0.5) / WIDTH

_plan_targets = cached(plan_targets, "the summary of the fleet")


def batches_of_targets(
    problem: Problem, queues: Queues, inbound_rates: Array, mean_delta_v: Array
) -> Iterator[tuple[slice, Targets]]:
    """Yield runs of rows with their targets, and fill in each case's `mean_delta_v` on the way.

    `inbound_rates` has for each row the greatest α (1/h) at which the model takes E[e^(−αI)], or 0.
    """
    fleet = problem.fleet
    if len(fleet.outbound):
        mean_delta_v[:] = np.average(fleet.delta_v, weights=fleet.weights) if len(fleet.delta_v) else math.nan
        yield slice(None), subsets_for(fleet, queues.n_modules / queues.mtbf, inbound_rates)
        return
    orbit = Orbit(fleet.orbit_radius, fleet.min_altitude)
    ring, setting = _ring(fleet, orbit), Setting(orbit, fleet.depot_time, len(fleet.inclinations) > 0)
    cases = trip_cases(problem)
    satellites = _satellites(fleet) if setting.has_planes or np.isfinite(cases.acceleration).any() else None
    groups, runs = np.empty(len(fleet), (np.record, GROUP)), np.empty((2, len(fleet)), (np.record, RUN))
    room = Room(groups, np.zeros(SLOTS, np.int64), *runs)
    travel, inbound, shares = np.empty((3, _BATCH_TARGETS))
    out = Targets(travel, inbound, shares, np.empty((_BATCH_ROWS, 2), np.int64), np.empty(_BATCH_ROWS))
    start = 0
    while start < len(inbound_rates):
        count = _plan_targets(ring, satellites, setting, cases, inbound_rates, start, room, out, mean_delta_v)
        yield (
            slice(start, start + count),
            out._replace(spans=out.spans[:count], mean_inbound=out.mean_inbound[:count]),
        )
        start += count


def _satellites(fleet: Fleet) -> Satellites:
    rows = np.zeros((8, -(-len(fleet) // WIDTH) * WIDTH))
    rows[0, : len(fleet)] = fleet.weights / fleet.weights.sum()
    return Satellites._make(
        [fleet.longitudes.copy(), poles_of(fleet), *rows[:6], rows[6:], np.zeros((3, NODES))]
    )


def _ring(fleet: Fleet, orbit: Orbit) -> Ring:
    places, which = np.unique(-fleet.longitudes / 360 % 1 % 1, return_inverse=True)  # −1e-20 % 1 is 1
    shares = np.tile(np.bincount(which, fleet.weights / fleet.weights.sum()), 2)
    per_turn = _BUCKETS_PER_PLACE * len(places)
    places = np.concatenate([places, places + 1])
    buckets = np.searchsorted((places * per_turn).astype(int), np.arange(math.ceil(2.01 * per_turn) + 2))
    cell_width = min(1 / 32, (least_period(orbit) - 2**-1.5) / 7)  # Δv has a branch point at 2^−1.5
    stations = _stations(places, shares, np.floor(places / cell_width))
    moments = np.zeros((len(stations), 4))
    moments[1:] = np.cumsum(shares[:, None] * np.vander(places, 4, increasing=True), axis=0)
    return Ring(np.append(places, math.inf), buckets.astype(np.uint16), float(per_turn), moments, stations)


def _stations(places: Array, shares: Array, cells: Array) -> Array:
    first, stop = np.searchsorted(cells, cells), np.searchsorted(cells, cells, "right")
    centre, radius = (places[stop - 1] + places[first]) / 2, (places[stop - 1] - places[first]) / 2
    stations = np.zeros(len(places) + 1, (np.record, STATION))
    stations["cell_stop"][:-1] = stop
    stations["points"][:-1] = centre[:, None] + radius[:, None] * np.cos(_CHEBYSHEV_ANGLES)
    lagrange = _lagrange_polynomials((places - centre) / np.maximum(radius, 1e-15))
    stations["point_shares"][1:] = np.cumsum(shares[:, None] * lagrange, axis=0)
    return stations


def _lagrange_polynomials(x: Array) -> Array:
    """Return their values for the Chebyshev points: (1 + 2 Σ_k T_k(x) T_k(point)) / WIDTH."""
    at_x = np.polynomial.chebyshev.chebvander(x, WIDTH - 1)
    at_points = np.cos(np.outer(np.arange(WIDTH), _CHEBYSHEV_ANGLES))
    return np.asarray((2 * np.einsum("ik,kj->ij", at_x, at_points) - 1) / WIDTH)
