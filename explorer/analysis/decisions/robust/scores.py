"""The search for robust designs: each design's scenarios are folded into one score an objective.

A cell that is not ok fails the conditions, and has no results. A design is never judged on only the
scenarios in which it has an objective, since those that are left out would be its worst.
"""

import functools
from dataclasses import dataclass, field

import numpy as np

from explorer.analysis.decisions.dominance import Candidates
from explorer.analysis.decisions.robust.regret import regret_of
from explorer.analysis.decisions.robust.uncertainty import Uncertainty
from explorer.analysis.decisions.search import Search
from explorer.analysis.out_of_core import Box, shape_of
from explorer.vocabulary.values import Array


@dataclass
class Standings:
    """The survivors so far, and the designs whose scenarios are not all read yet."""

    kept: list[Candidates] = field(default_factory=list)
    unjudged: int = 0  # designs that meet the conditions often enough, but lack an objective somewhere
    failed: Array | float = 0.0  # the weight of the scenarios that fail the conditions
    scores: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class RobustSearch:
    """Folds each design's scenarios, which a task must hold all of, and lets the designs compete."""

    search: Search
    uncertainty: Uncertainty
    floors: dict[str, Array] = field(default_factory=dict)  # for the rule "regret"; see `floors_of`

    @property
    def names(self) -> list[str]:
        return self.search.names

    def start(self) -> Standings:
        return Standings()

    def add(self, summary: Standings, box: Box) -> Standings:
        weights = self.uncertainty.weights.isel(box.region, missing_dims="ignore").values.reshape(-1, 1)
        if (counted := weights[:, 0] > 0).any():
            rows = functools.partial(self._rows, box, counted)
            summary.failed = summary.failed + (weights[counted] * ~rows(self.search.meets(box))).sum(axis=0)
            for name in self.search.signs:
                earlier = summary.scores.get(name)
                summary.scores[name] = self._folded(earlier, rows(self._losses(box, name)), weights[counted])
        if all(box.region[dim].stop == size for dim, size in self.uncertainty.sizes.items()):
            return self._judged(summary, box)
        return summary

    def merge(self, summary: Standings, later: Standings) -> Standings:
        return Standings(self.search.merge(summary.kept, later.kept), summary.unjudged + later.unjudged)

    def _rows(self, box: Box, counted: Array, values: Array) -> Array:
        """Return a row for each scenario that counts, and a column for each design."""
        axes = [list(box.region).index(dim) for dim in self.uncertainty.sizes]
        moved = np.moveaxis(np.broadcast_to(values, box.shape), axes, range(len(axes)))
        return np.asarray(moved.reshape(len(counted), -1)[counted])

    def _losses(self, box: Box, name: str) -> Array:
        losses = self.search.losses(box, name)
        if self.uncertainty.rule != "regret":
            return losses
        floors = self.floors[name][self.search.scenarios.along(self.uncertainty.sizes).numbers(box)]
        return np.where(np.isnan(floors), -np.inf, regret_of(losses, floors))

    def _folded(self, earlier: Array | None, rows: Array, weights: Array) -> Array:
        if self.uncertainty.rule != "mean":
            return np.asarray(rows.max(axis=0) if earlier is None else np.maximum(earlier, rows.max(axis=0)))
        with np.errstate(invalid="ignore"):  # ∞ − ∞ is no mean
            terms = weights * rows
            terms[0] += 0.0 if earlier is None else earlier
            # `sum` chooses its order by the box's shape, and equal designs must tie to the last bit.
            return np.asarray(np.cumsum(terms, axis=0)[-1])

    def _judged(self, summary: Standings, box: Box) -> Standings:
        search, uncertainty = self.search, self.uncertainty
        region = box.region | dict.fromkeys(uncertainty.sizes, slice(0, 1))
        shape, numbers = shape_of(region), search.scenarios.numbers(box)
        meets = np.reshape(summary.failed <= uncertainty.allowed_to_fail, shape) & (numbers >= 0)
        scores = [sign * summary.scores[name].reshape(shape) for name, sign in search.signs.items()]
        known = ~np.isnan(scores).any(axis=0)
        kept = search.enter(summary.kept, region, meets & known, numbers, scores)
        return Standings(kept, summary.unjudged + int(np.count_nonzero(meets & ~known)))
