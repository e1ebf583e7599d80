"""A sweep's cube behind xarray: each read either is backed by the files or raises DamageError."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing
from zarr.storage import LocalStore

from explorer.cube.storage.arrays import Key, Place
from explorer.cube.storage.lock import living_driver
from explorer.cube.storage.shards import DamageError
from explorer.cube.storage.stored import StoredCube, reopened
from explorer.vocabulary.values import Array


class CubeBackend(BackendEntrypoint):
    """zarr's backend gives the names, attributes and text; the numbers come from `CheckedArray`."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        cube = StoredCube.at(Path(filename_or_obj))
        plain = xr.open_dataset(
            LocalStore(cube.path, read_only=True),  # type: ignore[arg-type]
            engine="zarr",
            consolidated=True,
            decode_timedelta=False,
            create_default_indexes=False,
        )
        finished = cube.count_marked() == cube.layout.plan.n_blocks
        variables = {
            name: _checked(cube, str(name), variable, finished) for name, variable in plain.variables.items()
        }
        coordinates = xr.Coordinates({name: variables.pop(name) for name in plain.coords}, indexes={})
        return xr.Dataset(variables, coordinates, plain.attrs)


@dataclass
class CheckedArray(BackendArray):
    """One array of a cube. It is small to pickle, and works in any process that sees the path."""

    path: Path
    fingerprint: str
    name: str
    finished: bool  # when it was opened; no file may then be missing
    shape: tuple[int, ...]
    dtype: Any

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: Key) -> Array:
        cube = reopened(self.path, self.fingerprint)
        return cube.arrays[self.name].read(key, functools.partial(self._chunk, cube))

    def _chunk(self, cube: StoredCube, place: Place) -> Array:
        array = cube.arrays[self.name]
        try:
            return array.chunk(place)
        except DamageError:
            if self.finished or self.name in cube.coordinate_names:
                raise
        block = cube.layout.block_at(dict(zip(array.dims, array.file_place(place), strict=True)))
        if cube.is_pending(block) or (not cube.is_marked(block) and living_driver(cube.path)):
            return array.blank()
        if not cube.is_marked(block):
            raise DamageError(cube.status_file(block))
        return array.chunk(place)  # a sweep may have finished the block just now


def _checked(cube: StoredCube, name: str, plain: xr.Variable, finished: bool) -> xr.Variable:
    """Leave out the encoding of chunks and shards, with which xarray would refuse to save the cube."""
    if name not in cube.arrays:
        return xr.Variable(plain.dims, _text(cube, name, plain), plain.attrs)
    array = CheckedArray(cube.path, cube.fingerprint, name, finished, plain.shape, plain.dtype)
    encoding = {"preferred_chunks": plain.encoding["preferred_chunks"]}
    variable = xr.Variable(plain.dims, indexing.LazilyIndexedArray(array), plain.attrs, encoding)
    return variable.load() if not plain.ndim and name in cube.coordinate_names else variable


def _text(cube: StoredCube, name: str, plain: xr.Variable) -> Array:
    cube.check_coordinates([name])
    return plain.to_numpy()
