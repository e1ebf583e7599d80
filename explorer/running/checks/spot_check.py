"""Set a sweep's model against simulation on a few designs, the hardest among them (docs/checking.md).

Only the study decides what is simulated and for how long, so every run of it finds the same.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import SupportsFloat

import numpy as np

from explorer.cube.spot_check_record import Fault, Outcome, Ranges
from explorer.models import model_for
from explorer.models.simulation.designs import Designs
from explorer.running.checks.paper_warning import Strain, strain_of
from explorer.running.checks.sample import draw, some_of, with_capacity
from explorer.running.threaded_simulation import simulate_on_threads
from explorer.vocabulary.options import BUNDLES
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import OK, RECIPROCALS
from explorer.vocabulary.settings import simulation_settings
from explorer.vocabulary.space import DESIGN, Labelled
from explorer.vocabulary.values import Array

TOLERANCES = {"mean_wait": 0.1, "fill_rate": 0.03, "on_time": 0.05}  # the wait's is relative
_STANDARD_ERRORS = 4  # by which an error must exceed its tolerance

_FEWEST_SOLVED, _MOST_SOLVED, _WORK_TO_SOLVE = 64, 2**12, 2**16
_MOST_SIMULATED, _MOST_CONSIDERED = 40, 120
_FIRST_RUNS, _SECOND_RUNS = 16, 64
_FIRST_FAILURES, _SECOND_FAILURES = 2.4e7, 1.6e7  # the budget of each look; 10⁷ take about a second


@dataclass(frozen=True)
class _Comparison:
    """Designs as they are built, with the model's results and the simulation's so far."""

    designs: Problem
    model: Mapping[str, Array]
    simulated: dict[str, Array]  # NaN for a design that has not been

    def look(self, rows: list[int], runs: int, threads: int | None) -> None:
        if not rows:
            return
        problem = _simulation(self.designs, rows, runs)
        results = simulate_on_threads(problem, threads)
        for name, values in self.simulated.items():
            values[rows] = results[name].by_design(problem.space.sizes)

    def error(self, name: str) -> tuple[Array, Array]:
        """Return the model's error in a result, and the standard error of that."""
        model, simulated, noise = self.model[name], self.simulated[name], self.simulated[f"{name}_se"]
        if name != "mean_wait":
            return model - simulated, noise
        simulated = np.where(simulated == 0, np.nan, simulated)
        return model / simulated - 1, noise * model / simulated**2

    def excess(self, name: str, standard_errors: float) -> Array:
        """Return by how many tolerances a result is off, at least."""
        error, noise = self.error(name)
        return np.asarray((abs(error) - standard_errors * noise) / TOLERANCES[name])


def spot_check(problem: Problem, threads: int | None = None) -> Outcome:
    """Simulate a sample briefly, and again at length where the model may be off but noise could say so."""
    sample = _sample(problem)
    solved = model_for(sample).solve(sample)
    model = {
        name: solved[name].by_design(sample.space.sizes) for name in TOLERANCES if sample.has_result(name)
    }
    # A stock of several types is sized again, by the same model.
    built = (
        sample if sample.modules else with_capacity(sample, solved["capacity"].by_design(sample.space.sizes))
    )
    blank = {name + end: np.full(sample.space.n_designs, np.nan) for name in model for end in ("", "_se")}
    comparison = _Comparison(built, model, blank)
    strain = strain_of(sample, solved, {dim: np.arange(size) for dim, size in sample.space.sizes.items()})
    first, too_slow = _affordable(
        built,
        _hardest_and_random(strain, _full_launches(sample, solved, strain)),
        _FIRST_RUNS,
        _FIRST_FAILURES,
    )
    comparison.look(first, _FIRST_RUNS, threads)
    second, _ = _affordable(built, _unsettled(comparison), _SECOND_RUNS, _SECOND_FAILURES)
    comparison.look(second, _SECOND_RUNS, threads)
    return _outcome(comparison, sample, too_slow)


def _sample(problem: Problem) -> Problem:
    """Return as many distinct designs as are quick to solve again, labelled with their alternatives."""
    places = draw(problem.space, _MOST_SOLVED)
    drawn = replace(problem, space=problem.space.listed(places))
    firsts = np.sort(np.unique([*places.values()] or [np.zeros(1)], axis=1, return_index=True)[1])
    rows = firsts[: max(_FEWEST_SOLVED, int(_WORK_TO_SOLVE / model_for(drawn).cost(drawn)))]
    sample, groups = some_of(drawn, rows), {dim: problem.space.labels[dim] for dim in problem.space.groups}
    names = {dim: Labelled((DESIGN,), group.at(places)[rows], group.attrs) for dim, group in groups.items()}
    return replace(sample, space=replace(sample.space, labels=names))


