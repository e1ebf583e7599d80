"""A table of text that knows where each cell came from."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias, TypeVar

from explorer.errors import InputError, listing
from explorer.readers.tables.cells import Row, key, mostly, path_of, shown, words
from explorer.readers.text import looks_garbled
from explorer.vocabulary.notices import counted, note_column, note_left_out, notify

Value = TypeVar("Value")
Content = Callable[[int], bool]  # tells whether a column holds what its heading promises
Pattern: TypeAlias = str | float | Iterable[str | float]
Filter: TypeAlias = Mapping[str, Pattern]

_COLUMNS_SHOWN = 12


@dataclass(frozen=True)
class Reading:
    """The settings that settle what a file leaves open, and choose its rows."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    skip_invalid: bool = False
    where: Filter | None = None
    exclude: Filter | None = None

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
            notify(f"Left out {counted(len(faults), 'invalid row')}. " + " ".join(faults[:3]))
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
    flaws: Mapping[int, str] = field(default_factory=dict)  # by line: rows whose cells cannot be trusted

    @property
    def all_rows(self) -> Sequence[Row]:
        """The file's rows, which show how it writes numbers and dates better than a few of them do."""
        return self.unfiltered or self.rows

    def whole(self) -> Self:
        """Return the table as it was before any filter."""
        return replace(self, rows=self.all_rows)

    def keep(self, wanted: Iterable[object]) -> Self:
        """Return the rows for which `wanted` is true."""
        rows = [row for row, keep in zip(self.rows, wanted, strict=True) if keep]
        return replace(self, rows=rows, unfiltered=self.all_rows)

    def without(self, unwanted: Iterable[object], why: str, notice: str = "") -> Self:
        """Leave out the rows for which `unwanted` is true, and enter them in the file's account.

        With a `notice`, which continues "left out 2 rows", the user is warned as well.
        """
        kept = [not leave for leave in unwanted]
        rows = [row for row, keep in zip(self.rows, kept, strict=True) if not keep]
        if rows and notice:
            notify(f"{self.source}: left out {counted(len(rows), 'row')}{notice} ({self.places(rows)}).")
        self.note_left_out(rows, why)
        return self.keep(kept)

    def note_left_out(self, rows: Sequence[Row], why: str) -> None:
        """Enter rows in the file's account."""
        if rows:
            note_left_out(self.source, f"{counted(len(rows), 'row')} ({self.places(rows)})", why)

    def note_column(self, column: int | None, meaning: str, unit: str = "") -> None:
        """Enter a column in the file's account, if there is one."""
        if column is not None:
            note_column(self.source, self.headings[column], meaning, unit)

    def sound(self) -> Self:
        """Refuse the flawed rows that are still here, or leave them out."""
        self.reading.refuse([self.flaws[row.line] for row in self.rows if row.line in self.flaws])
        self.note_left_out([row for row in self.rows if row.line in self.flaws], "cells are lost or shifted")
        rows, everything = (
            [row for row in part if row.line not in self.flaws] for part in (self.rows, self.unfiltered)
        )
        return replace(self, rows=rows, unfiltered=everything, flaws={})

    def with_cells(self, column: int, cells: Iterable[str]) -> Self:
        """Return the table with other cells in one column."""
        rows = [
            Row(line, [*old[:column], cell, *old[column + 1 :]])
            for (line, old), cell in zip(self.rows, cells, strict=True)
        ]
        return replace(self, rows=rows)

    def holds(self, column: int, test: Callable[[str], object]) -> bool:
        """Tell whether most of a column's filled cells pass a test, in the chosen rows or in all."""
        return any(mostly(test, (row.cells[column] for row in rows)) for rows in (self.rows, self.unfiltered))

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def names(self, column: int) -> list[str]:
        """Return a column that is kept as text, with a warning if it seems to be in another code page."""
        cells = self.cells(column)
        odd = (row for row in self.rows if looks_garbled(row.cells[column]))
        if self.guessed_code_page and (row := next(odd, None)):
            notify(f"{self.quote(row, column)} was read as {self.guessed_code_page}. If wrong, set encoding.")
        return cells

    def place(self, row: Row) -> str:
        return f"{self.source}, {self.counter} {row.line}"

    def places(self, rows: Sequence[Row]) -> str:
        return f"{self.counter}{'s' if rows[1:] else ''} {listing(row.line for row in rows)}"

    def quote(self, row: Row, column: int) -> str:
        return f"{self.place(row)}: {self.headings[column]} = {shown(row.cells[column], 80)}"

    def convert(self, column: int, read: Callable[[str], Value]) -> list[Value | None]:
        """Read each cell of a column. One that is invalid and may be skipped becomes None."""
        values: list[Value | None] = []
        faults, invalid = [], []
        for row in self.rows:
            try:
                values.append(read(row.cells[column]))
            except CellError as error:
                values.append(None)
                invalid.append(row)
                faults.append(f"{self.quote(row, column)} {error}.")
            except InputError as error:  # leaving the row out would not settle it
                raise InputError(f"{self.quote(row, column)} {error}.") from None
        self.reading.refuse(faults)
        self.note_left_out(invalid, f"{self.headings[column]!r} is invalid, and skip_invalid is set")
        return values

    def ranked(self, *patterns: str, content: Content | None = None) -> Iterator[list[int]]:
        """Yield the columns whose heading's words match each regular expression, if any do.

        Outer fields come before nested ones, which match by their whole path or by its last level.
        """
        paths = [path_of(heading) for heading in self.headings]
        for depth in sorted(set(map(len, paths))):
            level = [column for column, path in enumerate(paths) if len(path) == depth]
            for start in sorted({0, depth - 1}):
                keys = {column: key(".".join(paths[column][start:])) for column in level}
                for pattern in patterns:
                    columns = [column for column in level if re.fullmatch(pattern, keys[column])]
                    if columns := list(filter(content, columns)) if content else columns:
                        yield columns

    def matching(self, *patterns: str) -> list[int]:
        """List the outermost columns that match any of the patterns."""
        columns = dict.fromkeys(column for group in self.ranked(*patterns) for column in group)
        depths = {column: len(path_of(self.headings[column])) for column in columns}
        return [column for column in columns if depths[column] == min(depths.values())]

    def first(self, *patterns: str, content: Content | None = None) -> int | None:
        """Return the first column that matches the first pattern that any column does."""
        return next((columns[0] for columns in self.ranked(*patterns, content=content)), None)

    def likeliest(self, patterns: Sequence[str], content: Content) -> list[int]:
        """List the best matches with the right content; or else the best, whose cells will be refused."""
        return next(self.ranked(*patterns, content=content), None) or next(self.ranked(*patterns), [])

    def named(self, name: object, setting: str) -> int:
        """Return the column that a user names: in full, by its first words, or by any of its words.

        A nested record is known by its name field.
        """
        wanted = words(str(name))
        tests: list[Callable[[str], bool]] = [
            lambda heading: heading == name,
            lambda heading: words(heading) == wanted,
            lambda heading: key(heading) == wanted,
            lambda heading: (
                [words(level) for level in path_of(heading)[:-1]] == [wanted]
                and words(heading).endswith(" name")
            ),
            lambda heading: f"{words(heading)} ".startswith(f"{wanted} "),
            lambda heading: f" {wanted} " in f" {words(heading)} ",
        ]
        for test in tests if wanted else tests[:1]:
            if columns := [index for index, heading in enumerate(self.headings) if test(heading)]:
                return self.single(columns, setting)
        near = difflib.get_close_matches(str(name), self.headings, n=1, cutoff=0.7)
        hint = f"Did you mean {near[0]!r}?" if near else f"It has {self.columns}."
        raise InputError(f"{setting}: {self.source} has no column {name!r}. {hint}")

    @property
    def columns(self) -> str:
        return self.listed(sorted(range(len(self.headings)), key=lambda at: len(path_of(self.headings[at]))))

    def listed(self, columns: Iterable[int], most: int = _COLUMNS_SHOWN) -> str:
        """Quote the headings of some columns."""
        headings = dict.fromkeys(self.headings[column] for column in columns)
        return listing((shown(heading, 60) for heading in headings if heading), most)

    def single(self, columns: list[int], setting: str) -> int:
        """Return the one column that is meant. A tie is the user's to settle."""
        columns = [column for column in columns if any(self.cells(column))] or columns[:1]
        if len({(self.headings[column], *self.cells(column)) for column in columns}) == 1:
            return columns[0]
        headings = [repr(self.headings[column]) for column in columns]
        fix = f"Name one in full in {setting}" if len(set(headings)) > 1 else "Rename all but one"
        raise InputError(
            f"{self.source} has several columns that could be meant: {listing(headings)}. {fix}."
        )
