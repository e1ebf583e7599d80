"""The yearly costs of each design, from the user's prices."""

import contextlib
import json
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import xarray as xr

from explorer.analysis.costs.propellant import PRICE_FIRST, has_tours, needed, propellant
from explorer.analysis.costs.rates import Rates, rate_coordinates, warn_if_overruled
from explorer.analysis.joins import check_origin, is_described, is_joined
from explorer.analysis.out_of_core import masked
from explorer.analysis.stock_totals import check_all_types, depot_total, summed, type_column, with_totals
from explorer.analysis.variables import attrs_of, checked_cube, in_our_unit
from explorer.cube.attributes import recorded
from explorer.errors import InputError
from explorer.study.loading import read_toml
from explorer.vocabulary.prices import PRICES, ROCKET, is_enough
from explorer.vocabulary.quantities import LAUNCH_POLICY, MODULE_TYPE, MODULES
from explorer.vocabulary.units import HOURS_PER_YEAR

PriceSource: TypeAlias = Mapping[str, Any] | str | os.PathLike[str] | None

_FAILURES = {"n_modules", "mean_wait", "mtbf"}  # what their count needs
_PRICED_BY = {"servicers": ("servicer_per_year",), "capacity": ("capacity_per_year", "holding_rate")}
COSTS = {
    "capacity_cost": "Cost of depot capacity",
    "servicer_cost": "Cost of servicers",
    "spares_cost": "Cost of spares and their launch",
    "launch_cost": "Cost of launches that carry an order",
    "propellant_cost": "Cost of propellant",
    "downtime_cost": "Cost of downtime",
    "total_cost": "Total cost",
}
MASSES = {"propellant_per_repair": "kg", "launched_mass": "kg/yr"}


def add_costs(cube: xr.Dataset, prices: PriceSource = None, **rates: Any) -> xr.Dataset:
    """Return the cube with six yearly costs and `total_cost`. A lazy cube stays lazy.

    `prices` is a dict, or a TOML file with a [costs] table; by default it is the prices that the
    cube already has, or else its study's [costs] table. Keywords replace single rates:

        capacity_cost     capacity_per_year, holding_rate (a yearly share of the stock's price)
        servicer_cost     servicer_per_year
        spares_cost       spare_price, launch_per_kg, spare_mass (kg)
        launch_cost       launch_price
        propellant_cost   propellant_per_kg, servicer_mass (kg), specific_impulse (s)
        downtime_cost     downtime_per_hour

    A price left out is zero. `currency` names the unit. Designs that are not ok cost NaN.
    Lost launches are paid for, and so are their spares.

    A rate that the cube has as a coordinate, such as its `servicer_mass` or the price of a named
    alternative, holds wherever it is not NaN. A keyword that it overrules gets a warning.

    The cube also gains `propellant_per_repair` (kg) if servicer_mass and specific_impulse are known,
    and `launched_mass` (kg/yr), which counts that propellant and the spares, if their mass is known.
    With no price at all, it gains only these.

    Module types take their price and mass from their table, where it has them. The cube then also
    gains `depot_price` and `depot_mass`, those of its stock.
    """
    table = {**price_table(checked_cube(cube), prices), **rates}
    by_type = [f"spare_{key}" for key in ("price", "mass") if type_column(cube, key)]
    if not table and prices is None and not is_enough([*by_type, *rate_coordinates(cube)]):
        raise InputError("There are no prices: the cube's study has no [costs] table, and none were given.")
    checked = Rates(cube, table, by_type)
    if MODULES in cube.attrs:
        _check_one_origin(cube)
    is_priced = "spare_price" in by_type or any(map(checked.knows, PRICES))
    zero, masses = _zero_where_ok(cube), _masses(cube, checked, is_priced)
    added = {name: (zero + mass, attrs_of(MASSES[name], title)) for name, (mass, title) in masses.items()}
    if is_priced:
        costs = {name: zero + cost for name, cost in _yearly_costs(cube, checked, masses).items()}
        costs["total_cost"] = sum(costs.values())
        unit = f"{checked.currency}/yr"
        added = {name: (cost, attrs_of(unit, COSTS[name])) for name, cost in costs.items()} | added
    labelled = {name: (values.dims, values.data, attrs) for name, (values, attrs) in added.items()}
    outdated = {*COSTS, *MASSES}.difference(added) if "prices" in cube.attrs else ()
    priced = with_totals(cube).drop_vars(outdated, errors="ignore").assign(labelled)
    priced = priced.assign_attrs(prices=json.dumps(checked.record))
    warn_if_overruled(priced, rates)
    return priced


