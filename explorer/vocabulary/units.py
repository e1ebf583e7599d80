"""Numbers written with a unit, such as "90 d", "7 /yr" or "1 year 3 months"."""

import itertools
import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

from explorer.errors import InputError
from explorer.vocabulary.numerals import plain, spellings, typed_spelling

HOURS_PER_YEAR = 8766
LIFE, MONEY = "life", "money"  # hours that may also be given as a failure rate, and any currency

TIMES = {
    spelling: Fraction(seconds, 3600)
    for names, seconds in {
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 24 * 3600,
        "wk wks week weeks": 168 * 3600,
        "mo month months": HOURS_PER_YEAR * 3600 // 12,
        "y yr yrs year years": HOURS_PER_YEAR * 3600,
        "kh khr khrs khours thousandhours": 10**3 * 3600,
        "mh mhr mhrs mhours millionhours": 10**6 * 3600,
    }.items()
    for spelling in names.split()
}
_RATES = {
    form.format(spelling): 1 / hours
    for spelling, hours in TIMES.items()
    for form in ("/{}", "1/{}", "per{}", "{}-1", "{}^-1", "launches/{}", "launchesper{}")
}
_ONE = Fraction(1)
# The life, in hours, at a failure rate of 1.
NAMED_FAILURE_RATES = {"fit": Fraction(10**9), "fits": Fraction(10**9), "fpmh": Fraction(10**6)}
_FAILURE_RATES = {
    **NAMED_FAILURE_RATES,
    **{f"failures{per}{spelling}": hours for spelling, hours in TIMES.items() for per in ("/", "per")},
    **{
        f"{failures}{per}{ten}{power}{hours}": Fraction(10**power)
        for failures, per, ten, power, hours in itertools.product(
            ("", "f", "failures"), ("/", "per"), ("10^", "1e"), (6, 9), ("h", "hr", "hrs", "hours")
        )
    },
}
MASSES = {
    **dict.fromkeys(["kg", "kgs", "kilogram", "kilograms"], _ONE),
    **dict.fromkeys(["g", "gram", "grams"], Fraction(1, 1000)),
    **dict.fromkeys(["t", "tonne", "tonnes"], Fraction(1000)),
    **dict.fromkeys(["lb", "lbs", "lbm"], Fraction("0.45359237")),
}
_MASS_RATES = {
    f"{mass}{per}{time}": kilograms * HOURS_PER_YEAR / hours
    for (mass, kilograms), (time, hours) in itertools.product(MASSES.items(), TIMES.items())
    for per in ("/", "per")
}
_YEARLY_SHARES = {
    sign + per: share
    for sign, share in {"": _ONE, "1": _ONE, "%": Fraction(1, 100)}.items()
    for per in ("", "/y", "/yr", "/year", "peryear")
}
FORCES = {
    **dict.fromkeys(["n", "newton", "newtons"], _ONE),
    **dict.fromkeys(["mn", "millinewton", "millinewtons"], Fraction(1, 1000)),
}
ANGLES = {
    **dict.fromkeys(["deg", "degs", "degree", "degrees", "°"], _ONE),
    **dict.fromkeys(["rad", "rads", "radian", "radians"], Fraction(math.degrees(1))),
}
CURRENCIES = {
    "us$": "usd",
    "$": "usd",
    "€": "eur",
    "£": "gbp",
    "¥": "jpy",
    "euro": "eur",
    "euros": "eur",
} | {code: code for code in ("usd", "eur", "gbp", "jpy", "chf", "cad", "aud", "cny", "inr")}
_SCALES = {"": 0, "k": 3, "thousand": 3, "thousands": 3, "m": 6, "million": 6, "millions": 6, "bn": 9}
_AMOUNTS = {
    spelling: Fraction(10**power)
    for (scale, power), currency in itertools.product(_SCALES.items(), ["", *CURRENCIES])
    for spelling in (scale + currency, currency + scale)
}

# For each unit that we store: the factor of every accepted spelling, and how to list them.
_SPELLINGS: dict[str, tuple[dict[str, Fraction], str]] = {
    "h": (TIMES, "s, min, h, d, wk, mo or yr"),
    LIFE: (TIMES, "s, min, h, d, wk, mo, yr or FIT"),
    "1/h": (_RATES, "/h, /d, /wk, /mo or /yr"),
    "m/s": ({"m/s": _ONE, "km/s": Fraction(1000)}, "m/s or km/s"),
    "km": ({"km": _ONE, "m": Fraction(1, 1000)}, "km or m"),
    "kg": (MASSES, "kg, g, t or lb"),
    MONEY: (_AMOUNTS, "a currency such as USD, with k or M if you like"),
    "degrees_east": (dict.fromkeys(["deg", "degree", "degrees", "degrees_east", "°"], _ONE), "deg"),
    "degrees": (ANGLES, "deg or rad"),
    "N": (FORCES, "N or mN"),
    "kg/yr": (_MASS_RATES, "kg/yr, t/yr, or another mass per a time"),
    "1/yr": (_YEARLY_SHARES, "none, % or %/yr"),
    "1": ({"1": _ONE, "%": Fraction(1, 100)}, "none, or %"),
}
NUMBER = r"[-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3}(?!\d))?"
_QUANTITY = re.compile(rf"({NUMBER})\s*(.*)", re.DOTALL)
_TERM = re.compile(rf"(?![-+])({NUMBER})\s*([a-z]+)(?:(?:[\s,]+and|,)\s+|\s*)", re.IGNORECASE)
_CURRENCY_FIRST = re.compile(rf"({'|'.join(map(re.escape, CURRENCIES))})\s*([\d.].*)", re.IGNORECASE)
_COMPASS = re.compile(rf"(?![-+])({NUMBER})\s*(?:°|º|deg)?\s*(E|W|east|west)", re.IGNORECASE)
_SIGNED_EAST = re.compile(rf"({NUMBER})\s*°(E)")  # as on the axis of a plot; "-97°W" would be in doubt
_COMPASS_FIRST = re.compile(rf"(E|W)\s*(?![-+])({NUMBER})\s*°?", re.IGNORECASE)


