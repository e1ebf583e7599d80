"""Cells and rows, whatever file they came from."""

import datetime
import decimal
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

from explorer.errors import InputError
from explorer.vocabulary.numerals import plain
from explorer.vocabulary.units import is_unit

MAX_ROWS = 1_000_000
MAX_CELLS = 20_000_000

_CELLS_SAMPLED = 200
_MISSING = {"", "-", "--", "—", "–", "?", "*", "n/a", "#n/a", "na", "nan", "null", "tbd", "tba", "unknown"}
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")
_VALUE = re.compile(
    r"[-+−(]?[\d.,' ]*\d(e[-+]?\d+)?[ °º%)-]*(/?(e|w|east|west|deg|min|h|d|mo|yr?|(hour|day|year)s?|m/s))?"
    r"|[ew] ?[\d.,]+°?|(\d{1,4}[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+\d"
    r"|([a-z]{3,9}[,.]? +){1,2}\d\d?\w*,? \d\d).*",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"([$€£¥]?) ?[\d.,' ]*\d(?:e[-+]?\d+|(?: ?[x×] ?10)?\^\d+)? ?(\D*)(?:\d.*)?", re.I)
_PATH = re.compile(r"[^.\s]+(\.[^\W\d][^.]*)+")


class Exact(str):
    """A number that the file stores as a number, so that its point is surely a decimal point."""

    __slots__ = ()


class Several(str):
    """The values of a list in a record."""

    items: list[str]

    def __new__(cls, items: list[str]) -> Self:
        cell = super().__new__(cls, "; ".join(items))
        cell.items = items
        return cell


class Row(NamedTuple):
    """Cells as text, and where they are in the file, counted from 1."""

    line: int
    cells: list[str]


def tidy(text: str) -> str:
    """Return text on one line, without padding or invisible marks."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _CONTROLS.sub("", text))
    return " ".join(text.split())


def cell_of(value: object) -> str:
    """Return a value from a workbook or a DataFrame as a cell."""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return Exact(f"{value.total_seconds() / 3600!r} h")
    if isinstance(value, numbers.Real | decimal.Decimal) and not isinstance(value, bool):
        return Exact(value)
    return "" if value is None else tidy(str(value))


def words(text: str) -> str:
    """Return a heading's words, so that "Launch_Date", "launchDate" and "launch date" are the same."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z])", " ", plain(text))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def key(heading: str) -> str:
    """Return a heading's words, without what is in brackets."""
    return words(re.sub(r"\(.*?\)|\[.*?\]", " ", plain(heading)))


def path_of(heading: str) -> list[str]:
    """Return the levels of a nested field, such as "rocket.name". Any other heading has one."""
    return heading.split(".") if _PATH.fullmatch(heading) else [heading]


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_value(cell: str) -> bool:
    """Tell whether a cell looks like a number or a date, which a heading does not."""
    if len(cell) >= 60:
        return False
    if _VALUE.fullmatch(text := plain(cell)):
        return True
    parts = _WITH_UNIT.fullmatch(text)
    return bool(parts and (parts[1] or is_unit(parts[2])))


def mostly(test: Callable[[str], object], cells: Iterable[str]) -> bool:
    """Tell whether at least half of a sample of the filled cells pass a test."""
    filled = [cell for cell in cells if not is_missing(cell)]
    sample = filled[:: 1 + len(filled) // _CELLS_SAMPLED]
    return 2 * sum(bool(test(cell)) for cell in sample) >= len(sample) > 0


def shown(cell: str, most: int = 40) -> str:
    """Quote a cell in a message."""
    return repr(cell if len(cell) <= most else cell[:most] + "…")


def within_size(rows: Iterable[Row], source: object) -> list[Row]:
    """Collect the rows that are not empty, and stop as soon as they are too many."""
    kept, cells = [], 0
    for row in rows:
        cells += len(row.cells)
        if any(row.cells):
            kept.append(row)
        check_size(len(kept), cells, source)
    return kept


def check_size(rows: int, cells: int, source: object) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{source} is over the limit of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells. "
            "Keep only the rows and columns that you need."
        )
