"""The Pareto designs that the page shows: exact fronts, for some scenarios."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.costs import COSTS
from explorer.analysis.decisions import (
    Candidates,
    Scenarios,
    Search,
    Uncertainty,
    checked_uncertainty,
    front_without_ties,
    joined,
    parse_condition,
    search_for,
    signs_of,
    winners,
)
from explorer.analysis.out_of_core import Scan, fetch
from explorer.analysis.stock_totals import TOTALS
from explorer.analysis.variables import Names, as_names, sizes_of, spread, variable
from explorer.display.values import Notation
from explorer.errors import InputError
from explorer.report import labels, wording
from explorer.report.recommendation import Leader, leader_of
from explorer.report.sections.curves_and_maps import Outline
from explorer.vocabulary.quantities import MODULE_TYPE, OK
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array

# What an architect is given, and does not choose.
_SCENARIO_AXES = ("mtbf", "mtbf_factor", "n_modules", "launch_cv", "deadline")
_RESULTS = (
    "capacity",
    "mean_wait",
    "availability",
    "utilization",
    "on_time",
    "order_rate",
    *TOTALS,
    "total_cost",
)
_ON_CARD = (*COSTS, "propellant_per_repair")
_OUTLAYS = ("total_cost", "depot_price", "capacity")  # the first that a cube has is the default objective
_MOST_SCENARIOS, _MOST_ROWS = 36, 200


@dataclass(frozen=True)
class Question:
    """Checked arguments of `pareto`."""

    signs: dict[str, int]
    where: list[str]
    by: list[str]
    scenarios: int  # that `by` makes
    uncertainty: Uncertainty | None


@dataclass(frozen=True)
class Front:
    """The designs of one scenario, best in the first objective first. A long front is thinned."""

    scenario: str
    count: int  # before thinning
    designs: xr.Dataset
    cells: Array  # of the designs


def checked_question(
    cube: xr.Dataset, minimize: Names, maximize: Names, where: Names, by: Names, *across: Any
) -> Question:
    """Fill in the defaults, and find any fault before the cube is read. `across` ends with its options."""
    parse_condition(cube, where)
    signs = dict(signs_of(cube, minimize, maximize))
    outlay = next((name for name in _OUTLAYS if name in cube), "capacity")
    # A front needs two objectives. One alone is traded against the wait, and the wait against the outlay.
    for name in ("mean_wait", outlay) if signs else (outlay, "mean_wait"):
        if len(signs) < 2 and name in cube.variables:
            signs.setdefault(name, 1)
    names = [name for name in _SCENARIO_AXES if name in cube.dims and name not in signs] if by is None else by
    scenarios = Scenarios(cube, names)
    uncertainty = checked_uncertainty(cube, Scenarios(cube, []), *across)
    if uncertainty and len(signs) < 2:
        raise InputError(
            "The cube does not hold both capacity and mean wait. With across, name two objectives."
        )
    return Question(signs, as_names("where", where), list(scenarios.labels), scenarios.count, uncertainty)


def searches_of(cube: xr.Dataset, question: Question, outline: Outline) -> list[Search]:
    """Return the searches for the fronts of some scenarios, and then of all together."""
    if len(question.signs) < 2:
        return []
    groupings = [Scenarios(cube, [])]
    if question.by:
        groupings.insert(0, Scenarios(cube.isel(_scenario_places(cube, question.by, outline)), question.by))
    searches = (search_for(cube, question.signs, question.where, each) for each in groupings)
    return [replace(search, survivors=front_without_ties) for search in searches]


def fronts_of(
    scan: Scan, searches: list[Search], summaries: list[list[Candidates]]
) -> tuple[list[Front], int]:
    """Return the fronts that the searches found, and the one to open with."""
    if not searches:
        return [], 0
    names: list[str] = []
    found, notation = [], Notation(scan.cube)
    for search, summary in zip(searches, summaries, strict=True):
        chosen = search.chosen(summary)
        for number in spread(search.scenarios.count, _MOST_SCENARIOS):
            names.append(
                scenario_name(notation, search.scenarios, number)
                or ("all scenarios together" if names else "")
            )
            found.append(chosen[np.flatnonzero(chosen.scenarios == number)])
    shown = [each[np.array(spread(len(each), _MOST_ROWS), int)] for each in found]
    designs = _fetched(scan, searches[0], joined(shown))
    ends = itertools.pairwise(np.cumsum([0, *map(len, shown)]))
    parts = (designs.isel({DESIGN: slice(*pair)}) for pair in ends)
    return list(map(Front, names, map(len, found), parts, (each.cells for each in shown))), _middle(
        searches[0].scenarios
    )


def _fetched(scan: Scan, search: Search, shown: Candidates) -> xr.Dataset:
    """Fetch what a front's table needs, and the search has not read already."""
    cube = scan.cube
    signed = zip(search.signs.items(), shown.objectives, strict=True)
    known = {name: sign * values for (name, sign), values in signed} | {"status": np.full(len(shown), OK)}
    known = {name: values for name, values in known.items() if name in cube.data_vars}
    designs = fetch(scan, shown.cells, [*_unshown(cube, search), *known])
    return designs.assign(
        {name: (DESIGN, values.astype(cube[name].dtype), cube[name].attrs) for name, values in known.items()}
    )


