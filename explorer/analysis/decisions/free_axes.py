"""Tell when a total cost is minimised over something that costs nothing."""

from collections.abc import Collection, Mapping

import xarray as xr

from explorer.analysis.costs import unpriced
from explorer.analysis.decisions.robust.uncertainty import Uncertainty

_AXES = {"servicers": ("servicers",), "capacity": ("capacity", "fill_rate_req")}
_WORDS = {
    "servicers": "servicers have no price, so more of them look free. Give servicer_per_year",
    "capacity": "the depot has no price, so a larger stock looks free. "
    "Give capacity_per_year or holding_rate",
}


def free_axis_warnings(
    cube: xr.Dataset, signs: Mapping[str, int], by: Collection[str], uncertainty: Uncertainty | None
) -> list[str]:
    """Return a warning for each axis without a price along which designs compete in `total_cost`."""
    if signs.get("total_cost") != 1 or "prices" not in cube.attrs:
        return []
    given = {*by, *(uncertainty.sizes if uncertainty else ())}

    def is_chosen(name: str) -> bool:
        if name not in cube.coords or name in by:
            return False
        return any(size > 1 and dim not in given for dim, size in cube[name].sizes.items())

    return [
        f"total_cost is minimised over {name}, but {_WORDS[axis]}."
        for axis in unpriced(cube)
        for name in filter(is_chosen, _AXES[axis])
    ]
