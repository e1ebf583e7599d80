"""The launch rate that a launch log shows."""

import datetime as dt
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from explorer.errors import InputError
from explorer.readers.columns.dates import has_time, parse_date, possible_dates
from explorer.readers.columns.filters import filtered
from explorer.readers.formats.detection import read_table
from explorer.readers.launches.columns import date_column_of, of_vehicle, wanted_date, with_full_dates
from explorer.readers.launches.outcomes import NO_COLUMN, flown, read_outcomes, report_outcomes
from explorer.readers.launches.times import Window, launches_in
from explorer.readers.tables.table import Filter, Pattern, Reading, Table
from explorer.vocabulary.notices import caveat

Date: TypeAlias = str | dt.date | np.datetime64

_CONFIDENCE = 0.95
_LEAST_DEPARTURE = 1.25  # a long log can prove a departure from the exponential too small to matter


class Choice(NamedTuple):
    """Which rows and columns to take. `read_launches` describes them."""

    start: Date | None = None
    end: Date | None = None
    vehicle: Pattern | None = None
    date_column: str | None = None
    id_column: str | Sequence[str] | None = None
    outcome_column: str | None = None


@dataclass(frozen=True)
class LaunchLog:
    """What a launch log shows. Times are in hours, and dates in UTC."""

    count: int
    mean_interval: float  # from the first launch to the last, over the number of intervals
    confidence_interval: tuple[float, float]  # 95%, for the mean of exponential intervals
    cv: float  # the intervals' sample standard deviation over their mean; 1 if exponential
    first: dt.datetime
    last: dt.datetime
    failures: int = 0  # launches that were lost outright; they are among `count`

    @property
    def caveats(self) -> tuple[str, ...]:
        """The warnings that should stay with a cube that uses this log."""
        if not self.failures:
            return ()
        return (
            f"The launch log counts losses as deliveries: {self.failures:,} of its {self.count:,} launches "
            "failed. So spares arrive less often than the model takes them to. To model the losses, "
            "leave them out with exclude.",
        )

    def __str__(self) -> str:
        low, high = self.confidence_interval
        return (
            f"{self.count:,} launches from {self.first:%Y-%m-%d} to {self.last:%Y-%m-%d}: mean interval "
            f"{self.mean_interval:.1f} h ({_CONFIDENCE:.0%} confidence: {low:.1f} to {high:.1f} h), "
            f"CV {self.cv:.2f}" + (f", {self.failures:,} lost" if self.failures else "")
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
    id_column: str | Sequence[str] | None = None,
    outcome_column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    skip_invalid: bool = False,
) -> LaunchLog:
    """Read GCAT's launch log, or any table with a date column, counting each launch once.

    `start` and `end` are included, and an end date with its whole day. `vehicle="Ariane 5"` and
    `where={"Launch_Site": "CC"}` keep the rows in which that text begins a word; `exclude` drops them.
    Rows are one launch if they share a launch tag or `id_column` (one column or several), or else a
    day and a designator such as 2021-001, or else a time, vehicle and site.

    A column of outcomes is found by its heading or its words, or named in `outcome_column` ("none"
    for no column). What never flew is left out. Lost launches count, with a warning, and are `failures`.

    Warns when the intervals are far from exponential, as the models take them to be unless they are
    given `launch_cv`. An impossible date raises ValueError, unless `skip_invalid` is set.
    """
    choice = Choice(start, end, vehicle, date_column, id_column, outcome_column)
    reading = Reading(sheet, encoding, decimal, day_first, skip_invalid, where, exclude)
    log = measure_launches(path, choice, reading)
    warn_unless_exponential(log, str(path))
    return log


