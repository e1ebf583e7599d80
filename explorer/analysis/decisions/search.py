"""The search behind `best` and `pareto`: each box keeps only the designs that could still win."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from explorer.analysis.decisions import dominance
from explorer.analysis.decisions.conditions import Condition
from explorer.analysis.decisions.dominance import Candidates
from explorer.analysis.decisions.scenarios import Scenarios
from explorer.analysis.passes import Box, shape_of
from explorer.plan import Region
from explorer.vocabulary.values import Array

Survivors: TypeAlias = Callable[[Candidates], Candidates]


@dataclass(frozen=True)
class Search:
    """Finds the survivors, in each scenario, among the designs that meet a condition."""

    sizes: Mapping[str, int]
    signs: Mapping[str, int]
    condition: Condition
    scenarios: Scenarios
    survivors: Survivors

    @property
    def names(self) -> list[str]:
        return [*self.signs, *self.condition.names, *self.scenarios.labels]

    def start(self) -> list[Candidates]:
        return []

    def add(self, summary: list[Candidates], box: Box) -> list[Candidates]:
        numbers = self.scenarios.numbers(box)
        if (numbers < 0).all():
            return summary
        objectives = [box.values[name] for name in self.signs]
        return self.enter(summary, box.region, self.meets(box) & (numbers >= 0), numbers, objectives)

    def merge(self, summary: list[Candidates], later: list[Candidates]) -> list[Candidates]:
        summary.extend(later)
        if len(summary) > 1 and sum(map(len, summary)) > 2 * len(summary[0]):
            return [self.survivors(dominance.joined(summary))]  # not every time, which could be quadratic
        return summary

    def chosen(self, summary: list[Candidates]) -> Candidates:
        """Return the survivors of the whole cube, best first in each scenario."""
        nobody = Candidates(np.zeros(0, int), np.zeros(0, int), (np.zeros(0),) * len(self.signs))
        return self.survivors(dominance.joined([nobody, *summary])).ordered()

    def meets(self, box: Box) -> Array:
        return np.asarray(box.counts & np.asarray(self.condition.holds(box.values), bool))

    def enter(
        self,
        summary: list[Candidates],
        region: Region,
        eligible: Array,
        numbers: Array,
        objectives: list[Array],
    ) -> list[Candidates]:
        """Let the eligible cells of a region compete. The other arrays broadcast to `eligible`."""
        groups, *rows = (np.broadcast_to(array, eligible.shape)[eligible] for array in (numbers, *objectives))
        signed = (
            np.multiply(row, sign, dtype=float) for row, sign in zip(rows, self.signs.values(), strict=True)
        )
        kept = self.survivors(Candidates(np.flatnonzero(eligible), groups, tuple(signed)))
        return self.merge(summary, [replace(kept, cells=self._in_cube(kept.cells, region))])

    def _in_cube(self, cells: Array, region: Region) -> Array:
        """Turn flat positions in a region, which have the same order, into those in the cube."""
        if not region:
            return cells
        places = np.unravel_index(cells, shape_of(region))
        shifted = [along + part.start for along, part in zip(places, region.values(), strict=True)]
        return np.asarray(np.ravel_multi_index(shifted, tuple(self.sizes.values())))
