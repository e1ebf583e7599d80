"""A list of designs from a user's table."""

import difflib
import os
import re
from collections.abc import Mapping, Sequence

from explorer.errors import InputError, listing, unknown
from explorer.readers.tables.cells import key, unit_in, words
from explorer.readers.tables.filters import Filter, filtered
from explorer.readers.tables.header import Wanted
from explorer.readers.tables.longitudes import read_longitudes
from explorer.readers.tables.numbers import complete_rows, read_numbers
from explorer.readers.tables.reading import parse_table
from explorer.readers.tables.table import Reading, Table
from explorer.readers.text import read_bytes
from explorer.vocabulary.notices import notify
from explorer.vocabulary.quantities import PARAMETERS, Parameter
from explorer.vocabulary.values import Array

_NAMES = (r"(design |case |option )?(name|label)", r"(design|case|option|candidate|scenario)( id)?|id")
_SYNONYMS = {
    "n_modules": ["modules"],
    "fill_rate_req": ["fill rate required", "fill rate requirement", "target fill rate"],
    "max_delta_v": ["max δv", "max dv"],
}
_UNIT_WORDS = (
    r"( (in|per|1))?( (s|min|h|hrs?|hours?|d|days?|wk|weeks?|mo|months?|y|yrs?|years?|k?m s|percent|deg\w*))?"
)
_SPELLINGS = {
    name: "(?:" + "|".join([words(parameter.long_name), *_SYNONYMS.get(name, []), words(name)]) + ")"
    for name, parameter in PARAMETERS.items()
}


def read_designs(
    path: str | os.PathLike[str],
    reading: Reading,
    columns: Mapping[str, str],
    ignore: Sequence[str],
    where: Filter | None,
    exclude: Filter | None,
) -> tuple[dict[str, Array], list[str] | None]:
    """Return each parameter's values, and the designs' names. `columns` gives parameters their headings."""
    table = filtered(parse_table(read_bytes(path), str(path), _wanted(columns), reading), where, exclude)
    ignored = {table.named(name, "ignore") for name in ignore}
    found = _parameter_columns(table, columns, ignored)
    names = table.first(*_NAMES)
    _warn_of_unused(table, {*found.values(), *ignored, names})
    values = {name: _values(table, column, PARAMETERS[name]) for name, column in found.items()}
    valid = complete_rows(values.values())
    labels = None if names is None or names in ignored else table.keep(valid).names(names)
    return {name: column[valid] for name, column in values.items()}, labels


def _parameter_of(heading: str) -> str | None:
    matches = (
        name for name, spelling in _SPELLINGS.items() if re.fullmatch(spelling + _UNIT_WORDS, key(heading))
    )
    return next(matches, None)


def _values(table: Table, column: int, parameter: Parameter) -> Array:
    heading = table.headings[column]
    if parameter.unit == "degrees_east":
        return read_longitudes(table, column, parameter)
    if parameter.unit == "1":  # "(spares)" and "(fraction)" are remarks, not units
        return read_numbers(table, column, parameter, "%" if re.search("%|percent", heading.lower()) else "")
    return read_numbers(table, column, parameter, _unit(heading, parameter.name))


def _unit(heading: str, name: str) -> str:
    if _parameter_of(heading) == name or re.search(r"[(\[]", heading):
        return unit_in(heading, _SPELLINGS[name])
    ending = re.search(_UNIT_WORDS + "$", key(heading))  # of a heading in the user's own words
    return unit_in(ending[0], "") if ending else ""


def _wanted(columns: Mapping[str, str]) -> Wanted:
    if columns:
        return Wanted.column(next(iter(columns.values())), "columns")
    return Wanted(_parameter_of, "column named after a parameter, such as mtbf; name yours in columns")


def _parameter_columns(table: Table, named: Mapping[str, str], ignored: set[int]) -> dict[str, int]:
    found = {}
    for name, heading in named.items():
        if name not in PARAMETERS:
            raise unknown("parameter in columns", name, PARAMETERS)
        found[name] = table.named(heading, "columns")
    for column, heading in enumerate(table.headings):
        parameter = _parameter_of(heading)
        if parameter is None or parameter in named or column in ignored or column in found.values():
            continue
        if found.setdefault(parameter, column) != column:
            both = f"{table.headings[found[parameter]]!r} and {heading!r}"
            raise InputError(f"{table.source} has two columns for {parameter}: {both}. Name one in columns.")
    if not found:
        raise InputError(
            f"{table.source} has no column for a parameter. Name one of {table.columns} in columns."
        )
    return found


def _warn_of_unused(table: Table, used: set[int | None]) -> None:
    """A misspelt heading would otherwise leave its parameter at the default."""
    unused = [heading for column, heading in enumerate(table.headings) if heading and column not in used]
    if unused:
        notify(
            f"{table.source}: not used: {listing(map(_with_hint, unused), 10)}. "
            "Give a column to a parameter in columns, or list it in ignore."
        )


def _with_hint(heading: str) -> str:
    nearest = difflib.get_close_matches(key(heading).replace(" ", "_"), PARAMETERS, n=1, cutoff=0.7)
    return f"{heading!r} (meant as {nearest[0]}?)" if nearest else repr(heading)
