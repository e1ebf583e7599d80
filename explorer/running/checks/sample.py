"""A bounded, seeded sample of a space's designs, however many it has."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import DESIGN, Labelled, Space
from explorer.vocabulary.values import Array

Places: TypeAlias = dict[str, Array]  # of each design, along each dimension


def draw(space: Space, most: int) -> Places:
    """Return all designs in a random order, or else `most` of them, which may repeat.

    Every second one is then at a corner of the grid, where a model's errors tend to be largest.
    """
    random = np.random.default_rng(0)
    if space.n_designs <= most:
        cells = random.permutation(space.n_designs)
        places = np.unravel_index(cells, tuple(space.sizes.values())) if space.sizes else ()
        return dict(zip(space.sizes, places, strict=True))
    drawn = {dim: random.integers(size, size=most) for dim, size in space.sizes.items()}
    for dim, along in drawn.items():
        if dim in space.parameters:
            values = space.parameters[dim].values
            along[1::2] = random.choice([values.argmin(), values.argmax()], most // 2)
    return drawn


def some_of(designs: Problem, rows: Array) -> Problem:
    return replace(designs, space=designs.space.listed({DESIGN: rows}))


def with_capacity(designs: Problem, capacity: Array) -> Problem:
    """Return a list of designs as they are built, with a capacity in place of a required fill rate."""
    parameters = {name: array for name, array in designs.space.parameters.items() if name != "fill_rate_req"}
    parameters["capacity"] = Labelled((DESIGN,), capacity)
    return replace(designs, space=Space(designs.space.sizes, parameters))
