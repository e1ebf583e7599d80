"""How a set of designs is cut into blocks (one task, one file a result) and chunks (one read).

Only the study fixes the cut, never the cluster, so that any machine can finish any cube.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

Region: TypeAlias = dict[str, slice]
Piece: TypeAlias = tuple[dict[str, int], Region]  # its place among its like, and its region

# Work is counted in designs of the paper's model, about a microsecond each.
_CHUNK_DESIGNS = 2**15
_CHUNK_WORK = 2**21  # the most in a chunk or a batch; a task can stop between batches
_BATCH_CHUNKS = 8  # solved in one call of a model, which takes milliseconds to set up
_BLOCK_WORK = 2**24  # the most that a killed worker thread loses
_BLOCK_GROWTH = 96  # a block's work over the square root of all: both files and tasks grow slowly


@dataclass(frozen=True)
class Plan:
    """Lengths along each dimension. A block is a whole number of chunks."""

    sizes: Mapping[str, int]
    chunk: Mapping[str, int]
    block: Mapping[str, int]

    @property
    def n_designs(self) -> int:
        return math.prod(self.sizes.values())

    @property
    def grid(self) -> dict[str, int]:
        """The number of blocks along each dimension."""
        return {dim: -(-size // self.block[dim]) for dim, size in self.sizes.items()}

    @property
    def n_blocks(self) -> int:
        return math.prod(self.grid.values())

    def position(self, index: int) -> dict[str, int]:
        """Return a block's place in the grid. Blocks are numbered in row-major order."""
        place = np.unravel_index(index, tuple(self.grid.values()))
        return dict(zip(self.sizes, map(int, place), strict=True))

    def region(self, index: int) -> Region:
        return {
            dim: slice(place * self.block[dim], min((place + 1) * self.block[dim], self.sizes[dim]))
            for dim, place in self.position(index).items()
        }

    def designs_in(self, index: int) -> int:
        return math.prod(_lengths(self.region(index)).values())

    def batches(self, index: int, cost: float) -> Iterator[tuple[Region, list[Piece]]]:
        """Yield the parts of a block that are solved at once, each as its region and its chunks.

        A chunk's place counts from the block's corner, and its region from the batch's.
        """
        sizes = _lengths(self.region(index))
        n_chunks = {dim: -(-size // self.chunk[dim]) for dim, size in sizes.items()}
        most = min(_BATCH_CHUNKS, _CHUNK_WORK / (cost * math.prod(self.chunk.values())))
        group = split_evenly(n_chunks, most)
        for corner, region in _pieces(sizes, {dim: group[dim] * self.chunk[dim] for dim in sizes}):
            chunks = [
                ({dim: corner[dim] * group[dim] + place[dim] for dim in sizes}, part)
                for place, part in _pieces(_lengths(region), self.chunk)
            ]
            yield region, chunks


def _lengths(region: Region) -> dict[str, int]:
    return {dim: part.stop - part.start for dim, part in region.items()}


def _pieces(sizes: Mapping[str, int], shape: Mapping[str, int]) -> Iterator[Piece]:
    cuts = [list(enumerate(even_slices(size, shape[dim]))) for dim, size in sizes.items()]
    for combination in itertools.product(*cuts):
        named = dict(zip(sizes, combination, strict=True))
        yield {dim: cut[0] for dim, cut in named.items()}, {dim: cut[1] for dim, cut in named.items()}


def make_plan(sizes: Mapping[str, int], cost: float = 1.0) -> Plan:
    """Plan the designs of these dimensions, each of which takes `cost` units of work."""
    work = math.prod(sizes.values()) * cost
    block_designs = min(_BLOCK_GROWTH * math.sqrt(work), _BLOCK_WORK) / cost
    chunk = split_evenly(sizes, min(_CHUNK_DESIGNS, _CHUNK_WORK / cost, block_designs))
    n_chunks = {dim: -(-size // chunk[dim]) for dim, size in sizes.items()}
    group = split_evenly(n_chunks, block_designs / math.prod(chunk.values()))
    return Plan(dict(sizes), chunk, {dim: chunk[dim] * group[dim] for dim in sizes})


def split_evenly(sizes: Mapping[str, int], most: float) -> dict[str, int]:
    """Return the shape of a piece of at most `most` cells, with about as many pieces along each axis.

    A slice along any one or two axes then touches as small a share of the pieces as it can.
    """
    shape = dict(sizes)
    while math.prod(shape.values()) > max(most, 1):
        pieces = {dim: -(-sizes[dim] // length) for dim, length in shape.items() if length > 1}
        dim = min(pieces, key=lambda name: (pieces[name], -shape[name]))
        shorter = min(shape[dim] - 1, int(shape[dim] / 1.02))
        shape[dim] = -(-sizes[dim] // -(-sizes[dim] // shorter))  # the same count of pieces, but even
    return shape


def even_slices(length: int, step: int) -> list[slice]:
    """Cut a length into slices of `step`; the last may be shorter."""
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
