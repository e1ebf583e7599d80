"""One design for all values of the axes that the user does not control, and how it fares in each."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import xarray as xr

from explorer.analysis import dominance
from explorer.analysis.dominance import Candidates
from explorer.analysis.folding import RobustSearch, regret_of, signed
from explorer.analysis.gathering import fetch
from explorer.analysis.scanning import Scan, whole_box
from explorer.analysis.searching import Search
from explorer.analysis.uncertainty import RULES, Uncertainty
from explorer.analysis.variables import DESIGN, attribute, sizes_of, unit_of
from explorer.vocabulary.notices import counted, notify
from explorer.vocabulary.values import Array

PREFIX = "robust_"  # of an objective as the rule judges it


def robust_choice(
    scan: Scan, search: Search, uncertainty: Uncertainty, with_regret: bool
) -> tuple[xr.Dataset, Array]:
    """Return the surviving designs in all their scenarios, and the number of each one's value of `by`."""
    first = next(iter(search.signs))
    robust = RobustSearch(search, uncertainty, {*map(str, scan.cube.coords), *search.sizes}, {})
    if uncertainty.rule == "regret":
        searches = _own_bests(search, uncertainty, search.signs)
        floors = _floors(searches, scan.reduce("Finding each scenario's best", searches))
        (standings,) = scan.reduce("Searching", [replace(robust, floors=floors)], uncertainty.sizes)
    else:
        searches = _own_bests(search, uncertainty, [first] if with_regret else [])
        standings, *found = scan.reduce("Searching", [robust, *searches], uncertainty.sizes)
        floors = _floors(searches, found)
    _warn_if_unjudged(search, standings.unjudged)
    chosen = search.chosen(standings.kept)
    designs = _with_verdicts(_in_all_scenarios(scan, chosen.cells, uncertainty), robust, chosen)
    if with_regret:
        own = floors[first][:-1].reshape(-1, *uncertainty.sizes.values())[chosen.scenarios]
        designs = _with_regret(designs, robust, own)
    return designs, chosen.scenarios


def _own_bests(search: Search, uncertainty: Uncertainty, names: Collection[str]) -> list[Search]:
    each = replace(search, scenarios=search.scenarios.along(uncertainty.sizes), survivors=dominance.winners)
    return [replace(each, signs={name: search.signs[name]}) for name in names]


def _floors(searches: list[Search], summaries: list[list[Candidates]]) -> dict[str, Array]:
    """Return each objective's least signed value in each scenario, or NaN; and a last NaN for number −1."""
    floors = {}
    for search, summary in zip(searches, summaries, strict=True):
        (name,), winners = search.signs, search.chosen(summary)
        floors[name] = np.full(search.scenarios.count + 1, np.nan)
        floors[name][winners.scenarios] = winners.objectives[0]
    return floors


def _warn_if_unjudged(search: Search, count: int) -> None:
    if count:
        notify(
            f"Left out: {counted(count, 'design')} that met the conditions often enough, but had no "
            f"{' or no '.join(search.signs)} in some scenario, as where a cell is not ok. "
            "To let them compete, select a narrower range or give such scenarios a weight of zero."
        )


def _in_all_scenarios(scan: Scan, cells: Array, uncertainty: Uncertainty) -> xr.Dataset:
    """Fetch designs by their first cells. Each variable keeps those of the axes that it has in the cube."""
    cube, sizes, across = scan.cube, sizes_of(scan.cube), uncertainty.sizes
    places = np.indices([across.get(dim, 1) for dim in sizes]).reshape(len(sizes), math.prod(across.values()))
    offsets = np.ravel_multi_index(tuple(places), tuple(sizes.values())) if sizes else 0
    flat = fetch(scan, np.add.outer(cells, offsets).ravel())

    def folded(name: str, array: xr.Variable) -> xr.Variable:
        dims = cube[name].dims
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
