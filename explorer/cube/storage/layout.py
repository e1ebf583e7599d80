"""Which file of a stored cube holds what."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass

import numpy as np

from explorer.errors import unknown
from explorer.models import model_for, result_names
from explorer.plan import Plan, make_plan
from explorer.study.loading import Study
from explorer.vocabulary.quantities import MODULE_TYPE, RESULTS


@dataclass(frozen=True)
class Stored:
    """One result, as stored. No plan cuts `module_type`: each chunk has all types of its designs."""

    name: str
    dims: tuple[str, ...]
    dtype: str
    n_types: int = 0  # if it lies along them

    def along(self, lengths: Mapping[str, int]) -> tuple[int, ...]:
        """Return its shape for a box of designs."""
        return self._by_dim(lengths, self.n_types)

    def at(self, place: Mapping[str, int]) -> tuple[int, ...]:
        """Return its place for a block or a chunk."""
        return self._by_dim(place, 0)

    def count(self, pieces: Mapping[str, int]) -> tuple[int, ...]:
        """Return how many pieces it has along each dimension, if the designs have so many."""
        return self._by_dim(pieces, 1)

    def belongs_to(self, place: Mapping[str, int]) -> bool:
        """A result that skips some dimensions is written by whatever comes first along them."""
        return not any(index for dim, index in place.items() if dim not in self.dims)

    def _by_dim(self, of_designs: Mapping[str, int], of_types: int) -> tuple[int, ...]:
        return tuple(of_types if dim == MODULE_TYPE else of_designs[dim] for dim in self.dims)


@dataclass(frozen=True)
class Layout:
    """A plan and the results that it stores, `status` last."""

    plan: Plan
    results: tuple[Stored, ...]

    def files(self, index: int) -> Iterator[tuple[Stored, str]]:
        """Yield the results that a block writes, with each one's file from the cube's root."""
        place = self.plan.position(index)
        for result in self.results:
            if result.belongs_to(place):
                yield result, f"{result.name}/{file_name(result.at(place))}"

    def block_at(self, place: Mapping[str, int]) -> int:
        """Return the block that writes the file at a place along some of the dimensions."""
        grid = self.plan.grid
        return int(np.ravel_multi_index([place.get(dim, 0) for dim in grid], tuple(grid.values())))

    def chunks_per_file(self, result: Stored) -> tuple[int, ...]:
        return result.count({dim: length // self.plan.chunk[dim] for dim, length in self.plan.block.items()})

    @property
    def n_files(self) -> int:
        return sum(math.prod(result.count(self.plan.grid)) for result in self.results)

    @property
    def n_types(self) -> int:
        """The length of `module_type`, or 0 if no stored result lies along it."""
        return max(result.n_types for result in self.results)

    @property
    def raw_bytes(self) -> int:
        return sum(
            math.prod(result.along(self.plan.sizes)) * np.dtype(result.dtype).itemsize
            for result in self.results
        )

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Layout":
        fields = json.loads(text)
        results = (
            Stored(item["name"], tuple(item["dims"]), item["dtype"], item.get("n_types", 0))
            for item in fields["results"]
        )
        return cls(Plan(**fields["plan"]), tuple(results))


def file_name(place: tuple[int, ...]) -> str:
    """Name the file at a place among an array's files."""
    return ".".join(["c", *map(str, place)])


def lay_out(study: Study) -> Layout:
    """Plan the cube of a study."""
    problem, space = study.problem, study.problem.space
    offered = result_names(problem)
    wanted = study.output.results or offered
    for name in wanted:
        if name not in offered and name not in space.parameters:
            raise unknown("result in output.results", name, offered)
    results = (
        Stored(
            name,
            problem.result_dims(name),
            result.dtype.replace("float64", study.output.dtype),
            len(problem.modules or ()) if result.by_type else 0,
        )
        for name, result in RESULTS.items()
        if name in offered and (name in wanted or name == "status")
    )
    return Layout(make_plan(space.sizes, model_for(problem).cost(problem)), tuple(results))
