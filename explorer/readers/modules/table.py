"""The types of module in a user's table."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from explorer.errors import InputError, listing
from explorer.readers.columns.filters import filtered
from explorer.readers.columns.quantities import Column, ColumnChoice, Quantities, unsettled
from explorer.readers.formats.detection import frame_table, read_table
from explorer.readers.modules.groups import distinct_names, group_columns, with_groups_filled
from explorer.readers.modules.totals import Amounts, named_as_totals, totals_among
from explorer.readers.tables.cells import is_missing, words
from explorer.readers.tables.table import Reading, Table
from explorer.vocabulary.fleet import NO_FLEET, Fleet
from explorer.vocabulary.modules import COLUMNS, MAX_TYPES, Modules, checked_modules
from explorer.vocabulary.notices import note_column, notify
from explorer.vocabulary.units import currencies_in
from explorer.vocabulary.values import Array

if TYPE_CHECKING:
    import pandas as pd

_NAMES = (
    r"((module|type|part|item|component|unit) )?name",
    r"module( type)?|component|part|item|equipment|[lo]ru",
    r"sub ?assembly",
    r"type|description|subsystem|unit",
    r"(part|module|type) (number|no|id)|id",
    r"assembly",
)
_QUANTITIES = Quantities(
    COLUMNS,
    {
        "count": [
            "n modules",
            "quantity",
            "qty",
            "qpa",
            "^(?:units|#)(?= ?(?:per|/))",
            "^(?:total )?(?:number|num|no(?=.? of)|n|modules|installed)",
        ],
        "mtbf": ["mean time (?:between failures?|to failure)", "mttf"],
        "repair_time": ["mttr", "mean time to repair", "(?:swap|replacement) time"],
        "mass": ["weight"],
        "price": ["cost"],
        "capacity": ["(?:(?:no|number) of |depot )?(?:stock|spares)"],
    },
    required=("count", "mtbf"),
)


def read_modules(
    source: "str | os.PathLike[str] | pd.DataFrame",
    reading: Reading,
    choice: ColumnChoice,
    size_by: str | None = None,
    satellites: int | None = None,
    keep_sums: bool = False,
) -> Modules:
    """Return the checked types of a file or a DataFrame.

    A count per satellite is multiplied by `satellites`, or else by the size of the paper's fleet.
    With `keep_sums`, only its name makes a row a total.
    """
    if isinstance(source, str | os.PathLike):
        written = read_table(source, _QUANTITIES.wanted(choice.columns), reading)
    else:
        written = frame_table(source, "modules", reading)
    ignored = choice.ignored(written)
    names, found = _columns(written, dict(choice.columns), choice.units, ignored)
    used = {names, *(column.at for column in found.values())}
    groups = group_columns(written, used)
    table = filtered(with_groups_filled(written, groups))
    _check_size(table, 2 * MAX_TYPES)  # with room for totals
    table = _without_totals(table, written, [names, *reversed(groups)], found, keep_sums)
    _check_size(table, MAX_TYPES)
    if "price" in found:
        _check_one_currency(table, found["price"].at)
    table, values = _valid_rows(table, found)
    values = _for_one_module_and_the_fleet(table, found, values, satellites or len(Fleet()))
    labels = _labels(table, names, groups)
    _QUANTITIES.report_unused(table, {*used, *(groups if labels != table.cells(names) else ())}, ignored)
    types: list[dict[str, Any]] = [
        {"name": label} | {key: float(column[at]) for key, column in values.items()}
        for at, label in enumerate(labels)
    ]
    modules = checked_modules(types, size_by, lambda index: table.place(table.rows[index]))
    if satellites is None and found["count"].meaning.per_satellite:
        notify(f"{table.source} counts modules per satellite. {NO_FLEET}")
    return modules


def _check_size(table: Table, most: int) -> None:
    if len(table.rows) > most:
        raise InputError(f"{table.source} has {len(table.rows):,} types; the limit is {MAX_TYPES:,}.")


def _columns(
    table: Table, named: dict[str, str], units: Mapping[str, str], ignored: set[int]
) -> tuple[int, dict[str, Column]]:
    """Return the column of names, and those of the numbers."""
    names = table.named(named.pop("name"), "columns") if "name" in named else None
    found = _QUANTITIES.columns(table, named, units, ignored if names is None else {names, *ignored})
    taken = {*ignored, *(column.at for column in found.values())}
    if names is None:
        names = table.first(*_NAMES, content=lambda column: column not in taken)
    absent = [key for key in _QUANTITIES.required if key not in found]
    if names is None or absent:
        key = "name" if names is None else absent[0]
        raise InputError(
            f"{table.source} has no column for each type's {key}, among {table.columns}. "
            f"Head one {key!r}, or set columns."
        )
    note_column(table.source, table.headings[names], "name", first=True)
    return names, found


def _without_totals(
    table: Table, written: Table, texts: Sequence[int], found: Mapping[str, Column], keep_sums: bool
) -> Table:
    """Leave out totals, and titles with no number. Rows that were filtered out still add to a total."""
    chosen = {row.line for row in table.rows}
    written = written.keep(len(written.rows) <= 2 * MAX_TYPES or row.line in chosen for row in written.rows)
    labels = [next(filter(None, (row.cells[at] for at in texts)), "") for row in written.rows]
    bare = [words(label.partition("(")[0] or label) for label in labels]
    named = named_as_totals(bare)
    totals, doubtful = (named, np.zeros_like(named)) if keep_sums else _judged(written, bare, found)
    empty = np.array([not any(row.cells[column.at] for column in found.values()) for row in written.rows])

    def quoted(marked: Array) -> dict[int, str]:
        rows = itertools.compress(zip(written.rows, labels, strict=True), marked)
        return {line: f"{label!r} ({table.counter} {line})" for (line, _), label in rows if line in chosen}

    for marked, why in ((totals, "a total of other rows"), (empty & ~totals, "a title with no numbers")):
        if lines := quoted(marked):
            way_out = " If that is wrong, set keep_sums." if quoted(marked & totals & ~named) else ""
            notify(f"{table.source}: left out as {why}: {listing(lines.values())}.{way_out}")
            table = table.without((row.line in lines for row in table.rows), why)
    if lines := quoted(doubtful):
        notify(
            f"{table.source}: read as a type, though it may sum other rows: {listing(lines.values())}. "
            "If it is a total, set exclude to leave it out."
        )
    return table


def _judged(table: Table, labels: Sequence[str], found: Mapping[str, Column]) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):  # cells are not checked yet
        counts = found["count"].glance(table)
        amounts = {}
        for key in found.keys() & {"mtbf", "mass", "price"}:
            values = 1 / found[key].glance(table) if key == "mtbf" else found[key].glance(table)
            of_row = values if found[key].meaning.of_row else values * counts
            amounts["rate" if key == "mtbf" else key] = Amounts(values, of_row)
        return totals_among(labels, counts, amounts)


def _valid_rows(table: Table, found: Mapping[str, Column]) -> tuple[Table, dict[str, Array]]:
    """Return the valid rows and their numbers. An empty cell is NaN, for the checked table to judge."""
    values = {key: column.read(table, gaps=True) for key, column in found.items()}
    valid = [
        all(
            is_missing(row.cells[column.at]) or not math.isnan(values[key][at])
            for key, column in found.items()
        )
        for at, row in enumerate(table.rows)
    ]
    return table.keep(valid), {key: column[valid] for key, column in values.items()}


def _for_one_module_and_the_fleet(
    table: Table, found: Mapping[str, Column], values: Mapping[str, Array], satellites: int
) -> dict[str, Array]:
    """Share each row's totals among its modules, and count the modules of all satellites."""
    result = dict(values)
    for key, column in found.items():
        if column.meaning.of_row:
            result[key] = values[key] * values["count"] if key == "mtbf" else values[key] / values["count"]
        elif column.meaning.per_satellite:
            if key != "count":
                raise unsettled(table, column.at, key, "a depot's stock is not 'per satellite'", "total")
            result[key] = values[key] * satellites
            notify(f"{table.source}: {table.headings[column.at]!r} was taken for {satellites:,} satellites.")
    return result


def _labels(table: Table, names: int, groups: Sequence[int]) -> list[str]:
    """Return a name of its own for each type."""
    given = [str(name) for name in table.names(names)]
    labels = distinct_names(given, [table.cells(column) for column in groups])
    if changed := [label for label, name in zip(labels, given, strict=True) if label != name]:
        notify(f"{table.source}: names that repeat were told apart as {listing(map(repr, changed), 4)}.")
        for column in groups:
            table.note_column(column, "group")
    return labels


def _check_one_currency(table: Table, column: int) -> None:
    seen = currencies_in(table.headings[column])
    for row in table.rows:
        if len(seen := seen | currencies_in(row.cells[column])) > 1:
            raise InputError(f"{table.quote(row, column)} is in a second currency. Give all prices in one.")
