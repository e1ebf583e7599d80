"""Models, by name. A new one is a class with the methods of `Model`, and a line in `MODELS`."""

import numpy as np

from explorer.errors import InputError, unknown
from explorer.flight.limits import check_flight
from explorer.models.paper import PAPER
from explorer.models.protocol import Model
from explorer.models.refined.model import REFINED
from explorer.models.simulation.model import SimulationModel
from explorer.vocabulary.problem import Problem

MODELS: dict[str, Model] = {"paper": PAPER, "refined": REFINED, "simulation": SimulationModel()}


def model_for(problem: Problem) -> Model:
    """Return the problem's model, having checked that it can take the problem."""
    if not isinstance(problem.model, str) or problem.model not in MODELS:
        raise unknown("model", problem.model, MODELS)
    model = MODELS[problem.model]
    check_flight(problem)
    if problem.modules and np.max(problem.space.get("spares_per_trip").values[...]) > 1:
        raise InputError("spares_per_trip above 1 cannot be combined with modules. Leave one of them out.")
    for name in problem.inputs:
        if name not in model.parameters:
            takers = " or ".join(repr(key) for key, other in MODELS.items() if name in other.parameters)
            raise InputError(
                f"The model {problem.model!r} has no parameter {name}; {takers} has. "
                "Name such a model, or leave the model out."
            )
    return model


def code_hash(problem: Problem) -> str:
    """Return a hash of the code of the problem's model."""
    return model_for(problem).code_hash(problem)


def result_names(problem: Problem) -> tuple[str, ...]:
    """Return the results of the problem's model that exist for its inputs."""
    return tuple(name for name in model_for(problem).results if problem.has_result(name))
