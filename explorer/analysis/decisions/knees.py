"""The knee of mean wait against depot capacity."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from explorer.analysis.out_of_core import (
    Gather,
    Scan,
    as_answer,
    blank,
    count_missing,
    gathered,
    is_lazy,
    masked,
    rearranged,
    scan_of,
    warn_if_unfinished,
)
from explorer.analysis.variables import (
    checked_cube,
    count_designs,
    group_dims,
    list_dims,
    numeric,
    parameters_along,
)
from explorer.errors import InputError
from explorer.running.clients import ClientSource
from explorer.vocabulary.quantities import RECIPROCALS
from explorer.vocabulary.values import Array

KNEE_DEFINITION = (
    "The knee is the design that lies furthest below the straight line between the two ends of the "
    "curve of mean wait against capacity."
)
SCENARIO = "scenario"

_DEPOT_PARAMETERS = ("fill_rate_req", "capacity")
_STEP = "step_of_curve"
_MOST_LOADED = 10**6  # scenarios; the knees of more stay lazy
_ROUNDING = 1e-12  # of the wait; a dip below the line must be deeper


def knee(cube: xr.Dataset, *, client: ClientSource = None) -> xr.Dataset:
    """Return the design at the knee of mean wait against capacity, for every scenario.

    The knee is the design that lies furthest below the straight line from the curve's smallest
    capacity to its largest. It does not depend on units, but does on the range that was swept.

    The curve runs along `fill_rate_req` or `capacity`, and the answer keeps the other dimensions. In a
    list, designs that share all other parameters make a curve, and the answer lies along "scenario".
    Where no design is below the line, `found` is False and the rest is blank. The answer is in
    memory, unless the cube is lazy and has over a million scenarios. `client` is as for `best`.
    """
    curves, dim = curves_of(checked_cube(cube))
    if count_designs(curves) > _MOST_LOADED * curves.sizes[dim] and is_lazy(curves):
        warn_if_unfinished(cube, count_missing(cube, client))
        return knees_along(curves, dim).assign_attrs(knee=KNEE_DEFINITION)
    with scan_of(curves, client) as scan:
        (pieces,) = scan.reduce("Finding knees", [knee_finder(curves, dim)], unsplit=[dim])
        if curves is not cube:  # short curves repeat designs, which must be counted once
            scan = Scan(cube, scan.pool)
            scan.reduce("Reading the status", [])
    warn_if_unfinished(cube, scan.missing)
    return as_answer(gathered(curves, {}, pieces)).assign_attrs(knee=KNEE_DEFINITION)


def knee_finder(curves: xr.Dataset, dim: str, places: Mapping[str, Sequence[int]] | None = None) -> Gather:
    """Return what gathers the knees from boxes that hold whole curves, at some places or at all."""
    return Gather(curves, places or {}, functools.partial(knees_along, dim=dim), consumed=dim)


def curves_of(cube: xr.Dataset) -> tuple[xr.Dataset, str]:
    """Return the designs with a dimension along which only the depot changes, and its name."""
    dim = depot_dim(cube)
    return _curves_of_list(cube, dim) if dim in (*list_dims(cube), *group_dims(cube)) else (cube, dim)


def depot_dim(cube: xr.Dataset) -> str:
    """Name the dimension along which the depot changes."""
    numeric(cube, "mean_wait")
    numeric(cube, "capacity")
    for name in _DEPOT_PARAMETERS:
        if name in cube.coords and cube[name].ndim == 1:
            return str(cube[name].dims[0])
    raise InputError("There is no curve of wait against capacity: sweep fill_rate_req or capacity.")


def knees_along(curves: xr.Dataset, dim: str) -> xr.Dataset:
    """Return the design at the knee of each curve, as lazy as the curves."""
    if is_lazy(curves):
        curves = curves.chunk({dim: -1})
    place = xr.apply_ufunc(
        _deepest,
        curves["capacity"].variable.to_base_variable(),
        masked(curves, "mean_wait").variable,
        input_core_dims=[[dim], [dim]],
        dask="parallelized",
        output_dtypes=[np.int64],
    )
    knees = rearranged(curves, functools.partial(_at, place=place, dim=dim))
    return as_answer(knees.assign(found=(place.dims, place.data >= 0, {"long_name": "The curve has a knee"})))


def _deepest(capacity: Array, wait: Array) -> Array:
    """Return the place of the knee along the last axis, or −1."""
    capacity, wait = np.broadcast_arrays(capacity.astype(float), wait.astype(float))
    valid = np.isfinite(wait) & (capacity >= 0)
    low, high = (
        end.reduce(capacity, axis=-1, where=valid, initial=start, keepdims=True)
        for end, start in ((np.minimum, np.inf), (np.maximum, -np.inf))
    )
    first, last = (
        np.min(wait, axis=-1, where=valid & (capacity == end), initial=np.inf, keepdims=True)
        for end in (low, high)
    )
    with np.errstate(invalid="ignore", divide="ignore"):  # a curve may have one point, or none
        depth = first + (last - first) * (capacity - low) / (high - low) - wait
    below = valid & (capacity > low) & (capacity < high) & (depth > _ROUNDING * np.abs(wait))
    depth = np.where(below, depth, -np.inf)
    deepest = below & (depth == depth.max(axis=-1, keepdims=True))
    return np.where(below.any(axis=-1), np.where(deepest, capacity, np.inf).argmin(axis=-1), -1)


def _at(name: str, array: xr.Variable, place: xr.Variable, dim: str) -> xr.Variable:
    """Return a variable's value at each knee."""
    if dim not in array.dims:
        return array
    filler, dtype = blank(name, array.dtype)

    def take(values: Array, places: Array) -> Array:
        values, places = np.broadcast_arrays(values, np.asarray(places)[..., None])
        taken = np.take_along_axis(values, places[..., :1], axis=-1)[..., 0]
        return np.where(places[..., 0] < 0, filler, taken.astype(dtype))

    taken: xr.Variable = xr.apply_ufunc(
        take,
        array.to_base_variable(),
        place,
        input_core_dims=[[dim], []],
        dask="parallelized",
        output_dtypes=[dtype],
    )
    return xr.Variable(taken.dims, taken.data, array.attrs).transpose(*place.dims, ...)


def _curves_of_list(cube: xr.Dataset, dim: str) -> tuple[xr.Dataset, str]:
    """Rearrange a list so that each scenario's designs lie along a dimension, and name that."""
    others = [name for name in parameters_along(cube, dim) if name not in (*_DEPOT_PARAMETERS, dim)]
    if not others:
        return cube, dim
    table = pd.DataFrame({name: cube[name].values for name in others if cube[name].ndim == 1})
    scenarios = table.groupby(list(table), sort=False, dropna=False).ngroup().to_numpy()
    lengths = np.bincount(scenarios)
    if lengths.max() < 3 or table.shape[1] < len(others):
        raise InputError(
            f"There is no curve of wait against capacity: no three designs along {dim!r} "
            "differ only in fill_rate_req or capacity."
        )
    # A short curve repeats its last design, which moves no knee.
    steps = np.minimum(np.arange(lengths.max()), lengths[:, None] - 1)
    members = np.argsort(scenarios, kind="stable")[(lengths.cumsum() - lengths)[:, None] + steps]
    shared = [name for name in cube.coords if name in others or RECIPROCALS.get(str(name)) in others]
    curves = cube.drop_indexes(dim, errors="ignore").isel({dim: xr.Variable((SCENARIO, _STEP), members)})
    return curves.assign_coords({name: curves.variables[name].isel({_STEP: 0}) for name in shared}), _STEP
