"""Run the analyses that a report shows."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import xarray as xr

from explorer.analysis.boxes import halves
from explorer.analysis.scanning import Reducer, scan_of, warn_if_unfinished
from explorer.analysis.variables import DESIGN, sizes_of
from explorer.analysis.variance import Variance, check_grid, complete, indices_of
from explorer.analysis.verification import verify
from explorer.errors import InputError
from explorer.report.excerpt import Excerpt, excerpt_of, gatherers, outline_of
from explorer.report.overview import Overview, Survey
from explorer.report.tradeoffs import Front, Question, fronts_of, searches_of
from explorer.running.pools import ClientSource

Answer = TypeVar("Answer")

_EXPLAINED = ("mean_wait", "capacity", "total_cost")


@dataclass(frozen=True)
class Contents:
    """An analysis that has no meaning for the cube is replaced by the reason, as text."""

    cube: xr.Dataset
    missing: int  # designs that are not computed
    overview: Overview
    excerpt: Excerpt
    question: Question
    fronts: list[Front]
    first_front: int
    indices: dict[str, xr.Dataset | str]
    check: xr.Dataset | str
    leader_check: xr.Dataset | str  # of the first design of the first front


def analyse(cube: xr.Dataset, question: Question, samples: int, client: ClientSource) -> Contents:
    """One pass serves every analysis. A second, over the explained results alone, ends the sensitivity."""
    outline = outline_of(cube)
    curve = [outline.curve] if outline.curve else []
    parts, searches = halves(cube, curve), searches_of(cube, question, outline)
    explained = [name for name in _EXPLAINED if name in outline.results] or outline.results[:1]
    no_grid = _or_reason(lambda: check_grid(cube))
    variances = [] if no_grid else [Variance(name, sizes_of(cube), parts[0]) for name in explained]
    groups: list[Sequence[Reducer[Any]]] = [[Survey(cube)], gatherers(cube, outline), searches, variances]
    with scan_of(cube, client) as scan:
        reducers = list(itertools.chain(*groups))
        summaries = iter(scan.reduce("Reading the cube", reducers, parts[0] if variances else (), curve))
        (overview,), pieces, found, sums = ([next(summaries) for _ in group] for group in groups)
        warn_if_unfinished(cube, scan.missing)
        if not overview.ok:
            raise InputError(
                f"None of the {overview.designs:,} designs is ok, so there is nothing to report."
            )
        by_result = dict(zip(explained, sums, strict=False))
        complete(scan, by_result, parts)
        fronts, first = fronts_of(scan, searches, found)
    indices = {
        name: no_grid or _or_reason(functools.partial(indices_of, cube, name, by_result[name], scan.missing))
        for name in explained
    }
    excerpt, checks = excerpt_of(cube, outline, *pieces), _checks(cube, fronts[first : first + 1], samples)
    return Contents(cube, scan.missing, overview, excerpt, question, fronts, first, indices, *checks)


def _checks(cube: xr.Dataset, fronts: list[Front], samples: int) -> tuple[xr.Dataset | str, xr.Dataset | str]:
    """Simulate a sample of the cube, and the design that leads the first of `fronts`."""
    if not fronts or not fronts[0].count:
        return _verified(cube, samples), "No design."
    return _verified(cube, samples), _verified(fronts[0].designs.isel({DESIGN: 0}), samples)


def _verified(cube: xr.Dataset, samples: int) -> xr.Dataset | str:
    return _or_reason(lambda: verify(cube, samples)) if samples else "No simulation was asked for."


def _or_reason(analysis: Callable[[], Answer]) -> Answer | str:
    try:
        return analysis()
    except InputError as error:
        return str(error)
