"""What a catalogue's other columns show of each orbit: is it geosynchronous, and does it drift?"""

import re
from typing import NamedTuple

import numpy as np

from explorer.errors import InputError
from explorer.readers.columns.numbers import glance
from explorer.readers.satellites import elements
from explorer.readers.satellites.elements import FASTEST, SLOWEST, STATIONARY_MOTION
from explorer.readers.tables.cells import is_missing, key, words
from explorer.readers.tables.table import Table
from explorer.vocabulary.fleet import EARTH_RADIUS
from explorer.vocabulary.numerals import plain
from explorer.vocabulary.units import conversion, parse_quantity, unit_factor
from explorer.vocabulary.values import Array

_MILES = {"mi": 1.609344, "miles": 1.609344, "nmi": 1.852, "nm": 1.852}

_CLASS = (
    r"(class|type) of orbit|(op |current )?orbit(al)?( class| type| regime| category| code)?|regime|o ?type"
)
_EARLIER_ORBIT = re.compile(r"launch|initial|inject|insert|transfer|deploy|target|planned|name")
_SYNCHRONOUS = r"i?geo|i?gso|igo|ego|qzo|geo ?(stationary|sync\w*)"
_NEVER = r"[a-z]{0,2}[lmh]eo|gto|sso|dso|ngso|non geo\w*|transfer|molniya|sun|lunar"
_SELDOM = r"elliptical|low|medium|polar"  # unless the cell also says GEO
_NEUTRAL = r"inclined|drift\w*|librat\w*|station\w*|equatorial|circular|tundra|other|none"
_CLASS_CELL = re.compile(rf"({_SYNCHRONOUS}|{_NEVER}|{_SELDOM})( [a-z]{{1,2}}| earth)?( orbit)?")
_INCLINED = r"igso|igeo|igo|qzo|tundra|geo id?|(?<!non )(?<!not )inclined"
_INCLINED_CELL = re.compile(rf"(({_SYNCHRONOUS}) )?({_INCLINED})( ({_SYNCHRONOUS}))?( orbit)?")

_PERIOD = r"(orbit(al)? |nodal |sidereal )?period"
_DRIFT = r"(long?(itud\w+)? )?drift( ?rate)?"
_IN_A_UNIT = r"( in)?( (s|secs?|seconds|mins?|minutes|h|hrs?|hours|d|days|k?m))?"


class Orbits(NamedTuple):
    """For each row of a table."""

    elsewhere: Array  # not geosynchronous
    in_the_belt: Array  # shown to be geosynchronous
    disputed: Array  # geosynchronous by one column, and not by another
    drift: Array  # degrees a day, either way, or NaN; infinite if only a class shows it


def judge_orbits(table: Table) -> Orbits:
    """Trust a class over a period or a height, which may be typos; then a drift; then an unknown class."""
    inside, outside, unfamiliar, adrift = _classes(table)
    motion, period = _mean_motion(table), _motion_by_period(table)
    motions = np.array([motion, period, _motion_by_height(table)])
    fits = ((motions >= SLOWEST) & (motions <= FASTEST)).any(axis=0)
    misfits = ((motions < SLOWEST) | (motions > FASTEST)).any(axis=0)
    drift = _drift(table)
    by_drift = np.where(np.isnan(drift), unfamiliar, drift > 180 * (FASTEST - SLOWEST))
    elsewhere = outside | (~inside & ~fits & (misfits | by_drift))
    for speed in (motion, period):
        drift = np.where(np.isnan(drift) & ~misfits, 360 * abs(speed - STATIONARY_MOTION), drift)
    drift = np.where(np.isnan(drift) & adrift, np.inf, drift)
    return Orbits(elsewhere, (inside | fits) & ~elsewhere, misfits & ~elsewhere, drift)


def classed_as_inclined(table: Table) -> Array:
    """Tell which rows have a class such as IGSO, or a yes in a column headed "inclined"."""
    found, classes = np.zeros(len(table.rows), dtype=bool), _class_columns(table)
    for column, heading in enumerate(table.headings):
        cells = table.cells(column)
        if column in classes:
            inclined = {cell for cell in set(cells) if _says(cell, _INCLINED)}
        elif re.fullmatch(r"(is )?inclined( orbit)?", key(heading)):
            inclined = {cell for cell in cells if cell.lower() in ("yes", "y", "true", "1", "x")}
        elif re.search(r"class|type|kind|category|status|orbit", key(heading)) and not _EARLIER_ORBIT.search(
            key(heading)
        ):
            inclined = {cell for cell in set(cells) if _INCLINED_CELL.fullmatch(words(cell.lower()))}
        else:
            continue
        if inclined:
            table.note_column(column, "class of orbit")
            found |= [cell in inclined for cell in cells]
    return found


def _classes(table: Table) -> Array:
    """Tell which rows have a geosynchronous class, another, one that we do not know, and one that drifts."""
    found = np.zeros((4, len(table.rows)), dtype=bool)
    for column in _class_columns(table):
        table.note_column(column, "class of orbit")
        cells, names_geo = table.cells(column), _names_geo(table, column)
        verdicts = {cell: _class_of(cell, names_geo) for cell in set(cells)}
        found |= np.array([verdicts[cell] for cell in cells], dtype=bool).reshape(-1, 4).T
    return found


