"""Read a cube box by box, so that memory does not grow with it, and tell which cells count."""

import collections
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.variables import count_designs, sizes_of, variable
from explorer.plan import Region, split_evenly
from explorer.vocabulary.notices import notify
from explorer.vocabulary.quantities import NOT_COMPUTED, OK
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array

BOX_CELLS = 2**22
# `best` and `knee` mark a scenario without a design by these; no sweep would fill it.
FLAGS = ("feasible", "found")


@dataclass(frozen=True)
class Box:
    """Part of a cube, in memory. Each array has every axis, of length 1 where it does not vary."""

    region: Region
    values: Mapping[str, Array]
    counts: Array  # True for each cell that may win or count


class Scan:
    """One pass over some variables of a cube. Boxes are whole chunks, and come in row-major order."""

    def __init__(self, cube: xr.Dataset, names: Iterable[str], sizes: Mapping[str, int] | None = None):
        self.sizes = dict(sizes or sizes_of(cube))
        self.missing = 0  # cells so far that no sweep has computed
        self._arrays = {name: variable(cube, name) for name in _with_witnesses(cube, list(names))}

    def __iter__(self) -> Iterator[Box]:
        self.missing = 0
        for region in self._regions():
            values = self._load(region)
            shape = [part.stop - part.start for part in region.values()]
            counts = np.ones(shape, bool)
            for name, array in values.items():
                counts &= is_valid(name, array)
            self.missing += int(np.count_nonzero(np.broadcast_to(_is_missing(values), shape)))
            yield Box(region, values, counts)

    def _load(self, region: Region) -> dict[str, Array]:
        # Under names of their own, so that xarray builds no index, and Dask computes them together.
        parts = xr.Dataset(
            {
                ("part", name): array.isel(region, missing_dims="ignore")
                for name, array in self._arrays.items()
            }
        ).compute()
        return {
            name: Labelled(tuple(map(str, part.dims)), part.values).expanded(self.sizes)
            for name, part in zip(self._arrays, parts.variables.values(), strict=True)
        }

    def _regions(self) -> Iterator[Region]:
        widest = max(self._arrays.values(), key=lambda array: (bool(array.chunks), array.ndim))
        edges = {
            dim: np.cumsum([0, *widest.chunksizes[dim]]) if dim in widest.chunksizes else np.arange(size + 1)
            for dim, size in self.sizes.items()
        }
        chunk_cells = math.prod(int(np.diff(along).max()) for along in edges.values())
        steps = split_evenly({dim: len(along) - 1 for dim, along in edges.items()}, BOX_CELLS / chunk_cells)
        cuts = [sorted({*edges[dim][:: steps[dim]].tolist(), size}) for dim, size in self.sizes.items()]
        for parts in itertools.product(*map(itertools.pairwise, cuts)):
            yield {dim: slice(*ends) for dim, ends in zip(self.sizes, parts, strict=True)}


def is_valid(name: str, values: Any) -> Any:
    """Tell where an array, of NumPy or of xarray, lets a cell count."""
    if name == "status":
        return values == OK
    if name == "capacity":
        return values >= 0
    return ~np.isnan(values) if values.dtype.kind == "f" else True


def masked(cube: xr.Dataset, name: str) -> xr.DataArray:
    """Return a variable, as lazy as the cube, with NaN in each cell that does not count."""
    values = xr.DataArray(variable(cube, name))
    for witness in {name, "status"} & set(cube.variables):
        values = values.where(is_valid(witness, variable(cube, witness)))
    return values


def count_missing(cube: xr.Dataset) -> int:
    """Count the cells that a sweep has yet to compute, for an analysis that makes no scan."""
    if "status" not in cube.variables:
        return 0
    scan = Scan(cube, [])
    collections.deque(scan, maxlen=0)
    return scan.missing


def _is_missing(arrays: Mapping[Any, Any]) -> Any:
    """Tell which cells a sweep has yet to compute."""
    missing = arrays["status"] == NOT_COMPUTED if "status" in arrays else False
    for flag in FLAGS:
        if flag in arrays:
            missing = missing & (arrays[flag] != 0)
    return missing


def unfinished(cube: xr.Dataset, missing: int) -> str:
    """Say how much of a cube is missing."""
    total = count_designs(cube)
    return (
        f"The cube is unfinished: {missing:,} of {total:,} designs ({percent(missing / total)}) "
        "are not computed. Run its sweep again to finish it."
    )


def warn_if_unfinished(cube: xr.Dataset, missing: int) -> None:
    if missing:
        notify(unfinished(cube, missing))


def percent(share: float) -> str:
    """Write a share so that nearly none and nearly all differ from none and all."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 else f"{100 * share:.3g}%"


def _with_witnesses(cube: xr.Dataset, names: list[str]) -> list[str]:
    """Add what shows whether a cell holds a design: its status, or failing that, some result."""
    if "status" in cube.variables:
        return [*names, "status", *(flag for flag in FLAGS if flag in cube.variables)]
    widest = max(cube.data_vars, key=lambda name: (cube[name].ndim, name in names), default=None)
    return names if widest is None else [*names, str(widest)]
