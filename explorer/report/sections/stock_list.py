"""One design's stock list, and what each type of module adds to the waiting."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.stock_totals import TOTALS, column_of, holds_all_types, type_column
from explorer.analysis.variables import sizes_of
from explorer.display.values import Notation, percent
from explorer.report import labels, wording
from explorer.vocabulary.quantities import MODULE_TYPE
from explorer.vocabulary.values import Array

_RESULTS = ("type_capacity", "type_fill_rate", "type_mean_wait", "type_demand_rate")
_SHARES = {"failures": "Share of the failures", "waiting": "Share of the waiting"}


@dataclass(frozen=True)
class Mix:
    """Columns with a value for each type, as far as the cube holds what they need."""

    design: xr.Dataset
    scenario: str  # of a robust design, which has results in several
    names: list[str]
    columns: dict[str, Array]


def mix_of(design: xr.Dataset) -> Mix | None:
    middle = {dim: size // 2 for dim, size in sizes_of(design).items()}
    design = design.isel(middle)
    columns = {name: design[name].values for name in _RESULTS if holds_all_types(design, name)}
    if not columns:
        return None
    names = list(map(str, design[MODULE_TYPE].values))
    for total in TOTALS:
        if "type_capacity" in columns and (each := type_column(design, column_of(total))):
            columns[total] = columns["type_capacity"] * np.array([each[name] for name in names])
    if (demand := columns.pop("type_demand_rate", None)) is not None:
        columns["failures"] = demand / demand.sum()
        if (hours := demand * columns.get("type_mean_wait", 0)).sum() > 0:
            columns["waiting"] = hours / hours.sum()
    return Mix(design, wording.setting_of(Notation(design), design, middle), names, columns)


def table_of(mix: Mix) -> list[list[str]]:
    """Return the headings, and a row for each type."""
    notation = Notation(mix.design)
    headings = [_SHARES.get(key) or notation.name(key) for key in mix.columns]
    texts = [
        list(map(percent, column.tolist())) if key in _SHARES else notation.column(key, column)
        for key, column in mix.columns.items()
    ]
    return [["Type", *headings], *map(list, zip(mix.names, *texts, strict=True))]


def page_data(mix: Mix) -> dict[str, Any]:
    """Return the charts' bars as the page's script reads them."""
    drawn = {key: mix.columns[key] for key in ("type_capacity", *_SHARES) if key in mix.columns}
    return {"names": mix.names} | {key: labels.finite_or_none(column) for key, column in drawn.items()}
