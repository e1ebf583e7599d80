"""The propellant of a cube's designs, from the fleet that the cube records."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.costs.rates import Rates
from explorer.analysis.joins import JOINED, check_origin, is_described, is_joined
from explorer.analysis.variables import in_our_unit
from explorer.cube.attributes import recorded
from explorer.errors import InputError
from explorer.flight.propellant import STANDARD_GRAVITY, Burns, mean_burns, tour_propellant
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.notices import notify
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import FLIGHT_PARAMETERS, RECIPROCALS, TRIP_PARAMETERS
from explorer.vocabulary.space import Labelled, Space
from explorer.vocabulary.values import Array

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


def propellant(cube: xr.Dataset, rates: Rates, dry_mass: Any) -> Any:
    """Return the kilograms for one repair. `dry_mass` is that of a servicer with one module."""
    exhaust_speed, record = STANDARD_GRAVITY * rates.or_nan("specific_impulse"), recorded(cube.attrs, "fleet")
    if record is None:
        delta_v = needed(cube, "mean_delta_v")
        notify(
            "The cube does not record its fleet, so propellant follows mean_delta_v, which gives too little."
        )
        return dry_mass * np.expm1(delta_v / exhaust_speed)
    is_priced = rates.has("propellant_per_kg")
    _check_none_dropped(cube, FLIGHT_PARAMETERS if is_priced else TRIP_PARAMETERS)
    burns = _burns(cube, Fleet(**record), exhaust_speed)
    if has_tours(cube):
        return _on_tours(cube, rates, burns)
    stored = needed(cube, "mean_delta_v") if "mean_delta_v" in cube.variables else xr.Variable((), np.nan)
    if is_described(cube) and ("mean_delta_v" not in cube.variables or is_joined(cube)):
        _check_fleet_without_delta_v(cube, stored)
    ratio = functools.partial(_of_that_fleet, is_priced)
    return dry_mass * _cellwise(ratio, burns.trip_ratio, burns.trip_delta_v, stored)


def _check_none_dropped(cube: xr.Dataset, names: tuple[str, ...]) -> None:
    for name in recorded(cube.attrs, "parameters") or ():
        if name in names and name not in cube.variables:
            raise InputError(f"Propellant needs {name}, which the cube has lost. Select without drop=True.")


def _on_tours(cube: xr.Dataset, rates: Rates, burns: Burns) -> Any:
    results = [needed(cube, name) for name in ("mean_delta_v", "spares_per_trip", "capacity")]
    if not rates.has("spare_mass"):
        notify("The prices have no spare_mass, so a tour's further spares cost no propellant.")
    masses = rates.or_nan("servicer_mass"), rates["spare_mass"]
    return _cellwise(lambda *cells: tour_propellant(Burns(*cells[:4]), *cells[4:]), *burns, *results, *masses)


def _cellwise(function: Any, *arrays: Any) -> Any:
    return xr.apply_ufunc(function, *arrays, dask="parallelized", output_dtypes=[float])


def _check_fleet_without_delta_v(cube: xr.Dataset, stored: xr.Variable) -> None:
    """Designs that do not show their Δv must show their fleet by their other results."""
    if (unknown := stored.isnull()).any():
        check_origin(cube.where(xr.DataArray(unknown)) if unknown.ndim else cube, PRICE_FIRST)


def _of_that_fleet(is_priced: bool, ratio: Array, delta_v: Array, stored: Array) -> Array:
    """Return the ratios. Where a stored mean Δv is not that of their fleet, refuse a price, or give NaN."""
    is_other = abs(stored - delta_v) > 1e-6 * delta_v
    if is_priced and np.any(is_other):
        raise InputError(
            f"propellant_per_kg needs the fleet of each design, and the cube's mean_delta_v is not that of "
            f"the fleet that it records. {JOINED} {PRICE_FIRST}"
        )
    return np.where(is_other, np.nan, ratio)


def _burns(cube: xr.Dataset, fleet: Fleet, exhaust_speed: xr.Variable) -> Burns:
    """Return the burns of each of the cube's cases, lazily if they are lazy."""
    if len(fleet.outbound) and not len(fleet.delta_v):
        raise InputError("Propellant needs each trip's Δv. Give the fleet's delta_v beside its times.")
    cases = {"max_delta_v": xr.Variable((), np.inf)}  # so that each exhaust speed makes a case
    cases |= {name: needed(cube, name) for name in TRIP_PARAMETERS if name in cube.variables}
    if "thrust" not in cases:
        cases.pop("servicer_mass", None)
    onward, count = has_tours(cube), len(Burns._fields)

    def of_cases(*arrays: Array) -> tuple[Array, ...]:
        speed, *broadcast = np.broadcast_arrays(*arrays)
        columns = dict(zip(cases, broadcast, strict=True))
        if "thrust" in columns:  # a chemical leg is the same at any mass, which may thus be unknown
            mass = columns.get("servicer_mass", np.nan)
            columns["servicer_mass"] = np.where(np.isinf(columns["thrust"]), 1.0, mass)
        known = ~np.isnan([speed, *columns.values()]).any(axis=0)
        listed = {name: Labelled(("case",), column[known]) for name, column in columns.items()}
        problem = Problem("paper", Space({"case": int(known.sum())}, listed), fleet)
        burns = np.full((count, *known.shape), np.nan)
        burns[:, known] = mean_burns(problem, speed[known], onward)
        return tuple(burns)

    options: dict[str, Any] = {"output_core_dims": [[]] * count, "output_dtypes": [float] * count}
    return Burns(*xr.apply_ufunc(of_cases, exhaust_speed, *cases.values(), dask="parallelized", **options))
