"""Counts and ranges over every design of a cube."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from explorer.analysis.out_of_core import Box
from explorer.analysis.variables import without_types

SATURATED = 0.95  # the utilization from which the servicer counts as saturated
UTILIZATION_EDGES = np.arange(21) / 20

_RANGED = ("mean_wait", "capacity", "total_cost")


@dataclass
class Overview:
    """Ranges and utilization are those of the designs that are ok."""

    designs: int = 0
    ok: int = 0
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    by_utilization: list[int] = field(default_factory=list)  # designs between the edges

    @property
    def saturated(self) -> int:
        lows = UTILIZATION_EDGES[: len(self.by_utilization)]
        return sum(count for low, count in zip(lows, self.by_utilization, strict=True) if low >= SATURATED)


class Survey:
    """Makes the overview of a cube."""

    def __init__(self, cube: xr.Dataset) -> None:
        cube = without_types(cube)
        self.names = [name for name in (*_RANGED, "utilization") if name in cube.variables]
        self.names = self.names or [str(max(cube.data_vars, key=lambda name: cube[name].ndim))]

    def start(self) -> Overview:
        return Overview()

    def add(self, summary: Overview, box: Box) -> Overview:
        part = Overview(box.counts.size, int(np.count_nonzero(box.counts)))
        for name in (name for name in (*_RANGED, "utilization") if name in box.values):
            values = np.broadcast_to(box.values[name], box.shape)[box.counts]
            if name == "utilization":
                from_edge = [np.count_nonzero(values >= edge) for edge in UTILIZATION_EDGES[1:-1]]
                part.by_utilization = (-np.diff([values.size, *from_edge, 0])).tolist()
            elif values.size:
                part.ranges[name] = float(values.min()), float(values.max())
        return self.merge(summary, part)

    def merge(self, summary: Overview, later: Overview) -> Overview:
        summary.designs += later.designs
        summary.ok += later.ok
        summary.by_utilization = np.add(later.by_utilization, summary.by_utilization or 0).tolist()
        for name, (low, high) in later.ranges.items():
            ends = summary.ranges.get(name, (low, high))
            summary.ranges[name] = min(low, ends[0]), max(high, ends[1])
        return summary
