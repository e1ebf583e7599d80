"""One design for all values of the axes that the user does not control, and how it fares in each."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from explorer.analysis.decisions.dominance import Candidates
from explorer.analysis.decisions.robust.regret import add_regret, floors_of, own_searches
from explorer.analysis.decisions.robust.scores import RobustSearch, Standings
from explorer.analysis.decisions.robust.uncertainty import RULES, Uncertainty
from explorer.analysis.decisions.search import Found, Search
from explorer.analysis.out_of_core import Scan, fetch, rearranged, whole_box
from explorer.analysis.variables import any_variable, attribute, attrs_of, sizes_of, unit_of
from explorer.vocabulary.notices import counted, notify
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array

PREFIX = "robust_"  # of an objective as the rule judges it


def robust_choice(scan: Scan, search: Search, uncertainty: Uncertainty, with_regret: bool) -> Found:
    """Return the surviving designs in all their scenarios, and the number of each one's value of `by`."""
    robust, own = RobustSearch(search, uncertainty), own_searches(search, uncertainty, with_regret)
    if uncertainty.rule == "regret":
        robust = replace(robust, floors=floors_of(own, scan.reduce("Finding each scenario's best", own)))
        (standings,) = scan.reduce("Searching", [robust], uncertainty.sizes)
    else:
        standings, *found = scan.reduce("Searching", [robust, *own], uncertainty.sizes)
        robust = replace(robust, floors=floors_of(own, found))
    return robust_designs(scan, robust, standings, with_regret)


def robust_designs(scan: Scan, robust: RobustSearch, standings: Standings, with_regret: bool) -> Found:
    search, uncertainty = robust.search, robust.uncertainty
    if standings.unjudged:
        notify(
            f"Left out: {counted(standings.unjudged, 'design')} that met the conditions often enough, "
            f"but had no {' or no '.join(search.signs)} in some scenario, as where a cell is not ok. "
            "To let them compete, select a narrower range or give such scenarios a weight of zero."
        )
    chosen = search.chosen(standings.kept)
    designs = _with_verdicts(_in_all_scenarios(scan, chosen.cells, uncertainty), robust, chosen)
    _warn_if_lists_differ(designs, uncertainty)
    if with_regret:
        floors = robust.floors[next(iter(search.signs))][:-1].reshape(-1, *uncertainty.sizes.values())
        designs = add_regret(designs, search, uncertainty, floors[chosen.scenarios])
    return designs, chosen.scenarios


def _warn_if_lists_differ(designs: xr.Dataset, uncertainty: Uncertainty) -> None:
    if "type_capacity" in designs and designs.sizes[DESIGN]:
        stock = designs["type_capacity"].where(designs["type_capacity"] >= 0)
        across = [dim for dim in uncertainty.sizes if dim in stock.dims]
        if (stock.fillna(-1).max(across) > stock.fillna(np.inf).min(across)).any():
            notify(
                "This is not one stock list: the capacity is shared out among the types anew in each "
                "scenario. For uncertain lives, sweep mtbf_factor and give that in across. To judge one "
                "list across anything else, give it as the table's capacity column."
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

    return rearranged(flat, folded)


def _with_verdicts(designs: xr.Dataset, robust: RobustSearch, chosen: Candidates) -> xr.Dataset:
    """Add the weights, where the conditions hold, and each objective as the rule judged it."""
    search, rule, weights = robust.search, robust.uncertainty.rule, robust.uncertainty.weights
    sizes, total = {DESIGN: len(chosen), **robust.uncertainty.sizes}, float(weights.sum())
    meets = xr.Variable(list(sizes), search.meets(whole_box(designs, search.names, sizes)))
    share = 1 - (weights * ~meets).sum(weights.dims) / total
    added = {
        "meets": (meets.dims, meets.values, {"long_name": "The conditions hold"}),
        "share_met": (DESIGN, share.values, attrs_of("1", "Share of scenarios in which the conditions hold")),
    }
    for (name, sign), scores in zip(search.signs.items(), chosen.objectives, strict=True):
        values = {"mean": sign * scores / total, "worst": sign * scores, "regret": scores}[rule]
        title = f"{attribute(designs, name, 'long_name', name)}, {RULES[rule].lower()} across scenarios"
        added[PREFIX + name] = (DESIGN, values, attrs_of(unit_of(designs, name), title))
    weight = (weights.dims, weights.values / total, attrs_of("1", "Weight of the scenario"))
    return designs.assign(added).assign_coords(weight=weight)
