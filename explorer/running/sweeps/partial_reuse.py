"""Complete a batch of chunks of which an earlier cube holds a part."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from explorer.cube.reuse import Donor
from explorer.cube.storage.layout import Stored
from explorer.models import model_for
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import Labelled, Space
from explorer.vocabulary.values import Array


def copy_or_solve(problem: Problem, results: Iterable[Stored], donor: Donor) -> dict[str, Labelled]:
    """Return what `Model.solve` would, solving only the designs that the donor does not hold."""
    sizes = problem.space.sizes
    out = {result: np.zeros(result.along(sizes), result.dtype) for result in results}
    for indexes in _boxes(donor.copy_into(out, problem.space)):
        box = dict(zip(sizes, indexes, strict=True))
        solved = model_for(problem).solve(replace(problem, space=_part(problem.space, box)))
        for result, values in out.items():
            values[_outer(box, result.dims)] = solved[result.name].expanded(result.dims)
    return {result.name: Labelled(result.dims, values) for result, values in out.items()}


def _boxes(mask: Array) -> Iterator[tuple[Array, ...]]:
    """Cover a mask exactly by products of indexes: a model solves a grid faster than a list."""
    if not mask.any():
        return
    if mask.ndim <= 1:
        yield np.nonzero(mask) if mask.ndim else ()
        return
    alike: dict[bytes, list[int]] = {}
    for index, row in enumerate(mask):
        alike.setdefault(row.tobytes(), []).append(index)
    for indexes in alike.values():
        for rest in _boxes(mask[indexes[0]]):
            yield np.array(indexes), *rest


def _part(space: Space, box: Mapping[str, Array]) -> Space:
    parameters = {
        name: replace(array, values=np.asarray(array.values[_outer(box, array.dims)]))
        for name, array in space.parameters.items()
    }
    return Space({dim: len(indexes) for dim, indexes in box.items()}, parameters)


def _outer(box: Mapping[str, Array], dims: Iterable[str]) -> tuple[Array, ...]:
    return np.ix_(*(box[dim] for dim in dims if dim in box))