def has_prices(cube: xr.Dataset) -> bool:
    """Tell whether a cube brings its own rates for `add_costs`, in its study or as coordinates.

    The commands ask `has_prices(cube)` to decide whether to add costs unasked.
    """
    return bool(study_prices(cube)) or is_enough(rate_coordinates(cube))


def unpriced(cube: xr.Dataset) -> list[str]:
    """Name those of "servicers" and "capacity" that cost nothing in any design of a priced cube."""
    prices, own = recorded(cube.attrs, "prices") or {}, rate_coordinates(cube)

    def is_charged(rate: str) -> bool:
        given = prices.get(rate, 0)
        return bool((cube[rate].fillna(given) > 0).any() if rate in own else given)

    return [axis for axis, rates in _PRICED_BY.items() if not any(map(is_charged, rates))]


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


def _masses(cube: xr.Dataset, rates: Rates, is_priced: bool) -> dict[str, tuple[Any, str]]:
    """Return those of MASSES that are known, with their long names. Costs do not fail for want of one."""
    masses: dict[str, tuple[Any, str]] = {}
    parts: dict[str, Any] = {}  # kg for a repair
    try:
        if rates.knows(*ROCKET):
            if has_tours(cube):
                _check_one_origin(cube)
            parts["propellant"] = propellant(cube, rates, _dry_mass(cube, rates))
            masses["propellant_per_repair"] = parts["propellant"], "Propellant for a repair"
    except InputError:
        if rates.has("propellant_per_kg") or not is_priced:
            raise
        return {}
    with contextlib.suppress(*[InputError] * (is_priced or bool(masses))):
        if rates.knows("spare_mass") or type_column(cube, "mass"):
            parts["spares"] = _of_a_spare(cube, "mass", rates.or_nan("spare_mass")) * _spares_per_repair(cube)
        if parts:
            title = f"Launched mass of {' and '.join(parts)}{' alone' * (len(parts) == 1)}"
            masses["launched_mass"] = sum(parts.values()) * _repairs(cube), title
    return masses


def _yearly_costs(cube: xr.Dataset, rates: Rates, masses: Mapping[str, tuple[Any, str]]) -> dict[str, Any]:
    """Read only what a given price needs, because a cube may store few results."""
    costs: dict[str, Any] = dict.fromkeys(list(COSTS)[:-1], 0.0)
    if rates.has("capacity_per_year"):
        costs["capacity_cost"] = rates["capacity_per_year"] * needed(cube, "capacity")
    if rates.has("holding_rate"):
        costs["capacity_cost"] = costs["capacity_cost"] + rates["holding_rate"] * _stock_price(cube, rates)
    if rates.has("servicer_per_year"):
        servicers = needed(cube, "servicers") if "servicers" in _inputs(cube) else 1
        costs["servicer_cost"] = rates["servicer_per_year"] * servicers
    if rates.has("spare_price") or rates.has("launch_per_kg") or type_column(cube, "price"):
        mass = _of_a_spare(cube, "mass", rates["spare_mass"]) if rates.has("launch_per_kg") else 0
        each = _of_a_spare(cube, "price", rates["spare_price"]) + mass * rates["launch_per_kg"]
        costs["spares_cost"] = each * _repairs(cube) * _spares_per_repair(cube)
    if rates.has("launch_price"):
        costs["launch_cost"] = rates["launch_price"] * _launches(cube)
    if rates.has("propellant_per_kg"):
        price, (burnt, _) = rates["propellant_per_kg"], masses["propellant_per_repair"]
        costs["propellant_cost"] = (price * burnt).where(price > 0, 0.0) * _repairs(cube)
    if rates.has("downtime_per_hour"):
        costs["downtime_cost"] = rates["downtime_per_hour"] * _failures(cube) * needed(cube, "mean_wait")
    return costs


