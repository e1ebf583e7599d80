"""Write the values of a cube's variables for people.

notation = Notation(cube)
notation.name("mtbf")                     "MTBF"
notation.text("mtbf", 35064.0)            "4 yr", if the study says so
notation.text("total_cost", 1.24336e8)    "$124M a year"
notation.text("fill_rate", 0.99951)       "99.951%"
notation.scale("mean_wait", waits)        Scale(unit="d", factor=1/24), for an axis
notation.column("mean_wait", waits)       ["1.52 d", "16.3 d"], all in one unit
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from explorer.analysis.variables import attribute, unit_of
from explorer.cube.attributes import recorded
from explorer.errors import InputError
from explorer.vocabulary.prices import PRICES, RATES
from explorer.vocabulary.quantities import PARAMETERS, RESULTS, STATUS_MEANINGS
from explorer.vocabulary.units import HOURS_PER_YEAR, NUMBER, unit_factor

BLANK = "-"

_YEAR = float(HOURS_PER_YEAR)
_TIMES = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0, "wk": 168.0, "mo": _YEAR / 12, "yr": _YEAR}
# For each unit that we store, the size of those that a user may have typed.
_SIZES = {
    "h": _TIMES,
    "1/h": {f"/{unit}": 1 / hours for unit, hours in _TIMES.items()},
    "m/s": {"m/s": 1.0, "km/s": 1e3},
    "kg": {"g": 1e-3, "lb": 0.45359237, "kg": 1.0, "t": 1e3},
    "N": {"mN": 1e-3, "N": 1.0},
}
_SPELLED = {"1": "", "degrees_east": "°E", "degrees": "°", "kg/yr": "kg a year", "1/yr": "a year"}
_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "$": "$", "€": "€", "£": "£", "¥": "¥"}
_MULTIPLES = {"B": 1e9, "M": 1e6, "k": 1e3}
_SHARES = {
    *("fill_rate", "fill_rate_req", "type_fill_rate", "on_time", "availability", "utilization"),
    *("launch_failure", "share_met", "weight", "first_order", "total", "wait_error"),
}
_COUNTS = {"type_capacity", *(name for name, parameter in PARAMETERS.items() if parameter.whole)}
_DERIVED = re.compile(r"(simulated_|robust_|model_)?(.*?)(_se)?", re.DOTALL)
_NAMES = {
    "mtbf": "MTBF",
    "mtbf_factor": "MTBF factor",
    "n_modules": "Modules",
    "launch_interval": "Launch interval",
    "lead_time": "Lead time",
    "capacity": "Spares",
    "type_capacity": "Spares",
    "max_delta_v": "Δv limit",
    "servicers": "Servicers",
    "launch_limit": "Launch limit",
    "launch_cv": "Launch CV",
    "min_order": "Minimum order",
    "spares_per_trip": "Spares a trip",
    "deadline": "Deadline",
    "thrust": "Thrust",
    "depot_node": "Depot node",
    "launch_failure": "Launches lost",
    "stand_down": "Stand-down",
    "mean_wait": "Mean wait",
    "type_mean_wait": "Mean wait",
    "mean_wait_no_stockout": "Wait without stockouts",
    "type_fill_rate": "Fill rate",
    "demand_rate": "Repairs",
    "type_demand_rate": "Repairs",
    "utilization": "Utilization",
    "availability": "Availability",
    "mean_delta_v": "Δv a repair",
    "on_time": "On time",
    "module_type": "Module type",
    "depot_price": "Stock price",
    "depot_mass": "Stock mass",
    "capacity_cost": "Depot cost",
    "servicer_cost": "Servicer cost",
    "spares_cost": "Spares cost",
    "launch_cost": "Launch cost",
    "propellant_cost": "Propellant cost",
    "downtime_cost": "Downtime cost",
    "total_cost": "Total cost",
    "propellant_per_repair": "Propellant a repair",
    "launched_mass": "Launched mass",
    "meets": "Conditions met",
    "share_met": "Scenarios met",
    "weight": "Weight",
    "confirmed": "Confirmed",
    "design_name": "Design",
}


class Scale(NamedTuple):
    """One unit for a column or an axis. A stored value times `factor` is a number of `unit`."""

    unit: str  # such as "d", "%" or "$M a year"; empty for a plain number
    factor: float = 1.0
    form: str = "{}"  # where the number stands, as in "${}M a year"

    def signed(self, digits: str, is_negative: bool) -> str:
        """Put the unit and the sign to some digits. A negative longitude is written as west."""
        if is_negative and self.unit == "°E":
            return f"{digits}°W"
        return "-" * is_negative + self.form.format(digits)


class Notation:
    """How the values of one cube, or of an answer from it, are written.

    A parameter has the unit in which the cube's study gives it. `typed` adds what was typed elsewhere,
    as {"mtbf": ["4 yr"]}. Any other value gets a unit that suits its size.
    """

    def __init__(self, cube: xr.Dataset, typed: Mapping[str, Any] | None = None) -> None:
        self._cube = cube
        study = recorded(cube.attrs, "study") or {}
        self._typed: dict[str, set[str]] = defaultdict(set)
        for name, value in _leaves([study, typed or {}]):
            self._typed[name].update(_typed_units(name, value))
        prices = recorded(cube.attrs, "prices") or study.get("costs") or {}
        self._currency = str(prices.get("currency", "USD"))

    def name(self, name: str) -> str:
        """Return a short name with a capital, such as "Mean wait"."""
        prefix, base, error = _parts(name)
        short = _NAMES.get(base)
        if short is None or error or prefix == "robust_":
            return _NAMES.get(name) or attribute(self._cube, name, "long_name", name)
        return f"Simulated {in_sentence(short)}" if prefix == "simulated_" else short

    def label(self, name: str, values: Any) -> str:
        """Return a name with the unit of `scale`, for an axis: "Mean wait (d)"."""
        unit = self.scale(name, values).unit
        return f"{self.name(name)} ({unit})" if unit else self.name(name)

    def text(self, name: str, value: Any, *, brief: bool = False) -> str:
        """Write one value with its unit. `brief` leaves "a year" off money."""
        return self.column(name, [value], brief=brief)[0]

    def span(self, name: str, values: Any) -> str:
        """Write the range of some numbers, as "12 d to 25 d", or one value if they read the same."""
        known = [value for value in np.ravel(values).tolist() if not math.isnan(value)] or [math.nan]
        low, high = self.column(name, [min(known), max(known)], padded=False)
        return high if low == high else f"{low.removesuffix(' a year')} to {high}"

    def column(self, name: str, values: Any, *, brief: bool = False, padded: bool = True) -> list[str]:
        """Write values in one unit. Among several results, `padded` keeps zeros at the end, as in 1.50."""
        values = values.ravel().tolist() if isinstance(values, np.ndarray) else list(values)
        scale = self.scale(name, values)
        if brief and self.is_money(name):
            scale = scale._replace(form=scale.form.removesuffix(" a year"))
        return [self._written(name, value, scale, padded and len(values) > 1) for value in values]

    def scale(self, name: str, values: Any) -> Scale:
        """Choose one unit for some values of a variable."""
        base, unit, size = _parts(name)[1], self._unit(name), _typical(values)
        if self.is_money(name):
            return _money(self._currency if unit == "1" else unit, size)
        if base in _SHARES and unit == "1":
            return Scale("%", 100, "{}%")
        if typed := self._typed.get(name) if unit == _our_unit(name) else None:
            sizes = sorted((_SIZES[unit][each], each) for each in typed)
            factor, shown = max((pair for pair in sizes if pair[0] <= size * 1.000001), default=sizes[0])
        else:
            factor, shown = _suited(unit, size)
        return Scale(shown, 1 / factor, "{}" + " " * (shown[:1] not in "°") + _escaped(shown))

    def is_money(self, name: str) -> bool:
        unit = self._unit(name)
        if unit == "1":
            return _parts(name)[1] in ("depot_price", *PRICES)
        return unit == f"{self._currency}/yr" or (name.endswith("_cost") and unit.endswith("/yr"))

    def _unit(self, name: str) -> str:
        if name in self._cube.variables and "units" in self._cube.variables[name].attrs:
            return unit_of(self._cube, name)
        return _our_unit(_parts(name)[1])

    def _written(self, name: str, value: Any, scale: Scale, padded: bool) -> str:
        value = value.item() if isinstance(value, np.generic | np.ndarray) else value
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not isinstance(value, int | float):
            return str(value) or BLANK
        if math.isnan(value) or (name in _COUNTS and value < 0):
            return BLANK
        if math.isinf(value):
            return "chemical" if name == "thrust" else "no limit" if name in PARAMETERS else str(value)
        if name == "status":
            return STATUS_MEANINGS[int(value)].replace("_", " ")
        is_given = name not in RESULTS and (name in PARAMETERS or name in RATES or name in self._cube.coords)
        if scale.unit == "%":
            return percent(value, padded=padded and not is_given, exact=is_given and name != "weight")
        scaled = abs(value) * scale.factor
        if not scale.unit and (name in _COUNTS or isinstance(value, int)) and value == int(value):
            digits = f"{int(scaled):,}"
        elif is_given:  # as it was typed, unless it comes from a range or a file
            digits = number(scaled, 6 if math.isclose(scaled, float(f"{scaled:.6g}"), rel_tol=1e-11) else 3)
        else:
            digits = number(scaled, padded=padded)
        return scale.signed(digits, value < 0)


def number(value: float, digits: int = 3, *, padded: bool = False) -> str:
    """Write a finite number to some significant digits: "1,240", "16.3", "0.0412"."""
    rounded = float(f"{value:.{digits}g}")
    if not 1e-4 <= abs(rounded) < 1e12:
        return f"{rounded:g}"
    text = f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text and not padded else text


def percent(share: float, *, padded: bool = False, exact: bool = False) -> str:
    """Write a share with two digits of what it lacks of 100%, or of itself: "94.2%", "99.951%", "3.1%"."""
    if exact and math.isclose(share, round(share, 8), rel_tol=1e-14):
        return f"{100 * share:.8g}%"
    if 0 < 1 - share < 1e-6:
        return ">99.9999%"
    gap = 100 * min(abs(share), abs(1 - share))
    decimals = min(4, max(0, 1 - math.floor(math.log10(gap) + 1e-3))) if gap and share < 1 else 0
    text = f"{100 * share:,.{max(decimals, int(0.5 < share < 1))}f}"
    return (text.rstrip("0").rstrip(".") if "." in text and not padded else text) + "%"


def in_sentence(text: str) -> str:
    """Lower a name's first letter, unless it starts with an abbreviation or a symbol."""
    return text[0].lower() + text[1:] if text[:2].isascii() and text[1:2].islower() else text


