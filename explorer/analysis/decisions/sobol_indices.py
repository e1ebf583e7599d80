"""Variance-based sensitivity indices, exact on a full grid.

With every value of an axis equally likely, and X₋ᵢ for all axes but i,

    first_order = Var(E[Y | Xᵢ]) / Var(Y)        total = 1 − Var(E[Y | X₋ᵢ]) / Var(Y).

The total index needs the sum of every line along an axis, and those are too many to send. So each task
holds whole lines: along half of the axes in one pass, and along the rest in a second.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from explorer.analysis.passes import Box, halves, percent, scan_of, unfinished
from explorer.analysis.variables import attribute, checked_cube, count_designs, list_dims, numeric, sizes_of
from explorer.errors import InputError
from explorer.plan import Region
from explorer.running.clients import ClientSource
from explorer.vocabulary.values import Array

_ROUNDING = 1e-14  # a smaller spread, relative to the mean, is no variation


def sensitivity(cube: xr.Dataset, result: str = "mean_wait", *, client: ClientSource = None) -> xr.Dataset:
    """Return the `first_order` and `total` variance indices of a result, along "parameter".

    The first-order index is the share of the result's variance that an axis explains alone; the
    total index adds its interactions. Each value of an axis counts equally, so the indices hold for
    the ranges and spacing that were swept. `client` is as for `best`.

    Raises ValueError for a list of designs, a grid with cells that are not ok, or a constant result.
    """
    numeric(checked_cube(cube), result)
    check_grid(cube)
    parts = halves(cube)
    with scan_of(cube, client) as scan:
        (sums,) = scan.reduce("Summing", [Variance(result, sizes_of(cube), parts[0])], parts[0])
        for rest in second_pass(cube, {result: sums}, parts):
            sums.complete(*scan.reduce("Summing along the other axes", [rest], rest.dims, checked=False))
    return indices_of(cube, result, sums, scan.missing)


def second_pass(cube: xr.Dataset, first: Mapping[str, "Sums"], parts: list[list[str]]) -> list["Variance"]:
    """Return what sums the other part of the axes, if there is one, for each result without holes."""
    full = [result for result, sums in first.items() if not sums.holes]
    return [Variance(result, sizes_of(cube), dims) for dims in parts[1:] for result in full]


def indices_of(cube: xr.Dataset, result: str, sums: "Sums", missing: int) -> xr.Dataset:
    sizes = sizes_of(cube)
    _check_full(cube, result, sums.holes, missing)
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


def check_grid(cube: xr.Dataset) -> None:
    if lists := list_dims(cube):
        raise InputError(
            f"Sensitivity needs a full grid, but {lists[0]!r} holds a list of designs, in which "
            "the parameters do not vary one at a time. Sweep each along an axis of its own."
        )
    if count_designs(cube) < 2:
        raise InputError("Sensitivity needs a full grid, but this is a single design.")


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


@dataclass
class Sums:
    """What the indices need of some boxes. Values are counted from `origin`, or squares would cancel."""

    holes: int = 0
    count: int = 0
    origin: float = 0.0
    sum: float = 0.0
    squares: float = 0.0
    by_value: dict[str, Array] = field(default_factory=dict)  # the sum at each value of an axis
    within_lines: dict[str, float] = field(default_factory=dict)  # squares about each line's own mean
    open_lines: dict[tuple[object, ...], Array] = field(default_factory=dict)

    def complete(self, other_axes: "Sums") -> None:
        self.by_value |= other_axes.by_value
        self.within_lines |= other_axes.within_lines

    @property
    def mean(self) -> float:
        return self.origin + self.sum / self.count

    @property
    def variance(self) -> float:
        return self.squares / self.count - (self.sum / self.count) ** 2

    def first_order(self, dim: str) -> float:
        return float(np.var(self.by_value[dim] * len(self.by_value[dim]) / self.count)) / self.variance

    def total(self, dim: str) -> float:
        return self.within_lines[dim] / self.count / self.variance


@dataclass(frozen=True)
class Variance:
    """Sums a result along `dims`, of which each task must hold all, so that no line leaves a task."""

    result: str
    sizes: Mapping[str, int]
    dims: Sequence[str]

    @property
    def names(self) -> list[str]:
        return [self.result]

    def start(self) -> Sums:
        by_value = {dim: np.zeros(self.sizes[dim]) for dim in self.dims}
        return Sums(by_value=by_value, within_lines=dict.fromkeys(self.dims, 0.0))

    def add(self, summary: Sums, box: Box) -> Sums:
        values = np.broadcast_to(box.values[self.result], box.shape)
        summary.holes += values.size - int(np.count_nonzero(box.counts & np.isfinite(values)))
        if summary.holes:
            summary.open_lines.clear()
            return summary
        if not summary.count:
            summary.origin = float(values.mean(dtype=float))
        centred = np.subtract(values, summary.origin, dtype=float, order="C")
        squares = float(np.square(centred).sum())
        summary.count += centred.size
        summary.sum += float(centred.sum())
        summary.squares += squares
        for dim in self.dims:
            summary.within_lines[dim] += squares
            self._add_along(dim, summary, box.region, centred)
        return summary

    def merge(self, summary: Sums, later: Sums) -> Sums:
        if not summary.count:
            summary.origin = later.origin
        shift = later.origin - summary.origin
        summary.holes += later.holes
        summary.count += later.count
        summary.squares += later.squares + shift * (2 * later.sum + later.count * shift)
        summary.sum += later.sum + later.count * shift
        for dim in self.dims:
            summary.by_value[dim] += later.by_value[dim] + shift * later.count / self.sizes[dim]
            summary.within_lines[dim] += later.within_lines[dim]
        return summary

    def _add_along(self, dim: str, summary: Sums, region: Region, centred: Array) -> None:
        axis = list(region).index(dim)
        folded = centred.reshape(math.prod(centred.shape[:axis]), centred.shape[axis], -1)
        summary.by_value[dim][region[dim]] += np.einsum("ijk->j", folded)
        key = (dim, *(part.start for other, part in region.items() if other != dim))
        lines = np.einsum("ijk->ik", folded) + summary.open_lines.pop(key, 0.0)
        if region[dim].stop < self.sizes[dim]:
            summary.open_lines[key] = lines
        else:
            summary.within_lines[dim] -= float(np.square(lines).sum()) / self.sizes[dim]
