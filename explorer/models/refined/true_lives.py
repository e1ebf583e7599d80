"""`mtbf_factor`: a stock is chosen for the lives as stated, and then rated at the true ones."""

from dataclasses import replace

import numpy as np

from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import OK, RESULTS
from explorer.vocabulary.space import Labelled

_FACTOR = "mtbf_factor"


def at_stated_lives(problem: Problem) -> Problem:
    """Return the problem for which the stock is chosen. A deadline has no say in that."""
    kept = {
        name: array for name, array in problem.space.parameters.items() if name not in (_FACTOR, "deadline")
    }
    return replace(problem, space=replace(problem.space, parameters=kept))


def at_true_lives(problem: Problem, capacity: Labelled | None) -> Problem:
    """Return the problem of rating a chosen `capacity`, or else the user's own stock."""
    space = problem.space
    dims = space.dims_of(("mtbf", _FACTOR))
    lives = Labelled(dims, space.get("mtbf").expanded(dims) * space.get(_FACTOR).expanded(dims))
    kept = {name: array for name, array in space.parameters.items() if name not in (_FACTOR, "fill_rate_req")}
    stock = {"capacity": replace(capacity, values=np.maximum(capacity.values, 0))} if capacity else {}
    return replace(problem, space=replace(space, parameters=kept | stock | {"mtbf": lives}))


def unless_unsized(problem: Problem, rated: dict[str, Labelled], status: Labelled) -> dict[str, Labelled]:
    """Blank the designs for which no stock could be chosen, and give them the `status` that says why."""

    def blanked(name: str, result: Labelled) -> Labelled:
        if (
            RESULTS[name].depends_on and RESULTS[name].on_all_with not in problem.inputs
        ):  # no stock bears on it
            return result
        sized = status.expanded(result.dims)
        blank = sized if name == "status" else RESULTS[name].missing
        return replace(result, values=np.where(sized == OK, result.values, blank).astype(result.values.dtype))

    return {name: blanked(name, result) for name, result in rated.items()}
