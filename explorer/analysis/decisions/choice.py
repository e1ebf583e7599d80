"""The best design, and the Pareto designs, under constraints and for each scenario."""

import functools
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from explorer.analysis.decisions import dominance
from explorer.analysis.decisions.confirmation import confirmed_choice
from explorer.analysis.decisions.free_axes import free_axis_warnings
from explorer.analysis.decisions.robust.designs import robust_choice
from explorer.analysis.decisions.robust.uncertainty import Rule, Uncertainty, Weights, checked_uncertainty
from explorer.analysis.decisions.scenarios import Scenarios
from explorer.analysis.decisions.search import Found, Search, search_for
from explorer.analysis.out_of_core import Scan, blank, fetch, scan_of, warn_if_unfinished
from explorer.analysis.variables import Names, as_names, checked_cube, numeric
from explorer.cube.attributes import repeat_caveats
from explorer.errors import InputError, listing, unknown
from explorer.running.clients import ClientSource
from explorer.vocabulary.notices import notify
from explorer.vocabulary.quantities import RECIPROCALS
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array

_MOST_ANSWERS = 2 * 10**7  # scenarios of `best`, whose answer is in memory
_FRONTS = {"all": dominance.front, "first": dominance.front_without_ties}


def best(
    cube: xr.Dataset,
    minimize: Names = None,
    maximize: Names = None,
    *,
    where: Names = None,
    by: Names = None,
    across: Names = None,
    rule: Rule = "mean",
    share: float | str = 1,
    weights: Weights = None,
    confirm: bool = False,
    client: ClientSource = None,
) -> xr.Dataset:
    """Return the best design that meets `where`, overall or for each combination of `by`.

    Give `minimize` or `maximize` a result or a parameter. In a list, later names break ties; a tie
    that remains goes to the first design in the cube. `where` is text such as "mean_wait <= 3 d".

    The answer has a dimension for each name in `by`, the winners' results as variables and their
    parameters as coordinates. Where no design qualifies, `feasible` is False and the rest is blank.

    `across` names axes that you do not control. One design is then chosen for all their values, by the
    `rule` "mean", "worst" or "regret", among those that meet `where` in at least `share` of them.
    `weights` is a DataArray along those axes, or a record such as "7 failures in 40 module-years".
    The answer keeps the axes, and its `mean_regret` is what it would be worth to know their values.
    For uncertain lives use "mtbf_factor", along which a design keeps its stock list.

    `confirm` simulates the winner, and the next best in turn until one meets the conditions, among which
    is any `fill_rate_req` at the stated lives. The answer gains `confirmed`, a `verdict` in words, and
    `simulated_<name>` with its `_se` for the results that matter. If it is not confirmed, a warning says why.

    A lazy cube is read on all local cores, or by `client`: a Dask client, a scheduler's address or
    file, or a study file with a [cluster] table. The answer is the same.
    """
    signs = signs_of(checked_cube(cube), minimize, maximize)
    if len(set(signs.values())) != 1:
        raise InputError("Give best either minimize or maximize. To trade objectives off, use pareto.")
    scenarios = Scenarios(cube, by)
    uncertainty = checked_uncertainty(cube, scenarios, across, rule, share, weights)
    search = search_for(cube, signs, where, scenarios)
    find = functools.partial(_search, cube, uncertainty=uncertainty, client=client, is_best=True)
    found = confirmed_choice(cube, search, uncertainty, find) if confirm else find(search)
    _warn(cube, search, uncertainty)
    return _by_scenario(*found, scenarios).assign_attrs(_question(signs, where, by, uncertainty))


def pareto(
    cube: xr.Dataset,
    minimize: Names = None,
    maximize: Names = None,
    *,
    where: Names = None,
    by: Names = None,
    across: Names = None,
    rule: Rule = "mean",
    share: float | str = 1,
    weights: Weights = None,
    ties: Literal["all", "first"] = "all",
    client: ClientSource = None,
) -> xr.Dataset:
    """Return the designs that meet `where` and that no other such design dominates, along "design".

    `minimize` and `maximize` name two or more results or parameters between them. With `by`, designs
    compete only within their scenario. Designs that are equal in every objective do not dominate
    each other, so all are returned; `ties="first"` keeps only the first in the cube.

    The answer is exact. It is sorted by scenario and then from best to worst in each objective in turn.

    `across`, `rule`, `share`, `weights` and `client` are as for `best`. The rule applies to each
    objective, and gives the variables `robust_<objective>`, in which the designs compete.
    """
    signs = signs_of(checked_cube(cube), minimize, maximize)
    if len(signs) < 2:
        raise InputError("Give pareto two or more objectives in minimize and maximize. For one, use best.")
    if not isinstance(ties, str) or ties not in _FRONTS:
        raise unknown("rule for ties", ties, _FRONTS)
    scenarios = Scenarios(cube, by)
    uncertainty = checked_uncertainty(cube, scenarios, across, rule, share, weights)
    search = replace(search_for(cube, signs, where, scenarios), survivors=_FRONTS[ties])
    front, _ = _search(cube, search, uncertainty, client, is_best=False)
    _warn(cube, search, uncertainty)
    return front.assign_attrs(_question(signs, where, by, uncertainty))


