"""The propellant for one repair, by the rocket equation (docs/costs.md, "Propellant").

A servicer swaps each spare for the failed module and brings that home, so only propellant leaves it.
"""

from typing import Any, NamedTuple

import numpy as np

from explorer.flight.tours import batches_of_legs
from explorer.flight.trips import batches_of_trips
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.values import Array

STANDARD_GRAVITY = 9.80665  # m/s²


class Burns(NamedTuple):
    """Means over a fleet. A ratio is that of exp(Δv/vₑ) − 1, which exceeds its value at the mean Δv."""

    trip_ratio: Array  # of a round trip from the depot
    trip_delta_v: Array  # m/s
    leg_ratio: Array  # of a leg between satellites; NaN if it was not asked for
    leg_delta_v: Array


def mean_burns(problem: Problem, exhaust_speeds: Array, onward: bool) -> Burns:
    """Return the burns of each case, at its exhaust speed; with `onward`, those between satellites too."""
    means = np.full((2, 2, problem.space.n_designs), np.nan)
    for batch in batches_of_legs(problem) if onward else zip(batches_of_trips(problem)):
        for rows, trips, part in zip(means, batch, (1, 0.5), strict=False):  # a leg is half a round trip
            delta_v = part * trips.delta_v
            ratios = np.expm1(delta_v / exhaust_speeds[trips.cases, None])
            rows[:, trips.cases] = trips.mean(ratios), trips.mean(delta_v)
    return Burns(*means[0], *means[1])


def tour_propellant(
    burns: Burns, delta_v: Array, spares: Array, capacity: Array, servicer_mass: Any, spare_mass: Any
) -> Array:
    """A tour of n repairs burns (M + (n − 1) m) ((1 + trip_ratio) (1 + leg_ratio)ⁿ⁻¹ − 1) kg.

    The share of repairs that end a tour is h, from delta_v = h trip_delta_v + (1 − h) leg_delta_v.
    """
    trip_ratio, trip_delta_v, leg_ratio, leg_delta_v = burns
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ends = (delta_v - leg_delta_v) / (trip_delta_v - leg_delta_v)
        mean = 1 / np.clip(np.where(trip_delta_v == leg_delta_v, 0, ends), 1 / spares, 1)
        burnt: Any = 0.0
        for length, share in _tour_lengths(mean, np.clip(capacity, mean, spares)):
            ratio = trip_ratio + (1 + trip_ratio) * np.expm1((length - 1) * np.log1p(leg_ratio))
            tour = (servicer_mass + (length - 1) * spare_mass) * ratio
            burnt = burnt + np.where(share == 0, 0, share * tour)
    return np.asarray(burnt / mean)


def _tour_lengths(mean: Array, full: Array) -> list[tuple[Array, Array]]:
    """Return lengths and their shares: full loads, and short ones whose chance grows with their length.

    A stock is more often a little low than nearly gone. Two lengths stand for the short ones, with their
    mean and variance.
    """
    longest = np.maximum(np.minimum(full - 1, (3 * mean - 1) / 2), 1)
    middle, spread = (2 * longest + 1) / 3, np.sqrt((longest - 1) * (longest + 2) / 18)
    short = np.where(full > middle, (full - mean) / (full - middle), 0)
    return [(full, 1 - short), (middle - spread, short / 2), (middle + spread, short / 2)]
