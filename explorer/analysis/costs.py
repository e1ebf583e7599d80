"""The yearly costs of each design, from the user's prices."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from explorer.analysis.origins import JOINED, check_origin, is_described, is_joined
from explorer.analysis.scanning import masked
from explorer.analysis.variables import checked_cube, in_our_unit
from explorer.cube.attributes import recorded
from explorer.errors import InputError
from explorer.models.trips import batches_of_trips
from explorer.study.loading import read_toml
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.notices import notify
from explorer.vocabulary.prices import Prices, checked_prices
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import RECIPROCALS, TRIP_PARAMETERS
from explorer.vocabulary.space import Labelled, Space
from explorer.vocabulary.units import HOURS_PER_YEAR
from explorer.vocabulary.values import Array

PriceSource: TypeAlias = Mapping[str, Any] | str | os.PathLike[str] | None

STANDARD_GRAVITY = 9.80665  # m/s²
_FAILURES = {"n_modules", "mean_wait", "mtbf"}  # what their count needs
_PRICE_FIRST = "Add the costs to each before joining them."
COSTS = {
    "capacity_cost": "Cost of depot capacity",
    "spares_cost": "Cost of spares and their launch",
    "launch_cost": "Cost of launches that carry an order",
    "propellant_cost": "Cost of propellant",
    "downtime_cost": "Cost of downtime",
    "total_cost": "Total cost",
}


def add_costs(cube: xr.Dataset, prices: PriceSource = None, **rates: Any) -> xr.Dataset:
    """Return the cube with five yearly costs and `total_cost`. A lazy cube stays lazy.

    `prices` is a dict, or a TOML file with a [costs] table; by default it is the prices that the
    cube already has, or else its study's [costs] table. Keywords replace single rates:

        capacity_cost     capacity_per_year
        spares_cost       spare_price, launch_per_kg, spare_mass (kg)
        launch_cost       launch_price
        propellant_cost   propellant_per_kg, servicer_mass (kg), specific_impulse (s)
        downtime_cost     downtime_per_hour

    A price left out is zero. `currency` names the unit. Designs that are not ok cost NaN.
    """
    table = {**price_table(checked_cube(cube), prices), **rates}
    if not table and prices is None:
        raise InputError("There are no prices: the cube's study has no [costs] table, and none were given.")
    checked = checked_prices(table)
    zero = _zero_where_ok(cube)
    costs = {name: zero + cost for name, cost in _yearly_costs(cube, checked).items()}
    costs["total_cost"] = sum(costs.values())
    unit = f"{checked.currency}/yr"
    labelled = {
        name: xr.Variable(cost.dims, cost.data, {"units": unit, "long_name": COSTS[name]})
        for name, cost in costs.items()
    }
    given = {name: value for name, value in asdict(checked).items() if value}
    return cube.assign(labelled).assign_attrs(prices=json.dumps(given))


def study_prices(cube: xr.Dataset) -> Mapping[str, Any]:
    """Return the [costs] table of the cube's study, which may be empty."""
    return (recorded(cube.attrs, "study") or {}).get("costs") or {}


def price_table(cube: xr.Dataset, prices: PriceSource) -> Mapping[str, Any]:
    """Return the unchecked table that `prices` stands for."""
    if isinstance(prices, Mapping):
        return prices
    if prices is None:
        return recorded(cube.attrs, "prices") or study_prices(cube)
    table = read_toml(prices).get("costs")
    if not isinstance(table, Mapping):
        raise InputError(f"{prices} has no [costs] table.")
    return table


def _zero_where_ok(cube: xr.Dataset) -> xr.Variable:
    """Return 0 for each design that counts, and NaN for the rest."""
    witness = next((name for name in ("status", "mean_wait", "capacity") if name in cube.variables), None)
    return masked(cube, witness).variable.astype(float) * 0 if witness else xr.Variable((), 0.0)


def _yearly_costs(cube: xr.Dataset, prices: Prices) -> dict[str, Any]:
    """Read only what a given price needs, because a cube may store few results."""
    costs: dict[str, Any] = dict.fromkeys(list(COSTS)[:-1], 0.0)
    if prices.capacity_per_year:
        costs["capacity_cost"] = prices.capacity_per_year * _needed(cube, "capacity")
    if per_spare := prices.spare_price + prices.spare_mass * prices.launch_per_kg:
        costs["spares_cost"] = per_spare * _repairs(cube)
    if prices.launch_price:
        # A launch carries an order if a failure came before it: a chance of λ/(λ + β).
        repairs, launches = _repairs(cube), HOURS_PER_YEAR * _needed(cube, "launch_rate")
        costs["launch_cost"] = prices.launch_price * launches * repairs / (repairs + launches)
    if prices.propellant_per_kg:
        burnt = prices.servicer_mass * _propellant_ratio(cube, STANDARD_GRAVITY * prices.specific_impulse)
        costs["propellant_cost"] = prices.propellant_per_kg * burnt * _repairs(cube)
    if prices.downtime_per_hour:
        costs["downtime_cost"] = prices.downtime_per_hour * _failures(cube) * _needed(cube, "mean_wait")
    return costs