def leader_in(scan: Scan, search: Search, front: Front, simulate: bool) -> Leader | None:
    """Return the design that is best in the first objective, in the scenario of a front."""
    if not front.count:
        return None
    winner = front.designs.isel({DESIGN: [0]})
    if only_on_card := [name for name in _ON_CARD if name in scan.cube and name not in winner]:
        others = [str(name) for name in scan.cube.data_vars if name not in only_on_card]
        winner = winner.assign(fetch(scan, front.cells[:1], others).data_vars)
    alone = replace(search, scenarios=Scenarios(winner, list(search.scenarios.labels)), survivors=winners)
    return leader_of(scan, alone, None, winner, simulate)


def page_data(cube: xr.Dataset, question: Question, fronts: list[Front], start: int) -> dict[str, Any]:
    """Return the fronts as the page's script reads them."""
    names = dict.fromkeys(
        [*question.signs, *labels.varying(cube), *(name for name in _RESULTS if name in cube)]
    )
    notation = Notation(cube)
    return {
        "start": start,
        "scenarios": [
            {
                "name": front.scenario,
                "count": front.count,
                "columns": [_column(notation, front.designs, name) for name in names],
            }
            for front in fronts
        ],
    }


def _unshown(cube: xr.Dataset, search: Search) -> list[str]:
    """Name the results that the table of a front does not need."""
    needed = (*search.signs, *search.condition.names, *_RESULTS, "status")
    overall = (name for name, array in cube.data_vars.items() if array.ndim and MODULE_TYPE not in array.dims)
    return [str(name) for name in overall if name not in needed]


def _middle(scenarios: Scenarios) -> int:
    """Return the place of the middle scenario among those shown."""
    sizes = list(scenarios.sizes.values())
    middle = np.ravel_multi_index([size // 2 for size in sizes], sizes) if sizes else 0
    return int(np.abs(np.subtract(spread(scenarios.count, _MOST_SCENARIOS), middle)).argmin())


def _scenario_places(cube: xr.Dataset, by: list[str], outline: Outline) -> dict[str, list[int]]:
    """Choose among the excerpt's values of each axis in `by`, so that its middle one stays the middle."""
    dims = [dim for dim in sizes_of(cube) if any(variable(cube, name).dims == (dim,) for name in by)]
    axes = {dim: outline.places[dim] for dim in dims if dim not in outline.lists}
    side = int((_MOST_SCENARIOS ** (1 / max(len(axes), 1)) - 1) // 2)  # values on each side of the middle
    chosen = {}
    for dim, places in axes.items():
        middle = len(places) // 2
        below = [middle - step for step in spread(middle + 1, side + 1)]
        above = [middle + step for step in spread(len(places) - middle, side + 1)]
        chosen[dim] = [places[place] for place in sorted({*below, *above})]
    return chosen


def scenario_name(notation: Notation, scenarios: Scenarios, number: int) -> str:
    place = np.unravel_index(number, tuple(scenarios.sizes.values()))
    values = {
        name: along.values[at] for (name, along), at in zip(scenarios.labels.items(), place, strict=True)
    }
    return wording.setting(notation, values)


def _column(notation: Notation, designs: xr.Dataset, name: str) -> dict[str, Any]:
    values = np.broadcast_to(variable(designs, name).values, designs.sizes[DESIGN])
    continuous = labels.is_continuous(values)
    return {
        "name": notation.name(name) + " a year" * name.endswith("_cost"),
        "label": notation.label(name, values) if continuous else notation.name(name),
        "texts": notation.column(name, values, brief=True),
        "values": wording.scaled(notation, name, values)
        if continuous
        else np.unique(values, return_inverse=True)[1].tolist(),
        "continuous": continuous,
        "log": continuous and labels.is_logarithmic(designs, name, values),
    }
