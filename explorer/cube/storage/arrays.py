"""Read the numbers of a stored cube from its files, and from nothing else.

zarr reads a missing or empty file as fill values, and cannot say that it did.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from explorer.cube.storage.layout import file_name
from explorer.cube.storage.shards import DamageError, read_chunk
from explorer.vocabulary.values import Array

Place: TypeAlias = tuple[int, ...]  # of a chunk, among an array's chunks
Key: TypeAlias = tuple[int | slice | Array, ...]


@dataclass(frozen=True)
class StoredArray:
    """A result or a coordinate. It slices like an array, except that lists of indexes act each on its own."""

    folder: Path
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fill: Any
    chunk_shape: tuple[int, ...]
    chunks_per_file: tuple[int, ...]  # empty if each file is a bare chunk

    @classmethod
    def described(cls, folder: Path, metadata: Mapping[str, Any]) -> Self:
        """Return the array of numbers that zarr's metadata describes."""
        outer, codec = metadata["chunk_grid"]["configuration"]["chunk_shape"], metadata["codecs"][0]
        sharded = codec["name"] == "sharding_indexed"
        chunk = tuple(codec["configuration"]["chunk_shape"] if sharded else outer)
        grid = tuple(length // step for length, step in zip(outer, chunk, strict=True)) if sharded else ()
        dims, dtype = tuple(metadata.get("dimension_names") or ()), np.dtype(metadata["data_type"])
        return cls(folder, dims, tuple(metadata["shape"]), dtype, metadata["fill_value"], chunk, grid)

    def __getitem__(self, key: Any) -> Array:
        return self.read((slice(None),) * len(self.shape) if key is ... else key, self.chunk)

    def file_place(self, place: Place) -> Place:
        """Return the place, among the array's files, of the one that holds a chunk."""
        return tuple(np.floor_divide(place, self.chunks_per_file or 1).tolist())

    def chunk(self, place: Place) -> Array:
        """Return a whole chunk, or raise DamageError."""
        file = self.folder / file_name(self.file_place(place))
        within = tuple(index % count for index, count in zip(place, self.chunks_per_file, strict=False))
        content = read_chunk(file, self.chunks_per_file, within)
        if content is None:
            return self.blank()
        if len(content) != self.dtype.itemsize * np.prod(self.chunk_shape):
            raise DamageError(file)
        return np.frombuffer(content, self.dtype).reshape(self.chunk_shape)

    def blank(self) -> Array:
        """Return a chunk that is not computed."""
        return np.broadcast_to(np.array(self.fill, self.dtype), self.chunk_shape)

    def read(self, key: Key, chunk_at: Callable[[Place], Array]) -> Array:
        """Put a selection together from the chunks that it touches."""
        indexes = [
            np.arange(*part.indices(size)) if isinstance(part, slice) else np.asarray(part)
            for part, size in zip(key, self.shape, strict=True)
        ]
        out = np.empty([along.size for along in indexes], self.dtype)
        for runs in itertools.product(*map(_runs, indexes, self.chunk_shape)):
            place, sources, targets = zip(*runs, strict=True) if runs else ((), (), ())
            out[targets] = functools.reduce(_taken, enumerate(sources), chunk_at(place))
        return out.reshape([along.size for along in indexes if along.ndim])

    def points(self, indexes: Sequence[Array]) -> tuple[Array, Array]:
        """Return the cells at indexes along the first axes, and for each whether its file gave it."""
        count, lead = len(indexes[0]) if indexes else 1, len(indexes)
        values, found = np.zeros((count, *self.shape[lead:]), self.dtype), np.zeros(count, bool)
        numbers = np.zeros(count, np.int64)
        for along, size, step in zip(indexes, self.shape, self.chunk_shape, strict=False):
            numbers = numbers * -(-size // step) + along // step
        order = np.argsort(numbers, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if count else ():
            cuts = [
                divmod(along[group], step) for along, step in zip(indexes, self.chunk_shape, strict=False)
            ]
            try:
                chunk = self.chunk((*(int(place[0]) for place, _ in cuts), *[0] * (len(self.shape) - lead)))
            except DamageError:
                continue
            values[group], found[group] = chunk[tuple(within for _, within in cuts)], True
        return values, found


def _runs(indexes: Array, step: int) -> Iterator[tuple[int, slice | Array, slice]]:
    """Yield each run of indexes in one chunk: the chunk, where they are in it, and where in the answer."""
    chunks, within = np.divmod(indexes.ravel(), step)
    starts = np.flatnonzero(np.diff(chunks, prepend=-1)).tolist()
    for start, stop in itertools.pairwise([*starts, len(chunks)]):
        run = within[start:stop]
        yield (
            int(chunks[start]),
            slice(run[0], run[-1] + 1) if (np.diff(run) == 1).all() else run,
            slice(start, stop),
        )


def _taken(chunk: Array, cut: tuple[int, slice | Array]) -> Array:
    axis, source = cut
    return chunk[(*[slice(None)] * axis, source)]
