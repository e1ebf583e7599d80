"""From mean orbital elements to geostationary slots."""

import datetime as dt
import math
import re

import numpy as np
from sgp4.propagation import gstime

from explorer.errors import InputError
from explorer.readers.columns.dates import has_time, read_dates
from explorer.readers.columns.numbers import glance, read_numbers
from explorer.readers.tables.cells import is_missing
from explorer.readers.tables.table import Table
from explorer.vocabulary.notices import counted, note_left_out, notify
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.values import Array

# In revolutions a day. The Earth turns 1.002738 times; its oblateness adds the rest to a satellite's motion.
STATIONARY_MOTION = 1.00271
SLOWEST, FASTEST = 0.9, 1.1

MEAN_MOTION = "mean motion"
_ANGLES = {
    "ra of asc node": "ascending node",
    "arg of pericenter": "argument of perigee",
    "mean anomaly": "mean anomaly",
}
_UNITS = {MEAN_MOTION: "revolutions a day", "epoch": "UTC"}
_MOTION = Parameter("mean_motion", "rev/d", "Mean motion", 0, 100)
_ANGLE = Parameter("angle", "deg", "Angle", -360, 360)
_AXIS = Parameter("semi_major_axis", "km", "Semi-major axis", 1, 1e9)
_STATIONARY_RADIUS = 42165.0  # km, by Kepler's third law at the stationary motion
# The values under which a slot is right, and what others do to it.
_CONVENTIONS = {
    "ref frame": (r"TEME.*|TOD|MOD|.* OF DATE", "longitudes may be off by 0.013° for each year since 2000"),
    "time system": (r"UTC|UT1", "longitudes may be off by 0.3°"),
}
_J2000, _J2000_DAY = dt.datetime(2000, 1, 1, 12), 2451545.0


def has_elements(table: Table) -> bool:
    return table.first(*_ANGLES) is not None


def mean_motions(table: Table) -> Array:
    """Return revolutions a day, or NaN. A message may give the semi-major axis instead."""
    axis = table.first("semi major axis")
    table.note_column(axis, "semi-major axis", "km")
    if axis is not None and table.first(MEAN_MOTION) is None:
        return motion_at(read_numbers(table, axis, _AXIS, gaps=True))
    motions = read_numbers(table, _column(table, MEAN_MOTION), _MOTION, gaps=True)
    blank = [is_missing(cell) for cell in table.cells(_column(table, MEAN_MOTION))]
    return np.where(blank, motion_at(glance(table, axis)), motions)


def motion_at(radius: Array) -> Array:
    """Return the revolutions a day at a semi-major axis in km."""
    return np.asarray(STATIONARY_MOTION * (_STATIONARY_RADIUS / np.where(radius > 0, radius, np.nan)) ** 1.5)


def circle_another_body(table: Table) -> Array:
    """Tell which rows name a centre other than the Earth."""
    centres = [""] * len(table.rows) if (at := table.first("center name")) is None else table.cells(at)
    return np.array([not (is_missing(cell) or "earth" in cell.lower()) for cell in centres], dtype=bool)


def mean_longitudes(table: Table) -> Array:
    """Return node + argument of perigee + mean anomaly − sidereal time, in degrees east, or NaN.

    Unlike the point below the satellite, this stays put over a day of an inclined orbit.
    """
    angles = sum(read_numbers(table, _column(table, name), _ANGLE, gaps=True) for name in _ANGLES)
    epochs = _epochs(table)
    _warn_of_conventions(table)
    longitudes = angles - np.array([_sidereal_angle(epoch) if epoch else math.nan for epoch in epochs])
    return np.asarray(np.round((longitudes + 180) % 360 - 180, 6))


def latest_sets(table: Table) -> Table:
    """Keep one set for each object, since a history or two joined files have several."""
    number, name = table.first("norad cat id"), table.first("object name")
    if number is None or len(set(table.cells(number))) == len(table.rows):
        return table
    numbers, names = table.cells(number), table.cells(number if name is None else name)
    epochs = [epoch or dt.datetime.min for epoch in read_dates(table, _column(table, "epoch"), gaps=True)]
    latest = {  # planned satellites may share a stand-in number, but not a name as well
        (numbers[index] or index, names[index]): index
        for index in sorted(range(len(epochs)), key=epochs.__getitem__)
    }
    if older := len(epochs) - len(latest):
        notify(f"{table.source}: left out {counted(older, 'earlier or repeated element set')}.")
        note_left_out(table.source, counted(older, "element set"), "only an object's latest set counts")
    return table.keep(np.isin(np.arange(len(epochs)), list(latest.values())))


def _epochs(table: Table) -> list[dt.datetime | None]:
    """The Earth turns 0.25° a minute, so an epoch that a spreadsheet has shortened moves the slot."""
    column = _column(table, "epoch")
    epochs = read_dates(table, column, gaps=True)
    for row, epoch in zip(table.rows, epochs, strict=True):
        if epoch and not has_time(row.cells[column]):
            raise InputError(
                f"{table.quote(row, column)} has no time of day. Use the file as it was downloaded."
            )
    if table.rows and all(re.search(r"[T ]\d\d?:\d\d\D*$", cell) for cell in table.cells(column)):
        notify(f"{table.source}: the epochs have no seconds, so longitudes may be off by 0.25°.")
    return epochs


def _warn_of_conventions(table: Table) -> None:
    for name, (expected, effect) in _CONVENTIONS.items():
        for column in table.matching(name):
            for row in table.rows:
                if not is_missing(cell := row.cells[column]) and not re.fullmatch(expected, cell.upper()):
                    notify(f"{table.quote(row, column)} is not converted, so {effect}.")
                    break


def _sidereal_angle(moment: dt.datetime) -> float:
    return math.degrees(gstime(_J2000_DAY + (moment - _J2000) / dt.timedelta(days=1)))


def _column(table: Table, name: str) -> int:
    if (column := table.first(name)) is None:
        raise InputError(
            f"{table.source} has mean elements, but no {name.upper().replace(' ', '_')}. "
            "Use a whole OMM" + (", or set longitude_column." if table.first(".*lon.*") is not None else ".")
        )
    table.note_column(column, _ANGLES.get(name, name), _UNITS.get(name, "degrees"))
    return column
