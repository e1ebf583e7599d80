"""Where each named alternative wins."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.decisions import Candidates, Scenarios, Search, search_for
from explorer.analysis.out_of_core import Scan
from explorer.analysis.variables import bundled_by, group_dims, list_dims, sizes_of, variable
from explorer.display.values import Notation
from explorer.report import wording
from explorer.report.sections.pareto_fronts import Question
from explorer.vocabulary.quantities import REQUIRED
from explorer.vocabulary.values import Array

_LONGEST_SIDE, _MOST_SCENARIOS = 40, 2**14
_NOBODY = -1


@dataclass(frozen=True)
class Contest:
    """The search for one group."""

    group: str
    everywhere: Search  # for the winner of each scenario


@dataclass(frozen=True)
class Territory:
    """The winners among one group's alternatives, over at most two axes."""

    title: str
    names: list[str]
    axes: dict[str, Array]
    winners: Array  # places among the names, along the axes
    held: str  # the values of further scenario axes

    @property
    def shares(self) -> list[float]:
        return [float(np.mean(self.winners == place)) for place in range(len(self.names))]


def contests_of(cube: xr.Dataset, question: Question) -> list[Contest]:
    """Return a contest for each group in which there is a choice."""
    across = question.uncertainty.sizes if question.uncertainty else {}
    contests = []
    for group in group_dims(cube) if question.signs else ():
        if cube.sizes[group] < 2 or group in across:
            continue
        given = dict.fromkeys([*question.by, *across])
        names = [name for name in given if group not in variable(cube, name).dims]
        axes = [*names, *_further_axes(cube, question, names)][: max(2, len(names))]
        side = min(_LONGEST_SIDE, int(_MOST_SCENARIOS ** (1 / max(len(axes), 1))))
        everywhere = Scenarios(cube, axes).thinned(dict.fromkeys(axes, side))
        contests.append(Contest(group, search_for(cube, question.signs, question.where, everywhere)))
    return contests


def territory_of(scan: Scan, contest: Contest, summary: list[Candidates]) -> Territory:
    """Return what a contest's search found."""
    cube, scenarios, sizes = scan.cube, contest.everywhere.scenarios, sizes_of(scan.cube)
    chosen, winners = contest.everywhere.chosen(summary), np.full(scenarios.count, _NOBODY)
    places = np.unravel_index(chosen.cells, tuple(sizes.values()))
    winners[chosen.scenarios] = places[list(sizes).index(contest.group)]
    grid = xr.DataArray(
        winners.reshape(tuple(scenarios.sizes.values())), scenarios.labels, [*scenarios.sizes]
    )
    plane = _most_telling(grid.sortby([dim for dim in grid.dims if grid[dim].dtype.kind in "iuf"]))
    names = list(map(str, cube[contest.group].values))
    held = [name for name in scenarios.labels if name not in plane.dims]
    notation = Notation(cube)
    return Territory(
        notation.name(contest.group),
        names,
        {str(dim): plane[dim].values for dim in plane.dims},
        plane.values,
        wording.setting_of(notation, plane.coords.to_dataset(), held),
    )


def page_data(notation: Notation, territory: Territory) -> dict[str, Any]:
    """Return the map as the page's script reads it."""
    return {
        "names": territory.names,
        "axes": [
            {"label": notation.name(name), "ticks": notation.column(name, values)}
            for name, values in territory.axes.items()
        ],
        "winners": np.atleast_2d(territory.winners.T).tolist(),
    }


def definitions(cube: xr.Dataset) -> list[list[list[str]]]:
    """Return a table for each group: what its alternatives are made of."""
    tables, notation = [], Notation(cube)
    for group in group_dims(cube):
        keys = [key for key in bundled_by(cube, group) if key in cube.coords and cube[key].dims == (group,)]
        rows = [[notation.name(key), *notation.column(key, cube[key].values)] for key in keys]
        tables.append([[notation.name(group), *map(str, cube[group].values)], *rows])
    return tables


def _further_axes(cube: xr.Dataset, question: Question, names: list[str]) -> list[str]:
    """Name the axes that can fill a map where the scenarios have fewer than two. The depot's is a choice."""
    taken = {dim for name in (*names, *question.signs) if name in cube.coords for dim in cube[name].dims}
    taken |= {*list_dims(cube), *group_dims(cube), *REQUIRED[-1]}
    return [dim for dim, size in sizes_of(cube).items() if size > 1 and dim not in taken]


def _most_telling(winners: xr.DataArray) -> xr.DataArray:
    """Keep the two axes along which the winner changes most, with the others at their middle."""

    def changes(plane: xr.DataArray) -> tuple[int, int]:
        steps = sum(np.count_nonzero(np.diff(plane.values, axis=axis)) for axis in range(plane.ndim))
        return len(np.setdiff1d(plane.values, _NOBODY)), int(steps)

    planes = (
        winners.isel({dim: size // 2 for dim, size in winners.sizes.items() if dim not in pair})
        for pair in itertools.combinations(winners.dims, min(2, winners.ndim))
    )
    return max(planes, key=changes)
