"""Print what `inspect` found: the totals first, then how they came about."""

import shutil
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from explorer.cli.locales import as_typed
from explorer.cli.printing import cell_text, print_json
from explorer.cli.totals import Totals
from explorer.vocabulary.modules import COLUMNS
from explorer.vocabulary.notices import Account
from explorer.vocabulary.quantities import PARAMETERS

_ROWS_SHOWN = 8
_WIDEST, _NARROWEST_CELL = 110, 8
_UNITS = {name: quantity.unit for name, quantity in {**PARAMETERS, **COLUMNS}.items()}
_UNITS |= {"longitude": "°E", "depot_longitude": "°E", "outbound": "h", "inbound": "h", "delta_v": "m/s"}
_UNITS |= dict.fromkeys(["inclination", "node", "depot_inclination", "depot_node"], "°")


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
    _print_wrapped(f"{found.file} is a {totals.subject} of {first}.")
    for line in others:
        _print_wrapped(f"{line}.")
    for source, account in accounts.items():
        _print_account(account, "" if source == found.file else f" of {source}")
    _print_list("Notices", found.notices)
    _print_rows(totals.rows, "Parameters" if found.kind == "study" else None)


def _print_account(account: Account, of_source: str) -> None:
    if account.columns:
        print()
        _print_wrapped(f"Columns{of_source}")
        _print_aligned([("Heading", "Read as", "Unit"), *account.columns])
    _print_list(f"Left out{of_source}", [f"{what}: {why}" for what, why in account.left_out])


def _print_list(title: str, items: Sequence[str]) -> None:
    if items:
        print()
        _print_wrapped(title)
    for item in items:
        _print_wrapped(item, "  - ")


def _print_rows(rows: Sequence[Mapping[str, Any]], title: str | None) -> None:
    """Print the rows under a title, or else the first few."""
    if not rows:
        return
    shown = rows if title else rows[:_ROWS_SHOWN]
    cut = f"The first {len(shown)} of {len(rows):,} rows, as read (--json lists all)"
    print(f"\n{title or (cut if len(shown) < len(rows) else 'The rows, as read')}")
    keys = list(dict.fromkeys(key for row in shown for key in row))
    labels = [key if _UNITS.get(key, "1") == "1" else f"{key} ({_UNITS[key]})" for key in keys]
    _print_aligned([labels, *([_cell(row.get(key, "-")) for key in keys] for row in shown)])


def _cell(value: Any) -> str:
    return f"{value:,.0f}" if isinstance(value, float) and 1e4 <= value < 1e15 else cell_text("", value)


def _print_aligned(rows: Sequence[Sequence[str]]) -> None:
    """Print a table, wrapping the cells of its widest columns until it fits."""
    cells = [[cell_text("", cell) for cell in row] for row in rows]
    widths = [max(1, *map(len, column)) for column in zip(*cells, strict=True)]
    while sum(widths) + 2 * len(widths) > _width() and max(widths) > _NARROWEST_CELL:
        widths[widths.index(max(widths))] -= 1
    for row in cells:
        parts = [textwrap.wrap(cell, width) for cell, width in zip(row, widths, strict=True)]
        for at in range(max(map(len, parts))):
            line = ("".join(part[at : at + 1]).ljust(size) for part, size in zip(parts, widths, strict=True))
            print("  " + "  ".join(line).rstrip())


def _print_wrapped(text: str, bullet: str = "") -> None:
    wrapper = textwrap.TextWrapper(
        _width(), bullet, " " * len(bullet), break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(cell_text("", as_typed(text))))


def _width() -> int:
    return min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST)
