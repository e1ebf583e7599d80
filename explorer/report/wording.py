"""The page's words and numbers, in the units and with the digits of the commands."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.variables import variable
from explorer.display.values import Notation, in_sentence
from explorer.vocabulary.quantities import PARAMETERS


def joined(parts: Iterable[str]) -> str:
    """Return "a, b and c"."""
    *others, last = list(parts) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def noun(notation: Notation, name: str) -> str:
    """Return a variable's name for the middle of a sentence."""
    words = "share of repairs on time" if name == "on_time" else in_sentence(notation.name(name))
    return f"number of {words}" if name in ("capacity", "n_modules", "servicers") else words


def setting(notation: Notation, values: Mapping[str, Any]) -> str:
    """Write some values, as "MTBF 4 yr and 50 modules"."""
    return joined(_value(notation, name, value) for name, value in values.items())


def setting_of(notation: Notation, design: xr.Dataset, names: Iterable[str]) -> str:
    return setting(notation, {name: variable(design, name).values[()] for name in names})


def measure(notation: Notation, name: str, values: Any) -> dict[str, Any]:
    """Return one unit for some values, as `written` in charts.js takes it."""
    scale = notation.scale(name, values)
    before, _, after = scale.form.format("\0").partition("\0")
    is_count = name in PARAMETERS and PARAMETERS[name].whole
    return {
        "name": notation.name(name),
        "label": notation.label(name, values),
        "factor": scale.factor,
        "unit": [before, after],
        "isCount": is_count,
    }


def scaled(notation: Notation, name: str, values: Any, like: Any = None) -> list[float | None]:
    """Return values in the unit that suits them, or that suits `like`, as JSON can hold them."""
    factor = notation.scale(name, values if like is None else like).factor
    return [value if np.isfinite(value) else None for value in (np.ravel(values) * factor).tolist()]


def _value(notation: Notation, name: str, value: Any) -> str:
    words, text = in_sentence(notation.name(name)), notation.text(name, value)
    if name in ("capacity", "n_modules", "servicers"):
        return f"{text} {words.removesuffix('s') if value == 1 else words}"
    return f"{words} “{text}”" if isinstance(value, str) else f"{words} {text}"
