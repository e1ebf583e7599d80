"""Colours and scales of charts, and labels in the units that a cube stores, which the plots keep."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.variables import attribute, unit_of, variable
from explorer.display.card import varying as varying
from explorer.display.values import in_sentence as in_sentence
from explorer.vocabulary.quantities import RECIPROCALS
from explorer.vocabulary.values import Array

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")

_WIDE_RANGE = 30  # largest over smallest, from which values with no stated scale may get a log axis
_SHOWN_UNITS = {"1": "", "degrees_east": "°E", "degrees": "°"}


def title(cube: xr.Dataset, name: str) -> str:
    return attribute(cube, name, "long_name", name)


def label(cube: xr.Dataset, name: str) -> str:
    """Return a title with its unit."""
    unit = _unit(cube, name)
    return f"{title(cube, name)} ({unit})" if unit else title(cube, name)


def number(value: Any) -> str:
    """Write a value to about four digits, with more where it is close to 1."""
    if not isinstance(value, int | float | np.number):
        return str(value)
    value = float(value)
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "no limit"
    if abs(value) >= 1000:
        return f"{value:,.1f}".removesuffix(".0") if abs(value) < 1e4 else f"{value:,.0f}"
    nines = int(-math.log10(1 - value)) if 0 < value < 1 else 0
    return f"{value:.{max(4, nines + 2)}g}"


def describe(design: xr.Dataset, names: Iterable[str]) -> str:
    """Write some values of one design."""
    return ", ".join(
        f"{in_sentence(title(design, name))} = {_quantity(design, name, variable(design, name).values[()])}"
        for name in names
    )


def is_logarithmic(cube: xr.Dataset, name: str, values: Array) -> bool:
    """Follow the study's scale. Where it states none, choose log for values spread over decades."""
    finite = values[np.isfinite(values)].astype(float)
    if not finite.size or finite.min() <= 0:
        return False
    for source in (name, RECIPROCALS.get(name, name)):
        if scale := attribute(cube, source, "scale", ""):
            return scale == "log"
    low, middle, high = np.quantile(finite, [0, 0.5, 1])
    return bool(high >= _WIDE_RANGE * low and middle < (low + high) / 3)


def is_continuous(values: Array) -> bool:
    """Tell whether values have places on a number line; labels and "no limit" have none."""
    return values.dtype.kind in "iuf" and bool(np.isfinite(values).all())


def finite_or_none(values: Array) -> list[float | None]:
    """Return values that JSON can hold."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _quantity(cube: xr.Dataset, name: str, value: Any) -> str:
    is_number = isinstance(value, int | float | np.number) and math.isfinite(value)
    if is_number and value < 0 and _unit(cube, name) == "°E":
        return f"{number(-value)} °W"
    return f"{number(value)} {_unit(cube, name)}".strip() if is_number else number(value)


def _unit(cube: xr.Dataset, name: str) -> str:
    unit = unit_of(cube, name)
    return _SHOWN_UNITS.get(unit, unit)
