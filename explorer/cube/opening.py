"""Open a stored cube in xarray."""

import os
from pathlib import Path
from typing import Any

import xarray as xr
from zarr.storage import LocalStore

from explorer.cube.attributes import TITLE
from explorer.cube.backend import CubeBackend
from explorer.cube.storage.stored import check_format, check_root, no_cube, sweeps_cube
from explorer.errors import InputError
from explorer.vocabulary.quantities import PARAMETERS, RESULTS

CHECKED = "checked"  # in the encoding of a dataset whose every read is

# xarray saves only even Dask chunks, and any slice of a single chunk is even.
_MOST_CELLS_IN_ONE_CHUNK = 2**21


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a cube lazily. Cells that are not computed yet have `status` 0.

    Reading from a file that is lost or damaged raises RuntimeError. A cube that xarray saved opens too.
    """
    return open_cube_with(path, dask=True)


def open_cube_with(path: str | os.PathLike[str], dask: bool) -> xr.Dataset:
    """Open a cube in Dask arrays, or in xarray's own lazy ones."""
    location = _location(path)
    stored = sweeps_cube(location)
    if stored is None:
        return _in_table_order(_open_copy(location, {} if dask else None))
    cells = stored.layout.plan.n_designs * (stored.layout.n_types or 1)
    chunks: Any = -1 if cells <= _MOST_CELLS_IN_ONE_CHUNK else {}
    cube = _in_table_order(xr.open_dataset(location, engine=CubeBackend, chunks=chunks if dask else None))
    cube.encoding = {"source": str(location), CHECKED: True}
    return cube


def _location(path: str | os.PathLike[str]) -> Path:
    location = Path(path).expanduser().absolute()
    if not location.exists():
        raise no_cube(path)
    if location.is_file():
        raise InputError(
            f"{path} is a file, but a cube is the directory that a sweep wrote, such as study.zarr."
        )
    return location


def _open_copy(location: Path, chunks: Any) -> xr.Dataset:
    check_root(location)
    try:  # as a store, because zarr takes "::" in a path for a chain of URLs
        store = LocalStore(location, read_only=True)
        cube: xr.Dataset = xr.open_zarr(store, chunks=chunks, consolidated=False, decode_timedelta=False)
    except (ValueError, RuntimeError, OSError) as error:
        raise InputError(f"{location} does not open as a cube: {error}.") from None
    if cube.attrs.get("title") != TITLE:
        raise InputError(f"{location} is a zarr store, but not a cube of oos-explorer.")
    check_format(cube.attrs, location)
    for variable in cube.variables.values():
        variable.encoding = {key: value for key, value in variable.encoding.items() if key != "chunks"}
    return cube


def _in_table_order(cube: xr.Dataset) -> xr.Dataset:
    rank = {name: place for place, name in enumerate([*PARAMETERS, *RESULTS])}
    names = sorted(cube.variables, key=lambda name: rank.get(str(name), len(rank)))
    return cube[names]
