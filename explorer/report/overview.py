"""A first look at a cube, which costs little however large the cube is."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from explorer.analysis.costs import has_prices
from explorer.analysis.stock_totals import derivable
from explorer.analysis.variables import count_designs, sizes_of, spread, without_types
from explorer.display.values import Notation, in_sentence
from explorer.vocabulary.notices import counted
from explorer.vocabulary.quantities import OK, PARAMETERS

# What a designer chooses. The other axes are circumstances, along which a search finds only the kindest.
_CHOICES = (
    *("fill_rate_req", "capacity", "servicers", "spares_per_trip", "min_order"),
    *("max_delta_v", "thrust", "depot_longitude", "depot_inclination", "depot_node"),
)
_COUNTED = {"capacity": "spare", "n_modules": "module", "servicers": "servicer"}
_MOST_READ_WHOLE, _MOST_SAMPLED, _MOST_AXES_SAMPLED = 2**22, 2**8, 8


class Overview(NamedTuple):
    """What the designs that are ok have in store."""

    ranges: dict[str, tuple[float, float]]  # of capacity and mean wait, where the cube has them
    is_sample: bool
    middle: dict[str, int]  # the place of the design nearest to the middle of every axis


def overview(cube: xr.Dataset) -> Overview | None:
    """Read a small cube whole, and a coarse grid over a large one. None if no design of those is ok."""
    sizes = sizes_of(cube)
    is_sample = count_designs(cube) > _MOST_READ_WHOLE
    places = _coarse_grid(sizes) if is_sample else {dim: np.arange(size) for dim, size in sizes.items()}
    names = [name for name in ("capacity", "mean_wait") if name in cube.variables]
    part = without_types(cube)[["status", *names]]
    part = (part.isel(places) if is_sample else part).compute()
    ok = part["status"] == OK
    if not ok.any():
        return None
    valid = {name: part[name].where(ok) for name in names}
    distance = xr.zeros_like(ok, float)
    for dim, along in places.items():
        distance = distance + xr.Variable(dim, abs(along - middle_of(sizes[dim])) / sizes[dim])
    nearest = np.unravel_index(np.nanargmin(distance.where(ok).values), ok.shape)
    return Overview(
        {name: (float(values.min()), float(values.max())) for name, values in valid.items()},
        is_sample,
        {str(dim): int(places[str(dim)][at]) for dim, at in zip(ok.dims, nearest, strict=True)},
    )


def middle_of(size: int) -> int:
    return (size - 1) // 2


def circumstances(cube: xr.Dataset) -> list[str]:
    """Name the axes that a designer must take as given, such as the MTBF."""
    return [dim for dim, size in sizes_of(cube).items() if size > 1 and dim in PARAMETERS.keys() - _CHOICES]


def setting_in_words(design: xr.Dataset, name: str, notation: Notation) -> str:
    """Write one value of a design for a list in a sentence, as "MTBF 4 yr" or "80 modules"."""
    value = design[name].values.item()
    if noun := _COUNTED.get(name):
        return "a depot of " * (name == "capacity") + counted(int(value), noun)
    words = "a mean wait of" if name == "mean_wait" else in_sentence(notation.name(name))
    return f"{words} {notation.text(name, value)}"


def _coarse_grid(sizes: dict[str, int]) -> dict[str, np.ndarray]:
    """Take the ends of the longest axes, and as much between them as there is room for."""
    longest = sorted((dim for dim in sizes if sizes[dim] > 1), key=lambda dim: -sizes[dim])[
        :_MOST_AXES_SAMPLED
    ]
    each = max(2, int(_MOST_SAMPLED ** (1 / len(longest))))
    return {
        dim: np.unique([middle_of(size), *(spread(size, each) if dim in longest else ())])
        for dim, size in sizes.items()
    }


def objective_of(cube: xr.Dataset) -> str:
    """Name what a designer would most likely minimise, given what the cube knows of prices."""
    if "total_cost" in cube.variables or has_prices(cube):
        return "total_cost"
    return "depot_price" if "depot_price" in derivable(cube) else "capacity"
