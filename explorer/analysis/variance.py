"""Variance-based sensitivity indices, exact on a full grid.

With every value of an axis equally likely, and X₋ᵢ for all axes but i,

    first_order = Var(E[Y | Xᵢ]) / Var(Y)        total = 1 − Var(E[Y | X₋ᵢ]) / Var(Y).
"""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from explorer.analysis.scanning import Scan, percent, unfinished
from explorer.analysis.variables import attribute, checked_cube, count_designs, list_dims, numeric, sizes_of
from explorer.errors import InputError
from explorer.plan import Region
from explorer.vocabulary.values import Array

_ROUNDING = 1e-14  # a smaller spread, relative to the mean, is no variation


def sensitivity(cube: xr.Dataset, result: str = "mean_wait") -> xr.Dataset:
    """Return the `first_order` and `total` variance indices of a result, along "parameter".

    The first-order index is the share of the result's variance that an axis explains alone; the
    total index adds its interactions. Each value of an axis counts equally, so the indices hold for
    the ranges and spacing that were swept.

    Raises ValueError for a list of designs, a grid with cells that are not ok, or a constant result.
    """
    numeric(checked_cube(cube), result)
    sizes = _grid(cube)
    # The longest axis goes outermost, where the sums that wait for it are fewest.
    scan = Scan(cube, [result], dict(sorted(sizes.items(), key=lambda item: -item[1])))
    sums, holes = _Sums(scan.sizes), 0
    for box in scan:
        values = np.broadcast_to(box.values[result], box.counts.shape)
        holes += values.size - int(np.count_nonzero(box.counts & np.isfinite(values)))
        if not holes:
            sums.add(box.region, values)
    _check_full(cube, result, holes, scan.missing)
    if sums.variance <= (_ROUNDING * sums.mean) ** 2:
        raise InputError(f"{result} is the same in every design, so it has no variance to share out.")
    indices = {
        "first_order": ([sums.first_order(dim) for dim in sizes], "First-order index"),
        "total": ([sums.total(dim) for dim in sizes], "Total index"),
    }
    return xr.Dataset(
        {
            name: ("parameter", np.clip(values, 0, 1), {"units": "1", "long_name": title})
            for name, (values, title) in indices.items()
        },
        {"parameter": list(sizes)},
        {
            "result": result,
            "long_name": attribute(cube, result, "long_name", result),
            "mean": sums.mean,
            "variance": sums.variance,
        },
    )


def _grid(cube: xr.Dataset) -> dict[str, int]:
    if lists := list_dims(cube):
        raise InputError(
            f"Sensitivity needs a full grid, but {lists[0]!r} holds a list of designs, in which "
            "the parameters do not vary one at a time. Sweep each along an axis of its own."
        )
    if count_designs(cube) < 2:
        raise InputError("Sensitivity needs a full grid, but this is a single design.")
    return sizes_of(cube)


def _check_full(cube: xr.Dataset, result: str, holes: int, missing: int) -> None:
    if missing:
        raise InputError(f"Sensitivity needs a full grid. {unfinished(cube, missing)}")
    if holes:
        total = count_designs(cube)
        raise InputError(
            f"Sensitivity needs a full grid, but {holes:,} of {total:,} designs ({percent(holes / total)}) "
            f"are not ok or have no finite {result}. Without them the axes are no longer independent. "
            "Select ranges in which every design is ok."
        )


class _Sums:
    """What the indices need of a grid, gathered from its boxes in row-major order."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self._sizes = sizes
        self._count = math.prod(sizes.values())
        self._origin: float | None = None  # near the mean, or squares would cancel
        self._sum = self._squares = 0.0
        self._by_value = {dim: np.zeros(size) for dim, size in sizes.items()}
        self._line_squares = dict.fromkeys(sizes, 0.0)  # of the sums of whole lines along each axis
        self._open_lines: dict[tuple[object, ...], Array] = {}

    def add(self, region: Region, values: Array) -> None:
        if self._origin is None:
            self._origin = float(values.mean(dtype=float))
        centred = np.subtract(values, self._origin, dtype=float)
        self._sum += float(centred.sum())
        self._squares += float(np.square(centred).sum())
        axes = list(range(centred.ndim))
        for axis, dim in enumerate(region):
            self._by_value[dim][region[dim]] += np.einsum(centred, axes, [axis])
            self._extend_lines(dim, region, np.einsum(centred, axes, axes[:axis] + axes[axis + 1 :]))

    def _extend_lines(self, dim: str, region: Region, sums: Array) -> None:
        key = (dim, *(part.start for other, part in region.items() if other != dim))
        sums = sums + self._open_lines.pop(key, 0.0)
        if region[dim].stop < self._sizes[dim]:
            self._open_lines[key] = sums
        else:
            self._line_squares[dim] += float(np.square(sums).sum())

    @property
    def mean(self) -> float:
        return (self._origin or 0.0) + self._sum / self._count

    @property
    def variance(self) -> float:
        return self._squares / self._count - (self._sum / self._count) ** 2

    def first_order(self, dim: str) -> float:
        return float(np.var(self._by_value[dim] * self._sizes[dim] / self._count)) / self.variance

    def total(self, dim: str) -> float:
        return (self._squares - self._line_squares[dim] / self._sizes[dim]) / self._count / self.variance
