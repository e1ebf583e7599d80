"""Numbers written with a unit, such as "90 d" or "7 /yr"."""

import math
import re
from fractions import Fraction

from explorer.errors import InputError

HOURS_PER_YEAR = 8766

_TIMES = {
    spelling: Fraction(seconds, 3600)
    for spellings, seconds in {
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 24 * 3600,
        "wk wks week weeks": 168 * 3600,
        "mo month months": HOURS_PER_YEAR * 3600 // 12,
        "y yr yrs year years": HOURS_PER_YEAR * 3600,
    }.items()
    for spelling in spellings.split()
}
_RATES = {
    form.format(spelling): 1 / hours
    for spelling, hours in _TIMES.items()
    for form in ("/{}", "1/{}", "per{}", "{}-1", "{}^-1", "launches/{}", "launchesper{}")
}
_ONE = Fraction(1)

# For each unit that we store: the factor of every accepted spelling, and how to list them.
_SPELLINGS: dict[str, tuple[dict[str, Fraction], str]] = {
    "h": (_TIMES, "s, min, h, d, wk, mo or yr"),
    "1/h": (_RATES, "/h, /d, /wk, /mo or /yr"),
    "m/s": ({"m/s": _ONE, "km/s": Fraction(1000)}, "m/s or km/s"),
    "km": ({"km": _ONE, "m": Fraction(1, 1000)}, "km or m"),
    "degrees_east": (dict.fromkeys(["deg", "degree", "degrees", "degrees_east", "°"], _ONE), "deg"),
    "1": ({"1": _ONE, "%": Fraction(1, 100)}, "none, or %"),
}
NUMBER = r"[-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3}(?!\d))?"
_QUANTITY = re.compile(rf"({NUMBER})\s*(.*)", re.DOTALL)
_COMPASS = re.compile(rf"(?![-+])({NUMBER})\s*(?:°|º|deg)?\s*(E|W|east|west)", re.IGNORECASE)
_COMPASS_FIRST = re.compile(rf"(E|W)\s*(?![-+])({NUMBER})\s*°?", re.IGNORECASE)


def unit_factor(spelling: str, unit: str) -> Fraction:
    """Return how many of `unit` make one `spelling`."""
    factors, summary = _SPELLINGS.get(unit, ({unit.lower(): _ONE}, unit))
    key = "".join(spelling.lower().split())
    if not key:
        return _ONE
    if key not in factors:
        raise InputError(f"the unit {spelling!r} is unknown here; use {summary}")
    return factors[key]


def parse_quantity(text: str, unit: str, bare: Fraction = _ONE) -> float:
    """Convert text to a number in `unit`. A number with no unit is multiplied by `bare`."""
    text = text.strip().replace("−", "-")
    if unit == "degrees_east" and (longitude := _compass_longitude(text)) is not None:
        return longitude
    match = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if match is None or re.match(r"[\d.,]+(?![\d.,]*/)", match[2]):
        raise InputError("it is not a number, or a number with a unit")
    value = Fraction(match[1]) * (unit_factor(match[2], unit) if match[2] else bare)
    return float(value) if abs(value) < 1e300 else math.nan  # exact until this one rounding


def check_both_ends(first: str, last: str) -> None:
    """Refuse a range such as 2 to "4 yr": its writer may mean 2 years, but a bare number is hours."""
    for bare, other in ((first, last), (last, first)):
        match = _QUANTITY.fullmatch(other.strip())
        if re.fullmatch(NUMBER, bare.strip()) and float(bare) != 0 and match and match[2]:
            raise InputError(f"{other!r} has a unit and {bare!r} has none; write one at both ends of a range")


def _compass_longitude(text: str) -> float | None:
    if match := _COMPASS.fullmatch(text):
        degrees, side = match.groups()
    elif match := _COMPASS_FIRST.fullmatch(text):
        side, degrees = match.groups()
    else:
        return None
    return -float(degrees) if side[0] in "Ww" else float(degrees)
