"""Rows of text with commas, semicolons, tabs or bars between the cells."""

import csv
import itertools
from collections.abc import Iterator, Sequence

from explorer.readers.tables.cells import Row, check_size, tidy, within_size
from explorer.readers.tables.header import ROWS_SEARCHED, Wanted, find_header

_DELIMITERS = "\t;|,"  # a tie goes to the one that is rarest inside a cell


def delimited_rows(text: str, source: str, wanted: Wanted) -> tuple[list[Row], str]:
    """Return the rows, and the delimiter that they turn out to have."""
    check_size(text.count("\n"), max(map(text.count, _DELIMITERS)), source)
    lines = [f"{line}\n" for line in text.split("\n")]
    delimiter = max(_DELIMITERS, key=lambda candidate: _fit(lines, candidate, wanted))
    return within_size(_split(lines, delimiter), source), delimiter


def _fit(lines: Sequence[str], delimiter: str, wanted: Wanted) -> tuple[bool, bool, float]:
    """Rate a delimiter: does it show a header, of several cells, over rows of as many?"""
    filled = (row for row in _split(lines, delimiter) if any(row.cells))
    rows = list(itertools.islice(filled, ROWS_SEARCHED))
    if (index := find_header(rows, wanted)) is None:
        return False, False, 0
    widths = [len(row.cells) for row in rows[index:]]
    return True, widths[0] > 1, widths.count(widths[0]) / len(widths)


def _split(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows. A stray quote spoils no line but its own."""
    done = 0
    while done < len(lines):
        start, rest = done, (lines[index] for index in range(done, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                if start + reader.line_num > done + 1 and any("\t" in cell for cell in cells):
                    raise csv.Error("two stray quotes enclose whole rows")
                yield Row(done + 1, [tidy(cell) for cell in cells])
                done = start + reader.line_num
        except csv.Error:
            yield Row(done + 1, [tidy(cell) for cell in _split_loosely(lines[done], delimiter)])
            done += 1


def _split_loosely(line: str, delimiter: str) -> list[str]:
    if line.count('"') % 2 or len(line) > csv.field_size_limit():
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
