"""What the user does not control: the axes of `across`, their weights, and how to judge a design on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from explorer.analysis.decisions.robust.failure_record import mtbf_weights
from explorer.analysis.decisions.scenarios import Scenarios
from explorer.analysis.variables import (
    Names,
    as_names,
    group_dims,
    in_our_unit,
    list_dims,
    parameters_along,
    sizes_of,
    variable,
)
from explorer.cube.attributes import recorded
from explorer.errors import InputError, listing, unknown
from explorer.vocabulary.quantities import PARAMETERS, RECIPROCALS, Parameter
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array, to_number

Rule: TypeAlias = Literal["mean", "worst", "regret"]
Weights: TypeAlias = xr.DataArray | Sequence[float] | Array | str | None

RULES = {"mean": "Mean", "worst": "Worst case", "regret": "Greatest regret"}

_ROUNDING = 1e-9  # so that 9 scenarios of 10 make a share of 0.9
_SHARE = Parameter("share", "1", "Share of the scenarios", 0, 1)
_WEIGHT = Parameter("weights", "1", "Weight of a scenario", 0, 1e300)


@dataclass(frozen=True)
class Uncertainty:
    """Checked arguments of a robust choice."""

    weights: xr.Variable  # along the axes, in the cube's order; they need not sum to 1
    rule: Rule
    share: float

    @property
    def sizes(self) -> dict[str, int]:
        return {str(dim): size for dim, size in self.weights.sizes.items()}

    @property
    def allowed_to_fail(self) -> float:
        """The weight of the scenarios in which the conditions need not hold."""
        return (1 - self.share) * (1 + _ROUNDING) * float(self.weights.sum())


def checked_uncertainty(
    cube: xr.Dataset, scenarios: Scenarios, across: Names, rule: Rule, share: float | str, weights: Weights
) -> Uncertainty | None:
    """Return None if nothing is uncertain."""
    if not isinstance(rule, str) or rule not in RULES:
        raise unknown("rule", rule, RULES)
    if not 0 < (fraction := to_number(_SHARE, share)) <= 1:
        raise InputError(
            f"share = {share!r} is not allowed. Give a number above 0 and at most 1, or a percentage."
        )
    if not (names := as_names("across", across)):
        if rule != "mean" or fraction != 1 or weights is not None:
            raise InputError("rule, share and weights need across, the axes that you do not control.")
        return None
    dims = [dim for name in names for dim in _dims_of(cube, name)]
    if len(set(dims)) < len(dims):
        raise InputError(f"across names the same axis twice: {listing(names, 20)}.")
    if both := [name for name in scenarios.labels if set(variable(cube, name).dims) & set(dims)]:
        raise InputError(
            f"{both[0]} is in both by and across. Ask for a design for each value, or one for all."
        )
    _check_built_once(cube, names)
    sizes = {dim: size for dim, size in sizes_of(cube).items() if dim in dims}
    return Uncertainty(_checked_weights(cube, sizes, weights), rule, fraction)


def _dims_of(cube: xr.Dataset, name: str) -> list[str]:
    """Return the dimension of one name of `across`; a fixed parameter has none."""
    if name in cube.data_vars:
        raise InputError(f"across = {name!r} is a result of this cube. Give an axis, such as mtbf.")
    dims = list(map(str, variable(cube, name).dims))
    if DESIGN in dims or len(dims) > 1:
        raise InputError(
            f"across = {name!r} varies from design to design, so no design meets all of its values. "
            "Sweep it along an axis of its own."
        )
    if dims and dims[0] in (*list_dims(cube), *group_dims(cube)) and dims[0] != name:
        raise InputError(
            f"across = {name!r} varies along {dims[0]!r} together with other parameters. "
            f"If all are uncertain, give across = {dims[0]!r}."
        )
    return dims


def _check_built_once(cube: xr.Dataset, names: list[str]) -> None:
    if "fill_rate_req" not in _inputs(cube):
        return
    if resizing := [name for name in names if not _keeps_the_stock(cube, name)]:
        raise InputError(
            f"This cube is sized by fill_rate_req, so its capacity changes with {listing(resizing)}, "
            "but a depot is built once. Sweep capacity in its place, and put the fill rate in where, "
            "as in 'fill_rate >= 0.95'. Or, for uncertain lives, sweep mtbf_factor and give that in across."
        )


def _keeps_the_stock(cube: xr.Dataset, name: str) -> bool:
    """Tell whether a name of `across`, which may be that of alternatives, has no say in sizing."""
    dims = variable(cube, name).dims
    varied = {name, *(other for dim in dims for other in parameters_along(cube, str(dim)))}
    return bool(ours := varied & PARAMETERS.keys()) and ours <= {"mtbf_factor", "deadline"}


def _inputs(cube: xr.Dataset) -> set[object]:
    """Name the cube's coordinates, and the parameters that a selection has dropped."""
    return {*cube.coords, *(recorded(cube.attrs, "parameters") or ())}


