"""Bring small parts of a cube to the driver: chosen designs, or a coarser grid."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import xarray as xr

from explorer.analysis.passes.boxes import cut, shape_of
from explorer.analysis.passes.designs import as_answer, pick
from explorer.analysis.passes.reader import Reader
from explorer.analysis.passes.scan import Box, Scan, is_lazy
from explorer.analysis.variables import DESIGN, sizes_of
from explorer.plan import Region
from explorer.running.tasks.pool import Tick
from explorer.vocabulary.values import Array

Transform: TypeAlias = Callable[[xr.Dataset], xr.Dataset]
Pieces: TypeAlias = list[tuple[Region, dict[str, xr.Variable]]]


@dataclass(frozen=True)
class Gather:
    """Collects some variables at some places along each axis, after `transform` if there is one."""

    names: Sequence[str]
    places: Mapping[str, Sequence[int]]  # ascending; all along an axis that is left out
    transform: Transform | None

    def start(self) -> Pieces:
        return []

    def add(self, summary: Pieces, box: Box) -> Pieces:
        target, kept = dict(box.region), {}
        for dim, places in self.places.items():
            target[dim] = slice(*np.searchsorted(places, [box.region[dim].start, box.region[dim].stop]))
            kept[dim] = np.array(places[target[dim]], int) - box.region[dim].start
        if all(shape_of(target)):
            part = _dataset({name: box.variables[name] for name in self.names}).isel(
                kept, missing_dims="ignore"
            )
            part = self.transform(part) if self.transform else part
            summary.append(
                (target, {str(name): array.to_base_variable() for name, array in part.variables.items()})
            )
        return summary

    def merge(self, summary: Pieces, later: Pieces) -> Pieces:
        summary.extend(later)
        return summary


def gather(
    cube: xr.Dataset,
    places: Mapping[str, Sequence[int]],
    transform: Transform | None = None,
    consumed: str = "",
) -> Gather:
    """Return what collects a cube at some places. `transform` does away with the dimension `consumed`."""
    names = [
        str(name)
        for name, array in cube.variables.items()
        if name in cube.data_vars or consumed in array.dims or array.chunks
    ]
    return Gather(names, places, transform)


def gathered(cube: xr.Dataset, places: Mapping[str, Sequence[int]], pieces: Pieces) -> xr.Dataset:
    """Put the pieces together, with the coordinates that the driver had already."""
    found = _joined(pieces)
    kept = (
        cube.drop_vars([*cube.data_vars, *found], errors="ignore")
        .isel(places, missing_dims="ignore")
        .compute()
    )
    coords = {name: array for name, array in found.items() if name in cube.coords}
    whole = kept.assign_coords(coords).assign({name: found[name] for name in found if name not in coords})
    return whole[[name for name in dict.fromkeys([*cube.variables, *found]) if name in whole.variables]]


def _joined(pieces: Pieces) -> dict[str, xr.Variable]:
    whole = {}
    for name, first in pieces[0][1].items():
        spans = [
            tuple(target.get(str(dim), slice(0, size)) for dim, size in part[name].sizes.items())
            for target, part in pieces
        ]
        values = np.empty(
            [max(span.stop for span in along) for along in zip(*spans, strict=True)], first.dtype
        )
        for span, (_, part) in zip(spans, pieces, strict=True):
            values[span] = part[name].values if span else part[name].values[()]
        whole[name] = xr.Variable(first.dims, values, first.attrs)
    return whole


def fetch(scan: Scan, cells: Array, without: Collection[str] = ()) -> xr.Dataset:
    """Return the designs at these flat positions as `pick` does, each picked where its box is read."""
    cube, sizes = scan.cube, sizes_of(scan.cube)
    if not (len(cells) and sizes and is_lazy(cube)):
        return pick(cube, cells).drop_vars(without)
    places = dict(zip(sizes, np.unravel_index(cells, tuple(sizes.values())), strict=True))
    boxes = cut(cube).box_numbers(places)
    order = np.argsort(boxes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(boxes[order])) + 1)
    reader = scan.reader(name for name in map(str, [*cube.variables, *sizes]) if name not in without)
    task = functools.partial(_pick_from_box, reader, {*map(str, cube.coords), *sizes})
    jobs = (({dim: along[group] for dim, along in places.items()}, len(group)) for group in groups)
    with scan.results("Fetching the answer", reader, task, jobs, len(cells)) as parts:
        picked = xr.concat(
            list(parts), DESIGN, data_vars="all", coords="minimal", compat="override", join="exact"
        )
    return as_answer(picked.isel({DESIGN: np.argsort(order)}).assign_attrs(cube.attrs))


def _pick_from_box(
    reader: Reader, coords: Collection[str], places: Mapping[str, Array], tick: Tick
) -> xr.Dataset:
    region = {dim: slice(int(along.min()), int(along.max()) + 1) for dim, along in places.items()}
    part = _dataset(reader.read(region), coords)
    sizes = sizes_of(part)
    cells = np.ravel_multi_index([places[dim] - region[dim].start for dim in sizes], tuple(sizes.values()))
    tick(len(cells))
    return pick(part, cells)


def _dataset(variables: Mapping[str, xr.Variable], coords: Collection[str] = ()) -> xr.Dataset:
    results = {name: array for name, array in variables.items() if name not in coords}
    return xr.Dataset(results, {name: array for name, array in variables.items() if name in coords})
