"""Results on standard output, as text or JSON."""

import json
import math
import shlex
import sys
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from explorer.cli.wrapping import line_width, wrapped
from explorer.vocabulary.quantities import STATUS_MEANINGS

Column: TypeAlias = tuple[str, Sequence[str]]  # a heading, and the cells under it

_WIDEST_CELL = 40
_GAP = "  "


def print_json(content: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(strict_json(content), indent=2))


def print_records(records: Sequence[Mapping[str, Any]], units: Mapping[str, str]) -> None:
    """Print one record as a list, and several as a table under the values that they share."""
    if not records:
        return
    cells = {name: [cell_text(name, record[name]) for record in records] for name in records[0]}
    shared = [name for name, column in cells.items() if len(set(column)) == 1]
    print_lines({_label(name, units): cells[name][0] for name in shared})
    varying = {name: [record[name] for record in records] for name in cells if name not in shared}
    if shared and varying:
        print()
    print_table(varying, units)


def print_table(values: Mapping[str, Sequence[Any]], units: Mapping[str, str]) -> None:
    """Print columns under their names."""
    print_columns(
        [(_label(name, units), [cell_text(name, cell) for cell in values[name]]) for name in values]
    )


def print_columns(needed: Sequence[Column], optional: Sequence[Column] = (), indent: str = "") -> list[str]:
    """Print a table with those optional columns that fit, and return its headings.

    Needed columns that do not fit go on in a table below, which repeats the first.
    """

    def fits(columns: Sequence[Column]) -> bool:
        return len(indent) + sum(_width(column) + len(_GAP) for column in columns) - len(_GAP) <= line_width()

    tables = [list(needed[:1])]
    for column in needed[1:]:
        if not fits([*tables[-1], column]):
            tables.append([needed[0]] if fits([needed[0], column]) else [])
        tables[-1].append(column)
    for column in optional:
        if fits([*tables[-1], column]):
            tables[-1].append(column)
    for place, table in enumerate(tables):
        print(end="\n" * bool(place))
        _print_aligned(table, indent)
    return [heading for table in tables for heading, _ in table]


def _width(column: Column) -> int:
    """A heading may take several lines, but its words stay whole."""
    heading, cells = column
    return min(_WIDEST_CELL, max(1, len(heading) // 2, *map(len, [*heading.split(), *cells])))


def _print_aligned(table: Sequence[Column], indent: str) -> None:
    widths = [_width(column) for column in table]
    roomy = [max(width, len(heading)) for width, (heading, _) in zip(widths, table, strict=True)]
    if len(indent) + sum(roomy) + len(_GAP) * (len(table) - 1) <= line_width():
        widths = roomy
    headings = [
        textwrap.wrap(cell_text("", text), width) for (text, _), width in zip(table, widths, strict=True)
    ]
    height = max(map(len, headings), default=0)
    columns = [
        [""] * (height - len(lines)) + [*lines, *cells]
        for lines, (_, cells) in zip(headings, table, strict=True)
    ]
    for row in zip(*columns, strict=True):
        cells = (_clipped(cell, width).rjust(width) for cell, width in zip(row, widths, strict=True))
        print((indent + _GAP.join(cells)).rstrip())


def _clipped(text: str, width: int) -> str:
    """Cut out the middle, since long names often differ only in their ends."""
    text = cell_text("", text)
    return text if len(text) <= width else f"{text[: width // 2]}…{text[len(text) - (width - 1) // 2 :]}"


def print_lines(lines: Mapping[str, str], indent: str = "") -> None:
    """Print texts beside their names, each wrapped under itself."""
    width = min(_WIDEST_CELL, max(map(len, lines), default=0))
    for name, text in lines.items():
        print_wrapped(text, f"{indent}{_clipped(name, width):<{width}}{_GAP}")


def print_wrapped(text: str, indent: str = "") -> None:
    """Print a paragraph that fits the terminal. An `indent` may hold a label, which is printed once."""
    print(wrapped(cell_text("", text), start=indent))


def suggest(purpose: str, parts: Sequence[Sequence[str]]) -> None:
    """Print a command to paste, on standard error. Each part, such as a flag and its value, stays whole."""
    lines = ["  oos-explorer"]
    for part in map(shlex.join, parts):
        if len(lines[-1]) + len(part) + 3 > line_width():
            lines[-1] += " \\"
            lines.append("   ")
        lines[-1] += f" {part}"
    sys.stdout.flush()
    print("", purpose, *lines, sep="\n", file=sys.stderr)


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
