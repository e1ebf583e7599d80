"""Fetch chosen designs from a cube, with all their results and parameters."""

from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.stock import with_totals
from explorer.analysis.variables import DESIGN, sizes_of
from explorer.cube.attributes import OF_THE_STORE
from explorer.vocabulary.quantities import NOT_COMPUTED
from explorer.vocabulary.values import Array

_BATCH = 2**19  # Dask's pointwise indexing takes hundreds of bytes a point


def pick(cube: xr.Dataset, cells: Array) -> xr.Dataset:
    """Return the designs at these flat positions, in memory, along "design"."""
    sizes = sizes_of(cube)
    if not sizes:
        return as_answer(cube.compute().expand_dims({DESIGN: 1}).isel({DESIGN: cells}))
    source = cube.drop_indexes(list(cube.xindexes))
    order = np.argsort(cells)  # so that a batch touches few chunks
    parts = [_points(source, batch) for batch in np.array_split(cells[order], len(cells) // _BATCH + 1)]
    picked = xr.concat(parts, DESIGN, data_vars="all", coords="minimal", compat="override", join="exact")
    picked = picked.isel({DESIGN: np.argsort(order)})
    return as_answer(picked.set_xindex(DESIGN) if DESIGN in sizes else picked)


def as_answer(designs: xr.Dataset) -> xr.Dataset:
    """Drop what describes the stored cube, and not the designs taken from it; and total their stock."""
    answer = with_totals(designs.drop_encoding())
    answer.attrs = {key: value for key, value in designs.attrs.items() if key not in OF_THE_STORE}
    return answer


def blank(name: object, dtype: np.dtype[Any]) -> tuple[Any, np.dtype[Any]]:
    """Return what stands for a variable in a scenario that has no design, and a type that holds both."""
    filler = _filler(name, dtype)
    return filler, np.dtype(object) if isinstance(filler, str) else np.result_type(dtype, filler)


def _filler(name: object, dtype: np.dtype[Any]) -> Any:
    if dtype.kind in "iu" and name in ("status", "capacity", "type_capacity"):
        return NOT_COMPUTED if name == "status" else np.int8(-1)
    if dtype.kind in "mM":
        return dtype.type("NaT")
    return {"b": False, "i": np.nan, "u": np.nan, "f": np.nan}.get(dtype.kind, "")


def _points(cube: xr.Dataset, cells: Array) -> xr.Dataset:
    if not len(cells):  # Dask cannot take no points
        return _points(cube, np.zeros(1, int)).isel({DESIGN: slice(0)})
    sizes = sizes_of(cube)
    places = np.unravel_index(cells, tuple(sizes.values()))
    points = {dim: xr.Variable(DESIGN, along) for dim, along in zip(sizes, places, strict=True)}
    unlabelled = {dim: along for dim, along in points.items() if dim not in cube.coords}
    return cube.isel(points).compute().assign_coords(xr.Coordinates(unlabelled, indexes={}))
