"""What the semi-analytical models share: designs laid out as a table for a kernel.

Rows run over the dimensions that the queue depends on, columns over the rest, so that a kernel
prepares each queue once.
"""

import math
import mmap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from explorer.flight.targets import batches_of_targets
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import QUEUE_PARAMETERS, REQUIRED, RESULTS, TRIP_PARAMETERS
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array
from kernels.common.answers import Results
from kernels.common.designs import Depots, Queues, Targets

COMMON_PARAMETERS = (*(name for group in REQUIRED for name in group), "repair_time", *TRIP_PARAMETERS)
COMMON_RESULTS = (*Results._fields[:-1], "mean_delta_v", "status")

COMMON_CODE = ("models/analytic.py", "flight/subsets.py", "flight/targets.py", "flight/trips.py")

# Columns vary slowest in what costs a kernel most to change.
_COLUMN_ORDER = (
    "stand_down",
    "launch_rate",
    "launch_cv",
    "launch_limit",
    "min_order",
    "launch_failure",
    "lead_time",
)
_DEPOT_PARAMETERS = (*_COLUMN_ORDER, "fill_rate_req", "capacity")
_COST_OF_A_LEG, _MOST_PAIRS = 0.1, 4000


class Batch(NamedTuple):
    """A run of rows, and what every kernel takes of them."""

    rows: slice
    arguments: tuple[Targets, Queues, Depots, Results]


class DesignTable:
    """A problem's designs by row and column, and room for their results."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._sizes = problem, problem.space.sizes
        self.cases = problem.space.dims_of(TRIP_PARAMETERS)
        self.rows = tuple(dict.fromkeys(self.cases + self._dims_of(QUEUE_PARAMETERS)))
        depot_dims = self._dims_of(_DEPOT_PARAMETERS)
        self.columns = tuple(dim for dim in depot_dims if dim not in self.rows)
        self._depots_vary_by_row = len(self.columns) < len(depot_dims)
        self.shape = (self._count(self.rows), self._count(self.columns))
        self.out = Results._make(
            np.empty(self.shape[:1] if RESULTS[name].depends_on else self.shape, RESULTS[name].dtype)
            for name in Results._fields
        )
        self.mean_delta_v = np.empty(self._count(self.cases))  # of a round trip

    def by_row(self, name: str) -> Array:
        return self.problem.space.flat(name, self.rows)

    def by_depot(self, name: str) -> Array:
        """Return a parameter by row and column, in a single row where all rows have the same depots."""
        dims = self.rows + self.columns if self._depots_vary_by_row else self.columns
        return self.problem.space.flat(name, dims).reshape(-1, self.shape[1])

    def batches(self, inbound_rates: Array) -> Iterator[Batch]:
        """Yield all rows. See `batches_of_targets` for `inbound_rates`."""
        queues = Queues._make(self.by_row(name) for name in Queues._fields)
        sizing = "fill_rate_req" in self.problem.space.parameters
        goal = "fill_rate_req" if sizing else "capacity"
        depots = [self.by_depot(name) for name in ("launch_rate", "lead_time", goal)]
        for run, targets in batches_of_targets(self.problem, queues, inbound_rates, self.mean_delta_v):
            rates, leads, goals = (depot_rows(table, run) for table in depots)
            run_queues, out = (
                Queues._make(row[run] for row in queues),
                Results._make(row[run] for row in self.out),
            )
            yield Batch(run, (targets, run_queues, Depots(rates, leads, goals, sizing), out))

    def labelled(self, values: Array, dims: tuple[str, ...]) -> Labelled:
        return Labelled(dims, values.reshape([self._sizes[dim] for dim in dims]))

    def results(self) -> dict[str, Labelled]:
        """Return COMMON_RESULTS, once the kernel has seen every batch."""
        return {
            name: self.labelled(values, self.rows + self.columns if values.ndim > 1 else self.rows)
            for name, values in self.out._asdict().items()
        } | {"mean_delta_v": self.labelled(self.mean_delta_v, self.cases)}

    def _dims_of(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(dim for name in names for dim in self.problem.space.get(name).dims))

    def _count(self, dims: tuple[str, ...]) -> int:
        return math.prod(self._sizes[dim] for dim in dims)


def cost_of_trips(problem: Problem) -> float:
    """Return a design's share of the work on legs that are planned one by one, as planes and thrust need."""
    space, fleet = problem.space, problem.fleet
    if not len(fleet.inclinations) and "thrust" not in problem.inputs:
        return 0.0
    legs = len(fleet) + ("spares_per_trip" in problem.inputs) * min(len(fleet) ** 2, _MOST_PAIRS)
    sharers = space.n_designs / math.prod(space.sizes[dim] for dim in space.dims_of(TRIP_PARAMETERS))
    return _COST_OF_A_LEG * legs / sharers


def depot_rows(table: Array, run: slice) -> Array:
    """Return some rows of what `DesignTable.by_depot` gave."""
    return table[run] if len(table) > 1 else table


def new_scratch(workspace: np.dtype[np.void]) -> Array:
    """Return room for one record that starts a page, so that no vector in it straddles two cache lines.

    NumPy would ask for huge pages, and clearing one for each table takes longer than a small study.
    """
    room = mmap.mmap(-1, workspace.itemsize, flags=mmap.MAP_PRIVATE)
    return np.frombuffer(room, np.dtype((np.record, workspace)))  # has attributes without Numba too
