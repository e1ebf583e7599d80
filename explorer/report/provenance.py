"""What was swept and priced, so that a reader can judge the report and repeat it."""

import json
import re
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.variables import attribute
from explorer.cube.attributes import recorded
from explorer.errors import listing
from explorer.report import labels
from explorer.vocabulary.prices import RATES
from explorer.vocabulary.quantities import PARAMETERS

_PATH = re.compile(r"[/\\~]|\.\.?[/\\]|[A-Za-z]:[/\\]")  # how one starts
_LONGEST_LIST = 100
_MOST_VALUES_READ = 10**6
_LONGEST_TEXT = 200_000


def parameter_rows(cube: xr.Dataset) -> dict[str, str]:
    """Describe each parameter's values."""
    given = recorded(cube.attrs, "parameters") or [name for name in PARAMETERS if name in cube.coords]
    names = [name for name in dict.fromkeys([*given, *map(str, cube.dims)]) if name in cube.coords]
    return {labels.label(cube, name): _values(cube, name) for name in names}


def setting_rows(cube: xr.Dataset) -> dict[str, str]:
    """Describe the model, the fleet and the software."""
    fleet = recorded(cube.attrs, "fleet") or {}
    depot = fleet.get("depot_longitude") if "depot_longitude" not in cube.coords else None
    settings = recorded(cube.attrs, "settings") or {}
    versions = recorded(cube.attrs, "package_versions") or {}
    rows = {
        "Model": cube.attrs.get("model"),
        "Settings": ", ".join(f"{name} {value}" for name, value in settings.items() if value is not None),
        "Satellites": len(fleet.get("weights", ())),
        "Names": listing(fleet.get("names", ()), _LONGEST_LIST),
        "Longitudes (°E)": listing(map(labels.number, fleet.get("longitudes", ())), _LONGEST_LIST),
        "Depot longitude (°E)": None if depot is None else labels.number(depot),
        "Software": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "Hash of the kernels": cube.attrs.get("kernel_hash"),
    }
    return {name: str(value) for name, value in rows.items() if value}


def price_rows(cube: xr.Dataset) -> dict[str, str]:
    prices = recorded(cube.attrs, "prices") or {}
    units = {
        name: prices["currency"] if rate.unit == "1" else rate.unit
        for name, rate in RATES.items()
        if name in prices
    }
    return {RATES[name].long_name: f"{labels.number(prices[name])} {unit}" for name, unit in units.items()}


def study_text(cube: xr.Dataset) -> str:
    """Return the study as it was given, but with files by name only: the page is for mailing."""
    study = recorded(cube.attrs, "study")
    text = json.dumps(_for_mailing(study), indent=2, ensure_ascii=False) if study else ""
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "\n… (cut short)"


def _for_mailing(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _for_mailing(item, name) for name, item in value.items()}
    if isinstance(value, list):
        rest = [f"and {len(value) - _LONGEST_LIST:,} more"] if len(value) > _LONGEST_LIST else []
        return [_for_mailing(item, key) for item in value[:_LONGEST_LIST]] + rest
    is_path = isinstance(value, str) and (key in ("file", "path") or _PATH.match(value))
    return PureWindowsPath(value).name if is_path else value  # which splits at either slash


def _values(cube: xr.Dataset, name: str) -> str:
    array = cube[name]
    if array.size > _MOST_VALUES_READ and array.dtype.kind in "iuf":
        return f"from {labels.number(float(array.min()))} to {labels.number(float(array.max()))}"
    values = np.unique(array.values).tolist()
    if len(values) <= 12:
        return "; ".join(map(labels.number, values))
    scale = attribute(cube, name, "scale", "")
    ends = f"{len(values):,} values from {labels.number(values[0])} to {labels.number(values[-1])}"
    return f"{ends}, on a {scale} scale" if scale else ends