def _inputs(cube: xr.Dataset) -> set[Any]:
    """Name the cube's coordinates, and the parameters that a selection has dropped."""
    return {*cube.coords, *(recorded(cube.attrs, "parameters") or ())}


def _check_one_origin(cube: xr.Dataset) -> None:
    """No result shows a table of types, or the fleet behind a tour, so designs are solved again."""
    if is_described(cube) and (cube.attrs["model"] != "simulation" or is_joined(cube)):
        check_origin(cube, PRICE_FIRST)


def _of_a_spare(cube: xr.Dataset, key: str, otherwise: xr.Variable) -> Any:
    """Return the mean price or mass of the spares that are used, if the table of types has one."""
    if not (column := type_column(cube, key)):
        return otherwise
    check_all_types(cube, "type_demand_rate", f"The {key} of the spares that are used")
    demand = in_our_unit(cube, "type_demand_rate")
    return summed(cube, demand, column) / demand.sum(MODULE_TYPE, skipna=False)


def _stock_price(cube: xr.Dataset, rates: Rates) -> xr.Variable:
    if type_column(cube, "price"):
        return depot_total(cube, "depot_price")
    return rates["spare_price"] * needed(cube, "capacity")


def _spares_per_repair(cube: xr.Dataset) -> Any:
    """Return 1 / (1 − q), where q is the share of launches that are lost.

    Each loss holds back order_rate × stand_down launches, which are safe. So q = p / (1 + p o D).
    """
    if "launch_failure" not in _inputs(cube):
        return 1
    lost = needed(cube, "launch_failure")
    if "stand_down" in _inputs(cube):
        grounded = lost * needed(cube, "stand_down")
        if "order_rate" in cube.variables or grounded.any():
            lost = lost / (1 + grounded * needed(cube, "order_rate"))
    return 1 / (1 - lost)


def _dry_mass(cube: xr.Dataset, rates: Rates) -> Any:
    """Return the mass of a servicer with one module, whose type's mass takes the place of `spare_mass`."""
    servicer, spare = rates.or_nan("servicer_mass"), rates["spare_mass"]
    if not type_column(cube, "mass"):
        return servicer
    if (spare > servicer).any():
        raise InputError("servicer_mass includes one spare, so it cannot be less than spare_mass.")
    return servicer - spare + _of_a_spare(cube, "mass", spare)


def _launches(cube: xr.Dataset) -> Any:
    """Return the launches that carry an order in a year."""
    policy = _inputs(cube) & set(LAUNCH_POLICY)
    if cube.attrs.get("model") == "simulation":  # release 0.1 simulated a limit, and stored no order_rate
        policy -= {"launch_limit"}
    if policy or "order_rate" in cube.variables:
        return HOURS_PER_YEAR * needed(cube, "order_rate")
    # A launch carries an order if a failure came before it: a chance of λ/(λ + β).
    repairs, launches = _repairs(cube), HOURS_PER_YEAR * needed(cube, "launch_rate")
    return launches * repairs / (repairs + launches)


def _repairs(cube: xr.Dataset) -> xr.Variable:
    """Return the repairs of a year, at the model's own demand rate if the cube stores it."""
    if "demand_rate" not in cube.variables and "mean_wait" in cube.variables:
        return _failures(cube)
    stored = HOURS_PER_YEAR * needed(cube, "demand_rate")
    # In a join, one part may have stored it and another not.
    if is_joined(cube) and set(cube.variables) >= _FAILURES:
        return xr.DataArray(stored).fillna(xr.DataArray(_failures(cube))).variable
    return stored


def _failures(cube: xr.Dataset) -> xr.Variable:
    """Return the failures of a year as `availability` counts them: one a module in MTBF + E[W]."""
    life = needed(cube, "mtbf") * (needed(cube, "mtbf_factor") if "mtbf_factor" in _inputs(cube) else 1)
    return HOURS_PER_YEAR * needed(cube, "n_modules") / (needed(cube, "mean_wait") + life)
