"""Run the analyses that a report shows."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from explorer.analysis.variables import DESIGN
from explorer.analysis.variance import sensitivity
from explorer.analysis.verification import verify
from explorer.errors import InputError
from explorer.report.excerpt import Excerpt, excerpt_of
from explorer.report.overview import Overview
from explorer.report.tradeoffs import Front, Question, fronts_of

_EXPLAINED = ("mean_wait", "capacity", "total_cost")


@dataclass(frozen=True)
class Contents:
    """An analysis that has no meaning for the cube is replaced by the reason, as text."""

    cube: xr.Dataset
    overview: Overview
    excerpt: Excerpt
    question: Question
    fronts: list[Front]
    first_front: int
    indices: dict[str, xr.Dataset | str]
    check: xr.Dataset | str
    leader_check: xr.Dataset | str  # of the first design of the first front


def analyse(cube: xr.Dataset, overview: Overview, question: Question, samples: int) -> Contents:
    check = _verified(cube, samples)
    excerpt = excerpt_of(cube)
    fronts, first_front = fronts_of(cube, question, excerpt)
    explained = [name for name in _EXPLAINED if name in excerpt.results] or excerpt.results[:1]
    indices = {name: _or_reason(functools.partial(sensitivity, cube, name)) for name in explained}
    designs = fronts[first_front].designs if fronts else xr.Dataset()
    leader_check = (
        _verified(designs.isel({DESIGN: 0}), samples) if designs.sizes.get(DESIGN) else "No design."
    )
    return Contents(cube, overview, excerpt, question, fronts, first_front, indices, check, leader_check)


def _verified(cube: xr.Dataset, samples: int) -> xr.Dataset | str:
    return _or_reason(lambda: verify(cube, samples)) if samples else "No simulation was asked for."


def _or_reason(analysis: Callable[[], xr.Dataset]) -> xr.Dataset | str:
    try:
        return analysis()
    except InputError as error:
        return str(error)
