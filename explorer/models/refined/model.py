"""Call the refined kernels, and derive the results that only the wider system has."""

import math
from dataclasses import replace

import numpy as np

from explorer.compiled import cached, model_hash
from explorer.flight.tours import batches_of_legs, leg_moments
from explorer.flight.trips import trip_cases
from explorer.models.analytic import (
    COMMON_CODE,
    COMMON_PARAMETERS,
    COMMON_RESULTS,
    DesignTable,
    cost_of_trips,
    depot_rows,
    new_scratch,
)
from explorer.models.refined.deadlines import share_on_time
from explorer.models.refined.true_lives import at_stated_lives, at_true_lives, unless_unsized
from explorer.vocabulary.modules import Modules
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import LAUNCH_POLICY, MODULE_TYPE, RESULTS, WIDER_INPUTS
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array
from kernels.common.variants import without
from kernels.refined.designs import N_EXTRAS, N_LEG_MOMENTS, ORDER_RATE, RETURNS, TypeResults, Types, Wider
from kernels.refined.module_types.solver import solve_types
from kernels.refined.solver import solve_refined
from kernels.refined.workspace import WORKSPACE

_solve_plain = cached(without(solve_refined, "WIDER"), "the refined model")
_solve_wider = cached(solve_refined, "the refined model of the wider system")
_solve_types = cached(solve_types, "the refined model with module types")
_CODE_HASH = model_hash("refined", "models/refined", "flight/tours.py", *COMMON_CODE)
# The rough work, beside a plain design's 1, of each design and of each new table of launches
_COSTS = {"mtbf_factor": 1.0, "launch_failure": 3.0, "spares_per_trip": 4.0, "deadline": 4.0}
_COST_OF_A_TYPE, _COST_OF_LAUNCHES, _SHARERS_IN_A_CHUNK = 4.0, 100.0, 25


class RefinedModel:
    """The whole system, at the speed of a sweep (docs/refined.md)."""

    parameters = (*COMMON_PARAMETERS, *WIDER_INPUTS)
    results = (
        *COMMON_RESULTS[:-1],
        "order_rate",
        "on_time",
        *(f"type_{name}" for name in TypeResults._fields),
        "status",
    )

    def code_hash(self, problem: Problem) -> str:
        return _CODE_HASH

    def cost(self, problem: Problem) -> float:
        space = problem.space
        cost = 1 + sum(work for name, work in _COSTS.items() if name in problem.inputs)
        if any(name in problem.inputs for name in LAUNCH_POLICY):
            own = space.dims_of(set(space.parameters) - {"lead_time", "fill_rate_req", "capacity"})
            sharers = math.prod(size for dim, size in space.sizes.items() if dim not in own)
            cost += _COST_OF_LAUNCHES / min(sharers, _SHARERS_IN_A_CHUNK)
        cost *= _COST_OF_A_TYPE * len(problem.modules) if problem.modules else 1
        return cost + cost_of_trips(problem)

    def solve(self, problem: Problem) -> dict[str, Labelled]:
        if problem.modules and len(problem.modules) == 1:
            return self._solve_one_type(problem, problem.modules)
        if "mtbf_factor" not in problem.inputs:
            return self._solve(problem, None)
        if problem.has_stock:
            return self._solve(at_true_lives(problem, None), None)
        chosen = self._solve(at_stated_lives(problem), None)
        rated = self._solve(at_true_lives(problem, chosen["capacity"]), chosen.get("type_capacity"))
        return unless_unsized(problem, rated, chosen["status"])

    def _solve(self, problem: Problem, stock: Labelled | None) -> dict[str, Labelled]:
        """`stock` gives each design its own list to rate."""
        table = DesignTable(problem)
        is_wider = any(name in problem.inputs for name in WIDER_INPUTS)
        extras = np.empty((table.shape[0] * is_wider, table.shape[1], N_EXTRAS))
        moments, pair_delta_v = _tour_legs(table)
        by_type = _fill(table, moments, extras, stock)
        results = table.results()
        if not is_wider:
            return results
        designs = table.rows + table.columns
        results["order_rate"] = table.labelled(extras[..., ORDER_RATE], designs)
        if "spares_per_trip" in problem.inputs:
            home, onward = (
                _for_each_row(table, values)[:, None] for values in (table.mean_delta_v, pair_delta_v)
            )
            results["mean_delta_v"] = table.labelled(
                home + (1 - extras[..., RETURNS]) * (onward - home), designs
            )
        if by_type:
            for name, values in by_type._asdict().items():
                shape = (*results["status"].values.shape, -1)
                results[f"type_{name}"] = Labelled((*designs, MODULE_TYPE), values.reshape(shape))
        if "deadline" in problem.inputs:
            results["on_time"] = share_on_time(table, extras, by_type)
        return {name: _along_all(problem, name, values) for name, values in results.items()}

    def _solve_one_type(self, problem: Problem, modules: Modules) -> dict[str, Labelled]:
        """Solve without the table: one type needs none of the approximations that several do."""
        own = {name: getattr(modules, name) for name in ("repair_time", "capacity")}
        given = {
            name: Labelled((), np.asarray(row[0]))
            for name, row in own.items()
            if row is not None and row[0] >= 0
        }
        space = replace(problem.space, parameters={**problem.space.parameters, **given})
        results = self.solve(replace(problem, space=space, modules=None))
        for name in TypeResults._fields:
            results[f"type_{name}"] = Labelled(
                (*results[name].dims, MODULE_TYPE), results[name].values[..., None].copy()
            )
        return results


