"""Numbers as people write them: 1,234.5 and 1.234,5 and 1 234,5, with or without a unit."""

import functools
import math
import re
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from explorer.errors import InputError
from explorer.readers.tables.cells import Exact, is_missing, plain
from explorer.readers.tables.table import CellError, Table
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.units import unit_factor
from explorer.vocabulary.values import Array, to_number, within_limits

_ROWS_SAMPLED = 2000
# Any plain number but the likes of 1.234, whose point may mark thousands.
_SIMPLE = re.compile(r"[-+]?(?:\d{1,20}|\d{0,20}\.(?:\d\d?|\d{4,20})|0?\.\d{3})(?:[eE][-+]?\d\d?)?")
_PARTS = re.compile(r"([-+EWew]? ?)([.,]?\d(?:[\d.,'’]|\s(?=\d{3}))*)(.*)")
_FORMS = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[, '’]\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,\d*)?"),
}


def read_numbers(
    table: Table, column: int, parameter: Parameter, unit: str = "", gaps: bool = False
) -> Array:
    """Return a column in the parameter's unit, bare numbers being in `unit`.

    NaN marks a row to leave out: an invalid one that may be skipped, or an empty one if `gaps` are allowed.
    """
    try:
        factor = unit_factor(unit, parameter.unit)
    except InputError as error:
        raise InputError(f"{table.source}, column {table.headings[column]!r}: {error}.") from None
    reader = _Column(table, column, parameter, factor)
    values = table.convert(column, lambda cell: None if gaps and is_missing(cell) else reader.read(cell))
    return np.array(values, dtype=float)


def complete_rows(columns: Iterable[Array]) -> Array:
    """Tell which rows have a number in every column."""
    return np.asarray(~np.isnan(list(columns)).any(axis=0))


def glance(table: Table, column: int) -> Array:
    """Return the plain numbers of a column that only informs a warning or a filter, and NaN for the rest."""
    marks = (table.reading.decimal,) if table.reading.decimal else _FORMS
    spellings = (_spellings(cell, marks).values() for cell in table.cells(column))
    return np.array([_float(next(iter(options), "")) for options in spellings])


class _Column:
    """Reads cells. Where 1,234 or 1.234 has two readings, the cells around it choose."""

    def __init__(self, table: Table, column: int, parameter: Parameter, factor: Fraction) -> None:
        self.table, self.column, self.parameter, self.factor = table, column, parameter, factor
        self.may_be_simple = table.reading.decimal != "," and not parameter.whole
        self.checked = functools.lru_cache(2**16, typed=True)(self._checked)

    def read(self, cell: str) -> float:
        if self.may_be_simple and _SIMPLE.fullmatch(cell):  # most cells: spare them the search
            value = float(cell) if self.factor == 1 else float(Fraction(cell) * self.factor)
            if self.parameter.low < value < self.parameter.high:
                return value
        return self.checked(cell)

    def _checked(self, cell: str) -> float:
        given = self.table.reading.decimal
        values = {mark: self._value(text) for mark, text in _spellings(cell, given or _FORMS).items()}
        if len(set(values.values())) > 1 and self.column_mark:
            values = {self.column_mark: values[self.column_mark]}
        allowed = {mark: value for mark, value in values.items() if value is not None}
        if not allowed:
            raise CellError(f"is not {self.parameter.allowed}")
        if len(set(allowed.values())) == 1:
            return next(iter(allowed.values()))
        if mark := self.file_mark:
            return allowed[mark]
        if self.table.delimiter == "," or ("." in cell and self.table.delimiter != ";"):
            return allowed["."]
        raise InputError("may have a decimal mark or a thousands mark. Set decimal to '.' or ','")

    def _value(self, text: str) -> float | None:
        try:
            value = to_number(self.parameter, text, self.factor)
        except InputError:
            return None
        return value if within_limits(self.parameter, np.asarray(value)) else None

    @functools.cached_property
    def column_mark(self) -> str | None:
        return _decimal_mark(row.cells[self.column] for row in self.table.all_rows)

    @functools.cached_property
    def file_mark(self) -> str | None:
        cells = (cell for row in self.table.all_rows[:_ROWS_SAMPLED] for cell in row.cells)
        return _decimal_mark(cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]+", cell))


def _spellings(cell: str, marks: Iterable[str]) -> dict[str, str]:
    """Rewrite a cell as Python would, for each decimal mark under which it makes sense."""
    if isinstance(cell, Exact) or not (parts := _PARTS.fullmatch(plain(cell))):
        return dict.fromkeys(marks, cell)
    sign, digits, rest = parts.groups()
    return {
        mark: sign.strip() + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + rest
        for mark in marks
        if _FORMS[mark].fullmatch(digits)
    }


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the cells that leave no doubt, if they agree."""
    possible = (_spellings(cell, _FORMS) for cell in cells)
    marks = {next(iter(options)) for options in possible if len(options) == 1}
    return marks.pop() if len(marks) == 1 else None


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
