"""A list of designs from a user's table."""

import os

from explorer.errors import InputError
from explorer.readers.columns.filters import filtered
from explorer.readers.columns.numbers import complete_rows
from explorer.readers.columns.quantities import ColumnChoice, Quantities, unsettled
from explorer.readers.formats.detection import read_table
from explorer.readers.tables.table import Reading
from explorer.vocabulary.quantities import PARAMETERS
from explorer.vocabulary.values import Array

_NAMES = (r"(design |case |option )?(name|label)", r"(design|case|option|candidate|scenario)( id)?|id")
_SYNONYMS = {
    "n_modules": ["(?:(?:no|num|number) (?:of )?)?modules"],
    "fill_rate_req": ["fill rate required", "fill rate requirement", "target fill rate"],
    "max_delta_v": ["max δv", "max dv"],
}
_QUANTITIES = Quantities(PARAMETERS, _SYNONYMS)


def read_designs(
    path: str | os.PathLike[str], reading: Reading, choice: ColumnChoice
) -> tuple[dict[str, Array], list[str] | None]:
    """Return each parameter's values, and the designs' names."""
    table = filtered(read_table(path, _QUANTITIES.wanted(choice.columns), reading))
    ignored = choice.ignored(table)
    if not (found := _QUANTITIES.columns(table, choice.columns, choice.units, ignored)):
        raise InputError(
            f"{table.source} has no column for a parameter. Name one of {table.columns} in columns."
        )
    for name, column in found.items():
        if column.meaning.per_satellite or column.meaning.of_row:
            fault = f"{name} cannot be given {'for a row' if column.meaning.of_row else 'per satellite'} here"
            raise unsettled(table, column.at, name, fault, column.meaning.example)
    names = table.first(*_NAMES)
    if names in ignored:
        names = None
    table.note_column(names, "design_name")
    _QUANTITIES.report_unused(table, {names, *(column.at for column in found.values())}, ignored)
    values = {name: column.read(table) for name, column in found.items()}
    valid = complete_rows(values.values())
    labels = None if names is None else table.keep(valid).names(names)
    return {name: column[valid] for name, column in values.items()}, labels
