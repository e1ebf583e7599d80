"""The part of a cube that the page carries, for its curves and maps."""

import base64
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.decisions import depot_dim, knee_finder
from explorer.analysis.out_of_core import Gather, Pieces, gathered, masked
from explorer.analysis.stock_totals import TOTALS
from explorer.analysis.variables import (
    group_dims,
    list_dims,
    parameters_along,
    sizes_of,
    spread,
    variable,
    without_types,
)
from explorer.display.values import Notation
from explorer.errors import InputError
from explorer.report import labels, wording
from explorer.vocabulary.quantities import MODULES
from explorer.vocabulary.values import Array

_MOST_BYTES = 5 * 10**6  # before base64; Plotly adds 5 MB to the page
_LONGEST_AXIS, _LONGEST_CURVE, _LONGEST_LIST = 200, 40, 2000
_RESULTS = (
    "mean_wait",
    "capacity",
    "total_cost",
    "availability",
    "utilization",
    "fill_rate",
    "wait_p95",
    "on_time",
    "order_rate",
    *TOTALS,
)
_FLOOR = "mean_wait_no_stockout"


@dataclass(frozen=True)
class Outline:
    """Which results the page carries, at which evenly spaced values of each axis."""

    results: list[str]
    places: dict[str, list[int]]  # in the whole cube
    lists: list[str]
    curve: str | None

    @property
    def start(self) -> dict[str, int]:
        """The scenario that the page opens with."""
        return {dim: len(places) // 2 for dim, places in self.places.items()}


@dataclass(frozen=True)
class Excerpt(Outline):
    """The outline with its values, in memory. Knees are those of the whole curves."""

    cube: xr.Dataset
    knees: xr.Dataset | None


def outline_of(cube: xr.Dataset) -> Outline:
    cube = without_types(cube)
    of_tours = ["mean_delta_v"] if "spares_per_trip" in cube.coords else []
    results = [name for name in (*_RESULTS, *of_tours) if name in cube.data_vars]
    results = results or [str(name) for name in cube.data_vars if cube[name].dtype.kind == "f"]
    if not results:
        raise InputError("The cube holds no result to report on.")
    curve, lists = _curve_axis(cube), list_dims(cube)
    lengths = _lengths(sizes_of(cube), curve, lists, _MOST_BYTES // (4 * (len(results) + 1)))
    places = {dim: spread(cube.sizes[dim], length) for dim, length in lengths.items()}
    return Outline(results, places, lists, curve)


def gatherers(cube: xr.Dataset, outline: Outline) -> list[Gather]:
    """Return what collects the excerpt's values, and its knees if it has curves."""
    values = Gather(_with_only(cube, *outline.results, "demand_rate"), outline.places)  # for `origin_of`
    if not outline.curve:
        return [values]
    others = {dim: places for dim, places in outline.places.items() if dim != outline.curve}
    return [values, knee_finder(_with_only(cube, "capacity", "mean_wait"), outline.curve, others)]


def excerpt_of(cube: xr.Dataset, outline: Outline, values: Pieces, knees: Pieces | None = None) -> Excerpt:
    cube = without_types(cube)
    return Excerpt(
        **vars(outline),
        cube=gathered(cube, outline.places, values),
        knees=gathered(cube, outline.places, knees) if knees else None,
    )


def page_data(excerpt: Excerpt) -> dict[str, Any]:
    """Return the excerpt as the page's script reads it."""
    cube, dims = excerpt.cube, list(excerpt.places)
    listed = [name for name in labels.varying(cube) if set(cube[name].dims) & set(excerpt.lists)]
    listed = [name for name in listed if cube[name].dtype.kind in "iuf" and name not in dims]
    arrays = {name: masked(cube, name) for name in excerpt.results}
    arrays |= {
        name: cube[name] for name in (*listed, "capacity", _FLOOR) if name in cube and name not in arrays
    }
    knees = (
        {}
        if excerpt.knees is None
        else {name: masked(excerpt.knees, name) for name in ("capacity", "mean_wait")}
    )
    fits = 8 * sum(array.size for array in (*arrays.values(), *knees.values())) <= _MOST_BYTES
    dtype = "<f8" if fits else "<f4"
    notation = Notation(cube)
    return {
        "axes": [_axis(notation, excerpt, dim) for dim in dims],
        "curve": dims.index(excerpt.curve) if excerpt.curve else None,
        "outlay": _outlay(excerpt),
        "results": excerpt.results,
        "listed": listed,
        "arrays": {
            name: _packed(array, dims, dtype)
            | wording.measure(notation, name, array.values)
            | {"log": labels.is_logarithmic(cube, name, array.values)}
            for name, array in arrays.items()
        },
        "knees": {name: _packed(array, dims, dtype) for name, array in knees.items()},
    }


def _with_only(cube: xr.Dataset, *results: str) -> xr.Dataset:
    others = [name for name in cube.data_vars if name not in (*results, _FLOOR, "status")]
    return without_types(cube.drop_vars(others))


def _outlay(excerpt: Excerpt) -> str | None:
    """Name the measure of a stock list against which availability is drawn, if there is such a curve."""
    if not (excerpt.curve and MODULES in excerpt.cube.attrs and "availability" in excerpt.results):
        return None
    return next((name for name in TOTALS if name in excerpt.results), "capacity")


def _curve_axis(cube: xr.Dataset) -> str | None:
    try:
        dim = depot_dim(cube)
    except InputError:
        return None
    return dim if cube.sizes[dim] > 1 and dim not in (*list_dims(cube), *group_dims(cube)) else None


def _lengths(sizes: dict[str, int], curve: str | None, lists: list[str], most: int) -> dict[str, int]:
    """Shorten the longest axis until the rest fits. A curve is shortened last."""
    lengths = {
        dim: min(size, _LONGEST_LIST if dim in lists else _LONGEST_AXIS) for dim, size in sizes.items()
    }
    while math.prod(lengths.values()) > most:
        longest = max(
            lengths,
            key=lambda dim: 2.5 if dim == curve and 2 < lengths[dim] <= _LONGEST_CURVE else lengths[dim],
        )
        lengths[longest] -= 1
    return lengths


def _axis(notation: Notation, excerpt: Excerpt, dim: str) -> dict[str, Any]:
    cube, is_list = excerpt.cube, dim in excerpt.lists
    name = dim if is_list or dim in cube.coords else next(iter(parameters_along(cube, dim)), dim)
    values = variable(cube, name).values if name in cube.coords else np.array(excerpt.places[dim])
    continuous = labels.is_continuous(values) and not is_list
    return {
        "name": dim,
        "title": notation.name(name),
        "label": notation.label(name, values) if continuous else notation.name(name),
        "ticks": _distinct_texts(notation, name, values),
        "values": wording.scaled(notation, name, values) if continuous else None,
        "log": continuous and labels.is_logarithmic(cube, name, values),
        "isList": is_list,
        "start": excerpt.start[dim],
    }


def _distinct_texts(notation: Notation, name: str, values: Array) -> list[str]:
    rounded = notation.column(name, values)
    if len(set(rounded)) == len(rounded) or values.dtype.kind != "f":
        return rounded
    scale = notation.scale(name, values)
    return [scale.signed(f"{abs(value) * scale.factor:,.12g}", value < 0) for value in values.tolist()]


def _packed(array: xr.DataArray, dims: list[str], dtype: str) -> dict[str, Any]:
    values = np.asarray(array.values, dtype)
    strides = {dim: math.prod(values.shape[axis + 1 :]) for axis, dim in enumerate(array.dims)}
    return {
        "strides": [strides.get(dim, 0) for dim in dims],
        "width": values.itemsize,
        "bytes": base64.b64encode(values.tobytes()).decode(),
    }
