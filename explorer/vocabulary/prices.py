"""The user's prices, from a [costs] table or a call."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from explorer.errors import InputError, unknown
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.units import MONEY, currencies_in
from explorer.vocabulary.values import checked_scalar

_LONGEST_TEXT = {"currency": 20, "note": 1000}
# These rates would silently come to nothing without those that they multiply.
NEEDS = {
    "launch_per_kg": ("spare_mass",),
    "propellant_per_kg": ("servicer_mass", "specific_impulse"),
    "holding_rate": ("spare_price",),
}


def _rate(long_name: str, unit: str = "1", low: float = 0, high: float = 1e18) -> Any:
    return field(default=0.0, metadata={"unit": unit, "long_name": long_name, "low": low, "high": high})


@dataclass(frozen=True)
class Prices:
    """Checked rates. A price that is left out is zero."""

    capacity_per_year: float = _rate("A year of one unit of depot capacity")
    holding_rate: float = _rate("Holding the stock, as a share of its price", "1/yr", 0, 1)
    servicer_per_year: float = _rate("A year of one servicer")
    spare_price: float = _rate("One spare")
    spare_mass: float = _rate("Mass of one spare", "kg", 0, 1e9)
    launch_per_kg: float = _rate("Launch of a kilogram of spares")
    launch_price: float = _rate("A launch that carries an order")
    propellant_per_kg: float = _rate("A kilogram of propellant at the depot")
    servicer_mass: float = _rate("Servicer with a module, without propellant", "kg", 0.001, 1e9)
    specific_impulse: float = _rate("Specific impulse", "s", 10, 1e6)
    downtime_per_hour: float = _rate("An hour of one module's downtime")
    currency: str = "USD"
    note: str = ""


RATES = {rate.name: Parameter(rate.name, **rate.metadata) for rate in fields(Prices) if rate.metadata}
PRICES = tuple(name for name, rate in RATES.items() if rate.unit == "1")  # the rates that are money
ROCKET = NEEDS["propellant_per_kg"]  # what the propellant of a repair follows from


def checked_prices(table: Mapping[str, Any], supplied: Collection[str] = ()) -> Prices:
    """Check a [costs] table. `supplied` names the rates that module types or a cube's coordinates give."""
    if not isinstance(table, Mapping):
        raise InputError(f"costs = {table!r} is not allowed: it must be a table of prices.")
    given = {key: _checked(key, value) for key, value in table.items()}
    known = {*given, *supplied}
    for price, needed in NEEDS.items():
        if given.get(price) and (absent := [name for name in needed if name not in known]):
            raise lacking(price, absent)
    if given.get("holding_rate") and not given.get("spare_price") and "spare_price" not in supplied:
        raise lacking("holding_rate", ["a spare_price above 0"])
    if not is_enough(known):
        raise InputError(
            f"[costs] has no price. Give at least one of {', '.join(PRICES)}. "
            "For kilograms alone, give spare_mass, or servicer_mass and specific_impulse."
        )
    prices = Prices(**given)
    for key, value in table.items():
        if key in RATES and isinstance(value, str) and currencies_in(value) - currencies_in(prices.currency):
            raise InputError(f"{key} = {value!r} is not in {prices.currency}. Convert it, or set currency.")
    return prices


def is_enough(rates: Collection[str]) -> bool:
    """Tell whether a cost or a mass follows from some rates."""
    return any(name in rates for name in (*PRICES, "spare_mass")) or set(ROCKET) <= set(rates)


def lacking(price: str, absent: Collection[str], elsewhere: str = "") -> InputError:
    """Return the error for a rate that has nothing to multiply."""
    elsewhere += ", or a price for each type of module" * (price == "holding_rate")
    return InputError(f"{price} needs {' and '.join(absent)} beside it in [costs]{elsewhere}.")


def _checked(key: str, value: object) -> Any:
    if key in RATES:
        is_amount = RATES[key].unit == "1" and isinstance(value, str) and "%" not in value
        return checked_scalar(replace(RATES[key], unit=MONEY) if is_amount else RATES[key], value)
    if key not in _LONGEST_TEXT:
        raise unknown("key in [costs]", key, [*RATES, *_LONGEST_TEXT])
    if not isinstance(value, str) or not 0 < len(value.strip()) <= _LONGEST_TEXT[key]:
        raise InputError(f"{key} = {value!r} is not allowed. Give 1 to {_LONGEST_TEXT[key]} characters.")
    return value.strip()
