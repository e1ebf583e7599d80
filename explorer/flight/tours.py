"""The legs from one satellite to the next, which a servicer flies while it has a spare left.

A leg depends only on the gap between the two and on the angle between their planes. So the pairs of a fleet
stand in as a fleet of their own, seen from a depot at 0°E over the equator.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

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


class _Pairs(NamedTuple):
    """Groups of pairs of satellites."""

    gaps: Array  # degrees
    angles: Array  # between the planes, degrees
    chances: Array
    strata: Array  # of each satellite: those in one are about as far from the others' planes
    chances_from: Array  # of each group, for a leg from each stratum


def batches_of_legs(problem: Problem) -> Iterator[tuple[Trips, Trips]]:
    """Yield the trips from the depot, and the round trips between satellites, for the same cases."""
    fleet = problem.fleet
    if len(fleet.inclinations):
        gaps, angles, chances = _pairs_of(fleet)[:3]
    else:
        angles, (gaps, chances) = None, _gaps(fleet.longitudes.tobytes(), fleet.weights.tobytes())
    radius, altitude = fleet.orbit_radius, fleet.min_altitude
    pairs = Fleet(gaps, 0, inclinations=angles, weights=chances, orbit_radius=radius, min_altitude=altitude)
    parameters = {
        name: replace(array, values=np.zeros(array.values.shape)) if name.startswith("depot_") else array
        for name, array in problem.space.parameters.items()
    }
    between = replace(problem, fleet=pairs, space=replace(problem.space, parameters=parameters))
    size = max(len(fleet), len(pairs))
    return zip(batches_of_trips(problem, size), batches_of_trips(between, size), strict=True)


def leg_moments(fleet: Fleet, trips: Trips, onward: Trips) -> Array:
    """Return for each case the mean (h) and mean square (h²) of a leg out, of one onward, and of one home.

    Then come the covariances (h²) of each of the three with the onward leg at the same satellite. They matter
    only with planes, where a long way to a satellite is a long way back from it too.
    """
    legs = ((trips, trips.outbound), (onward, onward.outbound), (trips, trips.inbound))
    moments = [owner.mean(times**power) for owner, times in legs for power in (1, 2)]
    excess = np.zeros(trips.outbound.shape)
    if len(fleet.inclinations):
        pairs = _pairs_of(fleet)
        by_stratum = np.einsum("cg,sg->cs", onward.outbound, pairs.chances_from)
        excess = np.take(by_stratum, pairs.strata, axis=1) - moments[2][:, None]
    return np.column_stack(
        moments + [trips.mean(times * excess) for times in (trips.outbound, excess, trips.inbound)]
    )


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


def _pairs_of(fleet: Fleet) -> _Pairs:
    return _all_pairs(fleet.longitudes.tobytes(), fleet.weights.tobytes(), poles_of(fleet).tobytes())


@functools.lru_cache(maxsize=8)
def _all_pairs(longitudes: bytes, weights: bytes, poles: bytes) -> _Pairs:
    places, shares = np.frombuffer(longitudes), np.frombuffer(weights) / np.frombuffer(weights).sum()
    axes, step = np.frombuffer(poles).reshape(-1, 3).T.copy(), max(_PAIRS_AT_ONCE // len(places), 1)
    n_angles, strata = len(_CHORDS) + 1, np.empty(len(places), int)
    n_groups = (_GROUPS + 1) * n_angles
    joint, sums = np.zeros((n_angles, n_groups)), np.zeros((2, n_groups))
    for start in range(0, len(places), step):
        rows = slice(start, start + step)
        gaps = (places[rows, None] - places) % 360
        gaps *= np.minimum(gaps, 360 - gaps) > BESIDE
        chords = np.sqrt(sum((axis[rows, None] - axis) ** 2 for axis in axes))
        groups = np.ceil(gaps * (_GROUPS / 360)).astype(int) * n_angles + _CHORDS.searchsorted(chords)
        strata[rows], chances = (
            _CHORDS.searchsorted((chords * shares).sum(axis=1)),
            shares[rows, None] * shares,
        )
        np.add.at(joint.ravel(), (strata[rows, None] * n_groups + groups).ravel(), chances.ravel())
        for total, values in zip(sums, (gaps, chords), strict=True):
            np.add.at(total, groups.ravel(), (chances * values).ravel())
    chances, (used, strata) = joint.sum(axis=0), np.unique(strata, return_inverse=True)
    gaps, chords = sums[:, chances > 0] / chances[chances > 0]
    joint = np.ascontiguousarray(joint[used][:, chances > 0])
    angles = np.degrees(2 * np.arcsin((chords / 2).clip(0, 1)))
    return _Pairs(
        gaps, angles, chances[chances > 0], strata, joint / joint.sum(1, keepdims=True).clip(1e-300)
    )
