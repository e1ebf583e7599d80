"""Counts and ranges over every design of a cube, from one pass."""

import math
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from explorer.analysis.scanning import Box, Scan
from explorer.analysis.variables import count_designs

SATURATED = 0.95  # the utilization from which the servicer counts as saturated
UTILIZATION_EDGES = np.arange(21) / 20

_RANGED = ("mean_wait", "capacity", "total_cost")


@dataclass
class Overview:
    """Ranges and utilization are those of the designs that are ok."""

    designs: int
    ok: int = 0
    missing: int = 0
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    by_utilization: list[int] = field(default_factory=list)  # designs between the edges

    @property
    def saturated(self) -> int:
        lows = UTILIZATION_EDGES[: len(self.by_utilization)]
        return sum(count for low, count in zip(lows, self.by_utilization, strict=True) if low >= SATURATED)


def overview_of(cube: xr.Dataset) -> Overview:
    overview = Overview(count_designs(cube))
    scan = Scan(cube, [name for name in (*_RANGED, "utilization") if name in cube.variables])
    for box in scan:
        _add(overview, box)
    overview.missing = scan.missing
    return overview


def _add(overview: Overview, box: Box) -> None:
    overview.ok += int(np.count_nonzero(box.counts))
    for name in (name for name in (*_RANGED, "utilization") if name in box.values):
        values = np.broadcast_to(box.values[name], box.counts.shape)[box.counts]
        if name == "utilization":
            counts = np.histogram(values.clip(0, 1), UTILIZATION_EDGES)[0]
            overview.by_utilization = (counts + (overview.by_utilization or 0)).tolist()
        elif values.size:
            low, high = overview.ranges.get(name, (math.inf, -math.inf))
            overview.ranges[name] = min(low, float(values.min())), max(high, float(values.max()))