def _checked_weights(cube: xr.Dataset, sizes: dict[str, int], weights: Weights) -> xr.Variable:
    if isinstance(weights, str):
        given = _from_evidence(cube, sizes, weights)
    elif isinstance(weights, xr.DataArray):
        given = _aligned(cube, weights)
    else:
        given = xr.Variable((), 1.0) if weights is None else _listed(sizes, weights)
    for dim, size in given.sizes.items():
        if dim not in sizes:
            raise InputError(f"weights lies along {dim}, which is not among the axes of across.")
        if size != sizes[str(dim)]:
            raise InputError(
                f"weights has {size:,} values along {dim}, but the cube has {sizes[str(dim)]:,}."
            )
    values = given.values
    if values.dtype.kind not in "biuf" or not (np.isfinite(values) & (values >= 0)).all() or not values.any():
        raise InputError("weights must be finite numbers, none below zero and not all zero.")
    whole: xr.Variable = xr.Variable(given.dims, values.astype(float)).set_dims(sizes)  # type: ignore[no-untyped-call]
    return whole


def _from_evidence(cube: xr.Dataset, sizes: dict[str, int], record: str) -> xr.Variable:
    """Weigh the true lives, which are `mtbf` times any `mtbf_factor`."""
    names = [name for name in ("mtbf", "mtbf_factor") if name in _inputs(cube)]
    parts = {name: in_our_unit(cube, name) for name in names if name in cube.coords}
    if not (uncertain := [name for name, part in parts.items() if set(part.dims) & set(sizes)]):
        raise InputError(f"weights = {record!r} weighs an mtbf or mtbf_factor axis, but across has none.")
    for name in dict.fromkeys(["mtbf", *names]):
        if name not in parts:
            raise InputError(f"weights = {record!r} needs {name}. Select without drop=True.")
        others = [dim for dim in parts[name].dims if dim not in sizes]
        first = parts[name].isel(dict.fromkeys(others, 0))
        if (parts[name] != first).any():
            raise InputError(
                f"weights = {record!r} weighs the true life, mtbf × mtbf_factor, so the weights would "
                f"differ for each {name} of this cube. Select one first, with .sel or --sel."
            )
        parts[name] = first
    lives = parts["mtbf"] * parts.get("mtbf_factor", 1)
    fixed = math.prod(float(part.values) for name, part in parts.items() if name not in uncertain)
    weights = mtbf_weights(
        record, lives.values.ravel(), uncertain[-1], fixed if len(uncertain) == 1 else None
    )
    return xr.Variable(lives.dims, weights.reshape(lives.shape))


def _listed(sizes: dict[str, int], weights: object) -> xr.Variable:
    values = np.asarray(weights, dtype=None if hasattr(weights, "dtype") else object)
    if isinstance(weights, pd.Series) or values.ndim != 1 or len(sizes) != 1:
        raise InputError(
            "Give weights as a DataArray along the axes of across, as a list if there is one such axis, "
            "or as a failure record such as '7 failures in 40 module-years'."
        )
    return xr.Variable(list(sizes), np.array([to_number(_WEIGHT, value) for value in values.tolist()]))


def _aligned(cube: xr.Dataset, weights: xr.DataArray) -> xr.Variable:
    """Match weights to the cube by their labels, where they have any. They may have more than it."""
    for dim in map(str, weights.dims):
        if dim not in weights.coords or not {dim, RECIPROCALS.get(dim)} & set(cube.coords):
            continue
        wanted, held = variable(cube, dim), pd.Index(weights[dim].values)
        if not held.equals(pd.Index(wanted.values)):
            places = held.get_indexer(wanted.values) if held.is_unique else np.full(wanted.size, -1)
            if (places < 0).any():
                raise InputError(
                    f"weights needs one value for {dim} = {listing(wanted.values[places < 0].flat)}."
                )
            weights = weights.isel({dim: places})
        weights = weights.drop_vars(dim).rename(dict(zip([dim], wanted.dims, strict=False)))
    return weights.variable.to_base_variable()
