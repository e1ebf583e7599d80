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
from explorer.vocabulary.quantities import RESULTS


@dataclass(frozen=True)
class Stored:
    """One result, as stored."""

    name: str
    dims: tuple[str, ...]
    dtype: str

    def along(self, lengths: Mapping[str, int]) -> tuple[int, ...]:
        return tuple(lengths[dim] for dim in self.dims)

    def belongs_to(self, place: Mapping[str, int]) -> bool:
        """A result that skips some dimensions is written by whatever comes first along them."""
        return not any(index for dim, index in place.items() if dim not in self.dims)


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
                yield result, f"{result.name}/{file_name(result.along(place))}"

    def block_at(self, place: Mapping[str, int]) -> int:
        """Return the block that writes the file at a place along some of the dimensions."""
        grid = self.plan.grid
        return int(np.ravel_multi_index([place.get(dim, 0) for dim in grid], tuple(grid.values())))

    def chunks_per_file(self, result: Stored) -> tuple[int, ...]:
        return tuple(self.plan.block[dim] // self.plan.chunk[dim] for dim in result.dims)

    @property
    def n_files(self) -> int:
        return sum(math.prod(result.along(self.plan.grid)) for result in self.results)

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
        results = (Stored(item["name"], tuple(item["dims"]), item["dtype"]) for item in fields["results"])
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
        Stored(name, space.dims_of(result.depends_on), result.dtype.replace("float64", study.output.dtype))
        for name, result in RESULTS.items()
        if name in offered and (name in wanted or name == "status")
    )
    return Layout(make_plan(space.sizes, model_for(problem).cost(problem)), tuple(results))