class Conversion(NamedTuple):
    """From one unit to another: a number is multiplied by `factor`, or else divides it."""

    factor: Fraction = _ONE
    inverse: bool = False

    def exactly(self, value: Fraction) -> float:
        """Convert with a single rounding."""
        if self.inverse and not value:
            return math.inf
        converted = self.factor / value if self.inverse else self.factor * value
        return float(converted) if abs(converted) < 1e300 else math.nan

    def of(self, values: Any) -> Any:
        """Convert a float, or an array of them."""
        if self.inverse:
            return self.factor.numerator / (values * self.factor.denominator)
        return values * self.factor.numerator / self.factor.denominator


UNCHANGED = Conversion()


def conversion(spelling: str, unit: str) -> Conversion:
    """Return the way from `spelling` to `unit`."""
    if unit == LIFE and _key(spelling) in _FAILURE_RATES:
        return Conversion(_FAILURE_RATES[_key(spelling)], inverse=True)
    return Conversion(unit_factor(spelling, unit))


def unit_factor(spelling: str, unit: str) -> Fraction:
    """Return how many of `unit` make one `spelling`."""
    factors, summary = _SPELLINGS.get(unit, ({unit.lower(): _ONE}, unit))
    if not (key := _key(spelling)):
        return _ONE
    if key not in factors:
        raise InputError(f"the unit {spelling!r} is unknown here; use {summary}")
    return factors[key]


def is_unit(text: str) -> bool:
    """Tell whether a text is the unit of anything that we read."""
    key = _key(text)
    return bool(key) and (key in _FAILURE_RATES or any(key in known for known, _ in _SPELLINGS.values()))


def currencies_in(text: str) -> set[str]:
    """Return the codes of the currencies that a text names."""
    found = re.findall(
        rf"(?<![a-z])[km]?({'|'.join(filter(str.isalpha, CURRENCIES))})(?![a-z])", text.lower()
    )
    signs = [sign for sign in "$€£¥" if sign in text]
    return {CURRENCIES[name] for name in found or signs}  # the $ of "CAD $5" is no other


def measure_of(name: str, unit: str) -> str:
    """Return what decides the units in which a quantity may be given."""
    return {("mtbf", "h"): LIFE, ("price", "1"): MONEY}.get((name, unit), unit)


def parse_quantity(text: str, unit: str, bare: Conversion = UNCHANGED) -> float:
    """Convert text to a number in `unit`. A number with no unit is converted by `bare`."""
    text = typed_spelling(text) if len(text) < 100 else ""
    if unit == "degrees_east" and (longitude := _compass_longitude(text)) is not None:
        return longitude
    if unit in ("h", LIFE) and (hours := _sum_of_times(text)) is not None:
        return UNCHANGED.exactly(hours)
    if unit == MONEY and (amount := _CURRENCY_FIRST.fullmatch(text)):
        text = f"{amount[2]} {amount[1]}"
    match = _QUANTITY.fullmatch(text)
    if match is None or re.match(r"[\d.,]+(?![\d.,]*/)", match[2]):
        raise InputError("it is not a number, or a number with a unit")
    if unit == MONEY and _key(match[2]) in CURRENCIES:  # "$400" under "Price (k$)" is in thousands
        return bare.exactly(Fraction(match[1]))
    return (conversion(match[2], unit) if match[2] else bare).exactly(Fraction(match[1]))


def check_both_ends(first: str, last: str) -> None:
    """Refuse a range such as 2 to "4 yr": its writer may mean 2 years, but a bare number is hours."""
    for bare, other in ((first, last), (last, first)):
        number, match = (
            _QUANTITY.fullmatch(next(iter(spellings(end).values()), "")) for end in (bare, other)
        )
        if number and not number[2] and float(number[1]) != 0 and match and match[2]:
            raise InputError(f"{other!r} has a unit and {bare!r} has none; write one at both ends of a range")


def _key(spelling: str) -> str:
    return "".join(plain(spelling).lower().split()).removesuffix(".")


def _sum_of_times(text: str) -> Fraction | None:
    """Return the hours in "1 year 3 months". The units must get smaller, or it may be a list."""
    unsigned = text[1:] if text.startswith(("-", "+")) else text
    terms = _TERM.findall(unsigned)
    if len(terms) < 2 or _TERM.sub("", unsigned):
        return None
    factors = [unit_factor(spelling, "h") for _, spelling in terms]
    if any(earlier <= later for earlier, later in itertools.pairwise(factors)):
        raise InputError("its units must get smaller, as in '1 yr 3 mo'; give several values as a list")
    hours = [Fraction(number) * factor for (number, _), factor in zip(terms, factors, strict=True)]
    if "," in text and any(part >= larger for part, larger in zip(hours[1:], factors, strict=False)):
        raise InputError("it may be a sum or a list; write a sum without commas")
    return sum(hours, Fraction(0)) * (-1 if text.startswith("-") else 1)


def _compass_longitude(text: str) -> float | None:
    if match := _COMPASS.fullmatch(text) or _SIGNED_EAST.fullmatch(text):
        degrees, side = match.groups()
    elif match := _COMPASS_FIRST.fullmatch(text):
        side, degrees = match.groups()
    else:
        return None
    return -float(degrees) if side[0] in "Ww" else float(degrees)
