"""What `evaluate` and `sweep` ask of a model."""

from typing import Protocol

from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import Labelled


class Model(Protocol):
    """Maps a block of designs to a block of results."""

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names in the table of parameters that it reads, and "modules" if it takes such a table."""

    @property
    def results(self) -> tuple[str, ...]:
        """The names in the table of results that it can compute."""

    def code_hash(self, problem: Problem) -> str:
        """Return a hash of the code that this problem's results depend on, and of no other model's."""

    def cost(self, problem: Problem) -> float:
        """Estimate the work for one design, where the paper's model is 1. It must not use a clock."""

    def solve(self, problem: Problem) -> dict[str, Labelled]:
        """Return each result that the problem has, along `problem.result_dims` in any order.

        A design's results may not depend on which other designs are solved with it.
        """
