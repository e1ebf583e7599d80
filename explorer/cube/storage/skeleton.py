"""The part of a cube that only the driver writes: metadata and coordinates."""

import hashlib
import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import LocalStore

from explorer.cube.storage.layout import Layout
from explorer.cube.storage.shards import BLOSC_LEVEL, BLOSC_NAME, sync
from explorer.plan import split_evenly
from explorer.vocabulary.quantities import MODULE_TYPE, RESULTS
from explorer.vocabulary.space import Labelled

METADATA = "zarr.json"

_COORDINATE_CHUNK = 2**18
_FLAT_KEYS: Any = {"name": "default", "separator": "."}  # no directory for each index: they count in quotas


def write_skeleton(
    path: Path, layout: Layout, coordinates: Mapping[str, Labelled], attrs: Mapping[str, Any]
) -> None:
    """Write a cube with no results yet, and put it on the disk."""
    store = LocalStore(path)  # zarr would take "::" in a path for a chain of URLs
    group = zarr.create_group(store, zarr_format=3)
    if not layout.n_types:
        coordinates = {name: values for name, values in coordinates.items() if name != MODULE_TYPE}
    for name, coordinate in coordinates.items():
        _write_coordinate(group, name, coordinate)
    plan = layout.plan
    for result in layout.results:
        group.create_array(
            result.name,
            shape=result.along(plan.sizes),
            chunks=result.along(plan.chunk),
            shards=result.along(plan.block) or None,
            dtype=result.dtype,
            fill_value=RESULTS[result.name].missing,
            attributes=RESULTS[result.name].attrs,
            **_encoding(result.dims),
        )
    checksums = {str(file.relative_to(path)): file_checksum(file) for file in sorted(path.glob("*/*"))}
    beside = " ".join(name for name in coordinates if name not in (*plan.sizes, MODULE_TYPE))
    group.update_attributes({**attrs, "coordinates": beside, "checksums": json.dumps(checksums)})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)
    for entry in [*path.rglob("*"), path]:
        sync(entry)


def file_checksum(path: Path) -> str | None:
    """Return a short hash of a file, or None if it is missing."""
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    except (FileNotFoundError, NotADirectoryError):
        return None


def _write_coordinate(group: zarr.Group, name: str, coordinate: Labelled) -> None:
    values = np.asarray(coordinate.values)
    text = values.dtype.kind not in "biuf"
    sizes = dict(zip(coordinate.dims, values.shape, strict=True))
    array = group.create_array(
        name,
        shape=values.shape,
        chunks=tuple(split_evenly(sizes, _COORDINATE_CHUNK).values()),
        dtype=str if text else values.dtype,
        attributes={key: value for key, value in coordinate.attrs.items() if isinstance(value, str)},
        config={"write_empty_chunks": True},
        **_encoding(coordinate.dims),
    )
    array[...] = values.astype(str) if text else values


def _encoding(dims: tuple[str, ...]) -> dict[str, Any]:
    """Return the codecs that `explorer.cube.storage.shards` writes."""
    blosc = BloscCodec(cname=BLOSC_NAME, clevel=BLOSC_LEVEL, shuffle="shuffle")
    return {"compressors": [blosc, Crc32cCodec()], "dimension_names": dims, "chunk_key_encoding": _FLAT_KEYS}
