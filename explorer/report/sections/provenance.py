"""What was swept and priced, so that a reader can judge the report and repeat it."""

import json
import re
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.joins import check_origin, is_described, is_joined, spread_over
from explorer.analysis.variables import attribute, sizes_of
from explorer.cube.attributes import recorded
from explorer.cube.spot_check_record import SPOT_CHECK
from explorer.display.values import Notation, number
from explorer.errors import InputError, listing
from explorer.report import labels
from explorer.vocabulary.prices import RATES
from explorer.vocabulary.quantities import MODULES, PARAMETERS

_PATH = re.compile(r"[/\\~]|\.\.?[/\\]|[A-Za-z]:[/\\]")  # how one starts
_LONGEST_LIST = 100
_MOST_VALUES_READ = 10**6
_LONGEST_TEXT = 200_000
_TYPE_COLUMNS = {
    "name": "Type",
    "count": "Modules",
    "mtbf": "MTBF",
    "repair_time": "Repair time",
    "mass": "Mass",
    "price": "Price",
    "capacity": "Stock",
}
_WRITTEN_AS = {"count": "n_modules", "mass": "spare_mass", "price": "spare_price"}


@dataclass(frozen=True)
class Origin:
    """What may be said of where the designs come from. A join keeps only its first cube's attributes."""

    attrs: dict[Any, Any]  # those that hold for every design
    note: str = ""


def origin_of(cube: xr.Dataset, excerpt: xr.Dataset) -> Origin:
    """Judge by the excerpt, which is in memory and reaches all over the cube."""
    if not is_described(cube):
        return Origin(cube.attrs)
    if cube.attrs["model"] == "simulation":  # too dear to solve again
        unnamed = "This cube was joined from several simulations, and records only the first."
        return (
            Origin({}, f"{unnamed} So no fleet or study is named here.")
            if is_joined(cube)
            else Origin(cube.attrs)
        )
    try:
        check_origin(cube, "So no model, fleet or study is named here.", spread_over(excerpt))
    except InputError as error:
        return Origin({}, str(error))
    if not is_joined(cube):
        return Origin(cube.attrs)
    shared = {name: value for name, value in cube.attrs.items() if name not in ("study", SPOT_CHECK)}
    return Origin(
        shared, "This cube was joined from several. The model and fleet hold for a sample of all its designs."
    )


def parameter_rows(cube: xr.Dataset) -> dict[str, str]:
    """Describe each parameter's values."""
    given = recorded(cube.attrs, "parameters") or [name for name in PARAMETERS if name in cube.coords]
    names = [name for name in dict.fromkeys([*given, *sizes_of(cube)]) if name in cube.coords]
    notation = Notation(cube)
    return {labels.title(cube, name): _values(notation, cube, name) for name in names}


def setting_rows(cube: xr.Dataset, origin: Origin) -> dict[str, str]:
    """Describe the model, the fleet and the software."""
    fleet = recorded(origin.attrs, "fleet") or {}
    depot = fleet.get("depot_longitude") if "depot_longitude" not in cube.coords else None
    settings = recorded(origin.attrs, "settings") or {}
    versions = recorded(origin.attrs, "package_versions") or {}
    rows = {
        "Model": origin.attrs.get("model"),
        "Settings": ", ".join(f"{name} {value}" for name, value in settings.items() if value is not None),
        "Satellites": len(fleet.get("weights", ())),
        "Names": listing(fleet.get("names", ()), _LONGEST_LIST),
        "Longitudes (°E)": listing((number(east, 5) for east in fleet.get("longitudes", ())), _LONGEST_LIST),
        "Depot longitude (°E)": None if depot is None else number(depot, 5),
        "Software": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "Hash of the kernels": origin.attrs.get("kernel_hash"),
    }
    return {name: str(value) for name, value in rows.items() if value}


def type_rows(notation: Notation, origin: Origin) -> list[list[str]]:
    """Return the headings of the table of module types and its rows, or nothing."""
    types = (recorded(origin.attrs, MODULES) or {}).get("types", [])
    keys = [key for key in _TYPE_COLUMNS if any(key in row for row in types)]
    columns = [
        notation.column(_WRITTEN_AS.get(key, key), [row.get(key, np.nan) for row in types]) for key in keys
    ]
    rows = list(map(list, zip(*columns, strict=True)))
    return [[_TYPE_COLUMNS[key] for key in keys], *rows] if rows else []


def price_rows(cube: xr.Dataset) -> dict[str, str]:
    prices = recorded(cube.attrs, "prices") or {}
    notation = Notation(cube)
    return {
        rate.long_name: _price(notation, name, prices[name]) for name, rate in RATES.items() if name in prices
    }


def _price(notation: Notation, name: str, value: float) -> str:
    return f"{number(100 * value, 6)}% a year" if name == "holding_rate" else notation.text(name, value)


def study_text(origin: Origin) -> str:
    """Return the study as it was given, but with files by name only: the page is for mailing."""
    study = recorded(origin.attrs, "study")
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


def _values(notation: Notation, cube: xr.Dataset, name: str) -> str:
    array = cube[name]
    if array.size > _MOST_VALUES_READ and array.dtype.kind in "iuf":
        return f"from {notation.span(name, [float(array.min()), float(array.max())])}"
    values = np.unique(array.values).tolist()
    if len(values) <= 12:
        return "; ".join(notation.column(name, values))
    scale = attribute(cube, name, "scale", "")
    ends = f"{len(values):,} values from {' to '.join(notation.column(name, [values[0], values[-1]]))}"
    return f"{ends}, on a {scale} scale" if scale else ends
