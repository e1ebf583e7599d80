"""The simulator as a model: jobs for each design, and the results that they add up to."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from explorer.compiled import model_hash
from explorer.models.analytic import COMMON_PARAMETERS
from explorer.models.simulation.designs import Designs, sizing
from explorer.models.simulation.jobs import Job, jobs_of
from explorer.models.simulation.statistics import PERCENTILES, results_of
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import MODULE_TYPE, NOT_CONVERGED, OK, RESULTS, WIDER_INPUTS
from explorer.vocabulary.space import Labelled
from kernels.simulation.design import Tallies

_COST_OF_A_FAILURE, _COST_OF_A_CALL = 0.08, 1000.0

# This folder counts too: it sets the length of the runs and their random numbers.
_CODE_HASH = model_hash("simulation", "models/simulation", "flight/trips.py")


class SimulationModel:
    """Discrete-event simulation, on one core. A stock that is not given comes from another model."""

    parameters = (*COMMON_PARAMETERS, *WIDER_INPUTS)
    results = (
        *("capacity", "mean_wait", "mean_wait_se", *PERCENTILES, "fill_rate", "fill_rate_se"),
        *("demand_rate", "utilization", "utilization_se", "availability", "mean_delta_v", "mean_delta_v_se"),
        *("order_rate", "order_rate_se", "on_time", "on_time_se"),
        *("type_capacity", "type_fill_rate", "type_mean_wait", "type_demand_rate", "status"),
    )

    def code_hash(self, problem: Problem) -> str:
        if sizer := sizing(problem):
            model, posed = sizer
            return f"{_CODE_HASH}+{model.code_hash(posed)}"
        return _CODE_HASH

    def cost(self, problem: Problem) -> float:
        """Return the cost of the dearest design in a thin sample, which bounds a block's time."""
        sizes = problem.space.sizes
        steps = max(1, round(200 ** (1 / max(len(sizes), 1))) - 1)
        sample = problem.select(
            {dim: slice(0, size, max(1, (size - 1) // steps)) for dim, size in sizes.items()}
        )
        return _COST_OF_A_CALL + _COST_OF_A_FAILURE * max(
            design.schedule.failures for design in Designs(sample)
        )

    def solve(self, problem: Problem) -> dict[str, Labelled]:
        work = Simulation(problem)
        for job in work.jobs():
            work.collect(job.run())
        return work.results()


class Simulation:
    """The work on one problem. Its jobs may run on any threads, and be collected in any order."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._designs = problem, Designs(problem)
        self._parts: dict[int, dict[int, Tallies | None]] = defaultdict(dict)
        self._out = {
            name: _blank(problem, name) for name in SimulationModel.results if problem.has_result(name)
        }

    def failures(self) -> int:
        """Estimate the size of all the jobs together."""
        return sum(int(design.schedule.failures) for design in self._designs)

    def jobs(self) -> Iterator[Job]:
        for design in self._designs:
            if "spares_per_trip" not in self._problem.inputs:  # then it holds whatever the status
                self._store(design.place, {"mean_delta_v": design.mean_delta_v})
            if design.status == OK:
                yield from jobs_of(design, self._designs.settings["seed"])
            else:
                self._store(design.place, {"status": design.status})

    def warm_up(self) -> None:
        """Compile or load the kernel, by a job that stops as it starts."""
        if job := next(self.jobs(), None):
            job.stop()
            job.run()

    def collect(self, job: Job) -> None:
        """Take a job that has run."""
        place = job.design.place
        self._parts[place][job.part] = job.tallies
        if len(self._parts[place]) == job.parts:
            parts = [tallies for _, tallies in sorted(self._parts.pop(place).items()) if tallies]
            whole = len(parts) == job.parts
            self._store(place, results_of(job.design, parts) if whole else {"status": NOT_CONVERGED})

    def results(self) -> dict[str, Labelled]:
        """Return the results, once every job is collected."""
        return {name: self._labelled(name) for name in self._out}

    def _store(self, place: int, results: dict[str, Any]) -> None:
        for name in results.keys() & self._out.keys():
            self._out[name][place] = results[name]

    def _labelled(self, name: str) -> Labelled:
        flat, dims, kept = self._out[name], self._designs.dims, self._problem.result_dims(name)
        values = flat.reshape([*(self._problem.space.sizes[dim] for dim in dims), *flat.shape[1:]])
        first = tuple(slice(None) if dim in kept else 0 for dim in dims)
        return Labelled(tuple(dim for dim in (*dims, MODULE_TYPE) if dim in kept), values[(*first, ...)])


def _blank(problem: Problem, name: str) -> Any:
    result = RESULTS[name]
    types = [len(problem.modules or ())] if result.by_type else []
    return np.full([problem.space.n_designs, *types], result.missing, result.dtype)
