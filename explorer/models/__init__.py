"""Models, by name. A new one is a class with the methods of `Model`, and a line in `MODELS`."""

import numpy as np

from explorer.errors import InputError, unknown
from explorer.models.paper import PAPER
from explorer.models.protocol import Model
from explorer.models.refined.model import REFINED
from explorer.models.simulation.model import SimulationModel
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import TRIP_PARAMETERS

MODELS: dict[str, Model] = {"paper": PAPER, "refined": REFINED, "simulation": SimulationModel()}


def model_for(problem: Problem) -> Model:
    """Return the problem's model, having checked that it can take the problem."""
    if not isinstance(problem.model, str) or problem.model not in MODELS:
        raise unknown("model", problem.model, MODELS)
    model = MODELS[problem.model]
    _check_tours(problem)
    for name in problem.inputs:
        if name not in model.parameters:
            takers = " or ".join(repr(key) for key, other in MODELS.items() if name in other.parameters)
            raise InputError(
                f"The model {problem.model!r} has no parameter {name}; {takers} has. "
                "Name such a model, or leave the model out."
            )
        if name in TRIP_PARAMETERS and len(problem.fleet.outbound):
            raise InputError(f"{name} has no effect on a fleet whose outbound and inbound times are given.")
    return model


def _check_tours(problem: Problem) -> None:
    if not (problem.modules or len(problem.fleet.outbound)):
        return
    if np.max(problem.space.get("spares_per_trip").values[...]) == 1:
        return
    if problem.modules:
        raise InputError("spares_per_trip above 1 cannot be combined with modules. Leave one of them out.")
    raise InputError(
        "spares_per_trip above 1 needs the legs between satellites, which a fleet given as outbound and "
        "inbound times does not have. Give the fleet's longitudes."
    )


def code_hash(problem: Problem) -> str:
    """Return a hash of the code of the problem's model."""
    return model_for(problem).code_hash(problem)


def result_names(problem: Problem) -> tuple[str, ...]:
    """Return the results of the problem's model that exist for its inputs."""
    return tuple(name for name in model_for(problem).results if problem.has_result(name))
