"""The part of a cube that `--sel` and `--result` choose."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from explorer.errors import InputError, listing, unknown
from explorer.vocabulary.quantities import PARAMETERS, Parameter
from explorer.vocabulary.units import check_both_ends
from explorer.vocabulary.values import Array, refusal, to_number

_TOLERANCE = 1e-11  # relative: a value in another unit may differ in its last digits


def selected(cube: xr.Dataset, selections: Sequence[str]) -> xr.Dataset:
    """Apply each "name=value", "name=a,b" or "name=low..high". One name given twice takes both."""
    masks: dict[str, Array] = {}
    for selection in selections:
        name, equals, text = (part.strip() for part in selection.partition("="))
        if not equals or not text:
            raise InputError(
                f"--sel {selection!r} is not allowed. Write it like mtbf=20000 or mtbf=1e4..2e4."
            )
        if name not in cube.coords:
            raise unknown("coordinate in --sel", name, map(str, cube.coords))
        try:
            masks[name] = masks.get(name, False) | _matches(name, cube[name].to_numpy(), text)
        except InputError as error:
            raise InputError(
                f"--sel {name}: {str(error).rstrip('.')}.{design_name_hint(cube, name)}"
            ) from None
    along: dict[str, Array] = {}
    for name, mask in masks.items():
        if mask.ndim > 1:
            raise InputError(
                f"{name} varies along several dimensions. Select along {listing(cube[name].dims)}."
            )
        for dim in map(str, cube[name].dims):
            along[dim] = along.get(dim, True) & mask
    if not all(mask.any() for mask in along.values()):
        raise InputError(f"No design has all of {listing(selections)}.")
    return cube.isel({dim: np.flatnonzero(mask) for dim, mask in along.items()})


def design_name_hint(cube: xr.Dataset, name: str) -> str:
    """Say where a table's names are, to someone who looked for them among its row numbers."""
    return (
        " The designs' names are in design_name." if name == "design" and "design_name" in cube.coords else ""
    )


def with_results(cube: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """Keep the named results and `status`; or all, if none is named."""
    for name in names:
        if name not in cube.variables:
            raise unknown("result", name, map(str, cube.data_vars))
    return cube.drop_vars([name for name in cube.data_vars if names and name not in (*names, "status")])


def _matches(name: str, values: Array, text: str) -> Array:
    """Commas part values. If the cube lacks those, one between digits may be a decimal mark: "2,5 yr"."""
    try:
        return _matches_any(name, values, text, text.split(","))
    except InputError as error:
        try:
            return _matches_any(name, values, text, re.split(r"(?<!\d),|,(?!\d)", text))
        except InputError as other:
            raise (other if "may mean" in str(other) else error) from None


def _matches_any(name: str, values: Array, text: str, parts: Sequence[str]) -> Array:
    if values.dtype.kind not in "iuf":
        labels = np.array(list(map(str, values.flat)), dtype=object).reshape(values.shape)
        options = [text] if text in labels else [part.strip() for part in parts]
        masks = {option: np.asarray(labels == option) for option in options}
    else:
        parameter = PARAMETERS.get(name, Parameter(name, "1", name, values.min(), values.max()))
        masks = {part: _within(parameter, values, part) for part in parts}
    for option, mask in masks.items():
        if not mask.any():
            held = listing(dict.fromkeys(values.ravel().tolist()), 12)
            raise InputError(f"The cube has no {name} of {option.strip()!r}. It has {held}.")
    return np.asarray(np.any(list(masks.values()), axis=0))


def _within(parameter: Parameter, values: Array, text: str) -> Array:
    first, dots, last = (part.strip() for part in text.partition(".."))
    if not first and not last:
        raise refusal(parameter, text)
    check_both_ends(first, last)
    low = to_number(parameter, first) if first else -np.inf
    high = (to_number(parameter, last) if last else np.inf) if dots else low
    at_an_end = np.isclose(values, low, _TOLERANCE, 0) | np.isclose(values, high, _TOLERANCE, 0)
    if not dots and not at_an_end.any():  # perhaps copied from one of our tables, which show six digits
        near = np.unique(values[np.isclose(values, low, 1e-5, 0)])
        if len(printed := [value for value in near if float(f"{value:.6g}") == low]) == 1:
            return np.asarray(values == printed[0])
    return np.asarray(at_an_end | ((values > low) & (values < high)))
