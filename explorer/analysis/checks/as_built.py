"""From designs that were picked from a cube back to the arguments of `simulate`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.joins import is_described, parameter_names
from explorer.analysis.stock_totals import check_all_types
from explorer.analysis.variables import checked_cube
from explorer.cube.attributes import recorded, recorded_modules
from explorer.errors import InputError
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.prices import RATES
from explorer.vocabulary.quantities import MODULE_TYPE, MODULES, PARAMETERS
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array


def check_rebuildable(cube: xr.Dataset, purpose: str) -> list[str]:
    """Return the names of a cube's parameters, having checked that it holds all that a simulation needs."""
    if not isinstance(cube, xr.Dataset) or not is_described(cube):
        raise InputError(
            f"{purpose} needs a cube from evaluate or sweep, or a selection of one, with its attributes."
        )
    if cube.attrs["model"] == "simulation":
        raise InputError(
            f"This cube is a simulation already, so do without {purpose}. Its uncertainty is in mean_wait_se."
        )
    names = parameter_names(checked_cube(cube))
    if MODULES in cube.attrs:
        check_all_types(cube, "type_capacity", purpose)
    has_other_stock = cube.attrs["model"] == "paper" or MODULES in cube.attrs
    needed = [*names, "mean_wait", *([] if has_other_stock else ["capacity"])]
    if missing := [name for name in needed if name not in cube.variables]:
        raise InputError(
            f"{purpose} needs {missing[0]}, which this cube does not hold. Select without drop=True."
        )
    return names


def as_built(designs: xr.Dataset) -> Iterator[tuple[Array, dict[str, Any]]]:
    """Yield the positions of the designs that one call can simulate with their stock, and its arguments."""
    fleet, modules = Fleet(**recorded(designs.attrs, "fleet")), recorded_modules(designs.attrs)
    columns = _columns(designs)
    if not modules:
        yield np.arange(designs.sizes[DESIGN]), {"fleet": fleet, **columns}
        return
    stocks, which = np.unique(_stock_lists(designs, modules.names), axis=0, return_inverse=True)
    for number, stock in enumerate(stocks):
        rows = np.flatnonzero(which == number)
        part = {name: column[rows] for name, column in columns.items()}
        yield rows, {"fleet": fleet, "modules": replace(modules, capacity=stock), **part}


def build_keys(designs: xr.Dataset) -> list[bytes]:
    """Return keys that are equal for designs built and priced alike, whatever fill rate was asked of them."""
    columns = [column.values for column in (_columns(designs) | own_prices(designs)).values()]
    if modules := recorded_modules(designs.attrs):
        columns.append(_stock_lists(designs, modules.names))
    return [row.tobytes() for row in np.column_stack(columns).astype(float)]


def own_prices(designs: xr.Dataset) -> dict[str, xr.Variable]:
    """Return the rates that each design has from its alternatives."""
    return _by_design(designs, [name for name in RATES if name in designs.coords and name not in PARAMETERS])


def _columns(designs: xr.Dataset) -> dict[str, xr.Variable]:
    names = [name for name in parameter_names(designs) if name not in ("fill_rate_req", "capacity")]
    if MODULES not in designs.attrs:  # without a stored capacity, the simulator sizes by the paper's model
        names.append("capacity" if "capacity" in designs else "fill_rate_req")
    return _by_design(designs, names)


def _by_design(designs: xr.Dataset, names: list[str]) -> dict[str, xr.Variable]:
    sizes = {DESIGN: designs.sizes[DESIGN]}
    return {name: designs.variables[name].to_base_variable().set_dims(sizes) for name in names}  # type: ignore[no-untyped-call]


def _stock_lists(designs: xr.Dataset, types: tuple[str, ...]) -> Array:
    lists = designs["type_capacity"].sel({MODULE_TYPE: list(types)}).transpose(..., MODULE_TYPE)
    return np.broadcast_to(lists.values.astype(np.int64), (designs.sizes[DESIGN], len(types)))
