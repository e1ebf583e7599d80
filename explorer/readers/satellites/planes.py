"""The plane of each satellite's orbit, and the Δv of turning to it, which the models leave unpaid."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from explorer.errors import listing
from explorer.readers.columns.numbers import glance
from explorer.readers.satellites.orbits import classed_as_inclined
from explorer.readers.tables.cells import is_missing, key, words
from explorer.readers.tables.table import Table
from explorer.vocabulary.fleet import EARTH_MU, Fleet
from explorer.vocabulary.notices import caveat, counted, notify
from explorer.vocabulary.values import Array

_INCLINED = 1.0  # degrees

_ANGLE = r"((orbit(al)?|mean|current|sat(ellite)?) )*({})( (angle|of|orbit|in|deg\w*|rad\w*|o))*"
_INCLINATIONS = (_ANGLE.format("inc|incl|inclin|inclinations?|inclinaison|inklination"), _ANGLE.format("i"))
_NODE = _ANGLE.format("raan|(ra|right ascension)( of)?( the)? asc(ending)? node|(asc(ending)? )?node")


class Planes(NamedTuple):
    """For each row of a table. Angles are in degrees, and NaN where the file has none."""

    inclination: Array
    node: Array  # the right ascension of the ascending node
    inclined: Array  # by its inclination, or else by its class


def read_planes(table: Table) -> Planes:
    """Return what a table shows of each orbit's plane."""
    column = table.first(*_INCLINATIONS, content=lambda at: any(table.cells(at)) and not _is_index(table, at))
    inclination = abs(_degrees(table, column, "inclination"))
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
    node = _degrees(table, table.first(_NODE), "ascending node")
    return Planes(inclination, node, by_class | (inclination > _INCLINED))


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
    return (caveat(source, text),)


def _is_index(table: Table, column: int) -> bool:
    """A bare "i" may number the rows."""
    cells = table.whole().cells(column)
    counts = ([str(number + start) for number in range(len(cells))] for start in (0, 1))
    return table.headings[column].lower() == "i" and cells in counts


def _degrees(table: Table, column: int | None, meaning: str) -> Array:
    in_radians = column is not None and bool(re.search(r"\brad(ians?|s)?\b", words(table.headings[column])))
    table.note_column(column, meaning, "radians" if in_radians else "degrees")

    def read(text: str) -> float:
        number = re.sub(r"(?i) ?([°º˚]|deg\w*\.?|rad\w*)$", "", text)
        is_radians = "rad" in key(text) or (in_radians and number == text)
        return float(np.degrees(float(number))) if is_radians else float(number)

    return glance(table, column, read)
