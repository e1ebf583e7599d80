"""Commands that answer for designs given as flags."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from explorer.cli.options import AsJson, with_parameter_flags
from explorer.cli.printing import print_json, print_records
from explorer.inputs.quantities import PARAMETERS, RESULTS

if TYPE_CHECKING:
    from explorer.inputs.problem import Problem

Flags = list[str] | None


@with_parameter_flags(name for name in PARAMETERS if name not in ("servicers", "launch_limit"))
def evaluate(
    model: Annotated[str, typer.Option(help="paper or refined.")] = "paper",
    as_json: AsJson = False,
    **parameters: Flags,
) -> None:
    """Size or rate the depot of a design. Values may carry units ("90 d"); repeat a flag for a grid."""
    _answer(_problem(model, parameters), as_json)


def _problem(model: str, flags: Mapping[str, Flags]) -> "Problem":
    from explorer.inputs.fleet import Fleet
    from explorer.inputs.problem import Problem
    from explorer.inputs.space import build_space

    given = {name: values if len(values) > 1 else values[0] for name, values in flags.items() if values}
    return Problem(model, build_space(given), Fleet())


def _answer(problem: "Problem", as_json: bool) -> None:
    """Print each design with its results. In JSON one design is an object, and a grid a list."""
    import numpy as np

    from explorer.running.evaluation import solve_in_memory

    space = problem.space
    arrays = space.coordinates() | solve_in_memory(problem)
    shape = tuple(space.sizes.values())
    columns = [
        np.broadcast_to(array.expanded(space.sizes), shape).ravel().tolist() for array in arrays.values()
    ]
    records: list[dict[str, Any]] = [
        dict(zip(arrays, row, strict=True)) for row in zip(*columns, strict=True)
    ]
    if as_json:
        print_json(records if shape else records[0])
    else:
        print_records(records, {name: quantity.unit for name, quantity in {**PARAMETERS, **RESULTS}.items()})
