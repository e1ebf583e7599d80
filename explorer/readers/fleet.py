"""The public `Fleet`: the vocabulary's, which can also be read from a file."""

import os
from typing import TYPE_CHECKING, Any, Self

from explorer.errors import InputError, unknown
from explorer.vocabulary import fleet

if TYPE_CHECKING:
    from explorer.readers.tables.table import Filter, Pattern

OPTIONS_BESIDE_A_FILE = ("depot_longitude", "weights", "orbit_radius", "min_altitude", "depot_time")


class Fleet(fleet.Fleet):
    __doc__ = fleet.Fleet.__doc__

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        name: "Pattern | None" = None,
        where: "Filter | None" = None,
        exclude: "Filter | None" = None,
        longitude_column: str | None = None,
        weight_column: str | None = None,
        planes: bool = False,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        day_first: bool | None = None,
        skip_invalid: bool = False,
        **options: Any,
    ) -> Self:
        """Read element sets, OMM (XML, KVN, CSV, JSON), or a table (CSV, xlsx, JSON) with longitudes.

        `name="GALAXY"` and `where={"Operator": "Intelsat"}` keep the rows in which that text begins
        a word, and `exclude` drops them. Rows that are not geosynchronous or have no longitude are
        left out with a warning. An impossible value raises ValueError, unless `skip_invalid` is set.
        The other settings settle what a file leaves open; a message names the one that is needed.

        `planes=True` reads each satellite's inclination, and its node if the file has one, so that
        trips pay to turn. Without it, a warning of inclined satellites stays with each cube.

        `options` are `depot_longitude`, `weights`, `orbit_radius`, `min_altitude` and `depot_time`.
        """
        # Imported on use, because they are slow to import.
        from explorer.readers.satellites.catalogue import Choice, read_satellites
        from explorer.readers.satellites.planes import warn_of_planes
        from explorer.readers.tables.table import Reading

        for option in options:
            if option not in OPTIONS_BESIDE_A_FILE:
                settings = (*Choice._fields, *vars(Reading()), *OPTIONS_BESIDE_A_FILE)
                raise unknown("setting for a fleet from a file", option, settings)
        if weight_column is not None and options.get("weights") is not None:
            raise InputError("Give a fleet weights or weight_column, not both.")
        if not isinstance(planes, bool):
            raise InputError(f"planes = {planes!r} is not allowed. Give true or false.")
        choice = Choice(name, longitude_column, weight_column, planes)
        reading = Reading(sheet, encoding, decimal, day_first, skip_invalid, where, exclude)
        found = read_satellites(path, choice, reading, options.get("orbit_radius"))
        satellites = cls(**options | found.arguments)
        if found.planes:
            satellites.caveats = warn_of_planes(str(path), found.planes, found.labels, satellites)
        return satellites
