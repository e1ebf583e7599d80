"""Beside an answer of `best`: the runners-up, or how near any design comes. Each takes one pass."""

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from explorer.analysis.decisions import dominance
from explorer.analysis.decisions.conditions import Comparison, Condition, Named
from explorer.analysis.decisions.dominance import Candidates
from explorer.analysis.decisions.robust.designs import PREFIX, robust_designs
from explorer.analysis.decisions.robust.scores import RobustSearch
from explorer.analysis.decisions.robust.uncertainty import Uncertainty
from explorer.analysis.decisions.scenarios import Scenarios
from explorer.analysis.decisions.search import Search, search_for
from explorer.analysis.out_of_core import fetch, scan_of
from explorer.analysis.variables import group_dims, sizes_of, variable
from explorer.cube.attributes import recorded
from explorer.running.clients import ClientSource
from explorer.vocabulary.quantities import TRIP_PARAMETERS
from explorer.vocabulary.space import DESIGN

# Without servicer_mass, since a search that reads it would skip the designs that have none.
_BUILT = ("capacity", "servicers", "spares_per_trip", *sorted({*TRIP_PARAMETERS} - {"servicer_mass"}))
_SIGNS = {operator.lt: 1, operator.le: 1, operator.gt: -1, operator.ge: -1}


class Shortfall(NamedTuple):
    """A bound that no design reaches, and the nearest that any comes."""

    name: str
    bound: float
    nearest: float
    alone: bool  # it is out of reach even without the other conditions


def distinctions(cube: xr.Dataset) -> tuple[list[str], list[str]]:
    """Name what makes a design another named alternative, and all that makes it another thing to build."""
    groups = group_dims(cube)
    return groups, [*groups, *(name for name in _BUILT if name in cube.variables and cube[name].ndim)]


def runners_up(cube: xr.Dataset, answer: xr.Dataset, client: ClientSource = None) -> list[xr.Dataset]:
    """Return the best design of another named alternative, and the best that builds anything else.

    `answer` is a feasible one of `best` without `by`. Either design may be lacking, or both the same.
    They are not simulated, and are never among the designs that `confirm` passed over.
    """
    search, uncertainty = _question(cube, answer)
    name, sign = next(iter(search.signs.items()))
    floors = {}
    if uncertainty and uncertainty.rule == "regret":  # the answer has them for its first objective
        floors = {name: np.append(sign * answer["own_best"].values, np.nan)}
        search = replace(search, signs={name: sign})
    if "confirmed" in answer:
        search = replace(
            search, survivors=functools.partial(_no_better, loss_of(answer, name, sign, uncertainty))
        )
    searches = [
        replace(search, condition=Condition((search.condition, other)))
        for names in distinctions(cube)
        if (other := _unlike(answer, names)).parts
    ]
    if not searches:
        return []
    with scan_of(cube, client) as scan:
        if uncertainty:
            robust = [RobustSearch(each, uncertainty, floors) for each in searches]
            summaries = scan.reduce("Finding the runner-up", robust, uncertainty.sizes)
            found = (
                robust_designs(scan, each, replace(summary, unjudged=0), with_regret=False)[0]
                for each, summary in zip(robust, summaries, strict=True)
            )
        else:
            summaries = scan.reduce("Finding the runner-up", searches)
            found = (fetch(scan, search.chosen(summary).cells) for summary in summaries)
        return [designs.isel({DESIGN: 0}) for designs in found if designs.sizes[DESIGN]]


def shortfalls(cube: xr.Dataset, answer: xr.Dataset, client: ClientSource = None) -> list[Shortfall]:
    """Return the bounds that are out of reach by themselves, or else those that are so beside the others.

    `answer` is one of `best` or `pareto` that has no design. Across scenarios, a design counts by its worst.
    """
    search, uncertainty = _question(cube, answer)
    parts = list(_conjuncts(search.condition))
    if uncertainty and uncertainty.share < 1:
        uncertainty = None  # then a bound is only surely out of reach if it is so in every cell
    bounds = [(part, bound) for part in parts if (bound := _bound(part))]
    trials = [
        (part, name, limit, replace(search, signs={name: sign}, condition=Condition(others)))
        for part, (name, sign, limit) in bounds
        for others in dict.fromkeys([(), tuple(other for other in parts if other is not part)])
    ]
    if not trials:
        return []
    with scan_of(cube, client) as scan:
        if uncertainty:
            robust = [RobustSearch(trial[-1], replace(uncertainty, rule="worst")) for trial in trials]
            summaries = [each.kept for each in scan.reduce("Finding the nearest", robust, uncertainty.sizes)]
        else:
            summaries = scan.reduce("Finding the nearest", [trial[-1] for trial in trials])
    found = []
    for (part, name, limit, asked), summary in zip(trials, summaries, strict=True):
        nearest = asked.signs[name] * asked.chosen(summary).objectives[0]
        if len(nearest) and not np.all(part.holds({name: nearest})):
            found.append(Shortfall(name, limit, float(nearest[0]), not asked.condition.parts))
    return [each for each in found if each.alone] or found


def _question(cube: xr.Dataset, answer: xr.Dataset) -> tuple[Search, Uncertainty | None]:
    signs, where, across = (recorded(answer.attrs, key) for key in ("objectives", "where", "across"))
    search = search_for(cube, signs, where, Scenarios(cube, None))
    if not across:
        return search, None
    return search, Uncertainty(answer["weight"].variable.to_base_variable(), across["rule"], across["share"])


def loss_of(answer: xr.Dataset, name: str, sign: int, uncertainty: Uncertainty | None) -> float:
    """Return the answer's first objective as a search sees it."""
    if not uncertainty:
        return float(sign * variable(answer, name).values.item())
    factor = {"mean": sign * float(uncertainty.weights.sum()), "worst": sign, "regret": 1}[uncertainty.rule]
    return factor * float(answer[PREFIX + name].item())


def _no_better(loss: float, candidates: Candidates) -> Candidates:
    return dominance.winners(candidates[candidates.objectives[0] >= loss - 1e-12 * abs(loss)])


def _unlike(answer: xr.Dataset, names: Sequence[str]) -> Condition:
    """Return the condition that a design differs from the answer in something that was chosen."""
    values = {name: np.unique(answer[name].values).tolist() for name in names if name not in sizes_of(answer)}
    parts = (Comparison(Named(name), operator.ne, own[0]) for name, own in values.items() if len(own) == 1)
    return Condition(tuple(parts), np.logical_or)


def _conjuncts(part: Condition | Comparison) -> Iterator[Condition | Comparison]:
    if isinstance(part, Condition) and (part.join is np.logical_and or len(part.parts) == 1):
        for inner in part.parts:
            yield from _conjuncts(inner)
    else:
        yield part


def _bound(part: Condition | Comparison) -> tuple[str, int, float] | None:
    """Return the variable that a part limits, 1 if from above or −1 if from below, and the limit."""
    if isinstance(part, Comparison) and (sign := _SIGNS.get(part.compare)):
        for named, limit, side in ((part.left, part.right, sign), (part.right, part.left, -sign)):
            if isinstance(named, Named) and named.factor == 1 and isinstance(limit, float):
                return named.name, side, limit
    return None
