"""The search behind `best` and `pareto`: each box keeps only the designs that could still win."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import xarray as xr

from explorer.analysis.decisions import dominance
from explorer.analysis.decisions.conditions import Condition, parse_condition
from explorer.analysis.decisions.dominance import Candidates
from explorer.analysis.decisions.scenarios import Scenarios
from explorer.analysis.out_of_core import Box, is_valid, shape_of
from explorer.analysis.variables import Names, sizes_of
from explorer.plan import Region
from explorer.vocabulary.values import Array

Found: TypeAlias = tuple[xr.Dataset, Array]  # designs in order, and the scenario of each


@dataclass(frozen=True)
class Search:
    """Finds the survivors, in each scenario, among the designs that meet a condition."""

    sizes: Mapping[str, int]
    parameters: Collection[str]  # which are known in cells that are not ok, too
    signs: Mapping[str, int]
    condition: Condition
    scenarios: Scenarios
    survivors: Callable[[Candidates], Candidates]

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

    def losses(self, box: Box, name: str) -> Array:
        """Return an objective so that less is better, with NaN where it is unknown."""
        known = is_valid(name, box.values[name])
        if name not in self.parameters and "status" in box.values:
            known = known & is_valid("status", box.values["status"])
        return np.where(known, np.multiply(box.values[name], self.signs[name], dtype=float), np.nan)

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


def search_for(cube: xr.Dataset, signs: Mapping[str, int], where: Names, scenarios: Scenarios) -> Search:
    """Return the search for each scenario's winner. Replace its `survivors` to keep others."""
    sizes, condition = sizes_of(cube), parse_condition(cube, where)
    return Search(sizes, {*map(str, cube.coords), *sizes}, signs, condition, scenarios, dominance.winners)
