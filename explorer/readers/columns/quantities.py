"""Tables whose headings name quantities, each perhaps with its unit: "MTBF (yr)", "lead_time_d"."""

import difflib
import functools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from explorer.errors import InputError, listing, unknown
from explorer.readers.columns.longitudes import read_longitudes
from explorer.readers.columns.numbers import glance, read_numbers
from explorer.readers.headings.grammar import COUNT, FRACTION, Meaning, meaning_of, meaning_of_unit
from explorer.readers.headings.terms import ANGLE, phrases, spaced
from explorer.readers.tables.cells import is_missing, is_value, key, words
from explorer.readers.tables.header import Wanted
from explorer.readers.tables.table import Table
from explorer.vocabulary.notices import note_left_out, notify
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.units import LIFE, measure_of
from explorer.vocabulary.values import Array, to_number

# FIT is a name and a unit at once, so it is only looked at.
_FAILURE_RATE = (
    "(?:failure|fail|hazard) rates?|λp?|lambda|^fr|failures(?= ?(?:per|/))",
    r"(?<!\w)(?=(?:k?fits?|fpmh)\b)",
)
_OF_SOMETHING_ELSE = re.compile(r"spares?|stock|fail\w*|order\w*|serial|min\w*|max\w*|margin|source")


class ColumnChoice(NamedTuple):
    """What the user says of a table's columns."""

    columns: Mapping[str, str] = {}  # the heading of a quantity
    units: Mapping[str, str] = {}  # the unit of a quantity, whatever its heading says
    ignore: Sequence[str] = ()

    def ignored(self, table: Table) -> set[int]:
        return {table.named(heading, "ignore") for heading in self.ignore}


class Column(NamedTuple):
    """A column of a table, and what its numbers are."""

    at: int
    parameter: Parameter
    meaning: Meaning
    unit: str | None  # from the setting `units`

    def read(self, table: Table, gaps: bool = False) -> Array:
        """Return the numbers in the parameter's unit, as `read_numbers` does."""
        if self.meaning.measure != ANGLE:
            return read_numbers(table, self.at, self.parameter, self.meaning.conversion, gaps)
        headings = [self.unit or old if at == self.at else old for at, old in enumerate(table.headings)]
        return read_longitudes(replace(table, headings=headings), self.at, self.parameter)

    def glance(self, table: Table) -> Array:
        """Return the numbers unchecked, with NaN for what is none."""
        return glance(table, self.at, lambda text: to_number(self.parameter, text, self.meaning.conversion))


class _Claim(NamedTuple):
    """A heading taken as the name of one quantity."""

    name: str
    meaning: Meaning
    is_rate: bool

    def is_usable(self, needed: bool, has_numbers: bool) -> bool:
        """Tell whether the column is the quantity's, for want of a plainer one."""
        meaning = self.meaning
        if meaning.other_quantity or (meaning.per_satellite and meaning.qualified):
            return needed and has_numbers and not any(map(_OF_SOMETHING_ELSE.fullmatch, meaning.unknown))
        return needed or has_numbers or not (meaning.qualified or meaning.of_one or meaning.of_row)

    @property
    def rank(self) -> tuple[bool, ...]:
        """The plainest heading is least."""
        meaning = self.meaning
        doubts = (meaning.other_quantity, meaning.of_row, meaning.per_satellite, self.is_rate)
        return (*doubts, meaning.qualified, bool(meaning.faults), not meaning.of_one)


@dataclass(frozen=True, eq=False)
class Quantities:
    """The quantities that a kind of table may have, and their other names as regular expressions."""

    parameters: Mapping[str, Parameter]
    synonyms: Mapping[str, Sequence[str]]
    required: Collection[str] = ()  # for want of a better one, a heading with unknown words will do

    def wanted(self, columns: Mapping[str, str]) -> Wanted:
        """Return what tells the table's header."""
        if columns:
            return Wanted.column(next(iter(columns.values())), "columns")
        return Wanted(
            lambda cell: (claim := self._claim(cell)) and (claim.is_rate or not claim.meaning.other_quantity),
            "column named after a parameter, such as mtbf; name yours in columns",
        )

    def columns(
        self, table: Table, named: Mapping[str, str], units: Mapping[str, str], ignored: set[int]
    ) -> dict[str, Column]:
        """Find and understand each quantity's column. `named` gives headings, and `units` overrides them."""
        for setting, given in (("columns", named), ("units", units)):
            if strange := [name for name in given if name not in self.parameters]:
                raise unknown(f"parameter in {setting}", strange[0], self.parameters)
        found = {name: table.named(heading, "columns") for name, heading in named.items()}
        free = (at for at in range(len(table.headings)) if at not in (*ignored, *found.values()))
        claims = {at: claim for at in free if (claim := self._claim(table.headings[at]))}
        for name in dict.fromkeys(claim.name for claim in claims.values() if claim.name not in named):
            own = {at: claim for at, claim in claims.items() if claim.name == name}
            if (best := _best(table, own, needed=name in self.required or name in units)) is not None:
                found[name] = best
        if absent := [name for name in units if name not in found]:
            raise InputError(f"units: {table.source} has no column for {absent[0]}. Name one in columns.")
        return {name: self._column(table, at, name, units.get(name)) for name, at in found.items()}

    def report_unused(self, table: Table, used: set[int | None], ignored: set[int]) -> None:
        """A misspelt heading would otherwise leave its quantity at the default."""
        unused = {at: heading for at, heading in enumerate(table.headings) if heading and at not in used}
        for at, heading in unused.items():
            why = "it is in ignore" if at in ignored else "no quantity is read from it"
            note_left_out(table.source, f"column {heading!r}", why)
        if headings := [self._with_hint(heading) for at, heading in unused.items() if at not in ignored]:
            notify(
                f"{table.source}: not used: {listing(headings, 10)}. "
                "Give a column to a parameter in columns, or list it in ignore."
            )

    @functools.cached_property
    def _patterns(self) -> dict[str, list[tuple[str, bool]]]:
        """For each quantity: patterns of its name, and whether they make it a failure rate."""
        patterns = {}
        for name, parameter in self.parameters.items():
            names = [words(parameter.long_name), *self.synonyms.get(name, []), words(name)]
            patterns[name] = [(_whole_words("|".join(names)), False)]
            if _measure(parameter) == LIFE:
                patterns[name] += [(_whole_words(_FAILURE_RATE[0]), True), (_FAILURE_RATE[1], True)]
        return patterns

    def _claims(self, heading: str, names: Collection[str]) -> Iterator[_Claim]:
        outside, _ = phrases(spaced(heading))
        for name in names:
            for pattern, is_rate in self._patterns[name]:
                if re.search(pattern, outside):
                    meaning = meaning_of(heading, _measure(self.parameters[name]), pattern, is_rate)
                    yield _Claim(name, meaning, is_rate)
                    break

    def _claim(self, heading: str) -> _Claim | None:
        """Return the quantity that accounts for most of a heading."""
        return min(
            self._claims(heading, self.parameters),
            key=lambda claim: (len(claim.meaning.unknown + claim.meaning.faults), claim.name == "count"),
            default=None,
        )

    def _column(self, table: Table, at: int, name: str, unit: str | None) -> Column:
        parameter, heading = self.parameters[name], table.headings[at]
        if unit is not None:
            meaning = _set_meaning(parameter, unit)
        else:
            claim = next(self._claims(heading, [name]), None)
            meaning = claim.meaning if claim else meaning_of(heading, _measure(parameter))
            _check(table, at, _Claim(name, meaning, bool(claim and claim.is_rate)))
        table.note_column(at, name, str(meaning))
        return Column(at, parameter, meaning, unit)

    def _with_hint(self, heading: str) -> str:
        nearest = difflib.get_close_matches(key(heading).replace(" ", "_"), self.parameters, n=1, cutoff=0.7)
        return f"{heading!r} (meant as {nearest[0]}?)" if nearest else repr(heading)


