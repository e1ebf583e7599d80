"""Reduce a cube box by box where its data are, so that only summaries travel, and tell which cells count."""

import contextlib
import functools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
import xarray as xr

from explorer.analysis.out_of_core.boxes import Cuts, cut, shape_of
from explorer.analysis.out_of_core.reader import Reader
from explorer.analysis.variables import any_variable, count_designs, variable
from explorer.plan import Region
from explorer.running.clients import ClientSource, pool_of
from explorer.running.tasks.backend import Job, Result, Task, Tick
from explorer.running.tasks.pool import Pool, Threads
from explorer.running.tasks.progress import Meter
from explorer.vocabulary.notices import notify
from explorer.vocabulary.quantities import MODULE_TYPE, NOT_COMPUTED, OK
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array

Summary = TypeVar("Summary")

# `best` and `knee` mark a scenario without a design by these; no sweep would fill it.
FLAGS = ("feasible", "found")


@dataclass(frozen=True)
class Box:
    """Part of a cube, in memory: the variables that one reducer asked for."""

    region: Region
    variables: Mapping[str, xr.Variable]

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_of(self.region)

    @functools.cached_property
    def values(self) -> dict[str, Array]:
        """Each array has every axis, of length 1 where it does not vary."""
        return {
            name: Labelled(tuple(map(str, array.dims)), array.values).expanded(self.region)
            for name, array in self.variables.items()
        }

    @functools.cached_property
    def counts(self) -> Array:
        """True for each cell that may win or count."""
        counts = np.ones(self.shape, bool)
        for name, array in self.values.items():
            counts &= is_valid(name, array)
        return counts


class Reducer(Protocol[Summary]):
    """What an analysis does with boxes. Summaries travel, so they hold nothing of the question."""

    @property
    def names(self) -> Sequence[str]:
        """The variables to read."""

    def start(self) -> Summary:
        """Return the summary of nothing."""

    def add(self, summary: Summary, box: Box) -> Summary:
        """Take in the next box of a task. It may change `summary`."""

    def merge(self, summary: Summary, later: Summary) -> Summary:
        """Take in the summary of the next task. It may change `summary`."""


class Scan:
    """Passes over a cube. In one pass, any number of reducers share what is read."""

    def __init__(self, cube: xr.Dataset, pool: Pool | None = None) -> None:
        self.cube, self.pool = cube, pool or Threads()
        self.missing = 0  # cells that no sweep has computed, as of the last pass that read the status

    def reduce(
        self,
        title: str,
        reducers: Sequence[Reducer[Any]],
        together: Collection[str] = (),
        unsplit: Collection[str] = (),
        checked: bool = True,
    ) -> list[Any]:
        """Return each reducer's summary. For `together` and `unsplit`, see `cut`.

        Without `checked`, the status is not read, as an earlier pass has found every cell ok.
        """
        reducers = [*reducers, _Missing()] if checked else reducers
        names = [_with_witnesses(self.cube, each.names) if checked else each.names for each in reducers]
        reader, cuts = self.reader(name for each in names for name in each), cut(self.cube, together, unsplit)
        task = functools.partial(_reduce, reader, cuts, list(zip(reducers, names, strict=True)))
        jobs = ((region, math.prod(shape_of(region))) for region in cuts.tasks())
        totals = [reducer.start() for reducer in reducers]
        with self.results(title, reader, task, jobs, count_designs(self.cube)) as results:
            for parts in results:
                totals = [each.merge(*pair) for each, *pair in zip(reducers, totals, parts, strict=True)]
        if checked:
            self.missing = totals.pop()
        return totals

    def reader(self, names: Iterable[str]) -> Reader:
        variables = {name: any_variable(self.cube, name) for name in names}
        return Reader(variables, self.cube.encoding.get("source"))

    @contextlib.contextmanager
    def results(
        self, title: str, reader: Reader, task: Task[Result], jobs: Iterable[Job], designs: int
    ) -> Iterator[Iterator[Result]]:
        """Run a task that uses `reader`, with progress. Data that are in memory here stay here."""
        pool = self.pool if reader.can_travel else Threads()
        with (
            Meter(designs, "designs", title) as meter,
            contextlib.closing(pool.map(task, jobs, meter)) as results,
        ):
            yield results


@contextlib.contextmanager
def scan_of(cube: xr.Dataset, client: ClientSource) -> Iterator[Scan]:
    """Yield a scan that runs on `client`, or else on this machine's cores."""
    with pool_of(client, cut(cube).n_boxes) as pool:
        yield Scan(cube, pool)


def _reduce(
    reader: Reader, cuts: Cuts, readings: list[tuple[Reducer[Any], Sequence[str]]], task: Region, tick: Tick
) -> list[Any]:
    summaries = [reducer.start() for reducer, _ in readings]
    for region in cuts.boxes(task):
        read = reader.read(region)
        for place, (reducer, names) in enumerate(readings):
            box = Box(region, {name: read[name] for name in names})
            summaries[place] = reducer.add(summaries[place], box)
        tick(math.prod(shape_of(region)))
    return summaries


class _Missing:
    """Counts the cells that a sweep has yet to compute."""

    names = ()

    def start(self) -> int:
        return 0

    def add(self, summary: int, box: Box) -> int:
        missing = box.values["status"] == NOT_COMPUTED if "status" in box.values else False
        for flag in FLAGS:
            if flag in box.values:
                missing = missing & (box.values[flag] != 0)
        return summary + int(np.count_nonzero(np.broadcast_to(missing, box.shape)))

    def merge(self, summary: int, later: int) -> int:
        return summary + later


def whole_box(designs: xr.Dataset, names: Sequence[str], sizes: Mapping[str, int]) -> Box:
    """Return designs that are in memory as one box."""
    variables = {name: variable(designs, name) for name in _with_witnesses(designs, names)}
    return Box({dim: slice(0, size) for dim, size in sizes.items()}, variables)


def is_lazy(cube: xr.Dataset) -> bool:
    return any(array.chunks for array in cube.variables.values())


def is_valid(name: str, values: Any) -> Any:
    """Tell where an array, of NumPy or of xarray, lets a cell count."""
    if name == "status":
        return values == OK
    if name in ("capacity", "type_capacity"):
        return values >= 0
    return ~np.isnan(values) if values.dtype.kind == "f" else True


def masked(cube: xr.Dataset, name: str) -> xr.DataArray:
    """Return a variable, as lazy as the cube, with NaN in each cell that does not count."""
    values = xr.DataArray(variable(cube, name))
    for witness in {name, "status"} & set(cube.variables):
        values = values.where(is_valid(witness, variable(cube, witness)))
    return values


def count_missing(cube: xr.Dataset, client: ClientSource = None) -> int:
    """Count the cells that a sweep has yet to compute, for an analysis that makes no other pass."""
    if "status" not in cube.variables:
        return 0
    with scan_of(cube, client) as scan:
        scan.reduce("Reading the status", [])
    return scan.missing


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


def _with_witnesses(cube: xr.Dataset, names: Sequence[str]) -> list[str]:
    """Add what shows whether a cell holds a design: its status, or failing that, some result."""
    if "status" in cube.variables:
        return [*names, "status", *(flag for flag in FLAGS if flag in cube.variables)]
    results = (name for name, array in cube.data_vars.items() if MODULE_TYPE not in array.dims)
    widest = max(results, key=lambda name: (cube[name].ndim, name in names), default=None)
    return [*names] if widest is None or not names else [*names, str(widest)]
