"""The plane of each satellite's orbit: read for a fleet that pays to turn, or else for a warning."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from explorer.errors import InputError, listing
from explorer.readers.columns.numbers import glance, read_numbers
from explorer.readers.columns.quantities import check_heading
from explorer.readers.headings.grammar import Meaning, meaning_of
from explorer.readers.satellites.orbits import classed_as_inclined
from explorer.readers.tables.cells import is_missing, is_value
from explorer.readers.tables.table import Table
from explorer.vocabulary.fleet import EARTH_MU, INCLINATION, NODE, Fleet
from explorer.vocabulary.notices import caveat, counted, note_left_out, notify
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.values import Array, to_number

_INCLINED = 1.0  # degrees

_ANGLE = r"((orbit(al)?|mean|current|sat(ellite)?) )*({})( (angle|of|orbit|in|deg\w*|rad\w*|o))*"
_INCLINATIONS = (_ANGLE.format("inc|incl|inclin|inclinations?|inclinaison|inklination"), _ANGLE.format("i"))
_NODE = _ANGLE.format("raan|(ra|right ascension)( of)?( the)? asc(ending)? node|(asc(ending)? )?node")
_NAME = r"^(?:(?!\b(?:deg|rad))[a-z .,-])+"  # of a heading that those match: the words before its unit


class Planes(NamedTuple):
    """What a table shows for each row, of planes that the fleet does without."""

    inclination: Array  # degrees, and NaN where the file has none
    inclined: Array  # by its inclination, or else by its class


def read_planes(table: Table) -> dict[str, Array]:
    """Return the inclinations, and the nodes if each inclined row has one. NaN marks a row to leave out."""
    if not (columns := _inclination_columns(table)):
        raise InputError(
            f"{table.source} has no inclinations, which planes needs. Add a column headed "
            f"'inclination (deg)', or leave that setting out. It has {table.columns}."
        )
    inclinations = _angles(table, _only(table, columns), INCLINATION, "inclination")
    if doubtful := table.keep(classed_as_inclined(table) & (inclinations == 0)).rows:
        notify(
            f"{table.source}: an orbit is classed as inclined, but its inclination is 0, which may mean "
            f"unknown. It is taken as 0 ({table.places(doubtful)})."
        )
    if not (columns := next(table.ranked(_NODE, content=lambda at: table.holds(at, is_value)), [])):
        return {"inclinations": inclinations}
    column = _only(table, columns)
    blank = np.array([is_missing(cell) for cell in table.cells(column)], dtype=bool)
    if lacking := table.keep(blank & (inclinations > 0)).rows:
        why = f"it is empty for an inclined satellite ({table.places(lacking)})"
        note_left_out(table.source, f"the column {table.headings[column]!r}", why)
        notify(
            f"{table.source}: {table.headings[column]!r} is not used, because {why}. "
            "A fleet without nodes serves a depot over the equator, without tours."
        )
        return {"inclinations": inclinations}
    nodes = _angles(table, column, NODE, "ascending node", gaps=True)
    return {"inclinations": inclinations, "nodes": np.where(blank, 0, nodes)}  # the equator has no node


def glance_at_planes(table: Table) -> Planes:
    """Return what a table shows of each orbit's plane, and refuse nothing."""
    inclination, column = np.full(len(table.rows), np.nan), next(iter(_inclination_columns(table)), None)
    if column is not None:
        bare = _noted(table, column, "inclination").conversion
        inclination = abs(glance(table, column, lambda text: to_number(INCLINATION, text, bare)))
    inclination[inclination > 180] = np.nan
    if column is not None:
        rows = table.keep(np.isnan(inclination)).rows
        if unread := [row for row in rows if not is_missing(row.cells[column])]:
            notify(
                f"{table.quote(unread[0], column)} is not an inclination, so it is taken as unknown "
                f"({table.places(unread)})."
            )
    by_class = classed_as_inclined(table) & ~(inclination > 0)  # a catalogue's 0 often means unknown
    inclination[by_class] = np.nan
    return Planes(inclination, by_class | (inclination > _INCLINED))


def warn_of_planes(source: str, planes: Planes, names: Sequence[str], fleet: Fleet) -> tuple[str, ...]:
    """Warn of inclined satellites, and return the caveat. Each of a repair's two legs takes 2v sin(i/2)."""
    if not (which := [name for name, inclined in zip(names, planes.inclined, strict=True) if inclined]):
        return ()
    speed = 1000 * np.sqrt(EARTH_MU / fleet.orbit_radius)

    def unpaid(degrees: Array | float) -> Array:
        return np.asarray(4 * speed * np.sin(np.radians(degrees) / 2))

    text = (
        f" has {counted(len(which), 'satellite')} inclined by over {_INCLINED:g}°, "
        f"for which the model pays no plane change: {listing(which, 3)}."
    )
    known = ~np.isnan(planes.inclination)
    if (planes.inclined & known).any() and fleet.weights[known].any():
        mean = np.average(unpaid(planes.inclination[known]), weights=fleet.weights[known])
        worst = planes.inclination[known].max()
        text += (
            f" From a depot over the equator, the unpaid Δv of a repair, out and back, is {mean:,.0f} m/s on "
            f"average and {unpaid(worst):,.0f} m/s at worst ({worst:.1f}°)."
        )
    if missing := int((planes.inclined & ~known).sum()):
        text += (
            f" The file gives no inclination for {missing:,} of them. From a depot over the equator, "
            f"each degree leaves about {unpaid(1):,.0f} m/s of a repair's Δv unpaid."
        )
    first = "give each satellite an inclination and " * (not known.all())
    text += f" To pay for the turns, {first}set planes=True (in a study, planes = true)."
    return (caveat(source, text),)


def _inclination_columns(table: Table) -> list[int]:
    found = table.ranked(*_INCLINATIONS, content=lambda at: any(table.cells(at)) and not _is_index(table, at))
    return next(found, [])


def _is_index(table: Table, column: int) -> bool:
    """A bare "i" may number the rows."""
    cells = table.whole().cells(column)
    counts = ([str(number + start) for number in range(len(cells))] for start in (0, 1))
    return table.headings[column].lower() == "i" and cells in counts


def _only(table: Table, columns: list[int]) -> int:
    """Choose among the columns that name one angle. "Inclination (deg/yr)" gives way to a plain one."""
    columns = [at for at in columns if not _meaning(table, at).faults] or columns[:1]
    if len({tuple(table.cells(at)) for at in columns}) > 1:
        raise InputError(
            f"{table.source} has several columns for one angle: {table.listed(columns)}. Keep one."
        )
    return columns[0]


def _meaning(table: Table, column: int) -> Meaning:
    return meaning_of(table.headings[column], INCLINATION.unit, _NAME)


def _noted(table: Table, column: int, name: str) -> Meaning:
    meaning = _meaning(table, column)
    table.note_column(column, name, "radians" if 57 < meaning.size < 58 else str(meaning))
    return meaning


def _angles(table: Table, column: int, parameter: Parameter, name: str, gaps: bool = False) -> Array:
    meaning = _noted(table, column, name)
    check_heading(table, column, meaning, name, "deg")
    return read_numbers(table, column, parameter, meaning.conversion, gaps)
