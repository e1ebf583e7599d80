"""The satellites in a user's file."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from explorer.errors import InputError, listing
from explorer.readers.columns.filters import filtered, found_elsewhere, keep_matching
from explorer.readers.columns.longitudes import read_longitudes
from explorer.readers.columns.numbers import complete_rows, glance, read_numbers
from explorer.readers.columns.quantities import check_heading
from explorer.readers.formats.detection import is_binary, parse_table
from explorer.readers.headings.grammar import meaning_of
from explorer.readers.satellites import elements
from explorer.readers.satellites.orbits import judge_orbits
from explorer.readers.satellites.planes import Planes, glance_at_planes, read_planes
from explorer.readers.satellites.two_line import element_table, has_element_sets
from explorer.readers.tables.cells import is_missing, is_value, key, words
from explorer.readers.tables.header import Wanted
from explorer.readers.tables.table import Pattern, Reading, Table
from explorer.readers.text import decode, read_bytes
from explorer.vocabulary.fleet import (
    DELTA_V,
    INBOUND,
    LONGITUDE,
    MAX_SATELLITES,
    ORBIT_RADIUS,
    OUTBOUND,
    WEIGHT,
)
from explorer.vocabulary.notices import counted, note_left_out, notify
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.values import Array, checked_scalar

_DRIFTING, _ECCENTRIC = 0.1, 0.1  # degrees a day, and a plain number
_SUSPICIOUS_ZEROS = 3
_OTHER_ORBITS = (
    f"Only geosynchronous satellites, which circle {elements.SLOWEST:g} to {elements.FASTEST:g} times a day, "
    "are placed from a file. For other orbits, give a table of trips: the columns outbound and inbound, "
    "with each satellite's travel times, and no longitudes."
)

_SIDE = r"( (deg\w*|e|w|east|west))*"
_LONGITUDES = (
    r"(?!.*\b(drift|rate|node|ascending|perigee)\b)(.* )?(longitudes?|lon|lng)( .*)?|long" + _SIDE,
    r"(orbit(al)? |geo )?(slot|position|location)" + _SIDE,
)
_NAMES = (
    r"(.* )?official name.*",
    r"(object |sat(ellite)? ?|spacecraft )?name( of .*)?",
    r"sat(ellite)?|spacecraft",
)
_TRIPS = {OUTBOUND: "outbound", INBOUND: "inbound", DELTA_V: "(?:delta v|δv|dv)"}
_TRIP_WORDS = "(?: (?:leg|travel|round|trip|total))*"


class Choice(NamedTuple):
    """Which rows and columns to take. `Fleet.read` describes them."""

    name: Pattern | None
    longitude_column: str | None
    weight_column: str | None
    planes: bool


class Satellites(NamedTuple):
    """What a file gives."""

    arguments: dict[str, Any]  # of `Fleet`
    labels: list[str]  # for messages: names, or else places in the file
    planes: Planes | None  # those that go unpaid: None if they were read, and for a table of trips


def read_satellites(
    path: str | os.PathLike[str], choice: Choice, reading: Reading, orbit_radius: float | str | None = None
) -> Satellites:
    """Return the chosen satellites, having checked any `orbit_radius` against their orbits."""
    table = _chosen_rows(_table(path, choice.longitude_column, reading), choice.name)
    if choice.longitude_column is None and elements.has_elements(table):
        table, columns = _from_elements(table, orbit_radius)
    else:
        table, columns = _from_columns(table, choice.longitude_column, orbit_radius)
    columns |= _weights(table, choice.weight_column)
    if choice.planes:
        if "longitudes" not in columns:
            raise InputError(
                f"{table.source} is a table of trips, whose times and Δv include any turns. Leave planes out."
            )
        columns |= read_planes(table)
    complete = complete_rows(columns.values())
    table = _checked_count(table.keep(complete))
    names = _names(table)
    found = {name: values[complete] for name, values in columns.items()}
    labels = [(names and names[at]) or table.places([row]) for at, row in enumerate(table.rows)]
    planes = None
    if "longitudes" in found:
        _warn_of_orbits(table, labels, found["longitudes"])
        planes = None if choice.planes else glance_at_planes(table)
    return Satellites({**found, "names": names}, labels, planes)


def _table(path: str | os.PathLike[str], column: str | None, reading: Reading) -> Table:
    content, source = read_bytes(path), str(path)
    if not is_binary(content) and has_element_sets(text := decode(content, source, reading.encoding)):
        return element_table(text, source, reading)
    if column is None:
        known = re.compile("|".join([*_LONGITUDES, elements.MEAN_MOTION, "mean anomaly", "outbound.*"]))
        hint = "element sets and no column called longitude; to name another, set longitude_column"
        wanted = Wanted(lambda cell: known.fullmatch(key(cell)), hint)
    else:
        wanted = Wanted.column(column, "longitude_column")
    return parse_table(content, source, wanted, reading)


def _chosen_rows(table: Table, name: Pattern | None) -> Table:
    if name is not None:
        if not (columns := table.matching(*_NAMES)):
            hint = found_elsewhere(table, name, "name") or f" Use where with one of {table.columns}."
            raise InputError(f"{table.source} has no column of names.{hint}")
        table = keep_matching(table, columns, name, "name")
    return filtered(table)


def _from_elements(table: Table, radius: float | str | None) -> tuple[Table, dict[str, Array]]:
    table = elements.latest_sets(table)
    motions = elements.mean_motions(table)
    elsewhere = (
        (motions < elements.SLOWEST) | (motions > elements.FASTEST) | elements.circle_another_body(table)
    )
    table, motions = _geosynchronous(table, elsewhere, ~elsewhere, radius), motions[~elsewhere]
    longitudes = elements.mean_longitudes(table)
    incomplete = np.isnan(longitudes + motions)
    return _leave_out(table, incomplete, "without full elements"), {"longitudes": longitudes[~incomplete]}


def _from_columns(
    table: Table, named: str | None, radius: float | str | None
) -> tuple[Table, dict[str, Array]]:
    if named is not None:
        column = table.named(named, "longitude_column")
    elif columns := table.likeliest(_LONGITUDES, lambda column: table.holds(column, is_value)):
        column = table.single(columns, "longitude_column")
    else:
        return table, _trips(table)
    table.note_column(column, "longitude", "degrees, converted to east")
    if table.matching("outbound.*"):
        note_left_out(table.source, "the outbound and inbound times", "the file has longitudes")
        notify(f"{table.source}: its outbound times are not used, since it has longitudes.")
    orbits = judge_orbits(table)
    table = _geosynchronous(table, orbits.elsewhere, orbits.in_the_belt, radius)
    blank = np.array([is_missing(cell) for cell in table.cells(column)], dtype=bool)
    table = _leave_out(table, blank, "without a longitude")
    return table, {"longitudes": read_longitudes(table, column, LONGITUDE)}


def _geosynchronous(table: Table, elsewhere: Array, in_the_belt: Array, radius: float | str | None) -> Table:
    """Leave out other orbits. A file that shows no orbits suits any radius."""
    if radius is not None and (elsewhere | in_the_belt).any():
        kilometres = checked_scalar(ORBIT_RADIUS, radius)
        if not elements.SLOWEST <= elements.motion_at(np.asarray(kilometres)) <= elements.FASTEST:
            raise InputError(
                f"orbit_radius = {kilometres:g} km does not match the geosynchronous orbit, at about "
                f"42,164 km. {table.source} has {counted(int(in_the_belt.sum()), 'satellite')} there, and "
                f"{int(elsewhere.sum()):,} in other orbits. {_OTHER_ORBITS}"
            )
    kept = _leave_out(table, elsewhere, "not geosynchronous")
    if table.rows and not kept.rows:
        raise InputError(
            f"{table.source} has no geosynchronous satellite among the chosen rows. {_OTHER_ORBITS}"
        )
    return kept


def _trips(table: Table) -> dict[str, Array]:
    found = {}
    for parameter, name in _TRIPS.items():
        if (column := table.first(f"{name}( .*)?")) is not None:
            found[parameter.name] = _trip_column(table, column, parameter, name)
    if not {"outbound", "inbound"} <= set(found):
        numeric = table.listed(at for at in range(len(table.headings)) if table.holds(at, is_value))
        hint = f" Set longitude_column to one of {numeric}." if numeric else ""
        raise InputError(
            f"{table.source} has no column of longitudes, and not both outbound and inbound times.{hint}"
        )
    return found


def _trip_column(table: Table, column: int, parameter: Parameter, name: str) -> Array:
    heading = table.headings[column]
    meaning = meaning_of(heading, parameter.unit, name.replace(" ", "[ -]?") + _TRIP_WORDS)
    check_heading(table, column, meaning, parameter.name, parameter.unit)
    table.note_column(column, parameter.name, str(meaning))
    return read_numbers(table, column, parameter, meaning.conversion)


def _weights(table: Table, named: str | None) -> dict[str, Array]:
    if named is None:  # a column called "weight" may as well be a mass
        if unused := [heading for heading in table.headings if words(heading) in ("weight", "weights")]:
            notify(f"{table.source}: the column {unused[0]!r} is not used. To use it, set weight_column.")
            note_left_out(table.source, f"the column {unused[0]!r}", "weight_column does not name it")
        return {}
    column = table.named(named, "weight_column")
    table.note_column(column, "weight")
    return {"weights": read_numbers(table, column, WEIGHT, "%" if "%" in table.headings[column] else "")}


def _names(table: Table) -> list[str] | None:
    if (column := table.first(*_NAMES, "norad cat id")) is None:
        return None
    table.note_column(column, "name")
    return table.names(column)


def _leave_out(table: Table, unwanted: Array, why: str) -> Table:
    return table.without(unwanted, why, notice=f", {why}")


def _checked_count(table: Table) -> Table:
    if not table.rows:
        raise InputError(f"{table.source}: no geosynchronous satellite with a longitude is left.")
    if len(table.rows) > MAX_SATELLITES:
        raise InputError(
            f"{table.source} has {len(table.rows):,} satellites; the limit is {MAX_SATELLITES:,}. "
            "Choose some with name or where."
        )
    return table


def _warn_of_orbits(table: Table, names: list[str], longitudes: Array) -> None:
    column = table.first("ecc(entricity)?")
    table.note_column(column, "eccentricity")
    eccentricity = glance(table, column)
    orbits = judge_orbits(table)
    zeros = longitudes == 0
    doubts = {
        f"drifting by over {_DRIFTING:g}° a day, which the model holds at a fixed longitude": (
            orbits.drift > _DRIFTING
        ),
        "whose columns disagree on whether the orbit is geosynchronous": orbits.disputed,
        f"with an eccentricity over {_ECCENTRIC:g}, which the model puts on a circle": (
            eccentricity > _ECCENTRIC
        ),
        "at a longitude of exactly 0, which often means unknown; exclude can leave them out": (
            zeros & (zeros.sum() >= _SUSPICIOUS_ZEROS)
        ),
    }
    for doubt, applies in doubts.items():
        if which := [name for name, flagged in zip(names, applies, strict=True) if flagged]:
            notify(f"{table.source} has {counted(len(which), 'satellite')} {doubt}: {listing(which, 3)}.")