def _full_launches(sample: Problem, solved: Mapping[str, Labelled], strain: Strain) -> list[Array]:
    """Return one more sign of trouble, if a launch limit meets lost launches or types of module."""
    space = sample.space
    if "launch_limit" not in sample.inputs or not (sample.modules or "launch_failure" in sample.inputs):
        return []
    rate, limit, lost = (
        space.flat(name, space.sizes) for name in ("launch_rate", "launch_limit", "launch_failure")
    )
    fullness = solved["demand_rate"].by_design(space.sizes) / (rate * limit)
    return [np.minimum(fullness, 1) * strain.misses * (lost + 0.01)]


def _hardest_and_random(strain: Strain, more_signs: list[Array]) -> list[int]:
    """Take designs in turn by each sign of trouble, and as drawn. Widening steps show how far it reaches."""
    rows = np.flatnonzero(~np.isnan(strain.misses))
    in_flight, load, misses = (sign[rows] for sign in strain)
    signs = [in_flight, misses * np.minimum(load, 1.5) ** 2, misses / (0.2 + abs(load - 1)), misses]
    signs = [sign[rows] for sign in more_signs] + signs
    ranks = 3 ** np.arange(math.ceil(math.log(len(rows) + 1, 3))) - 1
    hardest = np.column_stack([rows[np.argsort(-sign, kind="stable")[ranks]] for sign in signs])
    turns = zip(hardest.tolist(), np.resize(rows, (len(ranks), 3)).tolist(), strict=True)
    order = [*itertools.chain.from_iterable(hard + drawn for hard, drawn in turns), *rows.tolist()]
    return list(dict.fromkeys(order))[:_MOST_CONSIDERED]


def _affordable(designs: Problem, rows: list[int], runs: int, budget: float) -> tuple[list[int], int]:
    """Return the first rows that fit the budget, and how many were passed over for taking a third of it."""
    taken: list[int] = []
    too_slow, left = 0, budget
    for row, design in zip(rows, Designs(_simulation(designs, rows, runs)) if rows else (), strict=True):
        failures = design.schedule.failures if design.status == OK else math.inf
        if failures <= min(left, budget / 3 if taken else budget):
            taken.append(row)
            left -= failures
        elif failures > budget / 3:
            too_slow += 1
        if len(taken) == _MOST_SIMULATED:
            break
    return taken, too_slow


def _simulation(designs: Problem, rows: list[int], runs: int) -> Problem:
    settings = simulation_settings(runs=runs, seed=runs)  # a second look has its own random numbers
    return replace(some_of(designs, np.array(rows)), model="simulation", settings=settings)


def _unsettled(comparison: _Comparison) -> list[int]:
    """List the designs that seem off but are not proved so, the worst first."""
    seeming, proved = (
        np.fmax.reduce([comparison.excess(name, margin) for name in comparison.model])
        for margin in (0, _STANDARD_ERRORS)
    )
    rows = np.flatnonzero((seeming > 1) & ~(proved > 1))
    return list(rows[np.argsort(-seeming[rows], kind="stable")].tolist())


def _outcome(comparison: _Comparison, sample: Problem, too_slow: int) -> Outcome:
    error, noise = comparison.error("mean_wait")
    if not (count := int(np.count_nonzero(~np.isnan(error)))):
        return Outcome(0, too_slow)
    worst = np.nanargmax(abs(error))
    sizes = (np.nanmedian(abs(error)), abs(error[worst]), noise[worst])
    median, largest, largest_se = map(_rounded, sizes)
    return Outcome(count, too_slow, median, largest, largest_se, list(_faults(comparison, sample)))


def _faults(comparison: _Comparison, sample: Problem) -> Iterator[Fault]:
    for name, direction in itertools.product(comparison.model, (1, -1)):
        error = direction * comparison.error(name)[0]
        rows = np.flatnonzero((comparison.excess(name, _STANDARD_ERRORS) > 1) & (error > 0))
        if len(rows):
            worst = rows[error[rows].argmax()]
            columns = (comparison.model[name], comparison.simulated[name], comparison.simulated[f"{name}_se"])
            model, simulated, noise = (_rounded(values[worst]) for values in columns)
            yield Fault(
                name,
                len(rows),
                model,
                simulated,
                noise,
                _ranges(sample, rows),
                _ranges(sample, np.array([worst])),
            )


def _ranges(sample: Problem, rows: Array) -> Ranges:
    """Return the alternatives and each parameter's ends in some designs, unless they are the sample's."""
    groups = sample.space.labels
    bundled = {key for group in groups.values() for key in group.attrs[BUNDLES].split()}
    varying = {
        name: array.values
        for name, array in sample.space.parameters.items()
        if array.dims and not {name, RECIPROCALS.get(name)} & bundled
    }
    names = {dim: sorted(set(group.values[rows])) for dim, group in groups.items()}
    ends = {name: (values[rows].min(), values[rows].max()) for name, values in varying.items()}
    return {dim: some for dim, some in names.items() if len(some) < len(set(groups[dim].values))} | {
        name: [float(end) if np.isfinite(end) else None for end in ends[name]]
        for name, values in varying.items()
        if ends[name] != (values.min(), values.max())
    }


def _rounded(value: SupportsFloat) -> float:
    """Drop the digits in which one processor may differ from another."""
    return float(f"{float(value):.5g}")
