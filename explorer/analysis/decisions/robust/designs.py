"""One design for all values of the axes that the user does not control, and how it fares in each."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from explorer.analysis.decisions import dominance
from explorer.analysis.decisions.dominance import Candidates
from explorer.analysis.decisions.robust.scores import RobustSearch, Standings, regret_of, signed
from explorer.analysis.decisions.robust.uncertainty import RULES, Uncertainty
from explorer.analysis.decisions.search import Search
from explorer.analysis.passes import Scan, fetch, whole_box
from explorer.analysis.variables import DESIGN, any_variable, attribute, sizes_of, unit_of
from explorer.vocabulary.notices import counted, notify
from explorer.vocabulary.values import Array

PREFIX = "robust_"  # of an objective as the rule judges it


def robust_choice(
    scan: Scan, search: Search, uncertainty: Uncertainty, with_regret: bool
) -> tuple[xr.Dataset, Array]:
    """Return the surviving designs in all their scenarios, and the number of each one's value of `by`."""
    robust = robust_search(scan.cube, search, uncertainty)
    searches = own_searches(robust, with_regret)
    if uncertainty.rule == "regret":
        robust = with_floors(robust, searches, scan.reduce("Finding each scenario's best", searches))
        (standings,) = scan.reduce("Searching", [robust], uncertainty.sizes)
    else:
        standings, *found = scan.reduce("Searching", [robust, *searches], uncertainty.sizes)
        robust = with_floors(robust, searches, found)
    return robust_designs(scan, robust, standings, with_regret)


def robust_search(cube: xr.Dataset, search: Search, uncertainty: Uncertainty) -> RobustSearch:
    return RobustSearch(search, uncertainty, {*map(str, cube.coords), *search.sizes}, {})


def own_searches(robust: RobustSearch, with_regret: bool) -> list[Search]:
    """Return the searches for each scenario's own best, in each objective whose regret is needed."""
    search, signs = robust.search, list(robust.search.signs.items())
    needed = signs if robust.uncertainty.rule == "regret" else signs[: 1 if with_regret else 0]
    scenarios = search.scenarios.along(robust.uncertainty.sizes)
    return [
        replace(search, signs={name: sign}, scenarios=scenarios, survivors=dominance.winners)
        for name, sign in needed
    ]


def with_floors(
    robust: RobustSearch, searches: list[Search], summaries: list[list[Candidates]]
) -> RobustSearch:
    """Note each objective's least signed value in each scenario, or NaN; and a last NaN for number −1."""
    floors = {}
    for search, summary in zip(searches, summaries, strict=True):
        (name,), winners = search.signs, search.chosen(summary)
        floors[name] = np.full(search.scenarios.count + 1, np.nan)
        floors[name][winners.scenarios] = winners.objectives[0]
    return replace(robust, floors=floors)


def robust_designs(
    scan: Scan, robust: RobustSearch, standings: Standings, with_regret: bool
) -> tuple[xr.Dataset, Array]:
    search, uncertainty = robust.search, robust.uncertainty
    _warn_if_unjudged(search, standings.unjudged)
    chosen = search.chosen(standings.kept)
    designs = _with_verdicts(_in_all_scenarios(scan, chosen.cells, uncertainty), robust, chosen)
    _warn_if_lists_differ(designs, uncertainty)
    if with_regret:
        floors = robust.floors[next(iter(search.signs))][:-1].reshape(-1, *uncertainty.sizes.values())
        designs = _with_regret(designs, robust, floors[chosen.scenarios])
    return designs, chosen.scenarios


def _warn_if_unjudged(search: Search, count: int) -> None:
    if count:
        notify(
            f"Left out: {counted(count, 'design')} that met the conditions often enough, but had no "
            f"{' or no '.join(search.signs)} in some scenario, as where a cell is not ok. "
            "To let them compete, select a narrower range or give such scenarios a weight of zero."
        )


def _warn_if_lists_differ(designs: xr.Dataset, uncertainty: Uncertainty) -> None:
    if "type_capacity" in designs and designs.sizes[DESIGN]:
        stock = designs["type_capacity"].where(designs["type_capacity"] >= 0)
        across = [dim for dim in uncertainty.sizes if dim in stock.dims]
        if (stock.fillna(-1).max(across) > stock.fillna(np.inf).min(across)).any():
            notify(
                "This is not one stock list: the capacity is shared out among the types anew in each "
                "scenario. To judge one list in all, give it as the table's capacity column."
            )


