"""How a pass cuts a cube into boxes (what is in memory at once) and tasks (boxes reduced together).

Only the cube fixes the cut, never the workers, so that every machine adds up in the same order.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from explorer.analysis.variables import sizes_of
from explorer.plan import Region, split_evenly
from explorer.vocabulary.quantities import MODULE_TYPE
from explorer.vocabulary.values import Array

BOX_CELLS = 2**20
_MOST_TASKS = 2**14  # beyond which a task takes several boxes


@dataclass(frozen=True)
class Cuts:
    """The edges of the boxes along each dimension. A task holds all of each dimension in `together`."""

    edges: Mapping[str, list[int]]
    together: tuple[str, ...] = ()

    @property
    def n_boxes(self) -> int:
        return math.prod(len(edges) - 1 for edges in self.edges.values())

    def tasks(self) -> Iterator[Region]:
        counts = {dim: len(edges) - 1 for dim, edges in self.edges.items()}
        apart = {dim: count for dim, count in counts.items() if dim not in self.together}
        steps = counts | split_evenly(apart, math.prod(apart.values()) / _MOST_TASKS)
        return _regions({dim: _every(edges, steps[dim]) for dim, edges in self.edges.items()})

    def boxes(self, task: Region) -> Iterator[Region]:
        """Yield a task's boxes. The dimensions in `together` change fastest, and of them the last."""
        order = [*(dim for dim in task if dim not in self.together), *self.together]
        edges = {
            dim: [edge for edge in self.edges[dim] if task[dim].start <= edge <= task[dim].stop]
            for dim in order
        }
        return ({dim: box[dim] for dim in task} for box in _regions(edges))

    def box_numbers(self, places: Mapping[str, Array]) -> Array:
        """Return a number for the box of each cell."""
        numbers = np.zeros((), np.int64)
        for dim, edges in self.edges.items():
            numbers = numbers * len(edges) + np.searchsorted(edges, places[dim], "right")
        return numbers


def cut(cube: xr.Dataset, together: Collection[str] = (), unsplit: Collection[str] = ()) -> Cuts:
    """Cut a cube into boxes of whole chunks. Each box holds all of each dimension in `unsplit`."""
    edges = _chunk_edges(cube) | {dim: np.array([0, cube.sizes[dim]]) for dim in unsplit}
    designs = BOX_CELLS / cube.sizes.get(MODULE_TYPE, 1)  # a box may be read with its results by type
    room = designs / math.prod(int(np.diff(along).max()) for along in edges.values())
    counts = {dim: len(along) - 1 for dim, along in edges.items()}
    steps = split_evenly({dim: counts[dim] for dim in together}, room)
    rest = {dim: count for dim, count in counts.items() if dim not in together}
    steps |= split_evenly(rest, room / math.prod(steps.values()))
    return Cuts({dim: _every(along, steps[dim]) for dim, along in edges.items()}, tuple(together))


def halves(cube: xr.Dataset, first: Collection[str] = ()) -> list[list[str]]:
    """Part the dimensions in two, so that tasks which hold all of either part are as many as can be.

    A cube that fits a box needs no second part. Each part has its longest dimension first.
    """
    sizes, counts = sizes_of(cube), {dim: len(along) - 1 for dim, along in _chunk_edges(cube).items()}
    is_small = math.prod(sizes.values()) <= BOX_CELLS
    parts: list[list[str]] = [[dim for dim in sizes if is_small or dim in first or counts[dim] == 1], []]
    for dim in sorted((dim for dim in sizes if dim not in parts[0]), key=lambda dim: -counts[dim]):
        min(parts, key=lambda part: math.prod(counts[other] for other in part)).append(dim)
    return [sorted(part, key=lambda dim: -sizes[dim]) for part in parts[: 2 if parts[1] else 1]]


def shape_of(region: Region) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in region.values())


def _chunk_edges(cube: xr.Dataset) -> dict[str, Array]:
    """Follow the chunks of the widest variable. What is in memory can be cut anywhere."""
    arrays = cube.variables.values()
    widest = max(arrays, key=lambda array: (bool(array.chunks), array.ndim), default=xr.Variable((), 0))
    chunks = widest.chunksizes
    return {
        dim: np.unique(np.cumsum([0, *chunks[dim]])) if dim in chunks else np.arange(size + 1)
        for dim, size in sizes_of(cube).items()
    }


def _every(edges: Array | list[int], step: int) -> list[int]:
    return [*map(int, edges[:-1:step]), int(edges[-1])]


def _regions(edges: Mapping[str, list[int]]) -> Iterator[Region]:
    for parts in itertools.product(*map(itertools.pairwise, edges.values())):
        yield {dim: slice(*ends) for dim, ends in zip(edges, parts, strict=True)}
