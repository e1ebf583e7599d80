"""Find variables and axes in a cube, which may be a selection or built by hand."""

import math
import shlex
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from explorer.analysis.joins import check_labels
from explorer.analysis.stock_totals import TOTALS, depot_total, derivable
from explorer.cube.backing_files import check_sources
from explorer.errors import InputError, listing, unknown
from explorer.vocabulary.options import BUNDLES
from explorer.vocabulary.quantities import MODULE_TYPE, PARAMETERS, RECIPROCALS, RESULTS
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.units import unit_factor

Names: TypeAlias = str | Iterable[str] | None


def checked_cube(cube: object) -> xr.Dataset:
    """Refuse what is not a dataset with designs in it, is not backed by its files, or mislabels them."""
    if not isinstance(cube, xr.Dataset):
        raise InputError(
            f"The cube is a {type(cube).__name__}. Give an xarray.Dataset, as from explorer.open_cube."
        )
    if empty := [dim for dim, size in cube.sizes.items() if not size]:
        raise InputError(f"There are no designs: the selection is empty along {empty[0]}.")
    check_sources(cube)
    check_labels(cube)
    return cube


def as_names(argument: str, names: Names) -> list[str]:
    """Return an argument that takes a name or several as a list."""
    if names is None:
        return []
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{argument} = {names!r} is not allowed. Give a name, or a list of names.")
    return [str(name) for name in listed]


def variable(cube: xr.Dataset, name: str) -> xr.Variable:
    """Return what has one value for each design, as all must that a question names."""
    found = any_variable(cube, name)
    if name == MODULE_TYPE and found.ndim:
        raise InputError("module_type is part of each design, and no axis. Name a parameter, such as mtbf.")
    if MODULE_TYPE in found.dims:
        first = str(cube[MODULE_TYPE].values[0])
        overall = f"Use {name.removeprefix('type_')}, or select" if name in RESULTS else "Select"
        raise InputError(
            f"{name} has a value for each module type. {overall} one type first: "
            f".sel(module_type={first!r}), or --sel {shlex.quote(f'module_type={first}')}."
        )
    return found


def any_variable(cube: xr.Dataset, name: str) -> xr.Variable:
    """Return a result or a parameter, or the positions along a dimension that has no labels."""
    if not isinstance(name, str):
        raise InputError(f"{name!r} is not a name. Give one of a result or a parameter.")
    if name in cube.variables or name in cube.dims:
        return cube[name].variable.to_base_variable()
    if RECIPROCALS.get(name) in cube.variables:
        return 1 / variable(cube, RECIPROCALS[name])
    if name in TOTALS:
        return depot_total(cube, name)
    if name in RESULTS:
        held = listing(cube.data_vars, 20)
        raise InputError(
            f"The cube does not hold {name}: its model or its [output] table left it out. It has {held}."
        )
    error = unknown("result or parameter", name, [*map(str, cube.variables), *derivable(cube)])
    hint = "explorer.add_costs adds the costs, as --costs and --price do."
    raise InputError(f"{error} {hint}") if name.endswith(("_cost", "_per_repair", "launched_mass")) else error


def numeric(cube: xr.Dataset, name: str) -> xr.Variable:
    """Return a variable that holds numbers."""
    found = variable(cube, name)
    if found.dtype.kind not in "biuf":
        raise InputError(f"{name} holds labels, not numbers.")
    return found


def attribute(cube: xr.Dataset, name: str, key: str, default: str) -> str:
    """Return a variable's attribute, or else that of our quantity of the same name."""
    ours = PARAMETERS.get(name) or RESULTS.get(name) or TOTALS.get(name)
    attrs: dict[Any, Any] = ours.attrs if ours else {}
    if name in cube.variables:
        attrs = attrs | cube.variables[name].attrs
    return str(attrs.get(key) or default)


def attrs_of(unit: str, long_name: str) -> dict[str, str]:
    return {"units": unit, "long_name": long_name}


def unit_of(cube: xr.Dataset, name: str) -> str:
    return attribute(cube, name, "units", "1")


def in_our_unit(cube: xr.Dataset, name: str) -> xr.Variable:
    """Return a result or a parameter as floats in our unit, whatever its `units` attribute says."""
    values = any_variable(cube, name).astype(float)
    try:
        factor = unit_factor(unit_of(cube, name), (PARAMETERS.get(name) or RESULTS[name]).unit)
    except InputError as error:
        raise InputError(f"{name}: {error}.") from None
    return values if factor == 1 else values * float(factor)


def sizes_of(cube: xr.Dataset) -> dict[str, int]:
    """Return the dimensions of the designs in the order of the results, which is that which breaks ties."""
    widest = max(cube.data_vars.variables.values(), key=_width, default=None)
    dims = [*(() if widest is None else widest.dims), *cube.dims]
    return {str(dim): cube.sizes[dim] for dim in dims if dim != MODULE_TYPE}


def _width(array: xr.Variable) -> int:
    """Count the dimensions of the designs along which an array lies."""
    return array.ndim - (MODULE_TYPE in array.dims)


def without_types(cube: xr.Dataset) -> xr.Dataset:
    """Keep what has one value for each design."""
    return cube.drop_dims(MODULE_TYPE, errors="ignore")


def count_designs(cube: xr.Dataset) -> int:
    return math.prod(sizes_of(cube).values())


def parameters_along(cube: xr.Dataset, dim: str) -> list[str]:
    """Name the parameters on a dimension, one of two reciprocals. Without ours, any numbers will do."""
    along = [str(name) for name, array in cube.coords.variables.items() if dim in array.dims]
    if ours := [name for name in along if name in PARAMETERS]:
        return [name for name in ours if name != "launch_rate" or "launch_interval" not in ours]
    return [dim] if dim in along else [name for name in along if cube[name].dtype.kind in "iuf"]


def group_dims(cube: xr.Dataset) -> list[str]:
    """Name the dimensions that hold named alternatives."""
    return [dim for dim in sizes_of(cube) if dim in cube.coords and BUNDLES in cube.variables[dim].attrs]


def bundled_by(cube: xr.Dataset, name: str) -> list[str]:
    """Name the parameters and prices that a coordinate sets, if it holds the names of alternatives."""
    return str(cube.variables[name].attrs.get(BUNDLES, "")).split()


def list_dims(cube: xr.Dataset) -> list[str]:
    """Name the dimensions that hold a list of designs, not one parameter's values or named alternatives."""
    return [
        dim
        for dim, size in sizes_of(cube).items()
        if size > 1
        and dim not in group_dims(cube)
        and (dim == DESIGN or len(parameters_along(cube, dim)) > 1)
    ]


def spread(size: int, most: int) -> list[int]:
    """Return up to `most` evenly spaced positions, with both ends."""
    return [round(place) for place in np.linspace(0, size - 1, min(size, most))]
