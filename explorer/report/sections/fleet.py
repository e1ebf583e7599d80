"""Where the satellites and the depot are, by longitude and inclination."""

from typing import Any

import numpy as np
import xarray as xr

from explorer.cube.attributes import recorded
from explorer.report.sections.provenance import Origin
from explorer.vocabulary.fleet import wrap_longitude

_PLACE = ("depot_longitude", "depot_inclination")
_DECIMALS = 2  # of a degree


def page_data(origin: Origin, excerpt: xr.Dataset, chosen: xr.Dataset | None) -> dict[str, Any] | None:
    """Return the picture as the page's script reads it. A fleet that is a table of trips has none."""
    fleet = recorded(origin.attrs, "fleet") or {}
    if "longitudes" not in fleet:
        return None
    weights, swept = np.array(fleet["weights"]), _depots(excerpt, fleet)
    depots = _depots(chosen, fleet) if chosen is not None and len(swept) > 1 else swept
    return {
        "longitudes": np.round(fleet["longitudes"], _DECIMALS).tolist(),
        "inclinations": np.round(fleet.get("inclinations", 0 * weights), _DECIMALS).tolist(),
        "hasPlanes": "inclinations" in fleet,
        "names": fleet.get("names", []),
        "weights": (weights / weights.max()).round(3).tolist() if np.ptp(weights) else [],
        "depots": depots,
        "otherDepots": [place for place in swept if place not in depots],
    }


def _depots(designs: xr.Dataset, fleet: dict[str, Any]) -> list[list[float]]:
    """Return each distinct longitude and inclination, or none if a selection has dropped either."""
    if any(name not in designs.coords for name in _PLACE if name in _given(designs)):
        return []
    defaults = zip(_PLACE, (fleet["depot_longitude"], 0.0), strict=True)
    columns = xr.broadcast(*(designs.coords.get(name, xr.DataArray(value)) for name, value in defaults))
    longitudes, inclinations = (column.values.ravel().astype(float) for column in columns)
    places = np.column_stack([wrap_longitude(longitudes), inclinations]).round(_DECIMALS)
    return list(np.unique(places[np.isfinite(places).all(axis=1)], axis=0).tolist())


def _given(designs: xr.Dataset) -> list[str]:
    return recorded(designs.attrs, "parameters") or []
