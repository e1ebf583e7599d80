"""Longitudes, whose side may be in the cell, in the heading, or in a column of its own."""

import re

import numpy as np

from explorer.errors import InputError
from explorer.readers.columns.numbers import read_numbers
from explorer.readers.tables.cells import is_missing, words
from explorer.readers.tables.table import Table
from explorer.vocabulary.numerals import plain
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.values import Array

_WEST_IS_NEGATIVE = re.compile(r"- ?=? ?w|w(est)? ?(=|is|<) ?[-0]|\b(neg|negative|minus)\b")


def read_longitudes(table: Table, column: int, parameter: Parameter) -> Array:
    """Return degrees east, with NaN for an invalid cell that may be skipped."""
    heading = table.headings[column]
    if {"rad", "radians"} & set(words(heading).split()):
        raise InputError(f"{table.source}: {heading!r} is in radians. Give degrees.")
    table = _with_sides(table, column)
    degrees = read_numbers(table, column, parameter)
    if not _counts_westward(heading):
        return degrees
    has_side = [bool(re.search(r"^[ew]|([ew]|east|west)$", cell.lower())) for cell in table.cells(column)]
    return np.where(has_side, degrees, 0 - degrees)


def _with_sides(table: Table, column: int) -> Table:
    for side in table.matching(r"e ?w|east west|hemisphere|dir(ection)?|"):
        cells = set(map(str.upper, table.cells(side)))
        if cells & {"W", "WEST"} and cells <= {"", "E", "W", "EAST", "WEST"}:
            pairs = zip(table.cells(column), table.cells(side), strict=True)
            return table.with_cells(
                column, (f"{cell} {to}" if to and not is_missing(cell) else cell for cell, to in pairs)
            )
    return table


def _counts_westward(heading: str) -> bool:
    """True for "Longitude (°W)"; false for "Longitude (E/W)" and "Longitude (west negative)"."""
    sides = {word[0] for word in words(heading).split() if word in ("e", "east", "w", "west")}
    return sides == {"w"} and not _WEST_IS_NEGATIVE.search(plain(heading).lower())
