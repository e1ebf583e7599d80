"""Fetch chosen designs from a cube, with all their results and parameters."""

import functools
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.out_of_core.boxes import cut
from explorer.analysis.out_of_core.reader import Reader
from explorer.analysis.out_of_core.scan import Scan, is_lazy
from explorer.analysis.stock_totals import with_totals
from explorer.analysis.variables import sizes_of
from explorer.cube.attributes import OF_THE_STORE
from explorer.running.tasks.backend import Tick
from explorer.vocabulary.quantities import NOT_COMPUTED
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array


def fetch(scan: Scan, cells: Array, without: Collection[str] = ()) -> xr.Dataset:
    """Return the designs at these flat positions, in memory, along "design"."""
    cube, sizes = scan.cube, sizes_of(scan.cube)
    if not sizes:
        return as_answer(cube.compute().expand_dims({DESIGN: 1}).isel({DESIGN: cells})).drop_vars(without)
    if not len(cells):  # Dask cannot take no points
        return fetch(scan, np.zeros(1, int), without).isel({DESIGN: slice(0)})
    places = dict(zip(sizes, np.unravel_index(cells, tuple(sizes.values())), strict=True))
    if not is_lazy(cube):
        return _at(cube, places).drop_vars(without)
    boxes = cut(cube).box_numbers(places)
    order = np.argsort(boxes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(boxes[order])) + 1)
    reader = scan.reader(name for name in map(str, [*cube.variables, *sizes]) if name not in without)
    task = functools.partial(_fetch_from_box, reader, {*map(str, cube.coords), *sizes})
    jobs = (({dim: along[group] for dim, along in places.items()}, len(group)) for group in groups)
    with scan.results("Fetching the answer", reader, task, jobs, len(cells)) as parts:
        return as_answer(concatenated(parts).isel({DESIGN: np.argsort(order)}).assign_attrs(cube.attrs))


def concatenated(parts: Iterable[xr.Dataset]) -> xr.Dataset:
    """Join lists of designs from one cube, in which every result then has a value for each design."""
    return xr.concat(list(parts), DESIGN, data_vars="all", coords="minimal", compat="override", join="exact")


def as_answer(designs: xr.Dataset) -> xr.Dataset:
    """Drop what describes the stored cube, and not the designs taken from it; and total their stock."""
    answer = with_totals(designs.drop_encoding())
    answer.attrs = {key: value for key, value in designs.attrs.items() if key not in OF_THE_STORE}
    return answer


def rearranged(designs: xr.Dataset, change: Callable[[str, xr.Variable], xr.Variable]) -> xr.Dataset:
    """Apply a function to each result and each coordinate, with its name."""
    changed = {name: change(str(name), array) for name, array in designs.variables.items()}
    results = {name: changed.pop(name) for name in designs.data_vars}
    return xr.Dataset(results, changed, designs.attrs)


def blank(name: str, dtype: np.dtype[Any]) -> tuple[Any, np.dtype[Any]]:
    """Return what stands for a variable in a scenario that has no design, and a type that holds both."""
    filler: Any = {"b": False, "i": np.nan, "u": np.nan, "f": np.nan}.get(dtype.kind, "")
    if dtype.kind in "iu" and name in ("status", "capacity", "type_capacity"):
        filler = NOT_COMPUTED if name == "status" else np.int8(-1)
    elif dtype.kind in "mM":
        filler = dtype.type("NaT")
    return filler, np.dtype(object) if isinstance(filler, str) else np.result_type(dtype, filler)


def _fetch_from_box(reader: Reader, coords: set[str], places: Mapping[str, Array], tick: Tick) -> xr.Dataset:
    region = {dim: slice(int(along.min()), int(along.max()) + 1) for dim, along in places.items()}
    read = reader.read(region)
    results = {name: read.pop(name) for name in list(read) if name not in coords}
    designs = _at(xr.Dataset(results, read), {dim: places[dim] - region[dim].start for dim in region})
    tick(designs.sizes[DESIGN])
    return designs


def _at(cube: xr.Dataset, places: Mapping[str, Array]) -> xr.Dataset:
    points = {dim: xr.Variable(DESIGN, along) for dim, along in places.items()}
    unlabelled = xr.Coordinates({dim: points[dim] for dim in points if dim not in cube.coords}, indexes={})
    taken = cube.drop_indexes(list(cube.xindexes)).isel(points).compute()
    designs = concatenated([taken.assign_coords(unlabelled)])
    return as_answer(designs.set_xindex(DESIGN) if DESIGN in places else designs)
