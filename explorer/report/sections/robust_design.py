"""The robust design that the page shows, beside each scenario's own best."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.decisions import (
    Candidates,
    RobustSearch,
    Search,
    Standings,
    Uncertainty,
    robust_designs,
    winners,
)
from explorer.analysis.out_of_core import Scan, fetch
from explorer.analysis.variables import spread, variable
from explorer.display.values import Notation
from explorer.report import labels, wording
from explorer.report.recommendation import Leader, leader_of
from explorer.report.sections.pareto_fronts import Question, scenario_name
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array

_MOST_POINTS = 500


@dataclass(frozen=True)
class Hedge:
    """One design for all the uncertain values, at the middle of whatever else `by` names."""

    uncertainty: Uncertainty
    objective: str
    fixed: list[str]  # the names of `by` that are not uncertain
    scenario: str  # their values
    leader: Leader | None
    rivals: xr.Dataset  # the scenarios' own best designs, along "design"
    rival_places: Array  # the flat position of each one's scenario


def hedge_searches(cube: xr.Dataset, question: Question, fronts: list[Search]) -> list[RobustSearch]:
    """Return the search for the robust design, or none. It follows that of the first fronts."""
    if not question.uncertainty:
        return []
    uncertain = [
        name for name in question.by if set(variable(cube, name).dims) & set(question.uncertainty.sizes)
    ]
    search = replace(fronts[0], scenarios=fronts[0].scenarios.middle(uncertain), survivors=winners)
    return [RobustSearch(search, question.uncertainty)]


def hedge_of(
    scan: Scan, robust: RobustSearch, standings: Standings, own: Candidates, simulate: bool
) -> Hedge:
    designs, scenarios = robust_designs(scan, robust, standings, with_regret=True)[0], robust.search.scenarios
    return Hedge(
        robust.uncertainty,
        next(iter(robust.search.signs)),
        list(scenarios.labels),
        scenario_name(Notation(scan.cube), scenarios, 0),
        leader_of(scan, robust.search, robust.uncertainty, designs, simulate)
        if designs.sizes[DESIGN]
        else None,
        fetch(scan, own.cells),
        own.scenarios,
    )


def page_data(hedge: Hedge) -> dict[str, Any] | None:
    """Return the charts as the page's script reads them."""
    if hedge.leader is None or not hedge.uncertainty.sizes:
        return None
    design, sizes = hedge.leader.design, hedge.uncertainty.sizes
    axis, places = _axis(design, sizes)
    names = [name for name in dict.fromkeys([hedge.objective, "mean_wait"]) if name in design.variables]
    return axis | {
        "count": math.prod(sizes.values()),
        "meets": _flat(design, "meets", sizes)[places].tolist(),
        "charts": [_chart(hedge, design, name, places) for name in names],
    }


def _axis(design: xr.Dataset, sizes: dict[str, int]) -> tuple[dict[str, Any], Array]:
    """Return the charts' axis, and the scenarios on it: a number line if there is one, or else labels."""
    columns = [_flat(design, dim, sizes) for dim in sizes]
    continuous = len(columns) == 1 and labels.is_continuous(columns[0])
    order = np.argsort(columns[0]) if continuous else np.arange(len(columns[0]))
    places = order[spread(len(order), _MOST_POINTS)]
    notation, first = Notation(design), next(iter(sizes))
    ticks = (notation.column(dim, column[places]) for dim, column in zip(sizes, columns, strict=True))
    texts = list(map("; ".join, zip(*ticks, strict=True)))
    return {
        "label": notation.label(first, columns[0]) if continuous else "; ".join(map(notation.name, sizes)),
        "x": wording.scaled(notation, first, columns[0][places], like=columns[0]) if continuous else texts,
        "texts": texts,
        "continuous": continuous,
        "log": continuous and labels.is_logarithmic(design, first, columns[0]),
    }, places


def _chart(hedge: Hedge, design: xr.Dataset, name: str, places: Array) -> dict[str, Any]:
    robust = _flat(design, name, hedge.uncertainty.sizes).astype(float)
    own = np.full(len(robust), np.nan)
    own[hedge.rival_places] = variable(hedge.rivals, name).values
    notation, both = Notation(design), np.concatenate([robust, own])
    return wording.measure(notation, name, both) | {
        "log": labels.is_logarithmic(design, name, both),
        "robust": wording.scaled(notation, name, robust[places], like=both),
        "own": wording.scaled(notation, name, own[places], like=both),
    }


def _flat(design: xr.Dataset, name: str, sizes: dict[str, int]) -> Array:
    return np.asarray(variable(design, name).set_dims(sizes).values).ravel()  # type: ignore[no-untyped-call]
