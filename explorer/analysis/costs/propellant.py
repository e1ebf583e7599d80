"""The propellant for one repair, by the rocket equation (docs/analysis.md, "Propellant").

A servicer swaps each spare for the failed module and brings that home, so only propellant leaves it.
"""

from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.origins import JOINED, check_origin, is_described, is_joined
from explorer.analysis.variables import in_our_unit
from explorer.cube.attributes import recorded
from explorer.errors import InputError
from explorer.models.tours import batches_of_legs
from explorer.models.trips import batches_of_trips
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.notices import notify
from explorer.vocabulary.prices import Prices
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import RECIPROCALS, TRIP_PARAMETERS
from explorer.vocabulary.space import Labelled, Space
from explorer.vocabulary.values import Array

STANDARD_GRAVITY = 9.80665  # m/s²
PRICE_FIRST = "Add the costs to each before joining them."


def needed(cube: xr.Dataset, name: str) -> xr.Variable:
    """Return a result or a parameter on which a cost depends."""
    if not {name, RECIPROCALS.get(name)} & set(cube.variables):
        raise InputError(
            f"These prices need {name}, which the cube does not hold. "
            "Sweep with it among the results in [output], or set the price that needs it to 0."
        )
    return in_our_unit(cube, name)


def has_tours(cube: xr.Dataset) -> bool:
    return "spares_per_trip" in cube.variables and bool((cube.variables["spares_per_trip"] > 1).any())


def propellant(cube: xr.Dataset, prices: Prices, dry_mass: Any) -> Any:
    """Return the kilograms for one repair. `dry_mass` is that of a servicer with one module."""
    exhaust_speed, record = STANDARD_GRAVITY * prices.specific_impulse, recorded(cube.attrs, "fleet")
    if record is None:
        delta_v = needed(cube, "mean_delta_v")
        notify(
            "The cube does not record its fleet, so propellant follows mean_delta_v, which gives too little."
        )
        return dry_mass * np.expm1(delta_v / exhaust_speed)
    if has_tours(cube):
        return _on_tours(cube, prices, _fleet_means(cube, Fleet(**record), exhaust_speed, onward=True))
    ratio, delta_v = _fleet_means(cube, Fleet(**record), exhaust_speed, onward=False)
    stored = needed(cube, "mean_delta_v") if "mean_delta_v" in cube.variables else xr.Variable((), np.nan)
    if is_described(cube) and ("mean_delta_v" not in cube.variables or is_joined(cube)):
        _check_fleet_without_delta_v(cube, stored)
    return dry_mass * _cellwise(_of_that_fleet, ratio, delta_v, stored)


def _on_tours(cube: xr.Dataset, prices: Prices, means: Any) -> Any:
    if not prices.spare_mass:
        notify("The prices have no spare_mass, so a tour's further spares cost no propellant.")
    results = (needed(cube, name) for name in ("mean_delta_v", "spares_per_trip", "capacity"))
    return _cellwise(_tour_propellant, *means, *results, prices=prices)


def _tour_propellant(
    trip_ratio: Array,
    trip_delta_v: Array,
    leg_ratio: Array,
    leg_delta_v: Array,
    delta_v: Array,
    spares: Array,
    capacity: Array,
    prices: Prices,
) -> Array:
    """A tour of n repairs burns (M + (n − 1) m) ((1 + trip_ratio) (1 + leg_ratio)ⁿ⁻¹ − 1) kg.

    The share of repairs that end a tour is h, from delta_v = h trip_delta_v + (1 − h) leg_delta_v.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ends = (delta_v - leg_delta_v) / (trip_delta_v - leg_delta_v)
        mean = 1 / np.clip(np.where(trip_delta_v == leg_delta_v, 0, ends), 1 / spares, 1)
        burnt: Any = 0.0
        for length, share in _tour_lengths(mean, np.clip(capacity, mean, spares)):
            ratio = trip_ratio + (1 + trip_ratio) * np.expm1((length - 1) * np.log1p(leg_ratio))
            tour = (prices.servicer_mass + (length - 1) * prices.spare_mass) * ratio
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


def _cellwise(function: Any, *arrays: Any, **options: Any) -> Any:
    return xr.apply_ufunc(function, *arrays, kwargs=options, dask="parallelized", output_dtypes=[float])


def _check_fleet_without_delta_v(cube: xr.Dataset, stored: xr.Variable) -> None:
    """Designs that do not show their Δv must show their fleet by their other results."""
    if (unknown := stored.isnull()).any():
        check_origin(cube.where(xr.DataArray(unknown)) if unknown.ndim else cube, PRICE_FIRST)


def _of_that_fleet(ratio: Array, delta_v: Array, stored: Array) -> Array:
    """Return the ratios, unless a stored mean Δv is not that of the fleet from which they come."""
    if np.any(abs(stored - delta_v) > 1e-6 * delta_v):
        raise InputError(
            f"propellant_per_kg needs the fleet of each design, and the cube's mean_delta_v is not that of "
            f"the fleet that it records. {JOINED} {PRICE_FIRST}"
        )
    return np.broadcast_arrays(ratio, stored)[0]


def _fleet_means(cube: xr.Dataset, fleet: Fleet, exhaust_speed: float, onward: bool) -> Any:
    """Apply `_trip_means` to the cube's cases, lazily if they are lazy."""
    if len(fleet.outbound) and not len(fleet.delta_v):
        raise InputError("propellant_per_kg needs each trip's Δv. Give the fleet's delta_v beside its times.")
    defaults = {"depot_longitude": fleet.depot_longitude or 0.0, "max_delta_v": np.inf}
    cases = [
        needed(cube, name) if name in cube.variables else xr.Variable((), defaults[name])
        for name in TRIP_PARAMETERS
    ]
    count = 4 if onward else 2
    return xr.apply_ufunc(
        _trip_means,
        *cases,
        kwargs={"fleet": fleet, "exhaust_speed": exhaust_speed, "onward": onward},
        output_core_dims=[[]] * count,
        dask="parallelized",
        output_dtypes=[float] * count,
    )


def _trip_means(
    depots: Array, limits: Array, fleet: Fleet, exhaust_speed: float, onward: bool
) -> tuple[Array, ...]:
    """Return the means of exp(Δv/vₑ) − 1 and of Δv for a round trip; with `onward`, then those for a leg.

    Each has a value for each depot longitude and Δv limit. The first exceeds that of the mean Δv.
    """
    depots, limits = np.broadcast_arrays(depots, limits)
    known = ~np.isnan(depots) & ~np.isnan(limits)
    cases = {
        "depot_longitude": Labelled(("case",), depots[known]),
        "max_delta_v": Labelled(("case",), limits[known]),
    }
    problem = Problem("paper", Space({"case": int(np.count_nonzero(known))}, cases), fleet)
    means = np.empty((1 + onward, 2, problem.space.n_designs))
    for batch in batches_of_legs(problem) if onward else zip(batches_of_trips(problem)):
        for rows, trips, part in zip(means, batch, (1, 0.5), strict=False):  # a leg is half a round trip
            delta_v = part * trips.delta_v
            rows[:, trips.cases] = trips.mean(np.expm1(delta_v / exhaust_speed)), trips.mean(delta_v)
    spread = np.full((2 * len(means), *known.shape), np.nan)
    spread[:, known] = means.reshape(len(spread), problem.space.n_designs)
    return tuple(spread)