def _in_all_scenarios(scan: Scan, cells: Array, uncertainty: Uncertainty) -> xr.Dataset:
    """Fetch designs by their first cells. Each variable keeps those of the axes that it has in the cube."""
    cube, sizes, across = scan.cube, sizes_of(scan.cube), uncertainty.sizes
    places = np.indices([across.get(dim, 1) for dim in sizes]).reshape(len(sizes), math.prod(across.values()))
    offsets = np.ravel_multi_index(tuple(places), tuple(sizes.values())) if sizes else 0
    flat = fetch(scan, np.add.outer(cells, offsets).ravel())

    def folded(name: str, array: xr.Variable) -> xr.Variable:
        dims = any_variable(cube, name).dims
        if name in flat.coords and set(dims) <= set(across):
            return cube[name].variable.to_base_variable().compute().drop_encoding()
        if DESIGN not in array.dims:
            return array
        array = array.transpose(DESIGN, ...)
        values = array.values.reshape(len(cells), *across.values(), *array.shape[1:])
        whole = xr.Variable((DESIGN, *across, *array.dims[1:]), values, array.attrs)
        return whole.isel({dim: 0 for dim in across if dim not in dims})

    results, coords = (
        {name: folded(str(name), array) for name, array in group.variables.items()}
        for group in (flat.data_vars, flat.coords)
    )
    return xr.Dataset(results, coords, flat.attrs)


def _with_verdicts(designs: xr.Dataset, robust: RobustSearch, chosen: Candidates) -> xr.Dataset:
    """Add the weights, where the conditions hold, and each objective as the rule judged it."""
    search, rule, weights = robust.search, robust.uncertainty.rule, robust.uncertainty.weights
    sizes, total = {DESIGN: len(chosen), **robust.uncertainty.sizes}, float(weights.sum())
    meets = xr.Variable(list(sizes), search.meets(whole_box(designs, search.names, sizes)))
    share = 1 - (weights * ~meets).sum(weights.dims) / total
    added = {
        "meets": (meets.dims, meets.values, {"long_name": "The conditions hold"}),
        "share_met": (DESIGN, share.values, _attrs("1", "Share of scenarios in which the conditions hold")),
    }
    for (name, sign), scores in zip(search.signs.items(), chosen.objectives, strict=True):
        values = {"mean": sign * scores / total, "worst": sign * scores, "regret": scores}[rule]
        title = f"{attribute(designs, name, 'long_name', name)}, {RULES[rule].lower()} across scenarios"
        added[PREFIX + name] = (DESIGN, values, _attrs(unit_of(designs, name), title))
    weight = (weights.dims, weights.values / total, _attrs("1", "Weight of the scenario"))
    return designs.assign(added).assign_coords(weight=weight)


def _with_regret(designs: xr.Dataset, robust: RobustSearch, floors: Array) -> xr.Dataset:
    """Add what each scenario's own best design would have gained in the first objective."""
    (name, sign), across = next(iter(robust.search.signs.items())), robust.uncertainty.sizes
    sizes, unit = {DESIGN: len(floors), **across}, unit_of(designs, name)
    regret = regret_of(signed(whole_box(designs, [name], sizes), name, sign, robust.parameters), floors)
    weights, axes = (
        np.where(np.isnan(floors), 0, robust.uncertainty.weights.values),
        tuple(range(1, len(sizes))),
    )
    mean = (weights * np.where(weights > 0, regret, 0)).sum(axes) / weights.sum(axes)
    title = attribute(designs, name, "long_name", name)
    return designs.assign(
        own_best=(list(sizes), sign * floors, _attrs(unit, f"{title} of the scenario's own best design")),
        regret=(list(sizes), regret, _attrs(unit, "Regret")),
        mean_regret=(DESIGN, mean, _attrs(unit, "Mean regret: the worth of knowing the scenario")),
    )


def _attrs(unit: str, long_name: str) -> dict[str, str]:
    return {"units": unit, "long_name": long_name}
