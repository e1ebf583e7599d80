"""The runners-up, taken from short lists that the report's own passes fill, so that they cost no pass."""

import warnings
from dataclasses import replace

import numpy as np
import xarray as xr

from explorer.analysis.decisions import (
    Candidates,
    RobustSearch,
    Search,
    Standings,
    distinctions,
    joined,
    leaders,
    loss_of,
    robust_designs,
    winners,
)
from explorer.analysis.out_of_core import Scan, fetch
from explorer.errors import DataWarning
from explorer.report.sections.pareto_fronts import Front
from explorer.vocabulary.space import DESIGN

_LONGEST = 32


def shortlist(candidates: Candidates) -> Candidates:
    """Of one scenario's designs, keep the first few, and the best at each of the least few values.

    The first hold those that tie with the winner. The others reach past many copies of it.
    """
    if len(candidates) < 2:
        return candidates
    least = np.unique(candidates.objectives[0])[:_LONGEST]
    near = candidates[candidates.objectives[0] <= least[-1]]
    kept = winners(replace(near, scenarios=np.searchsorted(least, near.objectives[0])))
    return candidates[
        np.isin(candidates.cells, [*kept.cells, *leaders(candidates, _LONGEST).cells])
    ].ordered()


def runners_up_of(
    scan: Scan,
    search: Search | RobustSearch,
    chosen: xr.Dataset,
    rivals: list[Candidates],
    near: Candidates,
    fetched: Front | None,
) -> list[xr.Dataset]:
    """Return the best design of another alternative, and the best that builds anything else.

    A design that beats the chosen one did not pass in simulation, and is left out.
    `fetched` holds the designs of `near`, if they have been read already.
    """
    plain, uncertainty = (search, None) if isinstance(search, Search) else (search.search, search.uncertainty)
    cube, loss = scan.cube, loss_of(chosen, *next(iter(plain.signs.items())), uncertainty)
    groups, built = distinctions(cube)
    pools = [(groups, joined(rivals).ordered(), None)] if rivals else []
    if fetched is not None:  # a front may have been thinned
        near = near[np.isin(near.cells, fetched.cells)]
    found = []
    for names, pool, known in [*pools, (built, near, None if fetched is None else fetched.designs)]:
        names = [name for name in names if name in chosen.variables and len(np.unique(chosen[name])) == 1]
        unread = [str(name) for name in cube.data_vars if name not in (*names, "status") and cube[name].ndim]
        builds = fetch(scan, pool.cells, unread) if known is None else known
        differs = np.zeros(len(pool), bool)
        for name in names:
            own = np.ravel(chosen[name])[0]
            differs |= (builds[name].values != own) & (own == own)  # NaN would differ from all
        if len(places := np.flatnonzero(differs & (pool.objectives[0] >= loss - 1e-9 * abs(loss)))):
            place = places[np.argmin(pool.objectives[0][places])]
            if known is not None:
                found.append(known.isel({DESIGN: place}))
            else:
                found.append(_fetched(scan, search, pool[np.array([place])]).isel({DESIGN: 0}))
    return found


def _fetched(scan: Scan, search: Search | RobustSearch, one: Candidates) -> xr.Dataset:
    if isinstance(search, Search):
        return fetch(scan, one.cells)
    with warnings.catch_warnings(
        action="ignore", category=DataWarning
    ):  # the chosen design's search has said it
        return robust_designs(scan, search, Standings([one]), with_regret=False)[0]
