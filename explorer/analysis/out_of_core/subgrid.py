"""Bring a coarser grid of a cube to the driver."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import xarray as xr

from explorer.analysis.out_of_core.boxes import shape_of
from explorer.analysis.out_of_core.scan import Box
from explorer.plan import Region

Places: TypeAlias = Mapping[str, Sequence[int]]
Transform: TypeAlias = Callable[[xr.Dataset], xr.Dataset]
Pieces: TypeAlias = list[tuple[Region, dict[str, xr.Variable]]]


class Gather:
    """Collects a cube at ascending places along some axes, and at all places along the rest.

    `transform` is applied where each box is read, and does away with the dimension `consumed`.
    """

    def __init__(
        self, cube: xr.Dataset, places: Places, transform: Transform | None = None, consumed: str = ""
    ) -> None:
        self.places, self.transform = places, transform
        self.names = [
            str(name)
            for name, array in cube.variables.items()
            if name in cube.data_vars or consumed in array.dims or array.chunks
        ]

    def start(self) -> Pieces:
        return []

    def add(self, summary: Pieces, box: Box) -> Pieces:
        target, kept = dict(box.region), {}
        for dim, places in self.places.items():
            target[dim] = slice(*np.searchsorted(places, [box.region[dim].start, box.region[dim].stop]))
            kept[dim] = np.array(places[target[dim]], int) - box.region[dim].start
        if all(shape_of(target)):
            part = xr.Dataset({name: box.variables[name] for name in self.names})
            part = part.isel(kept, missing_dims="ignore")
            part = self.transform(part) if self.transform else part
            arrays = {str(name): array.to_base_variable() for name, array in part.variables.items()}
            summary.append((target, arrays))
        return summary

    def merge(self, summary: Pieces, later: Pieces) -> Pieces:
        summary.extend(later)
        return summary


def gathered(cube: xr.Dataset, places: Places, pieces: Pieces) -> xr.Dataset:
    """Put the pieces together, with the coordinates that the driver had already."""
    found = _joined(pieces)
    known = cube.drop_vars([*cube.data_vars, *found], errors="ignore")
    kept = known.isel(places, missing_dims="ignore").compute()
    coords = {name: array for name, array in found.items() if name in cube.coords}
    whole = kept.assign_coords(coords).assign({name: found[name] for name in found if name not in coords})
    return whole[[name for name in dict.fromkeys([*cube.variables, *found]) if name in whole.variables]]


def _joined(pieces: Pieces) -> dict[str, xr.Variable]:
    whole = {}
    for name, first in pieces[0][1].items():
        spans = [
            tuple(target.get(str(dim), slice(0, size)) for dim, size in part[name].sizes.items())
            for target, part in pieces
        ]
        shape = [max(span.stop for span in along) for along in zip(*spans, strict=True)]
        values = np.empty(shape, first.dtype)
        for span, (_, part) in zip(spans, pieces, strict=True):
            values[span] = part[name].values if span else part[name].values[()]
        whole[name] = xr.Variable(first.dims, values, first.attrs)
    return whole
