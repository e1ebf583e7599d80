"""Write a cube, or a selection of it, in another format, a piece at a time."""

import itertools
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

import numpy as np
import xarray as xr

from explorer.analysis.stock_totals import TOTALS, derivable, with_totals
from explorer.analysis.subcube import selected, with_results
from explorer.cube.attributes import OF_THE_STORE, recorded
from explorer.cube.opening import open_cube_with
from explorer.cube.storage.shards import PARTIAL, sync
from explorer.errors import InputError, listing
from explorer.export import formats
from explorer.plan import even_slices
from explorer.vocabulary.notices import notify
from explorer.vocabulary.quantities import MODULE_TYPE, NOT_COMPUTED

PIECE_DESIGNS = 2**19
_TYPES_AS_LARGE_AS_A_DESIGN = 4

_WRITERS = {".csv": formats.write_csv, ".parquet": formats.write_parquet, ".nc": formats.write_netcdf}
_NOT_EXPORTED = (*OF_THE_STORE, "coordinates")


def export_cube(
    path: Path, out: Path | BinaryIO, selections: Sequence[str], results: Sequence[str], overwrite: bool
) -> int:
    """Write to a file, whose ending names the format, or CSV to a stream. Return the number of designs."""
    whole = _without_dask(path)
    chosen = selected(whole, selections)
    cube = with_results(_with_room_for_totals(chosen), results)
    stored = ["type_capacity" if name in derivable(chosen) else name for name in results]
    source = with_results(chosen, stored)
    shape = _piece_shape(source, whole["status"].encoding["preferred_chunks"])
    pieces = ((region, with_results(with_totals(piece), results)) for region, piece in _pieces(source, shape))
    if isinstance(out, Path):
        _check_target(out, path, cube, overwrite)
        _write_file(out, cube, pieces)
    else:
        formats.stream_csv(out, cube, pieces)
    return int(cube["status"].size)


def _without_dask(path: Path) -> xr.Dataset:
    """Open a cube so that reading a piece costs the same however large the whole is."""
    cube = open_cube_with(path, dask=False)
    if "status" not in cube:
        raise InputError(f"{path} was saved without status, which export needs.")
    cube.attrs = {name: value for name, value in cube.attrs.items() if name not in _NOT_EXPORTED}
    return cube.assign_coords(
        {dim: np.arange(size) for dim, size in cube.sizes.items() if dim not in cube.coords}
    )


def _with_room_for_totals(cube: xr.Dataset) -> xr.Dataset:
    """Add blanks that take no memory. The totals themselves are worked out for each piece."""
    dims, blank = cube["status"].dims, np.broadcast_to(np.nan, cube["status"].shape)
    return cube.assign({name: xr.Variable(dims, blank, TOTALS[name].attrs) for name in derivable(cube)})


def _check_target(out: Path, path: Path, cube: xr.Dataset, overwrite: bool) -> None:
    if out.suffix.lower() not in _WRITERS:
        raise InputError(f"The ending of {out} names no format. Use one of {listing(_WRITERS)}.")
    if out.resolve().is_relative_to(path.resolve()):
        raise InputError(f"{out} is inside the cube. Choose a path outside it.")
    if not out.parent.is_dir() or out.is_dir():
        raise InputError(f"Cannot write {out}: give the name of a file in a directory that exists.")
    if not out.exists():
        return
    tables = (recorded(cube.attrs, "study") or {}).values()
    inputs = {
        PureWindowsPath(table["file"]).name
        for table in tables
        if isinstance(table, dict) and isinstance(table.get("file"), str)
    }
    if {out.name, out.resolve().name} & inputs:
        raise InputError(f"{out} has the name of a file that the cube's study reads. Choose another name.")
    if not overwrite:
        raise InputError(f"{out} exists. Choose another name, or replace it with --overwrite.")


def _write_file(out: Path, cube: xr.Dataset, pieces: formats.Pieces) -> None:
    """The file appears by a rename, so half of one never passes for the whole."""
    temporary = out.with_name(f".{out.name}.{os.getpid()}{PARTIAL}")
    try:
        _WRITERS[out.suffix.lower()](temporary, cube, pieces)
        sync(temporary)
        temporary.replace(out)
    finally:
        temporary.unlink(missing_ok=True)


def _piece_shape(cube: xr.Dataset, chunk: dict[str, int]) -> dict[str, int]:
    """Join whole chunks, so that none is read twice; last dimensions first, to keep the rows' order."""
    sizes = {str(dim): size for dim, size in cube["status"].sizes.items()}
    shape = {dim: min(chunk[dim], size) for dim, size in sizes.items()}
    most = PIECE_DESIGNS // (1 + cube.sizes.get(MODULE_TYPE, 0) // _TYPES_AS_LARGE_AS_A_DESIGN)
    for dim in reversed(sizes):
        shape[dim] = min(sizes[dim], shape[dim] * max(1, most // math.prod(shape.values())))
    return shape


def _pieces(cube: xr.Dataset, shape: dict[str, int]) -> Iterator[formats.Piece]:
    cuts = [even_slices(cube.sizes[dim], step) for dim, step in shape.items()]
    missing = 0
    for parts in itertools.product(*cuts):
        region = dict(zip(shape, parts, strict=True))
        piece = cube.isel(region)
        # A running sweep writes `status` last. It is read first, so that no row is ok without its results.
        piece = piece.assign(status=piece["status"].variable.compute()).compute()
        missing += int((piece["status"] == NOT_COMPUTED).sum())
        yield region, piece
    if missing:
        notify(f"{missing:,} of the designs are not computed yet, and have status 0. Run the sweep again.")
