"""Which designs survive a comparison within their scenario. Every objective here is minimised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from explorer.vocabulary.values import Array


@dataclass(frozen=True)
class Candidates:
    """Designs that are still in the running."""

    cells: Array  # flat positions in the cube
    scenarios: Array
    objectives: tuple[Array, ...]

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, kept: Array) -> "Candidates":
        return Candidates(self.cells[kept], self.scenarios[kept], tuple(row[kept] for row in self.objectives))

    def ordered(self) -> "Candidates":
        """Sort by scenario, then by each objective in turn, then by position."""
        return self[np.lexsort([self.cells, *self.objectives[::-1], self.scenarios])]


def joined(parts: Sequence[Candidates]) -> Candidates:
    columns = zip(*((part.cells, part.scenarios, *part.objectives) for part in parts), strict=True)
    cells, scenarios, *objectives = map(np.concatenate, columns)
    return Candidates(cells, scenarios, tuple(objectives))


def winners(candidates: Candidates) -> Candidates:
    """Keep the least of each scenario. Later objectives break ties, and then the position."""
    return candidates[_least(candidates, *_groups(candidates))]


def leaders(candidates: Candidates, most: int) -> Candidates:
    """Keep the first `most` of each scenario, in the order in which they would win."""
    if len(candidates) > most and not np.ptp(candidates.scenarios):  # spare most of them the sort
        first = candidates.objectives[0]
        candidates = candidates[first <= np.partition(first, most - 1)[most - 1]]
    ranked = candidates.ordered()
    return ranked[np.arange(len(ranked)) - np.searchsorted(ranked.scenarios, ranked.scenarios) < most]


def front(candidates: Candidates) -> Candidates:
    """Keep the designs that no other in their scenario dominates. Equal designs all stay."""
    import moocore

    if len(candidates) < 2:
        return candidates
    for objective in range(len(candidates.objectives)):
        candidates = _not_beaten_by_winner(candidates, objective)
    return candidates[moocore.is_nondominated(_points(candidates), keep_weakly=True)]


def front_without_ties(candidates: Candidates) -> Candidates:
    """Keep the front, and of designs with equal objectives only the first."""
    kept = front(candidates).ordered()
    is_new = np.ones(len(kept), bool)
    is_new[1:] = np.any([row[1:] != row[:-1] for row in (kept.scenarios, *kept.objectives)], axis=0)
    return kept[is_new]


def _groups(candidates: Candidates) -> tuple[Array, int]:
    """Number the scenarios that are present from 0, and count them."""
    groups, present = pd.factorize(candidates.scenarios)
    return groups, len(present)


def _least(candidates: Candidates, groups: Array, count: int) -> Array:
    """Return the place of each group's winner."""
    places = np.arange(len(candidates))
    for row in (*candidates.objectives, candidates.cells):
        values = row if len(places) == len(row) else row[places]
        least = np.full(count, values.max(initial=0))
        np.minimum.at(least, groups, values)
        tied = np.flatnonzero(values == least[groups])
        places, groups = places[tied], groups[tied]
    return np.asarray(places[np.argsort(groups)])


def _not_beaten_by_winner(candidates: Candidates, objective: int) -> Candidates:
    """Drop in linear time what the winner in one objective dominates, which is often most designs."""
    rows = candidates.objectives
    groups, count = _groups(candidates)
    leaders = _least(replace(candidates, objectives=rows[objective:] + rows[:objective]), groups, count)
    better, equal = np.zeros(len(candidates), bool), np.ones(len(candidates), bool)
    for row in rows:
        leading = row[leaders][groups] if count > 1 else row[leaders]
        better |= row < leading
        equal &= row == leading
    return candidates[np.flatnonzero(better | equal)]


def _points(candidates: Candidates) -> Array:
    """Return finite points with the same dominance within a scenario, and none between scenarios."""
    groups, count = _groups(candidates)
    points = np.stack(candidates.objectives, axis=1, dtype=float)
    if count == 1 and np.isfinite(points).all():
        return points
    for column in points.T:
        column[:] = np.unique(column, return_inverse=True)[1]
    # Each scenario moves right of and below the last one, by more than any rank.
    points[:, 0] += groups * len(points)
    points[:, 1] -= groups * len(points)
    return points
