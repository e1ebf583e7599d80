"""Print all of an answer, as JSON or in its stored units, a row for each design or scenario."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.out_of_core import FLAGS, Scan, fetch
from explorer.analysis.variables import count_designs, sizes_of, unit_of
from explorer.cli.printing import print_json, print_records, print_table, strict_json
from explorer.vocabulary.quantities import MODULE_TYPE, OK, PARAMETERS
from explorer.vocabulary.space import DESIGN, Labelled

_ROWS_OF_TEXT = 1000
_BATCH = 2**17  # rows in memory at once


def print_designs(answer: xr.Dataset, as_json: bool, limit: int | None = None) -> None:
    """Print a table. In JSON an answer without dimensions is an object, and any other a list."""
    with rows_of(answer, limit or (count_designs(answer) if as_json else None)) as records:
        if not as_json:
            _print_text(answer, list(records))
        elif sizes_of(answer):
            _print_json_list(records)
        else:
            print_json(next(records))


@contextmanager
def rows_of(answer: xr.Dataset, limit: int | None) -> Iterator[Iterator[dict[str, Any]]]:
    """Yield the first rows of an answer, and say afterwards if there are more."""
    total = count_designs(answer)
    shown = min(total, limit or _ROWS_OF_TEXT)
    yield _records(answer, shown)
    if shown < total:
        print(f"These are the first {shown:,} of {total:,} rows. See --limit and --sel.", file=sys.stderr)


def _records(answer: xr.Dataset, count: int) -> Iterator[dict[str, Any]]:
    first = [dim for dim in sizes_of(answer) if dim in answer.coords]
    names = list(dict.fromkeys(map(str, [*first, *answer.coords, *answer.data_vars])))
    step = _BATCH // answer.sizes.get(MODULE_TYPE, 1)
    for start in range(0, count, step):
        cells = np.arange(start, min(start + step, count))
        rows = fetch(Scan(answer), cells)
        arrays = {name: Labelled(tuple(map(str, rows[name].dims)), rows[name].values) for name in names}
        columns = [_column(name, arrays[name].by_design({DESIGN: len(cells)}).tolist()) for name in names]
        for row in zip(*columns, strict=True):
            yield _without_placeholders(dict(zip(names, row, strict=True)))


def _column(name: str, values: list[Any]) -> list[Any]:
    """Counts are stored as floats where some are blank."""
    if name in PARAMETERS and PARAMETERS[name].whole:
        return [int(value) if math.isfinite(value) else value for value in values]
    return values


def _without_placeholders(record: dict[str, Any]) -> dict[str, Any]:
    """A scenario without a design has neither a capacity of −1 nor a status."""
    if all(record.get(flag, True) for flag in FLAGS):
        return record
    placeholders = {"capacity": -1, "type_capacity": -1, "status": 0}
    return record | {
        name: [math.nan] * len(record[name]) if isinstance(record[name], list) else math.nan
        for name, value in placeholders.items()
        if name in record and np.all(np.equal(record[name], value))
    }


def _print_text(answer: xr.Dataset, records: list[dict[str, Any]]) -> None:
    # Only a robust design can be not ok, in some of its scenarios.
    all_ok = all(record.get("status", OK) == OK or math.isnan(record["status"]) for record in records)
    for record in records:
        if all_ok:
            record.pop("status", None)
        record.update(
            {name: "yes" if value else "no" for name, value in record.items() if isinstance(value, bool)}
        )
    units = {str(name): unit_of(answer, str(name)) for name in answer.variables}
    by_type = [str(name) for name, array in answer.variables.items() if MODULE_TYPE in array.dims]
    if by_type and len(records) > 1:
        records = [_with_stock_columns(record) for record in records]
    print_records([{key: row[key] for key in row if key not in by_type} for row in records], units)
    if by_type and len(records) == 1:
        print()
        columns = {name: records[0][name] for name in dict.fromkeys([MODULE_TYPE, *by_type])}
        print_table(columns, units)


def _with_stock_columns(record: dict[str, Any]) -> dict[str, Any]:
    """Among several designs, there is room only for the stock of each type."""
    stock = zip(record[MODULE_TYPE], record.get("type_capacity", ()), strict=False)
    return record | {f"stock[{name}]": count for name, count in stock}


def _print_json_list(records: Iterator[dict[str, Any]]) -> None:
    """Write a row a line as it comes, because there may be millions."""
    print("[", end="")
    for place, record in enumerate(records):
        print(",\n " if place else "\n ", json.dumps(strict_json(record)), end="")
    print("\n]")
