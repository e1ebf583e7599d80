"""What the terms around a quantity's name make of the numbers below it.

A heading is a name and some phrases: the rest of its text, and each pair of brackets. A phrase is

    [scale] [unit] ["per" [scale] time] ["per" unit | "per" satellite] ["total" | "x Qty"]

in any order, among harmless words. Phrases that have a unit must agree, and a scale multiplies them.
"""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction

from explorer.readers.headings.terms import (
    ANGLE,
    MASS,
    ONE,
    RATE,
    TILT,
    TIME,
    Term,
    phrases,
    spaced,
    terms_of,
)
from explorer.vocabulary.units import HOURS_PER_YEAR, LIFE, MONEY, Conversion

COUNT, FRACTION = "count", "fraction"  # measures beside the units that we store

_FILLERS = (
    "in of the for on at value mean average avg nominal predicted estimated est expected assumed "
    "design typical approx operating"
)
_HARMLESS = {
    LIFE: "life lifetime",
    TIME: "time calendar",
    RATE: "failure failures fail fails f rate launch launches",
    MASS: "dry cbe",
    MONEY: "recurring purchase",
    COUNT: "installed units pcs pieces items modules parts",
    FRACTION: "fraction ratio",
    ANGLE: "e w east west positive negative pos neg minus is",
    TILT: "angle to",
}
_NO_UNIT = "number no spares integer unitless dimensionless none"  # harmless in the place of a unit
_RANGE = {
    FRACTION: r"\b0 ?(-|to|\.\.|,) ?1(00)?\b",
    ANGLE: r"\b(0|180|360)\b|[-+=<>±/]",
    TILT: r"\b(0|90|180|360|j2000|teme|tod)\b|[+±]",
}
_EXAMPLES = {TIME: "yr", LIFE: "yr", RATE: "1e-6/h", MASS: "kg", MONEY: "k$", COUNT: "total", FRACTION: "%"}
_OCCASIONS = ("launch", "trip", "order")  # as in "Launch limit (units per launch)"
_END = Term("", "end")


@dataclass
class Meaning:
    """What a heading says of its numbers."""

    measure: str
    dimension: str = ""  # of the unit that it gives, if any
    size: Fraction = ONE
    of_row: bool = False  # a number covers all the modules of its row
    of_one: bool = False  # it says outright that a number covers one module
    per_satellite: bool = False
    qualified: bool = False  # harmless words stand beside the name
    other_quantity: bool = False  # words beside the name may make it something else, as in "Mass margin"
    unknown: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @property
    def conversion(self) -> Conversion:
        if self.measure == LIFE and self.dimension == RATE:
            return Conversion(1 / self.size, inverse=True)
        return Conversion(self.size)

    @property
    def example(self) -> str:
        """A unit expression of the right kind."""
        return _EXAMPLES.get(RATE if self.dimension == RATE else self.measure, self.measure)

    def __str__(self) -> str:
        size = "" if self.size == 1 else f"{float(self.size):.7g} "
        if self.dimension == RATE:
            unit = f"{'failures ' if self.measure == LIFE else ''}in {float(1 / self.size):.7g} h"
        elif self.measure in (COUNT, FRACTION, MONEY):
            unit = size and f"units of {size.strip()}"
        else:
            unit = size + (TIME if self.measure == LIFE else self.measure)
            unit = f"units of {unit}" if size else unit
        basis = "per satellite" if self.per_satellite else "for the whole row" if self.of_row else ""
        return ", ".join(filter(None, (unit, basis)))


def meaning_of(heading: str, measure: str, name: str = "", is_rate: bool = False) -> Meaning:
    """Account for a heading's terms. `name` matches the name in it, and `is_rate` rules out a life."""
    outside, inside = phrases(spaced(heading))
    parser = _Parser(measure, is_rate)
    if match := name and re.search(name, outside):
        before, after = outside[: match.start()], outside[match.end() :]
        parser.beside_name(re.sub(r"\bmin\b", "minimum", before) + " " + after)
    else:
        parser.in_own_words(outside)
    for phrase in inside:
        parser.in_brackets(phrase)
    return parser.finish()


