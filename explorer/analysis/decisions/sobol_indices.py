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

from explorer.analysis.out_of_core import Box, halves, percent, scan_of, unfinished
from explorer.analysis.variables import (
    attribute,
    attrs_of,
    checked_cube,
    count_designs,
    list_dims,
    numeric,
    sizes_of,
)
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
    sobol = Sobol(cube, [result], halves(cube))
    with scan_of(cube, client) as scan:
        sobol.take(scan.reduce("Summing", sobol.due, sobol.dims))
        if sobol.due:
            sobol.take(scan.reduce("Summing along the other axes", sobol.due, sobol.dims, checked=False))
    return sobol.indices(result, scan.missing)


class Sobol:
    """The indices of some results, from a pass for each part of the axes. Others may share the passes."""

    def __init__(self, cube: xr.Dataset, results: Sequence[str], parts: list[list[str]]) -> None:
        self._cube, self._parts, self._sums = cube, list(parts), dict[str, Sums]()
        self._plan(results)

    def _plan(self, results: Sequence[str]) -> None:
        """Set the reducers that are `due` in the next pass, and the `dims` that its tasks must hold."""
        results = results if self._parts else []
        self.dims = self._parts.pop(0) if results else []
        self.due = [Variance(result, sizes_of(self._cube), self.dims) for result in results]

    def take(self, summaries: list["Sums"]) -> None:
        """Take in the summaries of the reducers that were due. A result with holes needs no further pass."""
        for variance, later in zip(self.due, summaries, strict=True):
            sums = self._sums.setdefault(variance.result, later)
            sums.by_value |= later.by_value
            sums.within_lines |= later.within_lines
        self._plan([result for result, sums in self._sums.items() if not sums.holes])

    def indices(self, result: str, missing: int) -> xr.Dataset:
        cube, sums, sizes = self._cube, self._sums[result], list(sizes_of(self._cube))
        _check_full(cube, result, sums.holes, missing)
        if sums.variance <= (_ROUNDING * sums.mean) ** 2:
            raise InputError(f"{result} is the same in every design, so it has no variance to share out.")
        shares = {
            name: ("parameter", np.clip(list(map(index, sizes)), 0, 1), attrs_of("1", title))
            for name, index, title in (
                ("first_order", sums.first_order, "First-order index"),
                ("total", sums.total, "Total index"),
            )
        }
        title = attribute(cube, result, "long_name", result)
        attrs = {"result": result, "long_name": title, "mean": sums.mean, "variance": sums.variance}
        return xr.Dataset(shares, {"parameter": sizes}, attrs)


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
