"""The legs from one satellite to the next, which a servicer flies while it has a spare left.

A leg depends only on the gap between the two and on the angle between their planes. So the pairs of a fleet
stand in as a fleet of their own, seen from a depot at 0°E over the equator.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from explorer.flight.trips import Trips, batches_of_trips, poles_of
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.values import Array
from kernels.flight.phasing import BESIDE

_STEPS = 36_000  # round the ring; longitudes are rounded to them
_BESIDE = 10  # steps, within which a leg takes no travel
_GROUPS = 180  # of gaps, each of which stands at its mean
# Angles are grouped by the distance between the poles, each group a quarter wider than the last.
_CHORDS = 2 * np.sin(np.radians(BESIDE) / 2) * 1.25 ** np.arange(32)
_PAIRS_AT_ONCE = 2**18


def batches_of_legs(problem: Problem) -> Iterator[tuple[Trips, Trips]]:
    """Yield the trips from the depot, and the round trips between satellites, for the same cases."""
    fleet = problem.fleet
    longitudes, weights = fleet.longitudes.tobytes(), fleet.weights.tobytes()
    if len(fleet.inclinations):
        gaps, angles, chances = _gaps_and_angles(longitudes, weights, poles_of(fleet).tobytes())
    else:
        angles, (gaps, chances) = None, _gaps(longitudes, weights)
    radius, altitude = fleet.orbit_radius, fleet.min_altitude
    pairs = Fleet(gaps, 0, inclinations=angles, weights=chances, orbit_radius=radius, min_altitude=altitude)
    parameters = {
        name: replace(array, values=np.zeros(array.values.shape)) if name.startswith("depot_") else array
        for name, array in problem.space.parameters.items()
    }
    between = replace(problem, fleet=pairs, space=replace(problem.space, parameters=parameters))
    size = max(len(fleet), len(pairs))
    return zip(batches_of_trips(problem, size), batches_of_trips(between, size), strict=True)


def leg_moments(trips: Trips, onward: Trips) -> Array:
    """Return for each case the mean (h) and mean square (h²) of a leg out, of one onward, and of one home."""
    legs = ((trips, trips.outbound), (onward, onward.outbound), (trips, trips.inbound))
    return np.column_stack([owner.mean(times**power) for owner, times in legs for power in (1, 2)])


@functools.lru_cache(maxsize=8)
def _gaps(longitudes: bytes, weights: bytes) -> tuple[Array, Array]:
    """Return gaps (degrees) and their chances, from the ring's autocorrelation."""
    places = np.rint(np.frombuffer(longitudes) * (_STEPS / 360)).astype(int) % _STEPS
    ring = np.bincount(places, np.frombuffer(weights), _STEPS)
    chances = np.fft.irfft(np.abs(np.fft.rfft(ring / ring.sum())) ** 2, _STEPS)
    chances = chances.round(14)  # the transform's noise differs between machines
    steps = np.arange(_STEPS)
    apart = np.minimum(steps, _STEPS - steps) > _BESIDE
    groups = apart * (1 + (steps - 1) * _GROUPS // _STEPS)
    total, moment = np.bincount(groups, chances), np.bincount(groups, chances * steps * apart)
    return moment[total > 0] / total[total > 0] * (360 / _STEPS), total[total > 0]


@functools.lru_cache(maxsize=8)
def _gaps_and_angles(longitudes: bytes, weights: bytes, poles: bytes) -> tuple[Array, Array, Array]:
    """Return gaps and angles between planes (degrees) with their chances, from all pairs."""
    places, shares, normals = np.frombuffer(longitudes), np.frombuffer(weights), np.frombuffer(poles)
    shares, axes = shares / shares.sum(), normals.reshape(-1, 3).T.copy()
    sums, step = np.zeros((3, (_GROUPS + 1) * (len(_CHORDS) + 1))), max(_PAIRS_AT_ONCE // len(places), 1)
    for start in range(0, len(places), step):
        rows = slice(start, start + step)
        gaps = (places[rows, None] - places) % 360
        gaps *= np.minimum(gaps, 360 - gaps) > BESIDE
        chords = np.sqrt(sum((axis[rows, None] - axis) ** 2 for axis in axes))
        groups = np.ceil(gaps * (_GROUPS / 360)).astype(int) * (len(_CHORDS) + 1) + _CHORDS.searchsorted(
            chords
        )
        chances = shares[rows, None] * shares
        for total, values in zip(sums, (chances, chances * gaps, chances * chords), strict=True):
            total += np.bincount(groups.ravel(), values.ravel(), len(total))
    chances, gaps, chords = sums[:, sums[0] > 0]
    return gaps / chances, np.degrees(2 * np.arcsin((chords / chances / 2).clip(0, 1))), chances
