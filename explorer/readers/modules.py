"""The types of module in a user's table."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from explorer.errors import InputError
from explorer.readers.tables.cells import is_missing
from explorer.readers.tables.filters import Filter, filtered
from explorer.readers.tables.quantities import Quantities, failure_rate_column
from explorer.readers.tables.reading import frame_table, parse_table
from explorer.readers.tables.table import Reading, Table
from explorer.readers.text import read_bytes
from explorer.vocabulary.modules import COLUMNS, MAX_TYPES, Modules, checked_modules
from explorer.vocabulary.units import currencies_in

if TYPE_CHECKING:
    import pandas as pd

_NAMES = (
    r"((module|type|part|item|component|unit) )?name",
    r"module( type)?|component|part|item|equipment|[lo]ru",
    r"type|description|subsystem|unit",
    r"(part|module|type) (number|no|id)|id",
)
_EACH = "(?: each| per (?:unit|module|spare))?"
_QUANTITIES = Quantities(
    COLUMNS,
    {
        "count": ["n modules", "modules", "quantity(?: installed)?", "qty", "installed", "number", "n"],
        "mtbf": ["mean time (?:between failures?|to failure)", "mttf"],
        "repair_time": ["mttr", "(?:swap|replacement) time"],
        "mass": [f"(?:unit |spare )?(?:mass|weight){_EACH}"],
        "price": [f"(?:unit |spare )?(?:price|cost){_EACH}"],
        "capacity": ["(?:depot )?(?:stock|spares)"],
    },
)


def read_modules(
    source: "str | os.PathLike[str] | pd.DataFrame",
    reading: Reading,
    size_by: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
    where: Filter | None = None,
    exclude: Filter | None = None,
    units: Mapping[str, str] | None = None,
    satellites: int | None = None,
) -> Modules:
    """Return the checked types of a file or a DataFrame. `columns` gives keys their headings."""
    table = filtered(_table(source, columns or {}, reading), where, exclude)
    if len(table.rows) > MAX_TYPES:
        raise InputError(f"{table.source} has {len(table.rows):,} types; the limit is {MAX_TYPES:,}.")
    ignored = {table.named(name, "ignore") for name in ignore}
    names, found = _columns(table, dict(columns or {}), ignored)
    _QUANTITIES.warn_of_unused(table, {names, *found.values(), *ignored})
    if "price" in found:
        _check_one_currency(table, found["price"])
    table, types = _types(table, names, found)
    return checked_modules(types, size_by, lambda index: table.place(table.rows[index]))


def _table(
    source: "str | os.PathLike[str] | pd.DataFrame", named: Mapping[str, str], reading: Reading
) -> Table:
    if isinstance(source, str | os.PathLike):
        return parse_table(read_bytes(source), str(source), _QUANTITIES.wanted(named), reading)
    return frame_table(source, "modules", reading)


def _columns(table: Table, named: dict[str, str], ignored: set[int]) -> tuple[int, dict[str, int]]:
    """Return the column of names, and those of the numbers."""
    names = table.named(named.pop("name"), "columns") if "name" in named else None
    found = _QUANTITIES.columns(table, named, ignored if names is None else {names, *ignored})
    taken = {*ignored, *found.values()}
    if "mtbf" not in found and (rates := failure_rate_column(table, taken)) is not None:
        found["mtbf"] = rates
    if names is None:
        names = table.first(*_NAMES, content=lambda column: column not in taken)
    absent = [key for key in ("count", "mtbf") if key not in found]
    if names is None or absent:
        key = "name" if names is None else absent[0]
        raise InputError(
            f"{table.source} has no column for each type's {key}, among {table.columns}. "
            f"Head one {key!r}, or set columns."
        )
    return names, found


def _types(table: Table, names: int, found: Mapping[str, int]) -> tuple[Table, list[dict[str, Any]]]:
    """Return the valid rows, and a dict for each. An empty cell is NaN, for the checked table to judge."""
    values = {key: _QUANTITIES.values(table, column, key, gaps=True) for key, column in found.items()}
    valid = [
        all(is_missing(row.cells[column]) or not math.isnan(values[key][at]) for key, column in found.items())
        for at, row in enumerate(table.rows)
    ]
    table = table.keep(valid)
    rows = np.transpose(list(values.values()))[valid].tolist()
    types = zip(table.names(names), rows, strict=True)
    return table, [{"name": str(name), **dict(zip(values, row, strict=True))} for name, row in types]


def _check_one_currency(table: Table, column: int) -> None:
    seen = currencies_in(table.headings[column])
    for row in table.rows:
        if len(seen := seen | currencies_in(row.cells[column])) > 1:
            raise InputError(f"{table.quote(row, column)} is in a second currency. Give all prices in one.")