def _parts(name: str) -> tuple[str, str, str]:
    """Split "simulated_mean_wait_se" into its prefix, the variable and its ending."""
    match = _DERIVED.fullmatch(name)
    assert match
    return match[1] or "", match[2], match[3] or ""


def _our_unit(name: str) -> str:
    ours = PARAMETERS.get(name) or RESULTS.get(name) or RATES.get(name)
    return ours.unit if ours else "1"


def _leaves(written: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value that a study gives a parameter, be it in a list, a range or an alternative."""
    if isinstance(written, Mapping):
        for key, value in written.items():
            if key not in ("found", "modules"):
                yield from _leaves(value, name if key in ("start", "stop", "low", "high", "values") else key)
    elif isinstance(written, list | tuple):
        for value in written:
            yield from _leaves(value, name)
    elif name in PARAMETERS and written is not None:
        yield name, written


def _typed_units(name: str, value: Any) -> list[str]:
    """Return our spelling of a typed value's unit, if any. A bare number is in the stored unit."""
    unit, match = PARAMETERS[name].unit, re.fullmatch(rf"({NUMBER})\s*(\D*|1/\D+)", str(value).strip())
    if not match or not float(match[1]):
        return []
    try:
        size = float(unit_factor(match[2], unit))
    except InputError:  # such as a life that is given as a failure rate
        return []
    return [shown for shown, factor in _SIZES.get(unit, {}).items() if math.isclose(factor, size)]


def _typical(values: Any) -> float:
    """Return the median size of those values that are numbers, finite and not zero."""
    array = np.ravel(values)
    sizes = np.abs(array[np.isfinite(array) & (array != 0)]) if array.dtype.kind in "iuf" else array[:0]
    return float(np.median(sizes)) if sizes.size else 0.0


def _suited(unit: str, size: float) -> tuple[float, str]:
    """Return the unit that suits a size, and how many of the stored unit it is."""
    if unit == "h":
        shown = "yr" if size >= _YEAR else "d" if size >= 48 else "min" if 0 < size < 0.5 else "h"
        return _TIMES[shown], shown
    if unit == "1/h":
        return 1 / _YEAR, "a year"
    if unit in ("kg", "kg/yr") and size >= 1e4:
        return 1e3, "t" + " a year" * (unit == "kg/yr")
    return 1.0, _SPELLED.get(unit, unit)


def _money(unit: str, size: float) -> Scale:
    currency, period = unit.removesuffix("/yr"), " a year" * unit.endswith("/yr")
    letter, factor = next((pair for pair in _MULTIPLES.items() if size >= 0.9995 * pair[1]), ("", 1.0))
    if sign := _SIGNS.get(currency.upper()):
        return Scale(f"{sign}{letter}{period}", 1 / factor, f"{sign}{{}}{letter}{period}")
    shown = f"{letter} {currency}{period}"
    return Scale(shown.strip(), 1 / factor, "{}" + _escaped(shown))


def _escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