def _needed(cube: xr.Dataset, name: str) -> xr.Variable:
    if not {name, RECIPROCALS.get(name)} & set(cube.variables):
        raise InputError(f"These prices need {name}, which the cube does not hold.")
    return in_our_unit(cube, name)


def _repairs(cube: xr.Dataset) -> xr.Variable:
    """Return the repairs of a year, at the model's own demand rate if the cube stores it."""
    if "demand_rate" not in cube.variables and "mean_wait" in cube.variables:
        return _failures(cube)
    stored = HOURS_PER_YEAR * _needed(cube, "demand_rate")
    # In a join, one part may have stored it and another not.
    if is_joined(cube) and set(cube.variables) >= _FAILURES:
        return xr.DataArray(stored).fillna(xr.DataArray(_failures(cube))).variable
    return stored


def _failures(cube: xr.Dataset) -> xr.Variable:
    """Return the failures of a year as `availability` counts them: one a module in MTBF + E[W]."""
    return HOURS_PER_YEAR * _needed(cube, "n_modules") / (_needed(cube, "mean_wait") + _needed(cube, "mtbf"))


def _propellant_ratio(cube: xr.Dataset, exhaust_speed: float) -> Any:
    """Return the mean of exp(Δv/vₑ) − 1 over the satellites, which exceeds that of the mean Δv."""
    record = recorded(cube.attrs, "fleet")
    if record is None:
        delta_v = _needed(cube, "mean_delta_v")
        notify(
            "The cube does not record its fleet, so propellant follows mean_delta_v, which gives too little."
        )
        return np.expm1(delta_v / exhaust_speed)
    ratio, delta_v = _fleet_means(cube, Fleet(**record), exhaust_speed)
    stored = _needed(cube, "mean_delta_v") if "mean_delta_v" in cube.variables else xr.Variable((), np.nan)
    if is_described(cube) and ("mean_delta_v" not in cube.variables or is_joined(cube)):
        _check_fleet_without_delta_v(cube, stored)
    return xr.apply_ufunc(_of_that_fleet, ratio, delta_v, stored, dask="parallelized", output_dtypes=[float])


def _check_fleet_without_delta_v(cube: xr.Dataset, stored: xr.Variable) -> None:
    """Designs that do not show their Δv must show their fleet by their other results."""
    if (unknown := stored.isnull()).any():
        check_origin(cube.where(xr.DataArray(unknown)) if unknown.ndim else cube, _PRICE_FIRST)


def _of_that_fleet(ratio: Array, delta_v: Array, stored: Array) -> Array:
    """Return the ratios, unless a stored mean Δv is not that of the fleet from which they come."""
    if np.any(abs(stored - delta_v) > 1e-6 * delta_v):
        raise InputError(
            f"propellant_per_kg needs the fleet of each design, and the cube's mean_delta_v is not that of "
            f"the fleet that it records. {JOINED} {_PRICE_FIRST}"
        )
    return np.broadcast_arrays(ratio, stored)[0]


def _fleet_means(cube: xr.Dataset, fleet: Fleet, exhaust_speed: float) -> Any:
    """Apply `_trip_means` to the cube's cases, lazily if they are lazy."""
    if len(fleet.outbound) and not len(fleet.delta_v):
        raise InputError("propellant_per_kg needs each trip's Δv. Give the fleet's delta_v beside its times.")
    defaults = {"depot_longitude": fleet.depot_longitude or 0.0, "max_delta_v": np.inf}
    cases = [
        _needed(cube, name) if name in cube.variables else xr.Variable((), defaults[name])
        for name in TRIP_PARAMETERS
    ]
    return xr.apply_ufunc(
        _trip_means,
        *cases,
        kwargs={"fleet": fleet, "exhaust_speed": exhaust_speed},
        output_core_dims=[[], []],
        dask="parallelized",
        output_dtypes=[float, float],
    )


def _trip_means(depots: Array, limits: Array, fleet: Fleet, exhaust_speed: float) -> tuple[Array, Array]:
    """Return the mean propellant ratio and the mean Δv for each depot longitude and Δv limit."""
    depots, limits = np.broadcast_arrays(depots, limits)
    known = ~np.isnan(depots) & ~np.isnan(limits)
    cases = {
        "depot_longitude": Labelled(("case",), depots[known]),
        "max_delta_v": Labelled(("case",), limits[known]),
    }
    means = np.empty((2, np.count_nonzero(known)))
    for trips in batches_of_trips(Problem("paper", Space({"case": means.shape[1]}, cases), fleet)):
        means[:, trips.cases] = trips.mean(np.expm1(trips.delta_v / exhaust_speed)), trips.mean(trips.delta_v)
    ratio, delta_v = np.full(known.shape, np.nan), np.full(known.shape, np.nan)
    ratio[known], delta_v[known] = means
    return ratio, delta_v
