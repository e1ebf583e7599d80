"""The model of Ho et al."""

import numpy as np

from explorer.compiled import cached, model_hash
from explorer.models.analytic import (
    COMMON_CODE,
    COMMON_PARAMETERS,
    COMMON_RESULTS,
    DesignTable,
    cost_of_trips,
    new_scratch,
)
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import Labelled
from kernels.paper.solver import solve_designs
from kernels.paper.workspace import WORKSPACE

_solve_designs = cached(solve_designs, "the paper's model")
_CODE_HASH = model_hash("paper", "models/paper.py", *COMMON_CODE)


class PaperModel:
    """One servicer, one spare a trip, one type of module, and launches at random."""

    parameters = COMMON_PARAMETERS
    results = COMMON_RESULTS

    def code_hash(self, problem: Problem) -> str:
        return _CODE_HASH

    def cost(self, problem: Problem) -> float:
        return 1 + cost_of_trips(problem)

    def solve(self, problem: Problem) -> dict[str, Labelled]:
        table, scratch = DesignTable(problem), new_scratch(WORKSPACE)
        for batch in table.batches(np.zeros(table.shape[0])):  # no module fails on the servicer's way back
            _solve_designs(scratch, *batch.arguments)
        return table.results()


PAPER = PaperModel()
