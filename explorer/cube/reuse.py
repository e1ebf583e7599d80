"""An earlier cube as a source of designs for a new one. It is only read."""

import contextlib
import functools
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from explorer.cube.attributes import recorded, recorded_problem
from explorer.cube.identity import DTYPE, RESULT_NAMES, differences, only_for_costs, summary
from explorer.cube.matching import DesignIndex
from explorer.cube.storage.layout import Layout, Stored
from explorer.cube.storage.shards import DamageError
from explorer.cube.storage.stored import StoredCube, reopened
from explorer.errors import InputError, listing
from explorer.study.loading import load_study
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import MODULES, OK, PARAMETERS, REQUIRED, RESULTS
from explorer.vocabulary.space import Labelled, Space
from explorer.vocabulary.values import Array

MOST_DESIGNS_COUNTED = 2**18


@dataclass(frozen=True)
class Donor:
    """A cube of the same model code, fleet, types and settings. It holds only what its files give."""

    cube: StoredCube

    @functools.cached_property
    def index(self) -> DesignIndex | None:
        """None if the cube has lost the values of a parameter for good."""
        try:
            parameters = {name: self._parameter(name) for name in recorded(self.cube.attrs, "parameters")}
        except DamageError:
            return None
        return DesignIndex(recorded_problem(self.cube.attrs, Space(self.cube.layout.plan.sizes, parameters)))

    def copy_into(self, results: Mapping[Stored, Array], space: Space) -> Array:
        """Fill in the results of a small space as far as possible. Return which designs are left to solve."""
        if self.index is None:
            return np.ones(tuple(space.sizes.values()), bool)
        held, positions = self.index.locate(space)
        left = np.array(~held)
        for result, out in results.items():
            first = _first_designs(result, space)
            array, taken = self.cube.arrays[result.name], held[first]
            if taken.any():
                cells = [positions[dim][first][taken] for dim in array.dims if dim in positions]
                out[taken], found = array.points(cells)
                left[first][taken] |= ~found
        _follow_status(results, space, left)
        reopened(self.cube.path, self.cube.fingerprint)  # or those were another study's files
        return left

    def share_held(self, space: Space) -> float:
        """Return the share of a space's designs in finished blocks; for a large one, from a sample."""
        if self.index is None:
            return 0.0
        held, positions = self.index.locate(_sampled(space))
        plan, blocks = self.cube.layout.plan, np.zeros(held.shape, np.int64)
        for dim, count in plan.grid.items():
            blocks = blocks * count + positions[dim] // plan.block[dim]
        numbers, counts = np.unique(blocks[held], return_counts=True)
        return float(counts[np.array(list(map(self.cube.is_done, numbers.tolist())), bool)].sum() / held.size)

    def _parameter(self, name: str) -> Labelled:
        """Read a parameter's values; if their file is damaged, make them again from the cube's study."""
        array = self.cube.arrays[name]
        try:
            return Labelled(array.dims, array[...])
        except DamageError:
            study = recorded(self.cube.attrs, "study")
            with contextlib.suppress(InputError, KeyError):
                tables = {
                    key: study[key] for key in ("model", "axes", "sample", "options", "costs") if key in study
                }
                tables[MODULES] = recorded(self.cube.attrs, MODULES)
                values = load_study(tables).problem.space.parameters[name]
                if summary(name, values) == recorded(self.cube.attrs, "identity")[name]:
                    return values
            raise


def _first_designs(result: Stored, space: Space) -> tuple[Any, ...]:
    """A result that skips some dimensions comes with the first design along them."""
    return (*(slice(None) if dim in result.dims else 0 for dim in space.sizes), ...)


def _follow_status(results: Mapping[Stored, Array], space: Space, left: Array) -> None:
    """Mend a result that needs an ok design in only one of two studies, as Δv does with tours."""
    status = next(values for result, values in results.items() if result.name == "status")
    for result, values in results.items():
        if (cause := RESULTS[result.name].on_all_with) in space.parameters:
            values[status != OK] = np.nan
        elif cause:
            left[_first_designs(result, space)] |= np.isnan(values)


def checked_donor(old: Path, path: Path, problem: Problem, layout: Layout) -> Donor:
    """Return the cube at `old`, if its designs are what the problem's would be in a new cube at `path`."""
    if path.is_relative_to(old) or old.is_relative_to(path):
        raise InputError(f"The cube to reuse, {old}, is only read. Give the new cube a path apart from it.")
    cube = StoredCube.at(old)
    ignored = {*cube.coordinate_names, *PARAMETERS, *problem.space.labels, RESULT_NAMES, DTYPE}
    changes = [
        *differences(cube, problem, layout, ignored | only_for_costs(problem)),
        *_other_goal(recorded(cube.attrs, "parameters"), problem.space.parameters),
    ]
    lacking = _lacking(cube.layout, layout)
    if changes or lacking:
        lines = "".join(f"\n  {change}" for change in changes + lacking)
        advice = (
            "."
            if changes
            else f", or do without them and their costs:\n{_output_of_both(cube.layout, layout)}"
        )
        raise InputError(f"{old} cannot be reused for this study:{lines}\nSweep without --reuse{advice}")
    return Donor(cube)


def _other_goal(then: Iterable[str], now: Iterable[str]) -> list[str]:
    """A depot that is sized and one that is rated have no design in common."""
    stored, wanted = (listing(name for name in names if name in REQUIRED[-1]) for names in (then, now))
    return [] if stored == wanted else [f"the depot is given by: {stored} in the cube, {wanted} now"]


def _lacking(old: Layout, new: Layout) -> list[str]:
    """Fewer results will do, and so will fewer digits."""
    dtypes = {result.name: result.dtype for result in old.results}
    absent = [result.name for result in new.results if result.name not in dtypes]
    changes = (
        [f"{RESULT_NAMES}: the cube lacks {listing(absent, 20)}, which this study would store"]
        if absent
        else []
    )
    if any(not np.can_cast(result.dtype, dtypes.get(result.name, result.dtype)) for result in new.results):
        changes.append(f"{DTYPE}: float32 in the cube, float64 now")
    return changes


def _output_of_both(old: Layout, new: Layout) -> str:
    """Write the [output] table with which the new study can reuse the old cube."""
    held = {result.name for result in old.results}
    names = [result.name for result in new.results if result.name in held]
    short = any(result.dtype == "float32" for result in (*old.results, *new.results))
    return f"  [output]\n  results = {json.dumps(names)}" + ('\n  dtype = "float32"' if short else "")


def _sampled(space: Space) -> Space:
    """Return a small space whole, and of a large one a list of random designs."""
    if space.n_designs <= MOST_DESIGNS_COUNTED:
        return space
    random = np.random.default_rng(0)
    return space.listed(
        {dim: random.integers(size, size=MOST_DESIGNS_COUNTED) for dim, size in space.sizes.items()}
    )
