"""The semi-analytical models: lay designs out as a table, and call a kernel on it.

Rows run over the dimensions that the queue depends on, columns over the rest, so that a kernel
prepares each queue once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from explorer.models.compiled import KERNEL_HASHES, cached
from explorer.models.targets import batches_of_targets
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import QUEUE_PARAMETERS, REQUIRED, RESULTS, TRIP_PARAMETERS
from explorer.vocabulary.space import Labelled, Space
from explorer.vocabulary.values import Array
from kernels.common.designs import Depots, Queues, Results, Targets
from kernels.paper.solver import solve_designs
from kernels.paper.workspace import WORKSPACE
from kernels.refined.queueing import TABLES
from kernels.refined.solver import solve_refined

COMMON_PARAMETERS = (*(name for group in REQUIRED for name in group), "repair_time", *TRIP_PARAMETERS)


@dataclass(frozen=True)
class AnalyticModel:
    """A model whose kernel has the signature of `solve_designs`."""

    folder: str  # of `kernels`
    kernel: Callable[[Array, Targets, Queues, Depots, Results], None]
    workspace: np.dtype[np.void]
    fails_on_the_way_back: bool  # a repaired module can, so the kernel needs the inbound leg's transform
    parameters: tuple[str, ...] = COMMON_PARAMETERS
    results: tuple[str, ...] = (*Results._fields[:-1], "mean_delta_v", "status")

    def code_hash(self, problem: Problem) -> str:
        return KERNEL_HASHES[self.folder]

    def cost(self, problem: Problem) -> float:
        return 1.0

    def solve(self, problem: Problem) -> dict[str, Labelled]:
        space = problem.space
        rows = tuple(dict.fromkeys(dim for name in QUEUE_PARAMETERS for dim in space.get(name).dims))
        cases = space.dims_of(TRIP_PARAMETERS)
        rows = cases + tuple(dim for dim in rows if dim not in cases)
        columns = tuple(dim for dim in space.sizes if dim not in rows)
        dims = dict.fromkeys(Results._fields, rows + columns)
        dims |= {"mean_wait_no_stockout": rows, "mean_delta_v": cases}
        out = {
            name: np.empty([space.sizes[dim] for dim in along], RESULTS[name].dtype)
            for name, along in dims.items()
        }
        self._fill(problem, rows, columns, out)
        return {name: Labelled(dims[name], values) for name, values in out.items()}

    def _fill(
        self, problem: Problem, rows: tuple[str, ...], columns: tuple[str, ...], out: dict[str, Array]
    ) -> None:
        queues = Queues._make(problem.space.flat(name, rows) for name in Queues._fields)
        n_rows = len(queues.mtbf)
        depots = _depot_tables(problem.space, rows, columns)
        tables = [
            out[name].reshape((n_rows,) if RESULTS[name].depends_on else (n_rows, -1))
            for name in Results._fields
        ]
        inbound_rates = 1 / queues.mtbf if self.fails_on_the_way_back else np.zeros(n_rows)
        scratch = np.empty(1, (np.record, self.workspace))  # a record has attributes without Numba too
        for run, targets in batches_of_targets(
            problem, queues, inbound_rates, out["mean_delta_v"].reshape(-1)
        ):
            rates, leads, goals = (table[run] if len(table) > 1 else table for table in depots)
            self.kernel(
                scratch,
                targets,
                Queues._make(values[run] for values in queues),
                Depots(rates, leads, goals, "fill_rate_req" in problem.space.parameters),
                Results._make(table[run] for table in tables),
            )


def _depot_tables(space: Space, rows: tuple[str, ...], columns: tuple[str, ...]) -> list[Array]:
    """Return β, L and the goal by row and column, in a single row where all rows agree."""
    names = ("launch_rate", "lead_time", "capacity" if "capacity" in space.parameters else "fill_rate_req")
    by_row = any(dim in rows for name in names for dim in space.get(name).dims)
    width = math.prod(space.sizes[dim] for dim in columns)
    return [space.flat(name, rows + columns if by_row else columns).reshape(-1, width) for name in names]


PAPER = AnalyticModel("paper", cached(solve_designs), WORKSPACE, fails_on_the_way_back=False)
REFINED = AnalyticModel("refined", cached(solve_refined), TABLES, fails_on_the_way_back=True)
