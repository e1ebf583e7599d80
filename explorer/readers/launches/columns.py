"""Which columns of a launch log hold the date, the vehicle and the launch, by heading and by content."""

import re

from explorer.errors import InputError
from explorer.readers.columns.dates import (
    has_time,
    holds_dates,
    is_counted,
    possible_dates,
    with_calendar_dates,
)
from explorer.readers.columns.filters import found_elsewhere, has_match, keep_matching
from explorer.readers.tables.cells import is_value, key, words
from explorer.readers.tables.header import Wanted
from explorer.readers.tables.table import Pattern, Table

# COSPAR's 2021-001, with or without a piece's letters, and GCAT's 2021-F01 for a failure.
DESIGNATOR = re.compile(r"((?:19|20)\d\d)(?:[- ]|(?=\d{3}[A-Z]))(\d{3}|[A-Z]\d\d) ?[A-Z]{0,3}")

_ZONE = r"( (utc|gmt|local|unix|iso|ms))?"
_DATES = (
    r"launch ?date" + _ZONE,
    r"(.* )?(launch ?date|date of launch|ldate)( .*)?|launched",
    r"date( ?time)?" + _ZONE,
    r"(.* )?(dates?|datetime|datum)( .*)?",
    rf"(launch |lift ?off )?(time|timestamp|day){_ZONE}|lift ?off|net",
    r"t0|window (start|open)|launch(ed at| jd| unix)|unix( time(stamp)?| seconds)?",
)
_VEHICLES = (
    r"lv type|(launch )?vehicle( name| type)?",
    r"launcher|rocket( name)?|lv",
    r"(rocket|(launch )?vehicle|launcher|lv)( rocket| vehicle| configuration| config)? full name",
    r"(rocket|(launch )?vehicle|launcher|lv)( rocket| vehicle| configuration| config)? name",
    r"(rocket|(launch )?vehicle|launcher|lv) (type|model|family|version)|carrier rocket|launch system",
)
_PERHAPS_VEHICLES = r"type|model|family|booster( version)?|carrier"
_PAYLOADS = r"(.* )?(payloads?|sat(ellite)?s?|spacecraft|object|piece|name|mission)( .*)?"
_SITES = (r"(launch )?site", r"(launch site|site|pad)( site)? name|spaceport|cosmodrome")
_TIME = r"(launch |lift ?off )?time( utc| gmt)?"
_CLOCK = re.compile(r"\d\d?:\d\d")
_OPAQUE_ID = re.compile(r"[\da-f-]{20,}")


def wanted_date(date_column: str | None) -> Wanted:
    """Return what tells a log's header."""
    if date_column is not None:
        return Wanted.column(date_column, "date_column")
    hint = "column called date; if it is called something else, set date_column"
    return Wanted(lambda cell: re.fullmatch("|".join(_DATES), key(cell)), hint)


def date_column_of(table: Table, named: str | None) -> int:
    """Return the column of launch dates. Of several forms of one date, UTC in plain text is the best."""
    if named is not None:
        return table.named(named, "date_column")
    if not (columns := table.likeliest(_DATES, lambda column: holds_dates(table, column))):
        dated = table.listed(at for at in range(len(table.headings)) if holds_dates(table, at))
        hint = f"called date. Set date_column to one of {dated}" if dated else "of dates"
        raise InputError(f"{table.source} has no column {hint}.")
    if len({re.sub(_ZONE + "$", "", key(table.headings[column])) for column in columns}) == 1:
        columns = [column for column in columns if not is_counted(table, column)] or columns
        columns = [column for column in columns if "utc" in words(table.headings[column])] or columns
    return table.single(columns, "date_column")


def with_full_dates(table: Table, column: int) -> Table:
    """Write the dates out, each with the time that stands in a column of its own."""
    table.note_column(column, "launch date", "UTC")
    table = with_calendar_dates(table, column)
    clock = table.first(_TIME, content=lambda at: at != column and table.holds(at, _CLOCK.match))
    if clock is None:
        return table
    table.note_column(clock, "time of day", "UTC")
    return table.with_cells(column, map(_at_time, table.cells(column), table.cells(clock)))


def _at_time(date: str, clock: str) -> str:
    day = date.removesuffix("T00:00:00")  # a workbook's plain date
    is_whole_day = bool(possible_dates(day)) and not has_time(day)
    return f"{day} {clock}" if is_whole_day and _CLOCK.match(clock) else date


def of_vehicle(table: Table, vehicle: Pattern | None) -> Table:
    """Keep the launches of a vehicle."""
    if vehicle is None:
        return table
    column = _vehicle_column(table, guess=True)
    if column is None:  # numbers or ids under such a heading may be just what the user means
        headed = table.first(*_VEHICLES)
        column = headed if headed is not None and has_match(table, headed, vehicle, "vehicle") else None
    if column is None:
        hint = (
            found_elsewhere(table, vehicle, "vehicle") or f" Instead, set where with one of {table.columns}."
        )
        raise InputError(f"{table.source} has no column of vehicles' names.{hint}")
    table.note_column(column, "vehicle")
    return keep_matching(table, [column], vehicle, "vehicle")


def detail_columns(table: Table) -> list[int]:
    """List the columns that tell two launches at one time apart: the vehicle and the site."""
    has_payloads = table.first(_PAYLOADS) is not None  # then "type" may be the payload's
    vehicle = _vehicle_column(table, guess=not has_payloads)
    if vehicle is None:
        vehicle = table.first(*_VEHICLES, content=lambda at: table.holds(at, _OPAQUE_ID.fullmatch))
    site = table.first(*_SITES)
    table.note_column(vehicle, "vehicle")
    table.note_column(site, "site")
    return [column for column in (vehicle, site) if column is not None]


def tag_column(table: Table) -> int | None:
    """Return the column whose heading says that it names each launch."""
    return table.first(r"launch (tag|id)", content=lambda column: any(table.cells(column)))


def designator_column(table: Table) -> int | None:
    """Return the column of designators, whatever its heading."""
    return next((at for at in range(len(table.headings)) if table.holds(at, DESIGNATOR.fullmatch)), None)


def _vehicle_column(table: Table, guess: bool) -> int | None:
    def has_names(column: int) -> bool:
        return table.holds(column, lambda cell: not (is_value(cell) or _OPAQUE_ID.fullmatch(cell)))

    column = table.first(*_VEHICLES, content=has_names)
    return table.first(_PERHAPS_VEHICLES, content=has_names) if column is None and guess else column
