"""The best design of each named alternative, side by side; across scenarios, its robust design."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from explorer.analysis.decisions import (
    PREFIX,
    RULES,
    Candidates,
    RobustSearch,
    Scenarios,
    Search,
    Standings,
    Uncertainty,
    floors_of,
    own_searches,
    robust_designs,
    winners,
)
from explorer.analysis.out_of_core import Scan, fetch
from explorer.analysis.stock_totals import holds_all_types
from explorer.analysis.variables import variable
from explorer.display.values import Notation
from explorer.errors import DataWarning
from explorer.report import labels
from explorer.report.recommendation import mean_across
from explorer.report.sections import costs
from explorer.report.sections.pareto_fronts import scenario_name
from explorer.vocabulary.quantities import MODULE_TYPE
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array

_RESULTS = ("mean_wait", "on_time", "fill_rate", "availability", "utilization", "propellant_per_repair")
_MOST_TYPES = 12


@dataclass(frozen=True)
class Comparison:
    """A table with a column for each alternative, and its designs."""

    group: str
    scenario: str
    table: list[list[str]]
    best: int | None  # the winner's place among the alternatives
    names: list[str]  # of those that have a design
    designs: xr.Dataset  # with mean results, if there are scenarios
    candidates: Candidates


@dataclass(frozen=True)
class Rivalry:
    """The search for each alternative's best design, in one scenario of `by`."""

    group: str
    overall: Search  # in which all alternatives compete
    each: Search
    uncertainty: Uncertainty | None

    @property
    def first_pass(self) -> list[Search]:
        """Regret is measured against the best of all alternatives, so that theirs can be compared."""
        return own_searches(self.overall, self.uncertainty, False) if self.uncertainty else [self.each]

    def second_pass(self, first: list[list[Candidates]]) -> list[RobustSearch]:
        if not self.uncertainty:
            return []
        floors = {
            name: np.append(np.tile(least[:-1], self.each.scenarios.count), np.nan)
            for name, least in floors_of(self.first_pass, first).items()
        }
        return [RobustSearch(self.each, self.uncertainty, floors)]


def rivalry_of(cube: xr.Dataset, group: str, search: Search, uncertainty: Uncertainty | None) -> Rivalry:
    """Compare in the middle scenario of a search, where the report's own choice is made."""
    dims = {group, *(uncertainty.sizes if uncertainty else ())}
    held = search.scenarios.middle(
        [name for name in search.scenarios.labels if dims & {*variable(cube, name).dims}]
    )
    each = Scenarios(cube, [group])
    each.labels = held.labels | each.labels
    overall = replace(search, scenarios=held, survivors=winners)
    return Rivalry(group, overall, replace(overall, scenarios=each), uncertainty)


def comparison_of(
    scan: Scan, rivalry: Rivalry, first: list[list[Candidates]], second: list[Standings]
) -> Comparison:
    """Return what the searches of the two passes found."""
    if second:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the overall search has said it
            designs, places = robust_designs(scan, rivalry.second_pass(first)[0], second[0], False)
        chosen = rivalry.each.chosen(second[0].kept)
    else:
        chosen = rivalry.each.chosen(first[0])
        designs, places = fetch(scan, chosen.cells), chosen.scenarios
    notation = Notation(scan.cube)
    names = list(map(str, scan.cube[rivalry.group].values))
    best = winners(replace(chosen, scenarios=0 * places)).cells if len(chosen) else chosen.cells
    table = [[notation.name(rivalry.group), *names]]
    for heading, texts in _rows(scan.cube, rivalry, designs) if len(chosen) else ():
        cells = dict(zip(places.tolist(), texts, strict=True))
        table.append([heading, *(cells.get(place, "–") for place in range(len(names)))])
    return Comparison(
        rivalry.group,
        scenario_name(notation, rivalry.overall.scenarios, 0),
        table,
        next(iter(places[np.isin(chosen.cells, best)].tolist()), None),
        [names[place] for place in places],
        mean_across(designs),
        chosen,
    )


def _rows(cube: xr.Dataset, rivalry: Rivalry, designs: xr.Dataset) -> Iterator[tuple[str, list[str]]]:
    """Yield the objective, what to build, what to expect and the costs, with a text for each design."""
    search, uncertainty, means = rivalry.each, rivalry.uncertainty, mean_across(designs)
    objective, across = next(iter(search.signs)), list(uncertainty.sizes if uncertainty else ())

    notation = Notation(cube)

    def row(name: str, aside: str = "", values: Array | None = None) -> tuple[str, list[str]]:
        column = np.broadcast_to(means[name].values if values is None else values, designs.sizes[DESIGN])
        return notation.name(name) + aside, notation.column(name, column)

    if uncertainty and uncertainty.rule != "mean":
        yield row(objective, f", {RULES[uncertainty.rule].lower()}", designs[PREFIX + objective].values)
    built = [name for name in labels.varying(cube) if name not in (*search.scenarios.labels, *across)]
    for name in dict.fromkeys([objective, *(name for name in built if name != "capacity"), "capacity"]):
        if name in means:
            yield row(name)
    if holds_all_types(means, "type_capacity") and means.sizes[MODULE_TYPE] <= _MOST_TYPES:
        for kind, stock in zip(
            means[MODULE_TYPE].values, means["type_capacity"].transpose(MODULE_TYPE, ...), strict=True
        ):
            yield f"Spares: {kind}", notation.column("type_capacity", stock.values)
    for name in dict.fromkeys([*search.condition.names, *search.signs, *_RESULTS, *costs.parts_of(means)]):
        if name in means.data_vars and name not in (objective, "capacity"):
            yield row(name)
            if name in search.condition.names and set(across) & set(designs[name].dims):
                yield row(name, ", lowest", designs[name].min(across).values)
                yield row(name, ", highest", designs[name].max(across).values)
