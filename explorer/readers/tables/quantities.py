"""Tables whose headings name quantities, each perhaps with its unit: "MTBF (yr)", "lead_time_d"."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from explorer.errors import InputError, listing, unknown
from explorer.readers.tables.cells import key, unit_in, words
from explorer.readers.tables.header import Wanted
from explorer.readers.tables.longitudes import read_longitudes
from explorer.readers.tables.numbers import read_numbers
from explorer.readers.tables.table import Table
from explorer.vocabulary.notices import notify
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.units import LIFE, MONEY, measure_of
from explorer.vocabulary.values import Array, conversion_from

_UNIT_WORDS = (
    r"( (in|per|1))?( (s|min|h|hrs?|hours?|d|days?|wk|weeks?|mo|months?|y|yrs?|years?|k?m s|percent|deg\w*))?"
)
_FAILURE_RATE = "(?:failure rate|λ|lambda|fits? rate|^fits?)"
_NO_UNIT = re.compile(r"(?i)\bfy ?\d+|\b20\d\d\b|\beach\b|(/|\bper )(unit|module|spare|item)\b|,")


@dataclass(frozen=True)
class Quantities:
    """The quantities that a kind of table may have, and their other names as regular expressions."""

    parameters: Mapping[str, Parameter]
    synonyms: Mapping[str, Sequence[str]]

    def wanted(self, columns: Mapping[str, str]) -> Wanted:
        """Return what tells the table's header."""
        if columns:
            return Wanted.column(next(iter(columns.values())), "columns")
        return Wanted(
            lambda cell: self.named_by(cell) or _is_failure_rate(cell),
            "column named after a parameter, such as mtbf; name yours in columns",
        )

    def named_by(self, heading: str) -> str | None:
        """Return the quantity that a heading names, if any."""
        for name, parameter in self.parameters.items():
            match = re.fullmatch(f"{self._spelling(name)}(?P<rest> .*|)", key(heading))
            if match and (re.fullmatch(_UNIT_WORDS, match["rest"]) or _is_unit_of(match["rest"], parameter)):
                return name
        return None

    def columns(self, table: Table, named: Mapping[str, str], ignored: set[int]) -> dict[str, int]:
        """Find each quantity's column. `named` gives some of them their headings."""
        if strange := [name for name in named if name not in self.parameters]:
            raise unknown("parameter in columns", strange[0], self.parameters)
        found = {name: table.named(heading, "columns") for name, heading in named.items()}
        free = [at for at in range(len(table.headings)) if at not in (*ignored, *found.values())]
        for column in free:
            name = self.named_by(table.headings[column])
            if name and name not in named and found.setdefault(name, column) != column:
                both = f"{table.headings[found[name]]!r} and {table.headings[column]!r}"
                raise InputError(f"{table.source} has two columns for {name}: {both}. Name one in columns.")
        return found

    def values(self, table: Table, column: int, name: str, gaps: bool = False) -> Array:
        """Read a quantity's column, as `read_numbers` does."""
        parameter, heading = self.parameters[name], table.headings[column]
        if parameter.unit == "degrees_east":
            return read_longitudes(table, column, parameter)
        measure = measure_of(name, parameter.unit)
        if measure == "1":  # "(spares)" and "(fraction)" are remarks, not units
            unit = "%" if re.search("%|percent", heading.lower()) else ""
        elif measure == LIFE and _is_failure_rate(heading):
            unit = _failure_rate_unit(table, column)
        else:
            _check_one_unit(table, heading, parameter)
            unit = self._unit(heading, name)
        return read_numbers(
            table, column, parameter, _NO_UNIT.sub("", unit) if measure == MONEY else unit, gaps
        )

    def warn_of_unused(self, table: Table, used: set[int | None]) -> None:
        """A misspelt heading would otherwise leave its quantity at the default."""
        unused = [heading for column, heading in enumerate(table.headings) if heading and column not in used]
        if unused:
            notify(
                f"{table.source}: not used: {listing(map(self._with_hint, unused), 10)}. "
                "In a study, give a column to a parameter in columns, or list it in ignore."
            )

    def _spelling(self, name: str) -> str:
        options = [words(self.parameters[name].long_name), *self.synonyms.get(name, []), words(name)]
        return f"(?:{'|'.join(options)})"

    def _unit(self, heading: str, name: str) -> str:
        if self.named_by(heading) == name or re.search(r"[(\[]", heading):
            return unit_in(heading, self._spelling(name))
        parts = re.split(r"[\s_,/:]+", heading)  # a heading in the user's own words
        endings = (" ".join(parts[start:]) for start in range(1, len(parts)))
        if unit := next((ending for ending in endings if _is_unit_of(ending, self.parameters[name])), ""):
            return unit.removeprefix("in ")
        ending = re.search(_UNIT_WORDS + "$", key(heading))
        return unit_in(ending[0], "") if ending else ""

    def _with_hint(self, heading: str) -> str:
        nearest = difflib.get_close_matches(key(heading).replace(" ", "_"), self.parameters, n=1, cutoff=0.7)
        return f"{heading!r} (meant as {nearest[0]}?)" if nearest else repr(heading)


def failure_rate_column(table: Table, taken: set[int]) -> int | None:
    """Return a column that gives the MTBF as a failure rate."""
    columns = (column for column, heading in enumerate(table.headings) if _is_failure_rate(heading))
    return next((column for column in columns if column not in taken), None)


def _is_failure_rate(heading: str) -> bool:
    return bool(re.fullmatch(r"(failure rate|λ|lambda)( .*)?|fits?( rate)?", key(heading)))


def _failure_rate_unit(table: Table, column: int) -> str:
    """Return a unit that counts failures, so that no rate is ever taken for hours."""
    heading = table.headings[column]
    unit = re.sub(r"^1? ?/|^per ", "failures/", unit_in(heading, _FAILURE_RATE))
    unit = unit or ("FIT" if key(heading).startswith("fit") else "")
    if not re.match(r"(?i)f", unit) and not all(re.search("(?i)f|^$", cell) for cell in table.cells(column)):
        raise InputError(f"{table.source}: {heading!r} needs the unit of a rate, as in 'Failure rate (FIT)'.")
    return unit


def _check_one_unit(table: Table, heading: str, parameter: Parameter) -> None:
    """A heading and the row of units under it may disagree."""
    units = [unit for unit in re.findall(r"[(\[]([^)\]]+)", heading) if _is_unit_of(unit, parameter)]
    if len({conversion_from(unit.strip().removeprefix("in "), parameter) for unit in units}) > 1:
        raise InputError(f"{table.source}: the column {heading!r} has two units. Keep one.")


def _is_unit_of(text: str, parameter: Parameter) -> bool:
    try:
        conversion_from(text.strip().removeprefix("in "), parameter)
    except InputError:
        return False
    return True
