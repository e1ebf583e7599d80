"""The launch rate that a launch log shows."""

import datetime as dt
import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from explorer.errors import InputError, listing
from explorer.readers.tables.cells import Row, is_missing, key
from explorer.readers.tables.dates import has_time, lacks_day, parse_date, read_dates
from explorer.readers.tables.filters import Filter, Pattern, filtered, keep_matching
from explorer.readers.tables.header import Wanted
from explorer.readers.tables.reading import parse_table
from explorer.readers.tables.table import Reading, Table
from explorer.readers.text import read_bytes
from explorer.vocabulary.notices import counted, notify

Date: TypeAlias = str | dt.date | np.datetime64

_CONFIDENCE = 0.95
_LEAST_DEPARTURE = 1.25  # a long log can prove a departure from the exponential too small to matter
_DATES = (
    r"(.* )?(launch ?date|date of launch|ldate)( .*)?|launched",
    r"(.* )?(dates?|datetime|datum)( .*)?",
    r"(launch |lift ?off )?(time|timestamp|day)( utc)?|lift ?off|net",
)
_VEHICLES = (r"lv type|(launch )?vehicle( name| type)?", r"launcher|rocket( name)?|lv")
_TAG, _SITE, _TIME = r"launch (tag|id)", r"(launch )?site", r"(launch |lift ?off )?time( utc| gmt)?"


@dataclass(frozen=True)
class LaunchLog:
    """What a launch log shows. Times are in hours, and dates in UTC."""

    count: int
    mean_interval: float  # from the first launch to the last, over the number of intervals
    confidence_interval: tuple[float, float]  # 95%, for the mean of exponential intervals
    cv: float  # the intervals' sample standard deviation over their mean; 1 if exponential
    first: dt.datetime
    last: dt.datetime

    def __str__(self) -> str:
        low, high = self.confidence_interval
        return (
            f"{self.count:,} launches from {self.first:%Y-%m-%d} to {self.last:%Y-%m-%d}: mean interval "
            f"{self.mean_interval:.1f} h ({_CONFIDENCE:.0%} confidence: {low:.1f} to {high:.1f} h), "
            f"CV {self.cv:.2f}"
        )


def read_launches(
    path: str | os.PathLike[str],
    start: Date | None = None,
    end: Date | None = None,
    vehicle: Pattern | None = None,
    *,
    where: Filter | None = None,
    exclude: Filter | None = None,
    date_column: str | None = None,
    id_column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    skip_invalid: bool = False,
) -> LaunchLog:
    """Read GCAT's launch log, or any table with a date column, counting each launch once.

    `start` and `end` are included, and an end date with its whole day. `vehicle="Ariane 5"` and
    `where={"Launch_Site": "CC"}` keep the rows in which that text begins a word; `exclude` drops them.
    Rows are one launch if they share GCAT's launch tag or `id_column`, or else a time, vehicle and site.

    Warns when the intervals are far from exponential, as the models take them to be. An impossible
    date raises ValueError, unless `skip_invalid` is set.
    """
    reading = Reading(sheet, encoding, decimal, day_first, skip_invalid)
    opens, closes = _window(start, end, day_first)
    table = parse_table(read_bytes(path), str(path), _wanted(date_column), reading)
    table = filtered(_of_vehicle(table, vehicle), where, exclude)
    everything = _launch_times(table, _date_column(table, date_column), id_column)
    times = [time for time in everything if opens <= time <= closes]
    if len(set(times)) < 2:
        span = f", of {len(everything):,} from {everything[0]} to {everything[-1]}" if everything else ""
        raise InputError(
            f"{path}: a rate needs launches at two times or more, and {len(times)} are chosen{span}. "
            "Widen start, end or the filters."
        )
    log = _summary(times)
    _warn_unless_exponential(log, table.source)
    return log


def _window(start: Date | None, end: Date | None, day_first: bool | None) -> tuple[dt.datetime, dt.datetime]:
    opens = dt.datetime.min if start is None else _period("start", start, day_first)[0]
    closes = dt.datetime.max if end is None else _period("end", end, day_first)[1]
    if opens > closes:
        raise InputError(f"start = {str(start)!r} is after end = {str(end)!r}.")
    return opens, closes


def _period(setting: str, value: Date, day_first: bool | None) -> tuple[dt.datetime, dt.datetime]:
    """Return the first and last instant of a year, a month, a day or a moment."""
    text = str(value).strip()
    if re.fullmatch(r"(19|20)\d\d(-0[1-9]|-1[0-2])?", text):
        period = np.datetime64(text)
        first, after = (
            np.array([period, period + np.timedelta64(1, "M" if "-" in text else "Y")])
            .astype("M8[us]")
            .tolist()
        )
        return first, after - dt.timedelta.resolution
    try:
        first = parse_date(text, day_first)
    except InputError as error:
        raise InputError(f"{setting} = {text!r} {error}.") from None
    return first, first if has_time(text) else dt.datetime.combine(first, dt.time.max)


