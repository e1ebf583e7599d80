"""Columns of numbers, with or without a unit. Where a cell has two readings, those around it choose."""

import functools
import math
import re
from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np

from explorer.errors import InputError
from explorer.readers.tables.cells import Exact, is_missing
from explorer.readers.tables.table import CellError, Table
from explorer.vocabulary.numerals import MARKS, AmbiguousNumberError, spellings
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.units import UNCHANGED, Conversion
from explorer.vocabulary.values import Array, conversion_from, to_number, within_limits

_ROWS_SAMPLED = 2000
# Any plain number but the likes of 1.234, whose point may mark thousands.
_SIMPLE = re.compile(r"[-+]?(?:\d{1,20}|\d{0,20}\.(?:\d\d?|\d{4,20})|0?\.\d{3})(?:[eE][-+]?\d\d?)?")


def read_numbers(
    table: Table, column: int, parameter: Parameter, unit: str | Conversion = "", gaps: bool = False
) -> Array:
    """Return a column in the parameter's unit, bare numbers being in `unit`.

    NaN marks a row to leave out: an invalid one that may be skipped, or an empty one if `gaps` are allowed.
    """
    try:
        bare = conversion_from(unit, parameter) if isinstance(unit, str) else unit
    except InputError as error:
        raise InputError(f"{table.source}, column {table.headings[column]!r}: {error}.") from None
    reader = _Column(table, column, parameter, bare)
    values = table.convert(column, lambda cell: None if gaps and is_missing(cell) else reader.read(cell))
    return np.array(values, dtype=float)


def complete_rows(columns: Iterable[Array]) -> Array:
    """Tell which rows have a number in every column."""
    return np.asarray(~np.isnan(list(columns)).any(axis=0))


def glance(table: Table, column: int | None, read: Callable[[str], float] = float) -> Array:
    """Return the numbers of a column that only informs a test or a filter, and NaN for the rest."""
    if column is None:
        return np.full(len(table.rows), np.nan)

    @functools.cache
    def likely_mark() -> str:
        return _decimal_mark(row.cells[column] for row in table.all_rows) or _file_mark(table) or "."

    @functools.lru_cache(2**16, typed=True)
    def number(cell: str) -> float:
        options = _spellings(cell, table.reading.decimal or MARKS)
        texts = set(options.values())
        try:
            return read(options[likely_mark()] if len(texts) > 1 else texts.pop())
        except (KeyError, ValueError):
            return math.nan

    return np.array([number(cell) for cell in table.cells(column)], dtype=float)


class _Column:
    """Reads cells. Where 1,234 or 1.234 has two readings, the cells around it choose."""

    def __init__(self, table: Table, column: int, parameter: Parameter, bare: Conversion) -> None:
        self.table, self.column, self.parameter, self.bare = table, column, parameter, bare
        self.may_be_simple = table.reading.decimal != "," and not parameter.whole
        self.checked = functools.lru_cache(2**16, typed=True)(self._checked)

    def read(self, cell: str) -> float:
        if self.may_be_simple and _SIMPLE.fullmatch(cell):  # most cells: spare them the search
            value = float(cell) if self.bare == UNCHANGED else self.bare.exactly(Fraction(cell))
            if self.parameter.low < value < self.parameter.high:
                return value
        return self.checked(cell)

    def _checked(self, cell: str) -> float:
        texts = _spellings(cell, self.table.reading.decimal or MARKS)
        numbers = {text: self._value(text) for text in set(texts.values())}
        values = {mark: numbers[text] for mark, text in texts.items()}
        if len(set(values.values())) > 1 and self.column_mark:
            values = {self.column_mark: values[self.column_mark]}
        allowed = {mark: value for mark, value in values.items() if value is not None}
        if not allowed:
            raise CellError(f"is {'missing: give' if is_missing(cell) else 'not'} {self.parameter.allowed}")
        if len(set(allowed.values())) == 1:
            return next(iter(allowed.values()))
        if mark := self.file_mark:
            return allowed[mark]
        if self.table.delimiter == "," or ("." in cell and self.table.delimiter != ";"):
            return allowed["."]
        readings = " or ".join(AmbiguousNumberError(*texts.values()).readings)
        raise InputError(f"may mean {readings}. Write one of those, or set decimal to '.' or ','")

    def _value(self, text: str) -> float | None:
        try:
            value = to_number(self.parameter, text, self.bare)
        except InputError:
            return None
        return value if within_limits(self.parameter, np.asarray(value)) else None

    @functools.cached_property
    def column_mark(self) -> str | None:
        """Rows that were filtered out speak only if the chosen ones do not, and invalid cells never."""
        for rows in (self.table.rows, self.table.all_rows):
            cells = dict.fromkeys(row.cells[self.column] for row in rows)
            if marks := _sure_marks(cells, lambda text: self._value(text) is not None):
                return marks.pop() if len(marks) == 1 else None
        return None

    @functools.cached_property
    def file_mark(self) -> str | None:
        return _file_mark(self.table)


def _spellings(cell: str, marks: Iterable[str]) -> dict[str, str]:
    return dict.fromkeys(marks, cell) if isinstance(cell, Exact) else spellings(cell, marks)


def _file_mark(table: Table) -> str | None:
    for rows in (table.rows, table.all_rows):
        cells = (cell for row in rows[:_ROWS_SAMPLED] for cell in row.cells)
        if mark := _decimal_mark(cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]+", cell)):
            return mark
    return None


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the cells that leave no doubt, if they agree."""
    marks = _sure_marks(cells, bool)
    return marks.pop() if len(marks) == 1 else None


def _sure_marks(cells: Iterable[str], is_valid: Callable[[str], bool]) -> set[str]:
    marks: set[str] = set()
    for options in (_spellings(cell, MARKS) for cell in cells):
        if len(options) == 1:
            marks |= {mark for mark, text in options.items() if mark not in marks and is_valid(text)}
    return marks