def _class_of(cell: str, beside_geo: bool) -> tuple[bool, bool, bool, bool]:
    inside = _says(cell, _SYNCHRONOUS)
    outside = _says(cell, _NEVER) or (_says(cell, _SELDOM) and not inside)
    unfamiliar = beside_geo and not (inside or outside or is_missing(cell) or _says(cell, _NEUTRAL))
    return inside, outside, unfamiliar, _says(cell, r"geo (d|dr|id)|drift\w*")


def _says(cell: str, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words(cell.lower())))


def _names_geo(table: Table, column: int) -> bool:
    return any(_says(cell, _SYNCHRONOUS) for cell in {row.cells[column] for row in table.all_rows})


def _class_columns(table: Table) -> list[int]:
    """A column of classes may have any heading. One that never says GEO may be where the launch ended."""
    named = table.matching(_CLASS)
    if any(_names_geo(table, column) for column in named):
        return named
    return named + [
        column
        for column, heading in enumerate(table.headings)
        if not _EARLIER_ORBIT.search(key(heading))
        and table.holds(column, lambda cell: _CLASS_CELL.fullmatch(words(cell.lower())))
        and _names_geo(table, column)
    ]


def _motion_by_period(table: Table) -> Array:
    """Return revolutions a day. With no unit, take the one in which most periods last about a day."""
    if (column := table.first(_PERIOD + _IN_A_UNIT)) is None:
        return _unknown(table)
    unit = _unit_in(table.headings[column], _PERIOD)
    known = unit and _factor(unit, "h") <= 24
    units = [unit] if known else [] if _factor(unit, "h") > 24 else ["min", "h", "s", "d"]
    everything = table.whole()
    fits = {option: np.sum(abs(_motions(everything, column, option) - 1) < 0.1) for option in units}
    if known or any(fits.values()):
        unit = max(fits, key=fits.__getitem__)
    elif units and (abs(glance(everything, column) - 800) < 715).any():  # the minutes of any lower orbit
        unit = "min"
    else:
        return _unknown(table)
    table.note_column(column, "period", unit)
    return _motions(table, column, unit)


def _motions(table: Table, column: int, unit: str) -> Array:
    bare = conversion(unit, "h")
    hours = glance(table, column, lambda text: parse_quantity(text, "h", bare))
    day = 24 / STATIONARY_MOTION / float(bare.factor)
    for digits in range(4):  # 24 h and 23.9 h are a sidereal day, rounded, and show no drift
        hours[np.isclose(hours, round(day, digits) * float(bare.factor), 1e-9)] = 24 / STATIONARY_MOTION
    return np.asarray(24 / np.where(hours > 0, hours, np.nan))


def _motion_by_height(table: Table) -> Array:
    height = r"(mean |orbit(al)? )?(alt|altitude|height)"
    low, high = (
        _length(table, rf"{end}(gee|apsis)( alt| altitude| height)?", f"{end}gee") for end in ("peri", "apo")
    )
    radius = _length(table, r"semi ?major axis|sma", "semi-major axis")
    for altitude in ((low + high) / 2, _length(table, height, "altitude")):
        radius = np.where(np.isnan(radius), altitude + EARTH_RADIUS, radius)
    return elements.motion_at(radius)


def _length(table: Table, name: str, meaning: str) -> Array:
    """Return kilometres. With no unit in the heading, they must somewhere reach the height of the belt."""
    if (column := table.first(name + _IN_A_UNIT)) is None:
        return _unknown(table)
    unit = _unit_in(table.headings[column], name)
    if not unit and not (abs(glance(table.whole(), column) - 39_000) < 6000).any():
        return _unknown(table)
    table.note_column(column, meaning, unit or "km")
    lengths = glance(table, column) * _MILES.get(unit, _factor(unit, "km"))
    return np.where(lengths > 0, lengths, np.nan)


def _drift(table: Table) -> Array:
    if (column := table.first(_DRIFT + r"( (deg\w*|per|d|day|e|w|week|wk|yr|year))*")) is None:
        return _unknown(table)
    per = re.search(r"(?:/|per[ _]|deg_)\s*(w(?:ee)?k|mo|y(?:ea)?r|h)", table.headings[column].lower())
    days = _factor(per[1], "h") / 24 if per else 1
    table.note_column(column, "drift", f"degrees/{per[1] if per else 'day'}")
    ending = r"(?i) ?(°|deg)? ?[ew]? ?(/ ?d(ay)?)? ?[ew]?$"
    return np.asarray(abs(glance(table, column, lambda text: float(re.sub(ending, "", text)))) / days)


def _mean_motion(table: Table) -> Array:
    column = table.first(elements.MEAN_MOTION)
    table.note_column(column, "mean motion", "revolutions a day")
    values = glance(table, column)
    return np.where(values > 0, values, np.nan)


def _unit_in(heading: str, name: str) -> str:
    """Return the unit of "Period (min)", "period_min" or "Period, min", given the name's words."""
    if brackets := re.findall(r"[(\[]([^)\]]*)[)\]]", plain(heading)):
        return str(brackets[-1]).strip(" .-").removeprefix("in ")
    rest = re.sub(name.replace(" ", r"[\W_]*"), "", plain(heading).casefold(), count=1)
    return rest.replace("_", " ").strip(" ,.:").removeprefix("in ")


def _factor(spelling: str, unit: str) -> float:
    try:
        return float(unit_factor(spelling, unit))
    except InputError:
        return np.nan


def _unknown(table: Table) -> Array:
    return np.full(len(table.rows), np.nan)
