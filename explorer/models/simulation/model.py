"""The simulator as a model: one kernel call for each design, and the statistics of its runs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from explorer.models.analytic import COMMON_PARAMETERS, PAPER
from explorer.models.compiled import cached, hash_sources
from explorer.models.simulation.schedule import Schedule, schedule
from explorer.models.trips import batches_of_trips
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import NOT_CONVERGED, OK, OUTSIDE_MODEL, RESULTS, TRIP_PARAMETERS
from explorer.vocabulary.settings import simulation_settings
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array
from kernels import common, simulation
from kernels.simulation.events import WAIT_BINS, Buffers, Routes, System, simulate_runs

MOST_FAILURES = 10**10  # for one design: some minutes
_MOST_ORDERS = 2**24  # in flight
_COST_OF_A_FAILURE, _COST_OF_A_CALL = 0.06, 1000.0
_PERCENTILES = {"wait_p50": 0.5, "wait_p95": 0.95, "wait_p99": 0.99}

_simulate_runs = cached(simulate_runs)
# This folder counts too: it sets the length of the runs and their random numbers.
_CODE_HASH = hash_sources(*(Path(file).parent for file in (common.__file__, simulation.__file__, __file__)))


class _Design(NamedTuple):
    place: int  # among the flattened designs
    system: System  # its capacity is −1 if the paper's model could not size it
    routes: Routes
    schedule: Schedule
    mean_delta_v: float


class SimulationModel:
    """Discrete-event simulation. For `fill_rate_req`, it takes the capacity from the paper's model."""

    parameters = (*COMMON_PARAMETERS, "servicers", "launch_limit")
    results = (
        *("capacity", "mean_wait", "mean_wait_se", *_PERCENTILES, "fill_rate", "fill_rate_se"),
        *("demand_rate", "utilization", "availability", "mean_delta_v", "status"),
    )

    def code_hash(self, problem: Problem) -> str:
        sized = "capacity" not in problem.space.parameters
        return f"{_CODE_HASH}+{PAPER.code_hash(problem)}" if sized else _CODE_HASH

    def cost(self, problem: Problem) -> float:
        """Return the cost of the dearest design in a thin sample, which bounds a block's time."""
        sizes = problem.space.sizes
        steps = max(1, round(200 ** (1 / max(len(sizes), 1))) - 1)
        sample = problem.select(
            {dim: slice(0, size, max(1, (size - 1) // steps)) for dim, size in sizes.items()}
        )
        failures = [design.schedule.failures for design in _designs(sample)]
        return _COST_OF_A_CALL + _COST_OF_A_FAILURE * max(
            (n for n in failures if n <= MOST_FAILURES), default=0
        )

    def solve(self, problem: Problem) -> dict[str, Labelled]:
        space, dims = problem.space, _trips_first(problem)
        out = {
            name: np.full(space.n_designs, RESULTS[name].missing, RESULTS[name].dtype)
            for name in self.results
        }
        seed = _settings(problem)["seed"]
        for design in _designs(problem):
            for name, value in _simulate(design, seed).items():
                out[name][design.place] = value
            out["mean_delta_v"][design.place] = design.mean_delta_v
        shape = [space.sizes[dim] for dim in dims]
        solved = {name: Labelled(dims, values.reshape(shape)) for name, values in out.items()}
        cases = space.dims_of(TRIP_PARAMETERS)
        first = (..., *[0] * (len(dims) - len(cases)))
        return solved | {"mean_delta_v": Labelled(cases, solved["mean_delta_v"].values[first])}


def _settings(problem: Problem) -> dict[str, Any]:
    return simulation_settings(**problem.settings)


def _trips_first(problem: Problem) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*problem.space.dims_of(TRIP_PARAMETERS), *problem.space.sizes)))


