"""The user's prices, from a [costs] table or a call."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from explorer.errors import InputError, unknown
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.units import MONEY, currencies_in
from explorer.vocabulary.values import checked_scalar

_DEAREST = 1e18

RATES = {
    rate.name: rate
    for rate in (
        Parameter("capacity_per_year", "1", "A year of one unit of depot capacity", 0, _DEAREST),
        Parameter("servicer_per_year", "1", "A year of one servicer", 0, _DEAREST),
        Parameter("spare_price", "1", "One spare", 0, _DEAREST),
        Parameter("spare_mass", "kg", "Mass of one spare", 0, 1e9),
        Parameter("launch_per_kg", "1", "Launch of a kilogram of spares", 0, _DEAREST),
        Parameter("launch_price", "1", "A launch that carries an order", 0, _DEAREST),
        Parameter("propellant_per_kg", "1", "A kilogram of propellant at the depot", 0, _DEAREST),
        Parameter("servicer_mass", "kg", "Servicer with a module, without propellant", 0.001, 1e9),
        Parameter("specific_impulse", "s", "Specific impulse", 10, 1e6),
        Parameter("downtime_per_hour", "1", "An hour of one module's downtime", 0, _DEAREST),
    )
}
_LONGEST_TEXT = {"currency": 20, "note": 1000}
# A price by the kilogram would silently come to nothing without these.
_NEEDS = {"launch_per_kg": ("spare_mass",), "propellant_per_kg": ("servicer_mass", "specific_impulse")}


@dataclass(frozen=True)
class Prices:
    """Checked rates, as `RATES` describes them. A price that is left out is zero."""

    capacity_per_year: float = 0.0
    servicer_per_year: float = 0.0
    spare_price: float = 0.0
    spare_mass: float = 0.0
    launch_per_kg: float = 0.0
    launch_price: float = 0.0
    propellant_per_kg: float = 0.0
    servicer_mass: float = 0.0
    specific_impulse: float = 0.0
    downtime_per_hour: float = 0.0
    currency: str = "USD"
    note: str = ""


def checked_prices(table: Mapping[str, Any], by_type: Collection[str] = ()) -> Prices:
    """Check a [costs] table. `by_type` names the rates that a table of module types supplies."""
    if not isinstance(table, Mapping):
        raise InputError(f"costs = {table!r} is not allowed: it must be a table of prices.")
    given = {key: _checked(key, value) for key, value in table.items()}
    known = {*given, *by_type}
    if not any(RATES[key].unit == "1" for key in known if key in RATES):
        names = ", ".join(name for name, rate in RATES.items() if rate.unit == "1")
        raise InputError(f"[costs] has no price. Give at least one of {names}.")
    for price, needed in _NEEDS.items():
        if given.get(price) and (absent := [name for name in needed if name not in known]):
            raise InputError(f"{price} needs {' and '.join(absent)} beside it in [costs].")
    prices = Prices(**given)
    for key, value in table.items():
        if key in RATES and isinstance(value, str) and currencies_in(value) - currencies_in(prices.currency):
            raise InputError(f"{key} = {value!r} is not in {prices.currency}. Convert it, or set currency.")
    return prices


def _checked(key: str, value: object) -> Any:
    if key in RATES:
        is_amount = RATES[key].unit == "1" and isinstance(value, str) and "%" not in value
        return checked_scalar(replace(RATES[key], unit=MONEY) if is_amount else RATES[key], value)
    if key not in _LONGEST_TEXT:
        raise unknown("key in [costs]", key, [*RATES, *_LONGEST_TEXT])
    if not isinstance(value, str) or not 0 < len(value.strip()) <= _LONGEST_TEXT[key]:
        raise InputError(f"{key} = {value!r} is not allowed. Give 1 to {_LONGEST_TEXT[key]} characters.")
    return value.strip()
