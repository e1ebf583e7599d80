"""Dates as people write them. Times are UTC unless they carry an offset."""

import contextlib
import datetime as dt
import functools
import re
from collections.abc import Sequence

from explorer.errors import InputError
from explorer.readers.tables.cells import Row, is_missing, mostly
from explorer.readers.tables.table import CellError, Table
from explorer.vocabulary.notices import notify
from explorer.vocabulary.numerals import plain

FIRST_YEAR, LAST_YEAR = 1900, 2100

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_YEAR, _DAY, _NAME = r"(?P<year>\d{4}|\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_TIME = (
    r"(?:(?:t|,? (?:at )?)(?P<hour>\d\d?)"
    r"(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?|h|(?= ?[ap]m))"
    r" ?(?P<half>[ap]m)?)? ?\(?(?:z|utc?|gmt)?\)?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>[0-5]\d)?)?"
)
_FORMS = [
    re.compile(r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?" + date + _TIME)
    for date in (
        r"(?P<year>\d{4})[-/. ]+(?P<month>\d\d?|[a-z]{3,9})[-/. ]+" + _DAY,
        r"(?P<first>\d\d?)[-/.] ?(?P<other>\d\d?)[-/.] ?" + _YEAR,
        _DAY + r"[-/. ]*" + _NAME + r"[-/., ]*" + _YEAR,
        _NAME + r"[-/. ]+" + _DAY + r"[-/., ]+" + _YEAR,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})-(?P<ordinal>\d{3})(?=t)",
    )
]
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_SERIAL_ZERO = dt.datetime(1899, 12, 30)
_COUNT = re.compile(r"-?\d+(?:\.\d+)?(?:[eE]\+?\d\d?)?")
_STAMP = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])(?:[01]\d|2[0-3])(?:[0-5]\d){0,2}")
# How a count of time looks, its step, and its value at the start of 1970: Unix time, and Julian days.
_COUNTS = (
    (re.compile(r"-?\d{9,10}(?:\.\d+)?"), dt.timedelta(seconds=1), 0),
    (re.compile(r"-?\d{12,13}(?:\.0+)?"), dt.timedelta(milliseconds=1), 0),
    (re.compile(r"24\d{5}(?:\.\d+)?"), dt.timedelta(days=1), 2440587.5),
)
_NUMERIC = re.compile(r"(?:[A-Za-z]+,? )?(\d\d?)([-/.]) ?(\d\d?)[-/.]")
_NO_DAY = re.compile(r"(?:19|20)\d\d(?:s| q[1-4]| [a-z]{3}|-\d\d)?|[a-z]{3,9} (?:19|20)\d\d")


def read_dates(table: Table, column: int, gaps: bool = False) -> list[dt.datetime | None]:
    """Return a column of dates. With `gaps`, one that is missing or names no day is None."""
    day_first = table.reading.day_first
    if day_first is None:
        day_first = _order(table, column)
    if serial := next((row for row in table.rows if _SERIAL.fullmatch(row.cells[column])), None):
        notify(f"{table.quote(serial, column)} and its like were read as Excel's count of days from 1900.")

    @functools.cache
    def read(cell: str) -> dt.datetime | None:
        return None if gaps and lacks_day(cell) else parse_date(cell, day_first)

    return table.convert(column, read)


def holds_dates(table: Table, column: int) -> bool:
    """Tell whether a column is mostly dates, in any form that we read."""
    return table.holds(column, possible_dates) or is_counted(table, column)


def is_counted(table: Table, column: int) -> bool:
    """Tell whether a column holds Unix time or Julian days."""
    return _count_in(table, column) is not None


def with_calendar_dates(table: Table, column: int) -> Table:
    """Rewrite a column of Unix time or Julian days. One number alone would not show what it counts."""
    if (count := _count_in(table, column)) is None:
        return table
    step, zero = count

    def written(cell: str) -> str:
        if not _COUNT.fullmatch(cell) or float(cell) == 0:  # 0 stands for unknown
            return cell
        try:
            return (dt.datetime(1970, 1, 1) + (float(cell) - zero) * step).isoformat()
        except OverflowError:
            return cell

    return table.with_cells(column, map(written, table.cells(column)))


def possible_dates(cell: str, day_first: bool | None = None) -> set[dt.datetime]:
    """Return what a cell may mean: nothing, one date, or two if its day and month may change places."""
    dates = set()
    for order in (True, False) if day_first is None and _NUMERIC.match(plain(cell)) else (day_first,):
        with contextlib.suppress(InputError):
            dates.add(parse_date(cell, order))
    return dates


def lacks_day(cell: str) -> bool:
    return is_missing(cell) or bool(_NO_DAY.fullmatch(_normal(cell)))


def has_time(cell: str) -> bool:
    """Tell whether a date comes with a time of day."""
    return bool(_fields(cell).get("hour") or (_SERIAL.fullmatch(cell) and not cell.isdigit()))


