"""What follows from a design's stock list and the table of module types."""

from typing import Any

import numpy as np
import xarray as xr

from explorer.cube.attributes import recorded
from explorer.errors import InputError
from explorer.vocabulary.quantities import MODULE_TYPE, MODULES, Quantity

# Each is the sum over the stock of one column of the table.
TOTALS = {
    total.name: total
    for total in (
        Quantity("depot_price", "1", "Price of the stock"),
        Quantity("depot_mass", "kg", "Mass of the stock"),
    )
}


def column_of(name: str) -> str:
    """Name the column that a total sums. Any other name stays as it is."""
    return name.removeprefix("depot_") if name in TOTALS else name


def type_column(cube: xr.Dataset, key: str) -> dict[str, float]:
    """Return a column of the cube's table by the types' names. It is empty if there is no such column."""
    types: list[dict[str, Any]] = (recorded(cube.attrs, MODULES) or {}).get("types", [])
    return {row["name"]: row[key] for row in types if key in row}


def holds_all_types(cube: xr.Dataset, name: str) -> bool:
    """Tell whether a result is there for each type of the table, in any order."""
    if name not in cube.variables or MODULE_TYPE not in cube.variables[name].dims:
        return False
    return sorted(map(str, cube[MODULE_TYPE].values)) == sorted(type_column(cube, "count"))


def check_all_types(cube: xr.Dataset, name: str, purpose: str) -> None:
    if not holds_all_types(cube, name):
        raise InputError(
            f"{purpose} needs {name} for every module type. Do not select along module_type with it, "
            "and keep it among the results if the study has an [output] table."
        )


def summed(cube: xr.Dataset, by_type: xr.Variable, column: dict[str, float]) -> xr.Variable:
    """Return the sum over the types of a result times a column, as lazy as the result."""
    factors = xr.Variable(MODULE_TYPE, np.array([column[str(name)] for name in cube[MODULE_TYPE].values]))
    total: xr.Variable = (by_type * factors).sum(MODULE_TYPE, skipna=False)
    return total


def depot_total(cube: xr.Dataset, name: str) -> xr.Variable:
    """Return one of TOTALS, with NaN where there is no stock."""
    if not (column := type_column(cube, column_of(name))):
        raise InputError(f"{name} needs a table of modules with a {column_of(name)} for each type.")
    check_all_types(cube, "type_capacity", name)
    stock = xr.DataArray(cube.variables["type_capacity"])
    total = summed(cube, stock.astype(float).where(stock >= 0).variable, column)
    return xr.Variable(total.dims, total.data, TOTALS[name].attrs)


def with_totals(cube: xr.Dataset) -> xr.Dataset:
    """Add those of TOTALS that the cube's table and results allow."""
    return cube.assign({name: depot_total(cube, name) for name in derivable(cube)})


def derivable(cube: xr.Dataset) -> list[str]:
    if not holds_all_types(cube, "type_capacity"):
        return []
    return [name for name in TOTALS if name not in cube.variables and type_column(cube, column_of(name))]
