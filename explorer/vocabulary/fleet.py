"""The satellites that are served, and where the depot is."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from explorer.errors import InputError
from explorer.vocabulary.quantities import PARAMETERS, Parameter
from explorer.vocabulary.values import Array, checked_array, checked_scalar

MAX_SATELLITES = 10_000
EARTH_RADIUS = 6378.137  # km
EARTH_MU = 398600.4418  # km³/s²
NO_FLEET = "No fleet is given, so they are counted for the paper's ten satellites."

LONGITUDE = Parameter("longitudes", "degrees_east", "Longitude", -360, 360)
INCLINATION = Parameter("inclinations", "degrees", "Inclination", 0, 180)
NODE = Parameter("nodes", "degrees", "Right ascension of the ascending node", -360, 360)
WEIGHT = Parameter("weights", "1", "Weight", 0, 1e15)
_COUNT = Parameter("satellites", "1", "Number of satellites", 1, MAX_SATELLITES, whole=True)
ORBIT_RADIUS = Parameter("orbit_radius", "km", "Orbit radius", 6500, 1e6)
_ALTITUDE = Parameter("min_altitude", "km", "Least altitude of a phasing orbit", 0, 1e6)
_DEPOT_TIME = Parameter("depot_time", "h", "Time at the depot after each trip", 0, 1e6)
OUTBOUND = Parameter("outbound", "h", "Time to the satellite", 0, 1e6)
INBOUND = Parameter("inbound", "h", "Time back to the depot", 0, 1e6)
DELTA_V = Parameter("delta_v", "m/s", "Δv of the round trip", 0, 1e6)


class Fleet:
    """Satellites on one circular orbit with a depot. `Fleet()` is the paper's: ten, evenly spaced.

    Say where the satellites are in one of three ways:

    - `longitudes`, in degrees east (−75.2, 284.8 or "75.2W");
    - `satellites`, a number of them, evenly spaced from longitude 0;
    - `outbound` and `inbound`, each one's travel times, with its round trip's `delta_v` if known.

    `inclinations` and `nodes`, in degrees, give each satellite its own plane, and trips then pay
    to turn. Inclinations alone will do for a depot over the equator, without tours.

    The depot is at `depot_longitude`, by default beside the first satellite. A satellite within
    0.1° of it takes no travel. `weights` are in proportion to each satellite's failures.
    `orbit_radius` and `min_altitude` are in km. `depot_time` keeps the servicer busy after each
    return, for loading and refuelling.
    """

    caveats: tuple[str, ...] = ()  # what its file showed that bears on the answer; no part of its record

    def __init__(
        self,
        longitudes: Iterable[float | str] | None = None,
        depot_longitude: float | str | None = None,
        *,
        satellites: int | None = None,
        inclinations: Iterable[float | str] | None = None,
        nodes: Iterable[float | str] | None = None,
        weights: Iterable[float] | None = None,
        names: Iterable[str] | None = None,
        orbit_radius: float | str = 42160.0,
        min_altitude: float | str = 10000.0,
        depot_time: float | str = 0.0,
        outbound: Iterable[float | str] | None = None,
        inbound: Iterable[float | str] | None = None,
        delta_v: Iterable[float | str] | None = None,
    ) -> None:
        _check_alternatives(longitudes, satellites, outbound, inbound, delta_v)
        if longitudes is None and outbound is None:
            count = int(checked_scalar(_COUNT, 10 if satellites is None else satellites))
            longitudes = np.arange(count) * 360 / count
        size = len(_column(LONGITUDE, longitudes) if outbound is None else _column(OUTBOUND, outbound))
        self.longitudes = _frozen(wrap_longitude(_column(LONGITUDE, longitudes, size)))
        self.inclinations = _column(INCLINATION, inclinations, size)
        self.nodes = _column(NODE, nodes, size)
        self.outbound = _column(OUTBOUND, outbound, size)
        self.inbound = _column(INBOUND, inbound, size)
        self.delta_v = _column(DELTA_V, delta_v, size)
        self.weights = _column(WEIGHT, np.ones(size) if weights is None else weights, size)
        self.names = () if names is None else tuple(map(str, names))
        self.depot_longitude = self._depot(depot_longitude)
        self.orbit_radius = checked_scalar(ORBIT_RADIUS, orbit_radius)
        self.min_altitude = checked_scalar(_ALTITUDE, min_altitude)
        self.depot_time = checked_scalar(_DEPOT_TIME, depot_time)
        self._check()

    def _depot(self, longitude: float | str | None) -> float | None:
        if longitude is None:
            return float(self.longitudes[0]) if len(self.longitudes) else None
        if not len(self.longitudes):
            raise InputError("depot_longitude has no meaning beside outbound and inbound times.")
        return float(wrap_longitude(np.asarray(checked_scalar(PARAMETERS["depot_longitude"], longitude))))

    def _check(self) -> None:
        if not self.weights.any():
            raise InputError("weights are all 0. At least one satellite must have a weight above 0.")
        if len(self.nodes) and not len(self.inclinations):
            raise InputError("nodes has no meaning without inclinations. Give both.")
        if len(self.inclinations) and len(self.outbound):
            raise InputError("inclinations has no effect beside outbound and inbound times. Give longitudes.")
        if self.names and len(self.names) != len(self):
            raise InputError(f"names has {len(self.names)} values for {len(self)} satellites.")
        if self.min_altitude >= (altitude := self.orbit_radius - EARTH_RADIUS) - 1:
            raise InputError(
                f"min_altitude = {self.min_altitude:g} km is not allowed. "
                f"It must be at least 1 km below the orbit's own altitude, {altitude:.0f} km."
            )

    def __len__(self) -> int:
        return len(self.weights)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fleet) and fleet_record(self) == fleet_record(other)

    def __repr__(self) -> str:
        east = self.depot_longitude
        depot = "given trips" if east is None else f"depot at {abs(east):g}°{'W' if east < 0 else 'E'}"
        return f"<Fleet: {len(self)} satellites{' with planes' * bool(len(self.inclinations))}, {depot}>"


def fleet_record(fleet: Fleet) -> dict[str, Any]:
    """Return plain data from which `Fleet(**record)` makes the same fleet."""
    plain = {name: np.asarray(value).tolist() for name, value in vars(fleet).items() if name != "caveats"}
    return {name: value for name, value in plain.items() if value not in (None, [])}


def as_fleet(fleet: object) -> Fleet:
    """Check the `fleet` argument of a call."""
    if fleet is None:
        return Fleet()
    if isinstance(fleet, Fleet):
        return fleet
    kind = "a dict" if isinstance(fleet, Mapping) else repr(fleet)
    raise InputError(f"fleet is {kind}. Give an explorer.Fleet(...), or explorer.Fleet.read(path).")


def wrap_longitude(degrees: Array) -> Array:
    """Bring longitudes into [−180, 180). Those already there keep every digit."""
    wrapped = (np.round((degrees + 180) % 360, 10) % 360 - 180).round(10)
    return np.where((degrees >= -180) & (degrees < 180), degrees, wrapped)


def _check_alternatives(
    longitudes: object, count: object, out: object, back: object, delta_v: object
) -> None:
    places = {"longitudes": longitudes, "satellites": count, "outbound": out}
    if len(given := [name for name, value in places.items() if value is not None]) > 1:
        raise InputError(f"Give a fleet {given[0]} or {given[1]}, not both.")
    if (out is None) != (back is None) or (out is None and delta_v is not None):
        raise InputError("A fleet with its own trips needs both outbound and inbound times.")


def _column(parameter: Parameter, values: Any, size: int | None = None) -> Array:
    """Return one value for each satellite, or none at all."""
    if values is None:
        return _frozen(np.empty(0))
    column = checked_array(parameter, values)
    if column.ndim != 1 or not 1 <= len(column) <= MAX_SATELLITES:
        raise InputError(
            f"{parameter.name} must be a list of 1 to {MAX_SATELLITES:,} values, not {column.size}."
        )
    if size is not None and len(column) != size:
        raise InputError(f"{parameter.name} has {len(column)} values for {size} satellites.")
    return _frozen(column)


def _frozen(values: Array) -> Array:
    values.setflags(write=False)
    return values
