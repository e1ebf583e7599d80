"""Results on standard output, as text or JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from explorer.vocabulary.quantities import STATUS_MEANINGS


def print_json(content: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(strict_json(content), indent=2))


def print_records(records: Sequence[Mapping[str, Any]], units: Mapping[str, str]) -> None:
    """Print one record as a list, and several as a table under the values that they share."""
    if not records:
        return
    cells = {name: [cell_text(name, record[name]) for record in records] for name in records[0]}
    shared = [name for name, column in cells.items() if len(set(column)) == 1]
    print_pairs({_label(name, units): cells[name][0] for name in shared})
    varying = {name: [record[name] for record in records] for name in cells if name not in shared}
    if shared and varying:
        print()
    print_table(varying, units)


def print_table(values: Mapping[str, Sequence[Any]], units: Mapping[str, str]) -> None:
    """Print columns under their names."""
    columns = [[_label(name, units), *(cell_text(name, cell) for cell in values[name])] for name in values]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))


def print_pairs(pairs: Mapping[str, object]) -> None:
    """Print names and values in two columns."""
    width = max(map(len, pairs), default=0)
    for name, value in pairs.items():
        print(f"{name:<{width}}  {value}")


def _label(name: str, units: Mapping[str, str]) -> str:
    return cell_text("", name if units.get(name, "1") == "1" else f"{name} ({units[name]})")


def cell_text(name: str, value: Any) -> str:
    """Write a value of the variable `name` on one line, with no letter that steers a terminal."""
    if name == "status" and not math.isnan(value):
        return STATUS_MEANINGS[value].replace("_", " ")
    if isinstance(value, float):
        close_to_one = 0.9999 < value < 1
        return "-" if math.isnan(value) else f"{value:.{12 if close_to_one else 6}g}"
    return "".join(letter if letter.isprintable() else " " for letter in str(value))


def strict_json(content: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, by None."""
    if isinstance(content, Mapping):
        return {key: strict_json(value) for key, value in content.items()}
    if isinstance(content, list):
        return [strict_json(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
