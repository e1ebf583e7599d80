"""Read a launch log: choose its launches, and sum them up."""

import datetime as dt
import os
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from explorer.errors import InputError
from explorer.readers.columns.dates import has_time, parse_date, possible_dates
from explorer.readers.columns.filters import filtered
from explorer.readers.formats.detection import read_table
from explorer.readers.launches.columns import date_column_of, of_vehicle, wanted_date, with_full_dates
from explorer.readers.launches.outcomes import NO_COLUMN, flown, read_outcomes, report_outcomes
from explorer.readers.launches.summary import LaunchLog, summarize, warn_unless_exponential
from explorer.readers.launches.times import Window, launches_in
from explorer.readers.tables.table import Filter, Pattern, Reading, Table
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.values import checked_scalar

Date: TypeAlias = str | dt.date | np.datetime64

_SHARE = Parameter("share", "1", "Share of the launches that the user gets", 1e-6, 1)


class Choice(NamedTuple):
    """Which rows and columns to take. `read_launches` describes them."""

    start: Date | None = None
    end: Date | None = None
    vehicle: Pattern | None = None
    date_column: str | None = None
    id_column: str | Sequence[str] | None = None
    outcome_column: str | None = None
    share: float | str | None = None
    launch_failure: bool = False  # the losses will be modelled, so they need no warning


def read_launches(
    path: str | os.PathLike[str],
    start: Date | None = None,
    end: Date | None = None,
    vehicle: Pattern | None = None,
    *,
    share: float | str | None = None,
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
    `failure_rate` and `stand_down` are for the parameters `launch_failure` and `stand_down`. Beside
    those, use `ordinary_interval` and `ordinary_cv`, which leave the log's own stand-downs out.

    With `share`, such as 0.05 or "5%", intervals and CVs are those of a random share of the launches.

    Warns when the intervals are far from exponential, as the models take them to be unless they are
    given `launch_cv`. An impossible date raises ValueError, unless `skip_invalid` is set.
    """
    choice = Choice(start, end, vehicle, date_column, id_column, outcome_column, share)
    reading = Reading(sheet, encoding, decimal, day_first, skip_invalid, where, exclude)
    log = measure_launches(path, choice, reading)
    warn_unless_exponential(log, log.cv, str(path))
    return log


def measure_launches(path: str | os.PathLike[str], choice: Choice, reading: Reading) -> LaunchLog:
    """Return what the chosen launches show."""
    share = 1.0 if choice.share is None else checked_scalar(_SHARE, choice.share)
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
    lost = report_outcomes(outcomes, [launch.rows for launch in launches], choice.launch_failure)
    return summarize(times, lost, share)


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
