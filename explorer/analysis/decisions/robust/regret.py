"""Regret: what a design loses, in each scenario, against that scenario's own best design."""

from dataclasses import replace

import numpy as np
import xarray as xr

from explorer.analysis.decisions.dominance import Candidates, winners
from explorer.analysis.decisions.robust.uncertainty import Uncertainty
from explorer.analysis.decisions.search import Search
from explorer.analysis.out_of_core import whole_box
from explorer.analysis.variables import attribute, attrs_of, unit_of
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array


def regret_of(losses: Array, floors: Array) -> Array:
    with np.errstate(invalid="ignore"):  # both may be "no limit"
        return np.where(losses == floors, 0.0, losses - floors)


def own_searches(search: Search, uncertainty: Uncertainty, with_regret: bool) -> list[Search]:
    """Return the searches for each scenario's own best, in each objective whose regret is needed."""
    signs, scenarios = list(search.signs.items()), search.scenarios.along(uncertainty.sizes)
    needed = signs if uncertainty.rule == "regret" else signs[: 1 if with_regret else 0]
    return [replace(search, signs=dict([aim]), scenarios=scenarios, survivors=winners) for aim in needed]


def floors_of(searches: list[Search], summaries: list[list[Candidates]]) -> dict[str, Array]:
    """Return each objective's least loss in each scenario, or NaN; and a last NaN for number −1."""
    floors = {}
    for search, summary in zip(searches, summaries, strict=True):
        (name,), bests = search.signs, search.chosen(summary)
        floors[name] = np.full(search.scenarios.count + 1, np.nan)
        floors[name][bests.scenarios] = bests.objectives[0]
    return floors


def add_regret(designs: xr.Dataset, search: Search, uncertainty: Uncertainty, floors: Array) -> xr.Dataset:
    """Add what each scenario's own best design would have gained in the first objective."""
    (name, sign), sizes = next(iter(search.signs.items())), {DESIGN: len(floors), **uncertainty.sizes}
    regret = regret_of(search.losses(whole_box(designs, [name], sizes), name), floors)
    weights, axes = np.where(np.isnan(floors), 0, uncertainty.weights.values), tuple(range(1, len(sizes)))
    mean = (weights * np.where(weights > 0, regret, 0)).sum(axes) / weights.sum(axes)
    unit, title = unit_of(designs, name), attribute(designs, name, "long_name", name)
    return designs.assign(
        own_best=(list(sizes), sign * floors, attrs_of(unit, f"{title} of the scenario's own best design")),
        regret=(list(sizes), regret, attrs_of(unit, "Regret")),
        mean_regret=(DESIGN, mean, attrs_of(unit, "Mean regret: the worth of knowing the scenario")),
    )
