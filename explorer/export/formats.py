"""CSV, Parquet and netCDF, each written from the pieces of a cube."""

import codecs
import itertools
import os
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np
import pyarrow as pa
import xarray as xr

from explorer.errors import SweepError
from explorer.vocabulary.quantities import MODULE_TYPE
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array

Piece: TypeAlias = tuple[dict[str, slice], xr.Dataset]
Pieces: TypeAlias = Iterator[Piece]

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def write_csv(path: Path, cube: xr.Dataset, pieces: Pieces) -> None:
    with path.open("wb") as file:
        texts = (variable.to_numpy().flat for variable in cube.coords.values() if _is_text(variable))
        if not all(str(text).isascii() for text in itertools.chain(*texts)):
            file.write(codecs.BOM_UTF8)  # without it Excel takes the file for its own code page
        stream_csv(file, cube, pieces)


def stream_csv(file: BinaryIO, cube: xr.Dataset, pieces: Pieces) -> None:
    """Write a row for each design, with every digit. A missing number is an empty cell."""
    from pyarrow import csv

    schema = _schema(cube)
    schema = pa.schema(field.with_name(_inert(field.name)) for field in schema)
    with csv.CSVWriter(file, schema) as writer:
        for _, piece in pieces:
            writer.write_table(pa.table(_columns(piece, inert=True), schema=schema))


def write_parquet(path: Path, cube: xr.Dataset, pieces: Pieces) -> None:
    """Write a row for each design, with units and the cube's attributes as metadata."""
    from pyarrow import parquet

    schema = _schema(cube)
    repeating = [str(name) for name in [*cube.coords, "status"]]
    with (
        path.open("wb") as file,
        parquet.ParquetWriter(file, schema, compression="zstd", use_dictionary=repeating) as writer,
    ):
        for _, piece in pieces:
            writer.write_table(pa.table(_columns(piece, inert=False), schema=schema))


def write_netcdf(path: Path, cube: xr.Dataset, pieces: Pieces) -> None:
    """Write the cube as it is, with its dimensions and attributes."""
    import netCDF4

    first = next(pieces)
    try:
        # Latin-1 passes the name's bytes on as they are, whatever the locale can spell.
        with netCDF4.Dataset(os.fsencode(path).decode("latin-1"), "w", encoding="latin-1") as file:
            _define(file, cube, first[1])
            for region, piece in itertools.chain([first], pieces):
                for name, variable in piece.variables.items():
                    if not any(part.start for dim, part in region.items() if dim not in variable.dims):
                        spans = tuple(region.get(str(dim), slice(None)) for dim in variable.dims)
                        file[str(name)][spans or ...] = _values(variable)
    except RuntimeError as error:  # how netCDF reports a full disk
        raise SweepError(f"Cannot write the netCDF file: {error}. Is the disk full?") from None


def _define(file: Any, cube: xr.Dataset, piece: xr.Dataset) -> None:
    file.setncatts(cube.attrs)
    for dim, size in cube.sizes.items():
        file.createDimension(dim, size)
    for name, variable in cube.variables.items():
        packed = {
            "compression": "zlib",
            "complevel": 1,
            "chunksizes": piece[name].shape,
            "chunk_cache": 2**20,
        }
        text = _is_text(variable)
        stored = file.createVariable(
            name,
            str if text else variable.dtype.name,
            variable.dims,
            **(packed if variable.ndim and not text else {}),
        )
        stored.setncatts(variable.attrs)
        if "flag_values" in variable.attrs:  # CF wants them in the variable's own type
            stored.flag_values = np.array(variable.attrs["flag_values"], variable.dtype)
        if name in cube.data_vars and (
            beside := [str(key) for key in cube[name].coords if key not in cube.dims]
        ):
            stored.coordinates = " ".join(beside)


def _names(cube: xr.Dataset) -> list[Hashable]:
    """List what has columns, with results by type last. The types' names are in their headings."""
    names = dict.fromkeys([*cube["status"].dims, *cube.coords, *cube.data_vars])
    kept = (name for name in names if cube.variables[name].dims != (MODULE_TYPE,) or name in cube.data_vars)
    return sorted(kept, key=lambda name: MODULE_TYPE in cube.variables[name].dims)


def _headings(cube: xr.Dataset, name: Hashable) -> list[str]:
    """A spreadsheet leaves a name such as 007 alone inside a heading, as it would not in a cell."""
    if MODULE_TYPE not in cube.variables[name].dims:
        return [str(name)]
    return [f"{name}[{label}]" for label in cube[MODULE_TYPE].values]


def _schema(cube: xr.Dataset) -> Any:
    def fields(name: Hashable) -> list[Any]:
        variable = cube.variables[name]
        kind = pa.string() if _is_text(variable) else pa.from_numpy_dtype(variable.dtype)
        metadata = {key: str(value) for key, value in variable.attrs.items()}
        return [pa.field(heading, kind, metadata=metadata) for heading in _headings(cube, name)]

    return pa.schema(
        itertools.chain(*map(fields, _names(cube))),
        metadata={key: str(value) for key, value in cube.attrs.items()},
    )


def _columns(piece: xr.Dataset, inert: bool) -> list[Any]:
    columns, status = [], piece["status"]
    for name in _names(piece):
        variable = piece.variables[name]
        values = _values(variable)
        if inert and _is_text(variable):
            values = np.vectorize(_inert, otypes=[object])(values)
        labelled = Labelled(tuple(map(str, variable.dims)), values)
        for column in labelled.expanded([MODULE_TYPE, *map(str, status.dims)]):
            columns.append(pa.array(np.broadcast_to(column, status.shape).ravel(), from_pandas=True))
    return columns


def _inert(text: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{text}" if text.lstrip().startswith(_STARTS_A_FORMULA) else text


def _is_text(variable: xr.Variable | xr.DataArray) -> bool:
    return variable.dtype.kind not in "biuf"


def _values(variable: xr.Variable) -> Array:
    return np.asarray(variable.to_numpy(), dtype=object if _is_text(variable) else None)
