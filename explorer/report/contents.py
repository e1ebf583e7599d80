"""Run the analyses that a report shows."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import xarray as xr

from explorer.analysis.checks import verify
from explorer.analysis.decisions import RobustSearch, Sobol, Standings, check_grid, floors_of, own_searches
from explorer.analysis.out_of_core import Reducer, Scan, halves, scan_of, warn_if_unfinished
from explorer.errors import InputError
from explorer.report.recommendation import NOT_ASKED, Leader
from explorer.report.runner_up import runners_up_of, shortlist
from explorer.report.sections.alternatives import Territory, contests_of, territory_of
from explorer.report.sections.comparison import Comparison, comparison_of, rivalry_of
from explorer.report.sections.curves_and_maps import Excerpt, excerpt_of, gatherers, outline_of
from explorer.report.sections.pareto_fronts import Front, Question, fronts_of, leader_in, searches_of
from explorer.report.sections.provenance import Origin, origin_of
from explorer.report.sections.ranges import Overview, Survey
from explorer.report.sections.robust_design import Hedge, hedge_of, hedge_searches
from explorer.report.sections.stock_list import Mix, mix_of
from explorer.running.clients import ClientSource

Answer = TypeVar("Answer")
_Groups: TypeAlias = list[Sequence[Reducer[Any]]]

_EXPLAINED = ("mean_wait", "capacity", "total_cost", "on_time")
_SMALL = 2**12


@dataclass(frozen=True)
class Contents:
    """An analysis that has no meaning for the cube is replaced by the reason, as text."""

    cube: xr.Dataset
    origin: Origin
    missing: int  # designs that are not computed
    overview: Overview
    excerpt: Excerpt
    question: Question
    fronts: list[Front]
    first_front: int
    leader: Leader | None  # of the first front
    hedge: Hedge | None
    runners_up: list[xr.Dataset]
    territories: list[Territory]
    comparisons: list[Comparison]  # one for each territory
    indices: dict[str, xr.Dataset | str]
    check: xr.Dataset | str

    @property
    def chosen(self) -> Leader | None:
        """The design on the card."""
        return self.hedge.leader if self.hedge else self.leader

    @functools.cached_property
    def mix(self) -> Mix | None:
        return mix_of(self.chosen.design) if self.chosen else None


def analyse(cube: xr.Dataset, question: Question, samples: int, client: ClientSource) -> Contents:
    """One pass serves every analysis. A second ends the sensitivity, and finds the robust design."""
    cube = _with_small_parts_loaded(cube)
    outline = outline_of(cube)
    curve = [outline.curve] if outline.curve else []
    searches = searches_of(cube, question, outline)
    explained = [name for name in _EXPLAINED if name in outline.results] or outline.results[:1]
    no_grid = _or_reason(lambda: check_grid(cube))
    sobol = Sobol(cube, [] if no_grid else explained, halves(cube, curve))
    robust = hedge_searches(cube, question, searches)
    own = [
        search for each in robust for search in own_searches(each.search, each.uncertainty, with_regret=True)
    ]
    contests = contests_of(cube, question) if searches else []
    rivalries = [rivalry_of(cube, each.group, searches[0], question.uncertainty) for each in contests]
    near = [
        replace(each, scenarios=each.scenarios.middle([]), survivors=shortlist)
        for each in searches[: not robust]
    ]
    with scan_of(cube, client) as scan:
        groups: _Groups = [[Survey(cube)], gatherers(cube, outline), searches, sobol.due, own, near]
        groups += [[contest.everywhere for contest in contests], *(each.first_pass for each in rivalries)]
        summaries = _pass(scan, "Reading the cube", groups, sobol.dims, curve)
        (overview,), pieces, found, sums, bests, nearest, won, *firsts = summaries
        _check_not_empty(scan, overview)
        sobol.take(sums)
        robust = [replace(each, floors=floors_of(own, bests)) for each in robust]
        rivals = [each.second_pass(first) for each, first in zip(rivalries, firsts, strict=True)]
        near_robust = [replace(each, search=replace(each.search, survivors=shortlist)) for each in robust]
        standings, nearest_robust, *seconds = _second_pass(scan, sobol, robust, near_robust, *rivals)
        hedge = (
            hedge_of(scan, robust[0], standings[0], own[0].chosen(bests[0]), samples > 0) if robust else None
        )
        fronts, first = fronts_of(scan, [*searches, *near], [*found, *nearest])
        fetched = fronts.pop() if near else None  # with the fronts, so that no box is read twice
        leader = leader_in(scan, searches[0], fronts[first], samples > 0) if fronts else None
        territories = [territory_of(scan, *pair) for pair in zip(contests, won, strict=True)]
        comparisons = [comparison_of(scan, *each) for each in zip(rivalries, firsts, seconds, strict=True)]
        runners_up = []
        if chosen := hedge.leader if hedge else leader:
            listed = (
                near_robust[0].search.chosen(nearest_robust[0].kept) if robust else near[0].chosen(nearest[0])
            )
            others = [each.candidates for each in comparisons if each.group not in question.by]
            runners_up = runners_up_of(
                scan, robust[0] if robust else near[0], chosen.design, others, listed, fetched
            )
    indices = {
        name: no_grid or _or_reason(functools.partial(sobol.indices, name, scan.missing))
        for name in explained
    }
    check = _or_reason(lambda: verify(cube, samples)) if samples else NOT_ASKED
    excerpt = excerpt_of(cube, outline, *pieces)
    origin = origin_of(cube, excerpt.cube)
    return Contents(
        cube,
        origin,
        scan.missing,
        overview,
        excerpt,
        question,
        fronts,
        first,
        leader,
        hedge,
        runners_up,
        territories,
        comparisons,
        indices,
        check,
    )


def _with_small_parts_loaded(cube: xr.Dataset) -> xr.Dataset:
    """Read once what every box of every pass would otherwise read again."""
    small = {
        name: array.compute()
        for name, array in cube.variables.items()
        if name not in cube.xindexes and array.ndim <= 1 < len(cube.dims) and array.size <= _SMALL
    }
    coords = {name: small.pop(name) for name in list(small) if name in cube.coords}
    return cube.assign_coords(coords).assign(small)


def _pass(
    scan: Scan,
    title: str,
    groups: _Groups,
    together: list[str],
    unsplit: Sequence[str] = (),
    checked: bool = True,
) -> list[list[Any]]:
    """Return the summaries of some groups of reducers, group by group."""
    reducers = list(itertools.chain(*groups))
    summaries = iter(scan.reduce(title, reducers, together, unsplit, checked) if reducers else ())
    return [[next(summaries) for _ in group] for group in groups]


def _check_not_empty(scan: Scan, overview: Overview) -> None:
    warn_if_unfinished(scan.cube, scan.missing)
    if not overview.ok:
        raise InputError(f"None of the {overview.designs:,} designs is ok, so there is nothing to report.")


def _second_pass(
    scan: Scan, sobol: Sobol, robust: list[RobustSearch], *rivals: list[RobustSearch]
) -> list[list[Standings]]:
    """Complete the sensitivity, and return the standings of the robust searches, if there are any."""
    across = [dim for each in robust for dim in each.uncertainty.sizes]
    together = [*(dim for dim in sobol.dims if dim not in across), *across]
    sums, *standings = _pass(
        scan, "Reading it again", [sobol.due, robust, *rivals], together, checked=bool(robust)
    )
    sobol.take(sums)
    return standings


def _or_reason(analysis: Callable[[], Answer]) -> Answer | str:
    try:
        return analysis()
    except InputError as error:
        return str(error)
