"""Find the stored cubes behind a dataset, and check those that plain zarr reads."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.core import indexing

from explorer.cube.backend import CheckedArray
from explorer.cube.opening import CHECKED
from explorer.cube.storage.stored import sweeps_cube
from explorer.errors import SweepError

_WRAPPERS = (
    indexing.ImplicitToExplicitIndexingAdapter,
    indexing.MemoryCachedArray,
    indexing.CopyOnWriteArray,
    indexing.LazilyIndexedArray,
    indexing.LazilyVectorizedIndexedArray,
)


def check_sources(cube: xr.Dataset) -> None:
    """Raise SweepError if a cube that `xarray.open_zarr` opened for this dataset is damaged or replaced."""
    arrays = list(_backends(cube))
    paths = {path for array in arrays if _is_zarr(array) and (path := _path(array))}
    for path in paths:
        _check_still_there(path, cube.attrs.get("identity") if len(set(map(_path, arrays))) == 1 else None)
    if isinstance(source := cube.encoding.get("source"), str) and not cube.encoding.get(CHECKED):
        paths.add(Path(source))  # it may have been loaded already
    for stored in filter(None, map(sweeps_cube, paths)):
        stored.check_files()


def _check_still_there(path: Path, identity: str | None) -> None:
    stored = sweeps_cube(path)
    if not path.exists() or (stored and identity and stored.attrs["identity"] != identity):
        raise SweepError(f"The cube that was opened at {path} is gone or replaced by another. Open it again.")


def has_one_source(cube: xr.Dataset) -> bool:
    """Tell whether the results are sure to be those of one sweep, whose attributes the dataset has."""
    widest = max(cube.data_vars.variables.values(), key=lambda array: array.ndim, default=None)
    paths = {_path(array) for array in _backends(widest)}
    path = paths.pop() if len(paths) == 1 else None
    stored = sweeps_cube(path) if path else None
    return stored is not None and all(
        stored.attrs[key] == cube.attrs.get(key) for key in ("identity", "fleet")
    )


def _backends(lazy: Any) -> Iterator[Any]:
    """Yield what each root of a Dask graph reads from: an array of an xarray backend, or else None."""
    graph = None if lazy is None else lazy.__dask_graph__()
    for name, parents in getattr(graph, "dependencies", {}).items():
        if not parents:
            array = graph[name] if name.startswith("original-") else None  # type: ignore[index]
            while isinstance(array, _WRAPPERS):
                array = array.array
            yield array


def _path(array: Any) -> Path | None:
    if isinstance(array, CheckedArray):
        return array.path
    return getattr(array.get_array().store, "root", None) if _is_zarr(array) else None


def _is_zarr(array: Any) -> bool:
    return isinstance(array, xr.backends.zarr.ZarrArrayWrapper)
