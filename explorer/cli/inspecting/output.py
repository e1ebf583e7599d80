"""Print what `inspect` found: the totals first, then how they came about."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from explorer.cli.locales import as_typed
from explorer.cli.printing import cell_text, print_json, print_wrapped
from explorer.cli.totals import Totals
from explorer.cli.wrapping import line_width
from explorer.display.values import BLANK, Notation, number
from explorer.vocabulary.modules import COLUMNS
from explorer.vocabulary.notices import Account
from explorer.vocabulary.quantities import PARAMETERS

_ROWS_SHOWN = 8
_NARROWEST_CELL = 8
_UNITS = {name: quantity.unit for name, quantity in COLUMNS.items()}
_UNITS |= {"longitude": "°E", "outbound": "h", "inbound": "h", "delta_v": "m/s"}
_UNITS |= dict.fromkeys(["inclination", "node"], "°")


class Inspection(NamedTuple):
    """A file as it was understood. A study has an account for each file that it reads."""

    file: str
    kind: str
    totals: Totals
    accounts: Mapping[str, Account]
    notices: list[str]


def print_inspection(found: Inspection, as_json: bool) -> None:
    """Print text that fits the terminal, or JSON with every row."""
    accounts = {source: item for source, item in found.accounts.items() if item.columns or item.left_out}
    totals = found.totals
    if as_json:
        entries = {
            part: [
                {"source": source, **entry._asdict()}
                for source, account in accounts.items()
                for entry in getattr(account, part)
            ]
            for part in ("columns", "left_out")
        }
        head = {"file": as_typed(found.file), "kind": found.kind, "totals": totals.figures}
        print_json({**head, **entries, "notices": found.notices, "rows": totals.rows})
        return
    first, *others = totals.words.split("\n")
    print_wrapped(f"{as_typed(found.file)} is a {totals.subject} of {first}.")
    for line in others:
        print_wrapped(as_typed(f"{line}."))
    for source, account in accounts.items():
        _print_account(account, "" if source == found.file else f" of {as_typed(source)}")
    _print_list("Notices", found.notices)
    if found.kind == "study":
        _print_ranges(totals.rows, totals.notation)
    else:
        _print_rows(totals.rows, totals.notation)


def _print_account(account: Account, of_source: str) -> None:
    if account.columns:
        print()
        print_wrapped(f"Columns{of_source}")
        _print_aligned([("Heading", "Read as", "Unit"), *account.columns])
    _print_list(f"Left out{of_source}", [f"{what}: {why}" for what, why in account.left_out])


def _print_list(title: str, items: Sequence[str]) -> None:
    if items:
        print()
        print_wrapped(title)
    for item in items:
        print_wrapped(as_typed(item), "  - ")


def _print_ranges(rows: Sequence[Mapping[str, Any]], notation: Notation) -> None:
    table = [["parameter", "values", "least", "most"]]
    for row in rows:
        ends = notation.column(row["parameter"], [row["least"], row["most"]], padded=False)
        table.append([row["parameter"], f"{row['values']:,}", *ends])
    print("\nParameters")
    _print_aligned(table)


def _print_rows(rows: Sequence[Mapping[str, Any]], notation: Notation) -> None:
    """Print the first few rows."""
    if not rows:
        return
    shown = rows[:_ROWS_SHOWN]
    cut = f"The first {len(shown)} of {len(rows):,} rows, as read (--json lists all)"
    print(f"\n{cut if len(shown) < len(rows) else 'The rows, as read'}")
    keys = dict.fromkeys(key for row in shown for key in row)
    columns = [_column(key, [row.get(key, math.nan) for row in shown], notation) for key in keys]
    _print_aligned(list(zip(*columns, strict=True)))


def _column(key: str, values: list[Any], notation: Notation) -> list[str]:
    """Return a heading and its cells. What is no parameter keeps the digits to check it against the file."""
    if key in PARAMETERS:
        return [key, *notation.column(key, values, padded=False)]
    return [key if _UNITS.get(key, "1") == "1" else f"{key} ({_UNITS[key]})", *map(_cell, values)]


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return BLANK if math.isnan(value) else number(value, 6)


def _print_aligned(rows: Sequence[Sequence[str]]) -> None:
    """Print a table, wrapping the cells of its widest columns until it fits."""
    cells = [[cell_text("", cell) for cell in row] for row in rows]
    widths = [max(1, *map(len, column)) for column in zip(*cells, strict=True)]
    while sum(widths) + 2 * len(widths) > line_width() and max(widths) > _NARROWEST_CELL:
        widths[widths.index(max(widths))] -= 1
    for row in cells:
        parts = [textwrap.wrap(cell, width) for cell, width in zip(row, widths, strict=True)]
        for at in range(max(map(len, parts))):
            line = ("".join(part[at : at + 1]).ljust(size) for part, size in zip(parts, widths, strict=True))
            print("  " + "  ".join(line).rstrip())