def meaning_of_unit(unit: str, measure: str) -> Meaning:
    """Read a unit expression that the user has set. It may have no unknown word."""
    outside, inside = phrases(spaced(unit))
    parser = _Parser(measure, is_rate=False, is_setting=True)
    for phrase in (outside, *inside):
        parser.in_brackets(phrase)
    meaning = parser.finish()
    meaning.faults += [f"{word!r} is unknown" for word in meaning.unknown]
    return meaning


def is_unit_expression(text: str) -> bool:
    """Tell a cell such as "%/1000 h" or "per satellite", which may stand in a row of units."""
    if len(text) > 40 or not re.search(r"(?i)[/%$€£¥]|10|1e|000|\bper\b|(thousand|million)s", text):
        return False
    return any(not meaning_of_unit(text, measure).faults for measure in (LIFE, MONEY, COUNT, MASS))


class _Parser:
    def __init__(self, measure: str, is_rate: bool, is_setting: bool = False) -> None:
        self.meaning, self.measure = Meaning(measure), measure
        self.is_rate, self.is_setting = is_rate or measure == RATE, is_setting
        self.dimensions = (RATE,) if self.is_rate else (TIME, RATE) if measure == LIFE else (measure,)
        kinds = (measure, *self.dimensions)
        self.harmless = {*_FILLERS.split(), *" ".join(_HARMLESS.get(kind, "") for kind in kinds).split()}
        self.units: list[Term] = []  # one for each phrase that has a unit, with the phrase's scales in it
        self.scales: list[Term] = []  # those that belong to no unit
        self.scaled_unit = self.counts_failures = False
        self.unknown_units: list[str] = []

    def beside_name(self, phrase: str) -> None:
        terms = self._terms(phrase)
        if [term.text for term in terms[:1]] == ["/"] and self._is_unit_after_slash(terms[1:]):
            terms = terms[1:]
        self._phrase(terms, bracketed=False)
        self.meaning.other_quantity |= bool(self.meaning.unknown)

    def in_own_words(self, phrase: str) -> None:
        """The first word that we do not know is the user's name for the quantity."""
        if not re.fullmatch(r"\w|(?!x\d|e\d)[^\W\d]+\d\d?", phrase):
            self.harmless |= set(_NO_UNIT.split())
            self.beside_name(phrase)
            del self.meaning.unknown[:1]

    def in_brackets(self, phrase: str) -> None:
        self.harmless |= set(_NO_UNIT.split())
        terms, known = self._terms(phrase), len(self.meaning.unknown)
        self._phrase(terms, bracketed=True)
        words = {term.text for term in terms if term.kind == "word"}
        self.unknown_units += [word for word in self.meaning.unknown[known:] if word in words]

    def finish(self) -> Meaning:
        meaning = self.meaning
        if len(self.units) > 1 and self.units[0].text == "min":  # "MTBF min (h)"
            meaning.unknown.append(self.units.pop(0).text)
        if self.measure == MONEY:  # "$" under "Cost ($000)" only repeats the currency
            self.units = [unit for unit in self.units if unit.size != 1] or self.units
        if len({(unit.dimension, unit.size) for unit in self.units}) > 1:
            self._fault(f"it has two units, {self.units[0].text!r} and {self.units[-1].text!r}")
        if self.units:
            meaning.dimension, meaning.size = self.units[0].dimension, self.units[0].size
        elif self.unknown_units and self.measure not in (COUNT, FRACTION, ANGLE):
            self._fault(f"the unit {self.unknown_units[0]!r} is unknown here")
        elif self.is_rate:
            meaning.dimension = "" if self.measure == LIFE else RATE
        self._apply_scales()
        self._check_basis()
        if meaning.dimension == RATE and not (self.is_rate or self.is_setting or self.counts_failures):
            self._fault(f"{self.units[0].text!r} is the unit of a rate, not of a life")
        return meaning

    def _terms(self, phrase: str) -> list[Term]:
        return terms_of(re.sub(_RANGE.get(self.measure, "^$"), " ", phrase), self.measure)

    def _is_unit_after_slash(self, terms: list[Term]) -> bool:
        """In "Mass / kg" and "λ / FIT" the slash means "in"."""
        unit = next((term for term in terms if term.kind != "scale"), _END)
        return unit.dimension == self.dimensions[0]

    def _phrase(self, terms: list[Term], bracketed: bool) -> None:
        units: list[Term] = []
        scales: list[Term] = []
        rest = [term for term in terms if not self._is_harmless(term, bracketed)]
        while rest:
            term, following = rest.pop(0), (rest or [_END])[0]
            if term.kind == "per":
                units += self._per(term, rest, bracketed)
            elif term.kind == "times" and following.kind == "count":
                self._basis(Term(f"{term.text} {rest.pop(0).text}", "total"), bracketed)
            elif term.kind == "times" and following.kind == "scale":
                scale = rest.pop(0)._replace(text=f"{term.text}{following.text}")
                (scales if bracketed else self.scales).append(scale._replace(kind="times"))
            elif term.kind == "count" and following.kind == "times" and self.measure != COUNT:
                self._basis(Term(f"{term.text} {rest.pop(0).text}", "total"), bracketed)
            elif term.kind == "times" and following.kind == "unit" and scales:  # "10^-6 · h^-1"
                scales[-1] = scales[-1]._replace(text=f"{scales[-1].text} {term.text}")
            elif term.text == "1" and (following.kind == "per" or self.measure in (COUNT, FRACTION)):
                continue
            elif term.kind in ("scale", "percent"):
                scales.append(term)
            elif term.kind == "unit" and term.dimension in self.dimensions:
                units.append(term)
            else:
                self._other(term, bracketed)
        self._compose(units, scales, bracketed)

    def _is_harmless(self, term: Term, bracketed: bool) -> bool:
        self.counts_failures |= term.text.startswith("f") or (term.size > 1 and term.kind == "scale")
        harmless = term.text in self.harmless or (term.kind == "year" and self.measure == MONEY)
        self.meaning.qualified |= harmless and not bracketed and term.text != "in"
        return harmless

    def _per(self, per: Term, rest: list[Term], bracketed: bool) -> list[Term]:
        """Take what follows "per" from `rest`, and return the unit of a rate if it makes one."""
        taken = [rest.pop(0) for _ in range(min(len(rest), 2 if rest and rest[0].kind == "scale" else 1))]
        text, last = " ".join(term.text for term in (per, *taken)), (taken or [_END])[-1]
        size = math.prod((term.size for term in taken), start=ONE)
        if last.dimension == TIME and RATE in self.dimensions and (not taken[1:] or taken[0].size >= 1):
            self.scaled_unit |= size != last.size
            return [Term(text, "unit", 1 / size, RATE)]
        if size == 1 and last.kind == "satellite" and self.measure == COUNT:
            self.meaning.per_satellite = True
            self.meaning.qualified |= not bracketed
        elif size == 1 and last.kind == "each" and self.measure != COUNT:
            self.meaning.of_one = True
        elif size == 1 and last.kind == "fleet" and self.measure == COUNT:
            pass
        elif self.measure == COUNT and last.text in (
            "assembly",
            "system",
            *(_OCCASIONS if bracketed else ()),
        ):
            self.meaning.unknown.append(text)
        else:
            self._left_over(text)
            self.meaning.other_quantity |= not bracketed
        return []

    def _other(self, term: Term, bracketed: bool) -> None:
        if term.kind in ("total", "each", "fleet", "count"):
            self._basis(term, bracketed)
        elif term.kind in ("word", "remark") or (
            len(term.text) == 1 and term.text.isalpha() and not bracketed
        ):
            self.meaning.unknown.append(term.text)
        elif term.kind == "unit":
            hint = "it needs the unit of a rate" if self.is_rate else "it is of another kind"
            self._fault(f"the unit {term.text!r} is unknown here: {hint}")
        else:
            self._left_over(term.text)
            self.meaning.other_quantity |= not bracketed and term.kind in ("satellite", "year")

    def _basis(self, term: Term, bracketed: bool) -> None:
        if self.measure == COUNT and " " not in term.text:
            self.meaning.qualified = True
        elif term.kind == "each":
            self.meaning.of_one = True
        elif term.kind == "total" and self.measure in (LIFE, MASS, MONEY):
            self.meaning.of_row = True
        elif term.kind == "total" and self.measure == TIME and " " not in term.text:
            self.meaning.unknown.append(term.text)  # "Total lead time"
        else:
            self._left_over(term.text)
            self.meaning.other_quantity |= not bracketed

    def _compose(self, units: list[Term], scales: list[Term], bracketed: bool) -> None:
        """A scale beside a unit is part of it, as in "10^6 h"."""
        if not units:
            bare = [
                scale for scale in scales if not bracketed and scale.text.isdigit() and scale.text[0] != "0"
            ]
            for scale in bare:
                self._left_over(scale.text)
            self.scales += [scale for scale in scales if scale not in bare]
            return
        self.units += units[:-1]
        unit = units[-1]
        if len(scales) == 1 and scales[0].kind == "scale" and not self._is_per_time(unit):
            self.scaled_unit = True
            self._check_scale(scales[0], unit.dimension)
            unit = Term(f"{scales[0].text} {unit.text}", "unit", scales[0].size * unit.size, unit.dimension)
        elif len(scales) == 1 and scales[0].size < 1 and scales[0].kind == "scale" and not self.scaled_unit:
            self.scaled_unit = True
            unit = unit._replace(text=f"{scales[0].text} {unit.text}", size=scales[0].size * unit.size)
            self._check_scale(scales[0], RATE)
        else:
            self.scales += scales
        self.units.append(unit)

    def _is_per_time(self, unit: Term) -> bool:
        """Tell a failure rate such as "/h" from one with a scale of its own, such as FIT."""
        return self.measure == LIFE and unit.dimension == RATE and unit.size >= ONE / HOURS_PER_YEAR

    def _check_scale(self, scale: Term, dimension: str) -> None:
        is_power = math.log10(scale.size).is_integer() and scale.size != 1
        is_letter = scale.text in ("m", "mm", "b") and self.measure != MONEY  # also minutes, months or milli
        if not is_power or (is_letter and (scale.text, dimension) != ("m", TIME)):
            self._left_over(scale.text)

    def _apply_scales(self) -> None:
        meaning = self.meaning
        if self.scales[1:] and {scale.text for scale in self.scales} != {"%"}:
            self._fault(f"it has two scales, {self.scales[0].text!r} and {self.scales[1].text!r}")
        for scale in self.scales[:1]:
            self._check_scale(scale, "")
            if (size := self._size_of(scale)) is None:
                self._fault(f"{scale.text!r} has no sure meaning here")
            else:
                meaning.size *= size

    def _size_of(self, scale: Term) -> Fraction | None:
        """Return what a scale that stands apart from the unit multiplies by, if that is sure.

        "λ ×10⁻⁶" and "λ·10⁶" are both in use for millionths. Only one sign gives a possible failure
        rate, or life in hours; for other quantities either sign may.
        """
        per_time = bool(self.units) and self._is_per_time(self.units[0])
        if scale.kind == "percent":
            is_rate = self.meaning.dimension == RATE and self.measure == LIFE
            is_plain = (is_rate and self.units[0].text.startswith(("/", "per"))) or per_time
            return scale.size if is_plain or self.measure == FRACTION else None
        if self.scaled_unit:
            return None
        large = max(scale.size, 1 / scale.size)
        if self.measure == LIFE and self.meaning.dimension == RATE:
            is_word = scale.text.isalpha() and scale.size > 1
            return 1 / large if per_time and not is_word and (scale.size < 1 or large >= 1000) else None
        if self.measure == LIFE and self.meaning.size == 1 and not self.is_rate and large >= 1000:
            return large
        if self.is_rate or self.measure in (FRACTION, ANGLE, TILT) or scale.size < 1:
            return None
        return scale.size if scale.kind == "scale" or self.measure in (MONEY, LIFE) else None

    def _check_basis(self) -> None:
        meaning = self.meaning
        if meaning.of_row and meaning.of_one:
            self._fault("it speaks both of a total and of one unit")
        elif meaning.of_row and self.measure == LIFE and meaning.dimension != RATE and not self.is_rate:
            self._fault("'total' has no sure meaning for a life")

    def _left_over(self, text: str) -> None:
        self._fault(f"{text!r} is left over")

    def _fault(self, fault: str) -> None:
        self.meaning.faults.append(fault)