def parse_date(cell: str, day_first: bool | None = None) -> dt.datetime:
    """Return a date and time in UTC, without a time zone."""
    try:
        if _SERIAL.fullmatch(cell):
            moment = _SERIAL_ZERO + dt.timedelta(days=float(cell.replace(",", ".")))
        else:
            fields = _fields(cell)
            moment = _midnight(fields, day_first) + _time_of_day(fields)
    except InputError:
        raise
    except (KeyError, ValueError, OverflowError):
        raise CellError("is not a date such as 2010-06-04, 4 Jun 2010 or 2010-06-04 18:45 UTC") from None
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise CellError(f"is in the year {moment.year}, outside {FIRST_YEAR} to {LAST_YEAR}")
    return moment


def _normal(cell: str) -> str:
    return " ".join(plain(cell).lower().rstrip("?").split())  # GCAT marks a doubtful last digit with "?"


def _fields(cell: str) -> dict[str, str]:
    text = _normal(cell)
    if _STAMP.fullmatch(text):
        text = f"{text[:8]}t{text[8:]:0<4}"
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None) if len(text) < 80 else None
    return {name: value for name, value in match.groupdict().items() if value} if match else {}


def _midnight(fields: dict[str, str], day_first: bool | None) -> dt.datetime:
    year = int(fields["year"])
    if len(fields["year"]) == 2:
        year = full_year(year)
    if "ordinal" in fields:
        return dt.datetime.strptime(f"{year} {fields['ordinal']}", "%Y %j")
    if "first" in fields:
        return dt.datetime(year, *_month_and_day(int(fields["first"]), int(fields["other"]), day_first))
    month = fields["month"]
    return dt.datetime(year, int(month) if month.isdigit() else _MONTH_NUMBERS[month], int(fields["day"]))


def full_year(two_digits: int) -> int:
    """Return the year, on the rule of element sets: nothing was launched before 1957."""
    return two_digits + (1900 if two_digits >= 57 else 2000)


def _month_and_day(first: int, other: int, day_first: bool | None) -> tuple[int, int]:
    if day_first is None and first != other and max(first, other) <= 12:
        raise InputError("may have its day or its month first. Set day_first to true or false")
    return (other, first) if day_first or (day_first is None and first > 12) else (first, other)


def _time_of_day(fields: dict[str, str]) -> dt.timedelta:
    hour, minute = int(fields.get("hour", 0)), int(fields.get("minute", 0))
    second = float(fields.get("second", "0").replace(",", "."))
    if minute > 59 or second >= 61 or (hour, minute) > ((12, 59) if "half" in fields else (24, 0)):
        raise ValueError("no such time of day")
    if "half" in fields:
        hour = hour % 12 + 12 * (fields["half"] == "pm")
    offset = dt.timedelta(hours=int(fields.get("hours", 0)), minutes=int(fields.get("minutes", 0)))
    if "sign" in fields and "hour" not in fields:
        raise ValueError("an offset without a time")
    return dt.timedelta(hours=hour, minutes=minute, seconds=second) + (
        offset if fields.get("sign") == "-" else -offset
    )


def _count_in(table: Table, column: int) -> tuple[dt.timedelta, float] | None:
    cells = [row.cells[column] for row in table.all_rows]
    if mostly(_STAMP.fullmatch, cells):  # 2021010512 is noon on a day in 2021
        return None
    return next(((step, zero) for form, step, zero in _COUNTS if mostly(form.fullmatch, cells)), None)


def _order(table: Table, column: int) -> bool | None:
    """Tell whether the day comes first, if some valid date such as 31/01/2024 shows it.

    Rows that were left out speak only if the chosen ones do not, and only if they are written alike.
    """
    shown = _orders_shown(table.rows, column, "-/.")
    if len(shown) > 1:
        day, month = (f"{shown[at].cells[column]!r} on {table.places([shown[at]])}" for at in (True, False))
        raise InputError(
            f"{table.source} has the day first in {day}, but the month first in {month}. "
            "Correct the file, or set day_first and skip_invalid."
        )
    if not shown:
        separators = {match[2] for cell in table.cells(column) if (match := _NUMERIC.match(plain(cell)))}
        shown = _orders_shown(table.unfiltered if separators else (), column, "".join(separators))
    return next(iter(shown)) if len(shown) == 1 else None


def _orders_shown(rows: Sequence[Row], column: int, separators: str) -> dict[bool, Row]:
    shown: dict[bool, Row] = {}
    for row in rows:
        if (match := _NUMERIC.match(plain(row.cells[column]))) and match[2] in separators:
            day_first = int(match[1]) > 12
            if (
                (day_first or int(match[3]) > 12)
                and day_first not in shown
                and possible_dates(row.cells[column])
            ):
                shown[day_first] = row
    return shown
