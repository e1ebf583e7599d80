"""The Pareto designs that the page shows: exact fronts, for some scenarios."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.choosing import pareto, signs_of
from explorer.analysis.conditions import parse_condition
from explorer.analysis.scenarios import Scenarios
from explorer.analysis.variables import DESIGN, Names, as_names, sizes_of, spread, variable
from explorer.errors import InputError
from explorer.report import labels
from explorer.report.excerpt import Excerpt

_SCENARIO_AXES = ("mtbf", "n_modules")  # what an architect is given, and does not choose
_RESULTS = ("capacity", "mean_wait", "availability", "utilization", "total_cost")
_MOST_SCENARIOS, _MOST_ROWS = 36, 200


@dataclass(frozen=True)
class Question:
    """Checked arguments of `pareto`."""

    signs: dict[str, int]
    where: list[str]
    by: list[str]
    scenarios: int  # that `by` makes


@dataclass(frozen=True)
class Front:
    """The designs of one scenario, best in the first objective first."""

    scenario: str
    designs: xr.Dataset


def checked_question(cube: xr.Dataset, minimize: Names, maximize: Names, where: Names, by: Names) -> Question:
    """Fill in the defaults, and find any fault before the cube is read."""
    parse_condition(cube, where)
    if signs := signs_of(cube, minimize, maximize):
        if len(signs) < 2:
            raise InputError("Give the report two or more objectives in minimize and maximize, or none.")
    else:
        defaults = ("total_cost" if "total_cost" in cube else "capacity", "mean_wait")
        signs = {name: 1 for name in defaults if name in cube.variables}
    names = [name for name in _SCENARIO_AXES if name in cube.dims and name not in signs] if by is None else by
    scenarios = Scenarios(cube, names)
    return Question(signs, as_names("where", where), list(scenarios.keys), scenarios.count)


def fronts_of(cube: xr.Dataset, question: Question, excerpt: Excerpt) -> tuple[list[Front], int]:
    """Return fronts for some scenarios and then for all together, and the one to open with."""
    if len(question.signs) < 2:
        return [], 0
    together = Front("all scenarios together" if question.by else "", _front(cube, question, []))
    if not question.by:
        return [together], 0
    part = cube.isel(_scenario_places(cube, question.by, excerpt))
    scenarios = Scenarios(part, question.by)
    designs = _front(part, question, question.by)
    numbers = spread(scenarios.count, _MOST_SCENARIOS)
    fronts = [_of_scenario(designs, scenarios, number) for number in numbers]
    middle = np.ravel_multi_index(
        [size // 2 for size in scenarios.sizes.values()], tuple(scenarios.sizes.values())
    )
    return [*fronts, together], int(np.abs(np.subtract(numbers, middle)).argmin())


def page_data(cube: xr.Dataset, question: Question, fronts: list[Front], start: int) -> dict[str, Any]:
    """Return the fronts as the page's script reads them."""
    names = dict.fromkeys(
        [*question.signs, *labels.varying(cube), *(name for name in _RESULTS if name in cube)]
    )
    return {
        "start": start,
        "scenarios": [
            {
                "name": front.scenario,
                "count": front.designs.sizes[DESIGN],
                "columns": [_column(front.designs, name) for name in names],
            }
            for front in fronts
        ],
    }


def _front(cube: xr.Dataset, question: Question, by: list[str]) -> xr.Dataset:
    lower, higher = ([name for name, sign in question.signs.items() if sign == side] for side in (1, -1))
    return pareto(cube, lower, higher, where=question.where, by=by, ties="first")


def _scenario_places(cube: xr.Dataset, by: list[str], excerpt: Excerpt) -> dict[str, list[int]]:
    """Choose among the excerpt's values of each axis in `by`, so that its middle one stays the middle."""
    dims = [dim for dim in sizes_of(cube) if any(variable(cube, name).dims == (dim,) for name in by)]
    axes = {dim: excerpt.places[dim] for dim in dims if dim not in excerpt.lists}
    side = int((_MOST_SCENARIOS ** (1 / max(len(axes), 1)) - 1) // 2)  # values on each side of the middle
    chosen = {}
    for dim, places in axes.items():
        middle = len(places) // 2
        below = [middle - step for step in spread(middle + 1, side + 1)]
        above = [middle + step for step in spread(len(places) - middle, side + 1)]
        chosen[dim] = [places[place] for place in sorted({*below, *above})]
    return chosen


def _of_scenario(designs: xr.Dataset, scenarios: Scenarios, number: int) -> Front:
    place = np.unravel_index(number, tuple(scenarios.sizes.values()))
    values = {name: key.labels[at] for (name, key), at in zip(scenarios.keys.items(), place, strict=True)}
    members = np.all(
        [variable(designs, name).values == value.values for name, value in values.items()], axis=0
    )
    return Front(labels.describe(xr.Dataset(values), values), designs.isel({DESIGN: members}))


def _column(designs: xr.Dataset, name: str) -> dict[str, Any]:
    count = designs.sizes[DESIGN]
    values = np.broadcast_to(variable(designs, name).values, count)[spread(count, _MOST_ROWS)]
    continuous = labels.is_continuous(values)
    return {
        "label": labels.label(designs, name),
        "texts": [labels.number(value) for value in values.tolist()],
        "values": (values if continuous else np.unique(values, return_inverse=True)[1]).tolist(),
        "continuous": continuous,
        "log": continuous and labels.is_logarithmic(designs, name, values),
    }