def with_objectives(question: Mapping[str, Any]) -> dict[str, Any]:
    """Give a command's question the usual objectives, if it names none."""
    is_given = question["minimize"] or question["maximize"]
    return {**question} if is_given else {**question, "minimize": ["capacity", "mean_wait"]}


def signs_of(cube: xr.Dataset, minimize: Names, maximize: Names) -> dict[str, int]:
    """Return each objective with the factor that makes less of it better."""
    lower, higher = as_names("minimize", minimize), as_names("maximize", maximize)
    signs = dict.fromkeys(lower, 1) | dict.fromkeys(higher, -1)
    if len(signs) < len(lower + higher):
        raise InputError(f"An objective is named twice among {listing(lower + higher, 20)}.")
    for name in signs:
        numeric(cube, name)
    return signs


def _warn(cube: xr.Dataset, search: Search, uncertainty: Uncertainty | None) -> None:
    for text in free_axis_warnings(cube, search.signs, search.scenarios.labels, uncertainty):
        notify(text)
    repeat_caveats(cube.attrs)


def _question(
    signs: Mapping[str, int], where: Names, by: Names, uncertainty: Uncertainty | None
) -> dict[str, str]:
    """Record what was asked, as JSON text."""
    asked = {"objectives": signs, "where": as_names("where", where), "by": as_names("by", by)}
    if uncertainty:
        asked["across"] = {
            "axes": list(uncertainty.sizes),
            "rule": uncertainty.rule,
            "share": uncertainty.share,
        }
    return {key: json.dumps(value) for key, value in asked.items()}


def survivors_of(scan: Scan, search: Search, uncertainty: Uncertainty | None, with_regret: bool) -> Found:
    """Run a search, and fetch the designs that it leaves."""
    if uncertainty:
        return robust_choice(scan, search, uncertainty, with_regret)
    chosen = search.chosen(*scan.reduce("Searching", [search]))
    return fetch(scan, chosen.cells), chosen.scenarios


def _search(
    cube: xr.Dataset, search: Search, uncertainty: Uncertainty | None, client: ClientSource, is_best: bool
) -> Found:
    if is_best or (uncertainty and uncertainty.rule == "regret"):
        search.scenarios.along(uncertainty.sizes if uncertainty else {}).check_count(_MOST_ANSWERS)
    with scan_of(cube, client) as scan:
        found = survivors_of(scan, search, uncertainty, with_regret=is_best)
    warn_if_unfinished(cube, scan.missing)
    return found


def _by_scenario(designs: xr.Dataset, numbers: Array, scenarios: Scenarios) -> xr.Dataset:
    """Lay one design for each of some scenarios out on the axes of all."""

    def laid_out(name: str, array: xr.Variable) -> xr.Variable:
        array = array.transpose(DESIGN, ...)
        values = array.values
        if len(numbers) < scenarios.count:
            values = np.full((scenarios.count, *array.shape[1:]), *blank(name, array.dtype))
            values[numbers] = array.values
        shape = (*scenarios.sizes.values(), *array.shape[1:])
        return xr.Variable([*scenarios.sizes, *array.dims[1:]], values.reshape(shape), array.attrs)

    feasible = xr.Variable(DESIGN, np.ones(len(numbers), bool), {"long_name": "A design qualifies"})
    results, parameters = (
        {name: laid_out(str(name), array) if DESIGN in array.dims else array for name, array in group.items()}
        for group in ({**designs.data_vars.variables, "feasible": feasible}, designs.coords.variables)
    )
    for name, labels in scenarios.labels.items():
        parameters[name] = labels
        if (other := RECIPROCALS.get(name)) in parameters:
            parameters[other] = _reciprocal_axis(labels, parameters[other])
    return xr.Dataset(results, parameters, designs.attrs)


def _reciprocal_axis(labels: xr.Variable, chosen: xr.Variable) -> xr.Variable:
    """Return the values beside an axis. The cube's own are exact, where some design shows them."""
    others = tuple(axis for axis, dim in enumerate(chosen.dims) if dim not in labels.dims)
    known = np.fmax.reduce(chosen.values, axis=others)
    return xr.Variable(labels.dims, np.where(known > 0, known, 1 / labels.values), chosen.attrs)
