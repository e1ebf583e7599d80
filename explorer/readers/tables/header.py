"""Find a table among the titles, comments and totals that surround it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from explorer.errors import InputError
from explorer.readers.headings.grammar import is_unit_expression
from explorer.readers.tables.cells import Row, is_missing, is_value, key, words
from explorer.readers.tables.table import Table
from explorer.vocabulary.notices import notify
from explorer.vocabulary.units import is_unit

ROWS_SEARCHED = 200

_COMMENT = re.compile(r"#(?!\d|N/A$|[A-Z/0]+[!?]$)|//")  # "#1" is a name, and "#REF!" an error
_TOTAL = re.compile(r"(grand )?totals?|sum|summe|gesamt|average")
_OTHER_UNIT = re.compile(
    r"[(\[].+[)\]]|(deg(ree)?s?|°)[ _]?([ew]|east|west|/ ?d(ay)?)|rad|rev/d(ay)?|utc|yyyy-mm-dd|percent"
    r"|count|units?|pcs|each|fraction|unitless|dimensionless",
    re.IGNORECASE,
)
_BARE = re.compile(r"[-+\d.,' eE]*")
_NO_UNIT = re.compile(r"#? ?([(\[]?[-–—=:]*[)\]]?|units?:?|n/a)", re.IGNORECASE)


class Wanted(NamedTuple):
    """What a caller looks for: it tells the header from a title, and the data's sheet from notes."""

    is_heading: Callable[[str], object]
    description: str  # continues "… has no "

    @classmethod
    def column(cls, name: object, setting: str) -> "Wanted":
        """Look for a column that the user has named."""
        return cls(lambda cell: f" {words(str(name))} " in f" {words(cell)} ", f"column {name!r} ({setting})")


def find_header(rows: Sequence[Row], wanted: Wanted) -> int | None:
    """Return the index of the row that looks most like the header of the wanted table."""
    head = rows[:ROWS_SEARCHED]
    ranks = {}
    for index, row in enumerate(head):
        columns = [
            place for place, cell in enumerate(row.cells) if 0 < len(cell) < 200 and wanted.is_heading(cell)
        ]
        if columns and not _is_label_and_value(row):
            heads_data = _heads_data(row, columns, head[index + 1 :])
            ranks[index] = (heads_data, not any(map(is_value, row.cells)), not _is_comment(row), _filled(row))
    return max(ranks, key=ranks.__getitem__, default=None)


def under_header(table: Table, index: int) -> Table:
    """Return the data below the header of a table that so far has only rows."""
    header, *rows = table.rows[index:]
    headings = [header.cells[0].lstrip("# "), *header.cells[1:]]
    rows = [row for row in rows if row.cells != header.cells]
    while (below := _units_row(rows)) is not None:
        headings = list(map(_with_unit, headings, _padded(rows.pop(below), len(headings)).cells))
    rows = _without_comments(table, rows, _filled(header))
    if rows and any(_TOTAL.fullmatch(key(cell)) for cell in list(filter(None, rows[-1].cells))[:1]):
        table.note_left_out(rows[-1:], "a row of totals")
        notify(f"{table.place(rows.pop())} was left out as a row of totals.")
    if table.delimiter == ",":
        table = replace(table, flaws=_overflows(table, rows, len(headings)))
    elif table.delimiter and (wide := [row for row in rows if any(row.cells[len(headings) :])]):
        notify(f"{table.source} has more cells than headings on {table.places(wide)}. The last are not read.")
    rows = [row if row.line in table.flaws else _padded(row, len(headings)) for row in rows]
    return replace(table, headings=headings, rows=rows)


def _units_row(rows: Sequence[Row]) -> int | None:
    """Find a row of units: the first below the header, or a comment before that, standing over values."""
    for index, row in enumerate(rows[:ROWS_SEARCHED]):
        data = [other.cells for other in rows[index + 1 : index + 20] if not _is_comment(other)]
        under = (
            cells[column] for column in _unit_columns(row, data) for cells in data if column < len(cells)
        )
        if _is_unitless(row) or any(is_value(cell) or cell.lower() == "none" for cell in under):
            return index
        if not _is_comment(row):
            break
    return None


def _with_unit(heading: str, cell: str) -> str:
    unit = cell.lstrip("# ").strip("()[]-")
    return heading if is_missing(unit) or _NO_UNIT.fullmatch(unit) else f"{heading} ({unit})"


def _heads_data(row: Row, columns: list[int], below: Sequence[Row]) -> bool:
    """Tell whether the first thing under a wanted heading is a value, in a row that is not much wider."""
    for other in below:
        cells = [other.cells[column] for column in columns if column < len(other.cells)]
        if not (
            all(map(is_missing, cells)) or _is_comment(other) or _unit_columns(other) or _is_unitless(other)
        ):
            return any(map(is_value, cells)) and 2 * _filled(row) > _filled(other)
    return False


def _is_label_and_value(row: Row) -> bool:
    """Tell a line such as "Export date, 2024-03-01" above the table."""
    return _filled(row) == 2 and any(map(is_value, row.cells))


def _without_comments(table: Table, rows: list[Row], width: int) -> list[Row]:
    if like_data := [row for row in rows if _is_comment(row) and 1 < width <= _filled(row)]:
        notify(f"{table.source}: left out as comments: {table.places(like_data)}.")
    table.note_left_out([row for row in rows if _is_comment(row)], "a comment")
    return [row for row in rows if not _is_comment(row)]


def _overflows(table: Table, rows: list[Row], width: int) -> dict[int, str]:
    """A comma in a name or a number shifts every cell after it into the wrong column."""
    return {
        row.line: f"{table.place(row)} has {len(row.cells)} cells under {width} headings; "
        "a value with a comma needs quotes."
        for row in rows
        if any(row.cells[width:])
    }


def no_header(source: str, rows: Sequence[Row], wanted: Wanted) -> InputError:
    """Return the error for a file without the wanted table."""
    if not rows:
        return InputError(f"{source} is empty.")
    widest = max(rows[:10], key=_filled)
    shown = " | ".join(filter(None, widest.cells))[:200]
    return InputError(f"{source} has no {wanted.description}. Its line {widest.line} reads {shown!r}.")


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row.cells[0]))


def _unit_columns(row: Row, below: Sequence[list[str]] = ()) -> list[int]:
    """List the cells that are units, in a row that has no value. A "1" may be either.

    So may "1000 h": it is a unit if it stands over bare numbers, among blanks and other units.
    """
    cells = ["" if cell == "1" else cell for cell in (row.cells[0].lstrip("# "), *row.cells[1:])]
    units = [
        column
        for column, cell in enumerate(cells)
        if is_unit(cell) or _OTHER_UNIT.fullmatch(cell) or is_unit_expression(cell)
    ]
    values = {column for column, cell in enumerate(cells) if is_value(cell) and not is_unit(cell)}
    others = [cell for column, cell in enumerate(row.cells) if column not in units]
    under = [other[column] for other in below for column in values if column < len(other)]
    are_units = others and under and all(map(_NO_UNIT.fullmatch, others)) and all(map(_BARE.fullmatch, under))
    return units if are_units or not values else []


def _is_unitless(row: Row) -> bool:
    """Tell a row of units that has only dashes, or a rule under the header."""
    return all(map(_NO_UNIT.fullmatch, row.cells)) and any(cell.strip("# ") for cell in row.cells)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _padded(row: Row, width: int) -> Row:
    return row if len(row.cells) == width else Row(row.line, (row.cells + [""] * width)[:width])