def _wanted(date_column: str | None) -> Wanted:
    if date_column is not None:
        return Wanted.column(date_column, "date_column")
    hint = "column called date; if it is called something else, set date_column"
    return Wanted(lambda cell: re.fullmatch("|".join(_DATES), key(cell)), hint)


def _date_column(table: Table, named: str | None) -> int:
    column = table.only(_DATES, "date_column") if named is None else table.named(named, "date_column")
    if column is None:
        raise InputError(
            f"{table.source} has no column called date. Set date_column to one of {table.columns}."
        )
    return column


def _of_vehicle(table: Table, vehicle: Pattern | None) -> Table:
    if vehicle is None:
        return table
    if (column := table.first(*_VEHICLES)) is None:
        raise InputError(f"{table.source} has no column of vehicles. Use where with one of {table.columns}.")
    return keep_matching(table, [column], vehicle, "vehicle")


def _launch_times(table: Table, column: int, id_column: str | None) -> list[dt.datetime]:
    """Return the time of each launch, in order."""
    tag = table.first(_TAG) if id_column is None else table.named(id_column, "id_column")
    if undated := [row for row in table.rows if lacks_day(row.cells[column])]:
        notify(
            f"{table.source}: left out {counted(len(undated), 'row')} with no day ({table.places(undated)})."
        )
    table = _with_time_of_day(table.keep(not lacks_day(cell) for cell in table.cells(column)), column)
    details = [found for found in (table.first(*_VEHICLES), table.first(_SITE)) if found is not None]
    launches: dict[Hashable, Counter[dt.datetime]] = defaultdict(Counter)
    merged: list[Row] = []
    for row, time in zip(table.rows, read_dates(table, column), strict=True):
        if time is None:
            continue
        if tag is not None and not is_missing(row.cells[tag]):
            launches[row.cells[tag]][time] += 1
            continue
        identity = (time, *(row.cells[detail].casefold() for detail in details))
        if identity in launches:
            merged.append(row)
        launches[identity][time] += 1
    _warn_of_merges(table, merged, [name for name, times in launches.items() if _days_apart(times)])
    return sorted(times.most_common(1)[0][0] for times in launches.values())


def _with_time_of_day(table: Table, column: int) -> Table:
    """Join a date and a time that stands in a column of its own."""
    clock = table.first(_TIME)
    if clock is None or clock == column:
        return table
    days = [cell.removesuffix("T00:00:00") for cell in table.cells(column)]  # a workbook's plain date
    clocks = (cell for cell in table.cells(clock) if not is_missing(cell))
    if any(map(has_time, days)) or not all(re.match(r"\d\d?:\d\d", cell) for cell in clocks):
        return table
    rows = [
        Row(line, [*cells[:column], day, *cells[column + 1 :]])
        for (line, cells), day in zip(table.rows, days, strict=True)
    ]
    return replace(table, rows=rows).joined(column, clock)


def _days_apart(times: Counter[dt.datetime]) -> bool:
    return max(times) - min(times) > dt.timedelta(days=1)


def _warn_of_merges(table: Table, merged: list[Row], inconsistent: list[Hashable]) -> None:
    if merged:
        notify(
            f"{table.source}: {counted(len(merged), 'row')} with the time of an earlier row "
            f"counted as the same launch ({table.places(merged)}). To tell launches apart, set id_column."
        )
    if inconsistent:
        notify(f"{table.source}: took the commonest of several dates for launch {listing(inconsistent)}.")


def _summary(times: list[dt.datetime]) -> LaunchLog:
    from scipy.special import gammaincinv

    intervals = np.diff(np.array(times, dtype="M8[us]")) / np.timedelta64(1, "h")
    mean, tail = float(intervals.mean()), (1 - _CONFIDENCE) / 2
    # The sum of n exponential intervals, over their true mean, has a gamma distribution of shape n.
    low, high = (intervals.sum() / gammaincinv(len(intervals), [1 - tail, tail])).tolist()
    cv = float(intervals.std(ddof=1)) / mean if len(intervals) > 1 else math.nan
    return LaunchLog(len(times), mean, (low, high), cv, times[0], times[-1])


def _warn_unless_exponential(log: LaunchLog, source: str) -> None:
    """The logarithm of the CV of n exponential intervals has a standard error of about 1/√n."""
    factor = max(_LEAST_DEPARTURE, math.exp(2 / math.sqrt(log.count - 1)))
    if log.cv > factor:
        effect = "They come in bunches, or the rate has changed: the models may understate stockouts"
    elif log.cv < 1 / factor:
        effect = "They are more regular than that: the models may overstate stockouts"
    else:
        return
    notify(
        f"{source}: the models take launch intervals to be exponential, with a CV of 1, "
        f"and these have {log.cv:.2f}. {effect}."
    )