def _fill(table: DesignTable, moments: Array, extras: Array, stock: Labelled | None) -> TypeResults | None:
    """Run the kernel on every row, and return the results by type if there are types."""
    modules, scratch = table.problem.modules, new_scratch(WORKSPACE)
    by_row = (table.by_row("servicers"), table.by_row("spares_per_trip"), moments)
    policy = [table.by_depot(name) for name in Wider._fields if name in LAUNCH_POLICY]
    rates, by_type = 1 / (table.by_row("mtbf") * np.minimum(by_row[0], table.by_row("n_modules"))), None
    if modules:
        types = _types(table, modules, stock)
        shape = (*table.shape, len(modules))
        by_type = TypeResults._make(
            np.empty(shape, RESULTS[f"type_{name}"].dtype) for name in TypeResults._fields
        )
    for run, arguments in table.batches(rates):
        wider = Wider._make(
            [
                *(values[run] for values in by_row),
                *(depot_rows(values, run) for values in policy),
                extras[run],
            ]
        )
        if by_type:
            run_types = Types._make([*(values[run] for values in types[:-2]), *types[-2:]])
            _solve_types(
                scratch, *arguments, wider, run_types, TypeResults._make(row[run] for row in by_type)
            )
        else:
            (_solve_wider if len(extras) else _solve_plain)(scratch, *arguments, wider)
    return by_type


def _types(table: DesignTable, modules: Modules, stock: Labelled | None) -> Types:
    counts, lives = modules.scaled(table.by_row("mtbf"), table.by_row("n_modules"))
    repairs, lists = modules.repair_times(table.by_row("repair_time")), np.empty((0, 0, 0), np.int64)
    if stock := stock or (None if modules.capacity is None else Labelled((MODULE_TYPE,), modules.capacity)):
        sizes = {dim: table.problem.space.sizes[dim] for dim in table.rows + table.columns}
        lists = stock.by_design(sizes).clip(0).astype(np.int64, order="C").reshape(*table.shape, -1)
    costs = modules.unit_costs if "fill_rate_req" in table.problem.inputs else np.ones(len(modules))
    return Types(counts.copy(), lives.copy(), repairs.copy(), lists, costs, np.argsort(-costs, kind="stable"))


def _tour_legs(table: DesignTable) -> tuple[Array, Array]:
    """Return each row's moments of the legs of a tour, and each case's mean Δv between satellites (m/s)."""
    if not (table.problem.space.get("spares_per_trip").values > 1).any():
        return np.empty((0, N_LEG_MOMENTS)), table.mean_delta_v
    moments, delta_v = np.empty((len(table.mean_delta_v), N_LEG_MOMENTS)), np.empty(len(table.mean_delta_v))
    for trips, onward in batches_of_legs(table.problem):
        moments[trips.cases, :-1] = leg_moments(table.problem.fleet, trips, onward)
        delta_v[trips.cases] = onward.mean(onward.delta_v) / 2
    # Chemical tours in one plane keep the results with which they were released.
    moments[:, -1] = (
        np.isfinite(trip_cases(table.problem).acceleration) | table.problem.fleet.inclinations.any()
    )
    return _for_each_row(table, moments), delta_v


def _for_each_row(table: DesignTable, by_case: Array) -> Array:
    return np.repeat(by_case, table.shape[0] // len(by_case), axis=0)


def _along_all(problem: Problem, name: str, result: Labelled) -> Labelled:
    """Repeat a result along a dimension of the deadline alone, which the kernel does not see."""
    extra = [dim for dim in problem.result_dims(name) if dim not in result.dims]
    if not extra:
        return result
    shape = (*(problem.space.sizes[dim] for dim in extra), *result.values.shape)
    return replace(result, dims=(*extra, *result.dims), values=np.broadcast_to(result.values, shape).copy())


REFINED = RefinedModel()