def _designs(problem: Problem) -> Iterator[_Design]:
    space, dims, settings = problem.space, _trips_first(problem), _settings(problem)
    if "capacity" not in space.parameters:
        space = replace(space, parameters={**space.parameters, "capacity": PAPER.solve(problem)["capacity"]})
    columns = {name: space.flat(name, dims) for name in (*System._fields[:-1], "repair_time")}
    per_case = math.prod(space.sizes[dim] for dim in dims if dim not in space.dims_of(TRIP_PARAMETERS))
    for trips in batches_of_trips(problem):
        cumulative, delta_v = np.cumsum(trips.shares), trips.mean(trips.delta_v)
        for index in range(trips.cases.start * per_case, trips.cases.stop * per_case):
            case = index // per_case - trips.cases.start
            values = {name: float(column[index]) for name, column in columns.items()}
            system = _system(values, settings["ordering"])
            repaired = trips.outbound[case] + values["repair_time"]
            routes = Routes(cumulative / cumulative[-1], repaired, repaired + trips.inbound[case])
            plan = schedule(system, float(np.sum(routes.until_free * trips.shares)), settings)
            yield _Design(index, system, routes, plan, delta_v[case])


def _system(values: Mapping[str, float], ordering: str) -> System:
    return System(
        mtbf=values["mtbf"],
        n_modules=int(values["n_modules"]),
        launch_interval=values["launch_interval"],
        lead_time=values["lead_time"],
        capacity=int(values["capacity"]),
        servicers=int(values["servicers"]),
        launch_limit=int(min(values["launch_limit"], 2**40)),
        orders_on_failure=ordering == "backorders",
    )


def _simulate(design: _Design, seed: int) -> dict[str, float]:
    system, plan = design.system, design.schedule
    if system.capacity < (0 if system.orders_on_failure else 1):  # no spare would ever be ordered
        return {"status": OUTSIDE_MODEL}
    if plan.failures > MOST_FAILURES:
        return {"status": NOT_CONVERGED}
    # The stream follows from the design itself, not from its place in a grid or a block.
    key = np.array([*system, design.routes.until_free.sum()], np.float32).view(np.uint32)
    random = np.random.default_rng([*key.tolist(), seed])
    in_flight = 2 * system.lead_time / system.launch_interval + 100
    orders = int(min(system.capacity + system.n_modules + 1, in_flight, _MOST_ORDERS))
    buffers = Buffers(np.empty(system.n_modules + 1), np.empty(orders), np.empty(orders))
    totals, histogram = np.empty((plan.runs, 4)), np.zeros((WAIT_BINS, 2))
    _simulate_runs(random, system, design.routes, buffers, plan.warmup, plan.horizon, totals, histogram)
    if not totals[:, 0].sum() > 0:
        return {"status": NOT_CONVERGED}
    return _statistics(system, plan, totals) | _percentiles(histogram)


def _statistics(system: System, plan: Schedule, totals: Array) -> dict[str, float]:
    failures, waited, filled, busy = totals.T
    wait, wait_error = _ratio(waited, failures)
    fill_rate, fill_error = _ratio(filled, failures)
    return {
        "capacity": system.capacity,
        "mean_wait": wait,
        "mean_wait_se": wait_error,
        "fill_rate": fill_rate,
        "fill_rate_se": fill_error,
        "demand_rate": failures.mean() / plan.horizon,
        "utilization": min(busy.mean() / plan.horizon / system.servicers, 1.0),
        "availability": system.mtbf / (system.mtbf + wait),
        "status": OK,
    }


def _ratio(sums: Array, counts: Array) -> tuple[float, float]:
    """Return the mean over all failures, and its standard error from the spread of the runs."""
    mean, runs = sums.sum() / counts.sum(), len(counts)
    variance = np.sum((sums - mean * counts) ** 2) / (runs * (runs - 1)) if runs > 1 else math.nan
    return mean, math.sqrt(variance) / counts.mean()


def _percentiles(histogram: Array) -> dict[str, float]:
    """Return the mean wait of the bin that holds each percentile."""
    counts, sums = histogram.T
    below = np.cumsum(counts)
    bins = {name: np.searchsorted(below, share * below[-1]) for name, share in _PERCENTILES.items()}
    return {name: sums[index] / counts[index] for name, index in bins.items()}
