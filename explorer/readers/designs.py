"""A list of designs from a user's table."""

import os
from collections.abc import Mapping, Sequence

from explorer.errors import InputError
from explorer.readers.tables.filters import Filter, filtered
from explorer.readers.tables.numbers import complete_rows
from explorer.readers.tables.quantities import Quantities
from explorer.readers.tables.reading import parse_table
from explorer.readers.tables.table import Reading
from explorer.readers.text import read_bytes
from explorer.vocabulary.quantities import PARAMETERS
from explorer.vocabulary.values import Array

_NAMES = (r"(design |case |option )?(name|label)", r"(design|case|option|candidate|scenario)( id)?|id")
_SYNONYMS = {
    "n_modules": ["modules"],
    "fill_rate_req": ["fill rate required", "fill rate requirement", "target fill rate"],
    "max_delta_v": ["max δv", "max dv"],
}
_QUANTITIES = Quantities(PARAMETERS, _SYNONYMS)


def read_designs(
    path: str | os.PathLike[str],
    reading: Reading,
    columns: Mapping[str, str],
    ignore: Sequence[str],
    where: Filter | None,
    exclude: Filter | None,
    units: Mapping[str, str] | None = None,
) -> tuple[dict[str, Array], list[str] | None]:
    """Return each parameter's values, and the designs' names. `columns` gives parameters their headings."""
    table = filtered(
        parse_table(read_bytes(path), str(path), _QUANTITIES.wanted(columns), reading), where, exclude
    )
    ignored = {table.named(name, "ignore") for name in ignore}
    if not (found := _QUANTITIES.columns(table, columns, ignored)):
        raise InputError(
            f"{table.source} has no column for a parameter. Name one of {table.columns} in columns."
        )
    names = table.first(*_NAMES)
    _QUANTITIES.warn_of_unused(table, {*found.values(), *ignored, names})
    values = {name: _QUANTITIES.values(table, column, name) for name, column in found.items()}
    valid = complete_rows(values.values())
    labels = None if names is None or names in ignored else table.keep(valid).names(names)
    return {name: column[valid] for name, column in values.items()}, labels
