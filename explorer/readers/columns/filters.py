"""Choose rows by what a column holds."""

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from explorer.errors import InputError, listing
from explorer.readers.columns.numbers import glance
from explorer.readers.tables.cells import Several, shown, tidy
from explorer.readers.tables.table import Pattern, Table
from explorer.vocabulary.notices import notify
from explorer.vocabulary.values import Array


def filtered(table: Table) -> Table:
    """Keep the rows that match every column of `where`, and no column of `exclude`.

    Only then are flawed rows refused, so this is the last of a reader's filters.
    """
    for name, pattern in _entries(table.reading.where, "where"):
        table = keep_matching(table, [table.named(name, "where")], pattern, f"where.{name}")
    for name, pattern in _entries(table.reading.exclude, "exclude"):
        column = table.named(name, "exclude")
        matches = [_matches(table, column, option) for option in _options(pattern, f"exclude.{name}")]
        table = table.without(np.any(matches, axis=0), f"exclude.{name} = {pattern!r} matches")
        if not table.rows:
            raise InputError(f"exclude.{name} = {pattern!r} leaves no row of {table.source}.")
    return table.sound()


def keep_matching(table: Table, columns: Sequence[int], pattern: Pattern, setting: str) -> Table:
    """Keep the rows in which any of the columns matches any part of the pattern."""
    matches = {
        option: np.any([_matches(table, column, option) for column in columns], axis=0)
        | _may_match(table, columns[0], option)
        for option in _options(pattern, setting)
    }
    unmatched = listing(repr(option) for option, rows in matches.items() if not rows.any())
    kept = table.without(~np.any(list(matches.values()), axis=0), f"{setting} = {pattern!r} does not match")
    if not kept.rows:
        values = listing(map(shown, dict.fromkeys(filter(None, table.cells(columns[0])))), 6) or "no value"
        raise InputError(
            f"{setting} = {unmatched} matches no row of {table.source}. "
            f"{table.headings[columns[0]]} has {values}.{found_elsewhere(table, pattern, setting)}"
        )
    if unmatched:
        notify(f"{setting} = {unmatched} matches no row of {table.source}.")
    return kept


def has_match(table: Table, column: int, pattern: Pattern, setting: str) -> bool:
    return any(_matches(table, column, option).any() for option in _options(pattern, setting))


def found_elsewhere(table: Table, pattern: Pattern, setting: str) -> str:
    """Return a sentence with the filter that would find a text, if any would."""
    texts = [option for option in _options(pattern, setting) if isinstance(option, str)]
    hits = {
        heading: sum(_matches(table, column, text).sum() for text in texts)
        for column, heading in enumerate(table.headings)
        if heading and table.headings.count(heading) == 1
    }
    if not any(hits.values()):
        return ""
    best = max(hits, key=hits.__getitem__)
    wanted = repr(texts[0] if len(texts) == 1 else texts)
    return f" It is in the column {best!r}: instead, set where = {{ {best!r} = {wanted} }}."


def _may_match(table: Table, column: int, option: str | float) -> Array:
    """Tell which flawed rows might be meant: their cells may be lost, or shifted to the right."""
    text = tidy(option.removeprefix("=")).casefold() if isinstance(option, str) else ""
    return np.array(
        [
            line in table.flaws and (not cells[column] or text in ", ".join(cells).casefold())
            for line, cells in table.rows
        ],
        dtype=bool,
    )


def _entries(given: object, setting: str) -> Iterable[tuple[str, Pattern]]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{setting} = {given!r} is not allowed. Give columns, each with the text to match.")
    return (given or {}).items()


def _options(pattern: Any, setting: str) -> list[str | float]:
    several = isinstance(pattern, Iterable) and not isinstance(pattern, str)
    options = list(pattern) if several else [pattern]
    if not options or not all(isinstance(option, str | numbers.Real) and option != "" for option in options):
        raise InputError(f"{setting} = {pattern!r} is not allowed. Give text, a number, or a list of them.")
    return [str(option) if isinstance(option, str | bool) else float(option) for option in options]


def _matches(table: Table, column: int, option: str | float) -> Array:
    """Text must begin a word, so that "ABS" does not find ARABSAT; after "=" it is the whole cell."""
    if not isinstance(option, str):
        return np.asarray(glance(table, column) == option)
    text = re.escape(tidy(option.removeprefix("=")))
    form = re.compile(rf"^{text}$" if option.startswith("=") else rf"(?<![^\W_]){text}", re.IGNORECASE)
    cells = (cell.items if isinstance(cell, Several) else [cell] for cell in table.cells(column))
    return np.array([any(map(form.search, items)) for items in cells], dtype=bool)
