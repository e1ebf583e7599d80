"""A table of text that knows where each cell came from."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from explorer.errors import InputError, listing
from explorer.readers.tables.cells import Row, is_missing, key, words
from explorer.vocabulary.notices import counted, notify

Value = TypeVar("Value")


@dataclass(frozen=True)
class Reading:
    """The settings that settle what a file leaves open."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    skip_invalid: bool = False

    def __post_init__(self) -> None:
        for name, (allowed, hint) in {
            "sheet": (isinstance(self.sheet, str | None), "the name of a sheet"),
            "encoding": (isinstance(self.encoding, str | None), "a name such as 'cp1252'"),
            "decimal": (self.decimal in (None, ".", ","), "'.' or ','"),
            "day_first": (isinstance(self.day_first, bool | None), "true or false"),
            "skip_invalid": (isinstance(self.skip_invalid, bool), "true or false"),
        }.items():
            if not allowed:
                raise InputError(f"{name} = {getattr(self, name)!r} is not allowed. Give {hint}.")

    def refuse(self, faults: Sequence[str]) -> None:
        """Stop at impossible values, or report them if their rows are to be left out."""
        if not faults:
            return
        if self.skip_invalid:
            notify(f"Left out {counted(len(faults), 'invalid row')}. " + " ".join(faults[:5]))
            return
        others = f" The same goes for {counted(len(faults) - 1, 'more row')}." if faults[1:] else ""
        raise InputError(f"{faults[0]}{others} Correct the file, or set skip_invalid to leave such rows out.")


class CellError(InputError):
    """A cell cannot be right. The message continues "… = 'value' "."""


@dataclass(frozen=True)
class Table:
    """Headings, and rows that are as wide."""

    source: str
    headings: Sequence[str]
    rows: Sequence[Row]
    reading: Reading
    counter: str = "line"  # what `Row.line` counts
    delimiter: str | None = None
    guessed_code_page: str | None = None
    unfiltered: Sequence[Row] = ()

    @property
    def all_rows(self) -> Sequence[Row]:
        """The file's rows, which show how it writes numbers and dates better than a few of them do."""
        return self.unfiltered or self.rows

    def keep(self, wanted: Iterable[object]) -> Self:
        """Return the rows for which `wanted` is true."""
        rows = [row for row, keep in zip(self.rows, wanted, strict=True) if keep]
        return replace(self, rows=rows, unfiltered=self.all_rows)

    def joined(self, column: int, other: int) -> Self:
        """Return the table with each cell of `other` added to the end of that of `column`."""
        rows = [Row(row.line, list(row.cells)) for row in self.rows]
        for _, cells in rows:
            if not is_missing(cells[column]) and not is_missing(cells[other]):
                cells[column] += f" {cells[other]}"
        return replace(self, rows=rows)

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def names(self, column: int) -> list[str]:
        """Return a column that is kept as text, with a warning if it seems to be in another code page."""
        cells = self.cells(column)
        odd = (row for row in self.rows if re.search(r"[^\x00-\x7f]{3}|[ÂÃ√][^\x00-\x7f]", row.cells[column]))
        if self.guessed_code_page and (row := next(odd, None)):
            notify(f"{self.quote(row, column)} was read as {self.guessed_code_page}. If wrong, set encoding.")
        return cells

    def place(self, row: Row) -> str:
        return f"{self.source}, {self.counter} {row.line}"

    def places(self, rows: Sequence[Row]) -> str:
        return f"{self.counter}{'s' if rows[1:] else ''} {listing(row.line for row in rows)}"

    def quote(self, row: Row, column: int) -> str:
        return f"{self.place(row)}: {self.headings[column]} = {row.cells[column][:80]!r}"

    def convert(self, column: int, read: Callable[[str], Value]) -> list[Value | None]:
        """Read each cell of a column. One that is invalid and may be skipped becomes None."""
        values: list[Value | None] = []
        faults = []
        for row in self.rows:
            try:
                values.append(read(row.cells[column]))
            except CellError as error:
                values.append(None)
                faults.append(f"{self.quote(row, column)} {error}.")
            except InputError as error:  # leaving the row out would not settle it
                raise InputError(f"{self.quote(row, column)} {error}.") from None
        self.reading.refuse(faults)
        return values

    def matching(self, pattern: str) -> list[int]:
        """List the columns whose heading's words match a regular expression."""
        return [index for index, heading in enumerate(self.headings) if re.fullmatch(pattern, key(heading))]

    def first(self, *patterns: str) -> int | None:
        """Return the first column that matches the first pattern that any column does."""
        return next((column for pattern in patterns for column in self.matching(pattern)), None)

    def only(self, patterns: Sequence[str], setting: str) -> int | None:
        """Like `first`, but a tie is the user's to settle."""
        for pattern in patterns:
            if columns := self.matching(pattern):
                return self._single(columns, setting)
        return None

    def named(self, name: object, setting: str) -> int:
        """Return the column that a user names: in full, by its first words, or by any of its words."""
        wanted = words(str(name))
        tests: list[Callable[[str], bool]] = [
            lambda heading: heading == name,
            lambda heading: words(heading) == wanted,
            lambda heading: key(heading) == wanted,
            lambda heading: f"{words(heading)} ".startswith(f"{wanted} "),
            lambda heading: f" {wanted} " in f" {words(heading)} ",
        ]
        for test in tests if wanted else tests[:1]:
            if columns := [index for index, heading in enumerate(self.headings) if test(heading)]:
                return self._single(columns, setting)
        raise InputError(f"{setting}: {self.source} has no column {name!r}. It has {self.columns}.")

    @property
    def columns(self) -> str:
        return listing(map(repr, dict.fromkeys(filter(None, self.headings))), 40)

    def _single(self, columns: list[int], setting: str) -> int:
        columns = [column for column in columns if any(self.cells(column))] or columns[:1]
        if len({(self.headings[column], *self.cells(column)) for column in columns}) == 1:
            return columns[0]
        headings = [repr(self.headings[column]) for column in columns]
        fix = f"Name one in full in {setting}" if len(set(headings)) > 1 else "Rename all but one"
        raise InputError(
            f"{self.source} has several columns that could be meant: {listing(headings)}. {fix}."
        )
