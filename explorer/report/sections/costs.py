"""What a design's yearly cost is spent on."""

from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.costs import COSTS
from explorer.display.values import Notation
from explorer.report import labels, wording

TOTAL = "total_cost"


def parts_of(designs: xr.Dataset) -> list[str]:
    """Name the parts of the cost on which any of some designs spends."""
    return [name for name in COSTS if name != TOTAL and name in designs and (designs[name] > 0).any()]


def page_data(designs: xr.Dataset, names: list[str]) -> dict[str, Any] | None:
    """Return each part's cost in each of some named designs, as the page's script reads them."""
    if TOTAL not in designs or not (parts := parts_of(designs)):
        return None
    notation, totals = Notation(designs), np.ravel(designs[TOTAL])

    def part(name: str) -> dict[str, Any]:
        costs = np.ravel(designs[name])
        shares = np.divide(costs, totals, out=np.zeros(len(costs)), where=totals > 0)
        return {
            "name": notation.name(name),
            "colour": labels.COLOURS[list(COSTS).index(name)],
            "values": wording.scaled(notation, name, costs, like=totals),
            "texts": notation.column(name, costs, brief=True),
            "shares": [f"{share:.0%}" if share >= 0.005 else "<1%" for share in shares.tolist()],
        }

    return {
        "label": f"Cost ({notation.scale(TOTAL, totals).unit})",
        "names": names,
        "totals": notation.column(TOTAL, totals),
        "parts": list(map(part, parts)),
    }