def measure_launches(path: str | os.PathLike[str], choice: Choice, reading: Reading) -> LaunchLog:
    """Return what the chosen launches show."""
    window = _window(choice.start, choice.end, reading.day_first)
    table = read_table(path, wanted_date(choice.date_column), reading)
    table = filtered(of_vehicle(table, choice.vehicle))
    column = date_column_of(table, choice.date_column)
    table = with_full_dates(table, column)
    outcomes = read_outcomes(table, choice.outcome_column)
    flights = flown(outcomes, lambda row: window.may_hold(row.cells[column], reading.day_first))
    launches = launches_in(flights, column, choice.id_column, window)
    times = [launch.time for launch in launches]
    if len(set(times)) < 2:
        chosen = f"{len(times)} {'is' if len(times) == 1 else 'are'} chosen"
        hint = _way_to_more(flights, column)
        if len(flights.rows) < len(table.rows):
            hint += f" To count the rows that never flew, set outcome_column = {NO_COLUMN!r}."
        raise InputError(f"{path}: a rate needs launches at two times or more, and {chosen}.{hint}")
    return _summary(times, report_outcomes(outcomes, [launch.rows for launch in launches]))


def _way_to_more(table: Table, column: int) -> str:
    dates = {date for cell in table.cells(column) for date in possible_dates(cell, table.reading.day_first)}
    if len(dates) > 1:
        return f" The rows run from {min(dates):%Y-%m-%d} to {max(dates):%Y-%m-%d}: widen start and end."
    return " Widen the filters." if len(table.rows) < len(table.all_rows) else ""


def _window(start: Date | None, end: Date | None, day_first: bool | None) -> Window:
    opens = dt.datetime.min if start is None else _period("start", start, day_first)[0]
    closes = dt.datetime.max if end is None else _period("end", end, day_first)[1]
    if opens > closes:
        raise InputError(f"start = {str(start)!r} is after end = {str(end)!r}.")
    return Window(opens, closes)


def _period(setting: str, value: Date, day_first: bool | None) -> tuple[dt.datetime, dt.datetime]:
    """Return the first and last instant of a year, a month, a day or a moment."""
    text = str(value).strip()
    if re.fullmatch(r"(19|20)\d\d(-0[1-9]|-1[0-2])?", text):
        period = np.datetime64(text)
        step = np.timedelta64(1, "M" if "-" in text else "Y")
        first, after = np.array([period, period + step]).astype("M8[us]").tolist()
        return first, after - dt.timedelta.resolution
    try:
        first = parse_date(text, day_first)
    except InputError as error:
        raise InputError(f"{setting} = {text!r} {error}.") from None
    return first, first if has_time(text) else dt.datetime.combine(first, dt.time.max)


def _summary(times: list[dt.datetime], failures: int) -> LaunchLog:
    from scipy.special import gammaincinv

    intervals = np.diff(np.array(times, dtype="M8[us]")) / np.timedelta64(1, "h")
    mean, tail = float(intervals.mean()), (1 - _CONFIDENCE) / 2
    # The sum of n exponential intervals, over their true mean, has a gamma distribution of shape n.
    low, high = (intervals.sum() / gammaincinv(len(intervals), [1 - tail, tail])).tolist()
    cv = float(intervals.std(ddof=1)) / mean if len(intervals) > 1 else math.nan
    return LaunchLog(len(times), mean, (low, high), cv, times[0], times[-1], failures)


def warn_unless_exponential(log: LaunchLog, source: str) -> tuple[str, ...]:
    """Return the caveat that was given, if any.

    The logarithm of the CV of n exponential intervals has a standard error of about 1/√n.
    """
    factor = max(_LEAST_DEPARTURE, math.exp(2 / math.sqrt(log.count - 1)))
    if log.cv > factor:
        effect = "They come in bunches, or the rate has changed: the models may understate stockouts"
    elif log.cv < 1 / factor:
        effect = "They are more regular than that: the models may overstate stockouts"
    else:
        return ()
    text = (
        ": the models take launch intervals to be exponential, with a CV of 1, "
        f"and these have {log.cv:.2f}. {effect}. To use this CV, give launch_cv={log.cv:.2f}, "
        "or in a study's [launches] table launch_cv = true."
    )
    return (caveat(source, text),)
