"""Find where one set of designs holds those of another. Two designs match if every bit of them does."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import PARAMETERS
from explorer.vocabulary.space import Labelled, Space
from explorer.vocabulary.values import Array


@dataclass(frozen=True)
class _Group:
    """Parameters that share dimensions: one on an axis, the columns of a list, or all the scalars."""

    names: tuple[str, ...]
    dims: tuple[str, ...]
    rows: Array  # sorted
    order: Array  # each row's flat position along `dims`


class DesignIndex:
    """Looks designs up among a problem's. It never builds the product of their axes."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._groups = [self._group(names) for names in _grouped(problem.space)]

    def locate(self, space: Space) -> tuple[Array, dict[str, Array]]:
        """Return which designs of a small space are held, and their positions; all in the space's shape."""
        shape = tuple(space.sizes.values())
        held = np.ones(shape, bool)
        # Alternatives that differ only in price have the same results, so the first will do.
        positions: dict[str, Array] = {dim: np.zeros((), np.intp) for dim in self._problem.space.sizes}
        for group in self._groups:
            rows = self._rows(space, group.names, space.sizes)
            nearest = np.minimum(np.searchsorted(group.rows, rows), len(group.rows) - 1)
            held &= group.rows[nearest] == rows
            if group.dims:
                lengths = [self._problem.space.sizes[dim] for dim in group.dims]
                places = np.unravel_index(group.order[nearest], lengths)
                positions |= dict(zip(group.dims, places, strict=True))
        return held, {dim: np.broadcast_to(along, shape) for dim, along in positions.items()}

    def _group(self, names: list[str]) -> _Group:
        space = self._problem.space
        dims = space.dims_of(names)
        rows = self._rows(space, names, dims).ravel()
        order = np.argsort(rows)
        return _Group(tuple(names), dims, rows[order], order)

    def _rows(self, space: Space, names: Iterable[str], dims: Iterable[str]) -> Array:
        """Return the named values of each design as one string of bytes."""
        columns = np.broadcast_arrays(*(self._values(space, name).expanded(dims) for name in names))
        table = np.ascontiguousarray(np.stack(columns, axis=-1), float)
        return table.view(f"V{table.shape[-1] * table.itemsize}")[..., 0]

    def _values(self, space: Space, name: str) -> Labelled:
        if name == "servicer_mass":
            return _mass_that_matters(space)
        return space.get(name, self._problem.fleet.depot_longitude if name == "depot_longitude" else None)


def _mass_that_matters(space: Space) -> Labelled:
    """Only an electric servicer's mass bears on its results."""
    dims = space.dims_of(("thrust", "servicer_mass"))
    thrust, mass = (space.get(name).expanded(dims) for name in ("thrust", "servicer_mass"))
    return Labelled(dims, np.where(np.isfinite(thrust), mass, np.nan))


def _grouped(space: Space) -> list[list[str]]:
    """Sort all parameters into groups that share no dimension. One that is left out is a scalar."""
    groups: dict[frozenset[str], list[str]] = {}
    for name in PARAMETERS:
        dims, names = frozenset(space.get(name).dims), [name]
        if name == "servicer_mass":
            dims |= frozenset(space.get("thrust").dims)
        for other in [other for other in groups if other & dims or other == dims]:
            dims, names = dims | other, groups.pop(other) + names
        groups[dims] = names
    return list(groups.values())