def unsettled(table: Table, at: int, name: str, fault: str, example: str) -> InputError:
    """Return the error for a heading that leaves the meaning of its numbers open."""
    return InputError(
        f"{table.source}, column {table.headings[at]!r}: {fault}. "
        f'Set units to say what its numbers are, as in units = {{ {name} = "{example}" }}.'
    )


def check_heading(table: Table, at: int, meaning: Meaning, name: str, unit: str) -> None:
    """Refuse a heading that is not accounted for, in a table that has no setting `units` to settle it."""
    heading = table.headings[at]
    if meaning.faults:
        raise InputError(
            f"{table.source}, column {heading!r}: {meaning.faults[0]}. "
            f"Head it with its unit alone, as in '{name} ({unit})'."
        )
    if meaning.unknown:
        passed = listing(map(repr, meaning.unknown))
        notify(f"{table.source}: {heading!r} was read as {name} ({meaning}), passing over {passed}.")


def _measure(parameter: Parameter) -> str:
    measure = measure_of(parameter.name, parameter.unit)
    return measure if measure != "1" else COUNT if parameter.whole else FRACTION


def _whole_words(pattern: str) -> str:
    apart = re.sub(r" (?![?])", "[ .-]*", pattern)
    return rf"(?<![^\W\d])(?:{apart})(?:(?![^\W\d])|(?=x ?\d))"


def _best(table: Table, claims: Mapping[int, _Claim], needed: bool) -> int | None:
    """Choose among the columns that name one quantity."""
    ranks = {}
    for at, claim in claims.items():
        has_numbers = table.holds(at, is_value)
        if claim.is_usable(needed, has_numbers):
            ranks[at] = (not has_numbers, *claim.rank)
    best = [at for at in ranks if ranks[at] == min(ranks.values())]
    if best[1:] and not claims[best[0]].is_rate:  # lists often give a rate in two units
        both = " and ".join(repr(table.headings[at]) for at in best[:2])
        raise InputError(
            f"{table.source} has two columns for {claims[best[0]].name}: {both}. Name one in columns."
        )
    return best[0] if best else None


def _set_meaning(parameter: Parameter, unit: object) -> Meaning:
    if not isinstance(unit, str):
        raise InputError(f"units.{parameter.name} = {unit!r} is not allowed. Give text.")
    meaning = meaning_of_unit(unit, _measure(parameter))
    if meaning.faults:
        raise InputError(
            f"units.{parameter.name} = {unit!r} is not allowed: {meaning.faults[0]}. "
            f"Give a unit such as {meaning.example!r}."
        )
    return meaning


def _check(table: Table, at: int, claim: _Claim) -> None:
    """Refuse a heading that is not accounted for, or say how one with unknown words was read."""
    name, meaning, is_rate = claim
    faults = list(meaning.faults)
    # A rate with no unit would be taken for hours, unless each cell has its own.
    if (
        is_rate
        and not meaning.dimension
        and not all(is_missing(c) or "f" in c.lower() for c in table.cells(at))
    ):
        faults.append("it needs the unit of a rate")
    if faults:
        raise unsettled(table, at, name, faults[0], "1e-6/h" if is_rate else meaning.example)
    if meaning.unknown or meaning.of_row:
        unit = str(meaning) or ("for the whole fleet" if meaning.measure == COUNT else "as written")
        words_passed = f", passing over {listing(map(repr, meaning.unknown))}" if meaning.unknown else ""
        notify(
            f"{table.source}: {table.headings[at]!r} was read as {name} ({unit}){words_passed}. "
            "If that is wrong, set units."
        )
