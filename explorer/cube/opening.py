"""Open a stored cube in xarray."""

import os
from pathlib import Path

import xarray as xr

from explorer.cube.attributes import TITLE
from explorer.cube.stored import check_format
from explorer.errors import InputError
from explorer.vocabulary.quantities import PARAMETERS, RESULTS


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a cube lazily. Cells that are not computed yet have `status` 0."""
    location = Path(path).expanduser().absolute()
    if not location.exists():
        raise InputError(f"There is no cube at {path}.")
    if location.is_file():
        raise InputError(
            f"{path} is a file, but a cube is the directory that a sweep wrote, such as study.zarr."
        )
    try:
        cube: xr.Dataset = xr.open_zarr(str(location), consolidated=True, decode_timedelta=False)
    except (ValueError, RuntimeError, OSError) as error:
        raise InputError(
            f"{path} does not open as a cube: {error}. If it is one, run its sweep again to mend it."
        ) from None
    if cube.attrs.get("title") != TITLE:
        raise InputError(f"{path} is a zarr store, but not a cube of oos-explorer.")
    check_format(cube.attrs, location)
    return _in_table_order(cube)


def _in_table_order(cube: xr.Dataset) -> xr.Dataset:
    rank = {name: place for place, name in enumerate([*PARAMETERS, *RESULTS])}
    names = sorted(cube.variables, key=lambda name: rank.get(str(name), len(rank)))
    return cube[names]
