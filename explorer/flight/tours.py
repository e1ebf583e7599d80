"""The legs from one satellite to the next, which a servicer flies while it has a spare left.

A leg depends only on how far apart the two are. So the pairs of a fleet stand in as a fleet of their own,
with the depot at 0 and a satellite at each separation.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from explorer.flight.trips import Trips, batches_of_trips
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.values import Array

_STEPS = 36_000  # round the ring; longitudes are rounded to them
_BESIDE = 10  # steps, within which a leg takes no travel
_GROUPS = 180  # of separations, each of which stands at its mean


def batches_of_legs(problem: Problem) -> Iterator[tuple[Trips, Trips]]:
    """Yield the trips from the depot, and the round trips between satellites, for the same cases."""
    fleet = problem.fleet
    separations, weights = _separations(fleet.longitudes.tobytes(), fleet.weights.tobytes())
    pairs = Fleet(
        separations, 0, weights=weights, orbit_radius=fleet.orbit_radius, min_altitude=fleet.min_altitude
    )
    parameters = dict(problem.space.parameters)
    if depots := parameters.get("depot_longitude"):
        parameters["depot_longitude"] = replace(depots, values=np.zeros(depots.values.shape))
    between = replace(problem, fleet=pairs, space=replace(problem.space, parameters=parameters))
    size = max(len(fleet), len(pairs))
    return zip(batches_of_trips(problem, size), batches_of_trips(between, size), strict=True)


def leg_moments(trips: Trips, onward: Trips) -> Array:
    """Return for each case the mean (h) and mean square (h²) of a leg out, of one onward, and of one home."""
    legs = ((trips, trips.outbound), (onward, onward.outbound), (trips, trips.inbound))
    return np.column_stack([owner.mean(times**power) for owner, times in legs for power in (1, 2)])


@functools.lru_cache(maxsize=8)
def _separations(longitudes: bytes, weights: bytes) -> tuple[Array, Array]:
    """Return separations (degrees) and their chances, from the ring's autocorrelation."""
    places = np.rint(np.frombuffer(longitudes) * (_STEPS / 360)).astype(int) % _STEPS
    ring = np.bincount(places, np.frombuffer(weights), _STEPS)
    chances = np.fft.irfft(np.abs(np.fft.rfft(ring / ring.sum())) ** 2, _STEPS)
    chances = chances.round(14)  # the transform's noise differs between machines
    steps = np.arange(_STEPS)
    apart = np.minimum(steps, _STEPS - steps) > _BESIDE
    groups = apart * (1 + (steps - 1) * _GROUPS // _STEPS)
    total, moment = np.bincount(groups, chances), np.bincount(groups, chances * steps * apart)
    return moment[total > 0] / total[total > 0] * (360 / _STEPS), total[total > 0]
