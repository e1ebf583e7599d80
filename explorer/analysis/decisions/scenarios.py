"""The scenarios that `by` names: every combination of the values of some parameters."""

import copy
import math
from collections.abc import Collection, Mapping
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from explorer.analysis.out_of_core import Box
from explorer.analysis.variables import Names, as_names, spread, variable
from explorer.errors import InputError, listing
from explorer.vocabulary.quantities import RECIPROCALS
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array

_MOST_SCENARIOS = 2**62
_PIECE = 2**22  # designs of a list that are read at once


class Scenarios:
    """Numbers the scenarios in row-major order. A parameter with no dimension adds none."""

    def __init__(self, cube: xr.Dataset, by: Names) -> None:
        names = as_names("by", by)
        if len({min(name, RECIPROCALS.get(name, name)) for name in names}) < len(names):
            raise InputError(f"by names the same parameter twice: {listing(names, 20)}.")
        self.labels = {name: _labels(cube, name) for name in names if variable(cube, name).ndim}
        self._axes: Mapping[str, int] = {}
        self.check_count(_MOST_SCENARIOS)

    @property
    def sizes(self) -> dict[str, int]:
        return {name: labels.size for name, labels in self.labels.items()}

    @property
    def count(self) -> int:
        return math.prod([*self.sizes.values(), *self._axes.values()])

    def along(self, axes: Mapping[str, int]) -> Self:
        """Return these scenarios, each split further by the position along some axes."""
        split = copy.copy(self)
        split._axes = axes
        return split

    def middle(self, without: Collection[str]) -> Self:
        """Return the one scenario in the middle, leaving some names out."""
        one = copy.copy(self)
        one.labels = {
            name: labels[[labels.size // 2]] for name, labels in self.labels.items() if name not in without
        }
        return one

    def thinned(self, most: Mapping[str, int]) -> Self:
        """Keep at `most` so many evenly spaced values of some names. A single one is the middle one."""
        fewer = copy.copy(self)
        fewer.labels = dict(self.labels)
        for name in most.keys() & self.labels.keys():
            size = self.labels[name].size
            fewer.labels[name] = self.labels[name][
                spread(size, most[name]) if most[name] > 1 else [size // 2]
            ]
        return fewer

    def check_count(self, most: int) -> None:
        if self.count > most:
            raise InputError(
                f"{listing([*self.labels, *self._axes], 20)}: that makes {self.count:,} scenarios, "
                f"and the limit is {most:,}. "
                "Name fewer parameters, or select part of the cube."
            )

    def numbers(self, box: Box) -> Array:
        """Return each cell's scenario, or a negative number, broadcastable to the box."""
        numbers = np.zeros([1] * len(box.region), np.int64)
        for name, labels in self.labels.items():
            values = box.values[name]
            codes = pd.Index(labels.values).get_indexer(values.ravel()).reshape(values.shape)
            numbers = np.where((codes < 0) | (numbers < 0), -1, numbers * labels.size + codes)
        for dim, size in self._axes.items():
            places = Labelled((dim,), np.arange(box.region[dim].start, box.region[dim].stop))
            numbers = np.where(numbers < 0, -1, numbers * size + places.expanded(box.region))
        return numbers


def _labels(cube: xr.Dataset, name: str) -> xr.Variable:
    """Return the distinct values of one name of `by`."""
    if name in cube.data_vars:
        raise InputError(f"by = {name!r} is a result of this cube. Give parameters or labels.")
    array = variable(cube, name)
    pieces = (array[start : start + _PIECE].values.ravel() for start in range(0, len(array), _PIECE))
    is_axis = name in cube.dims or RECIPROCALS.get(name) in cube.dims
    labels = pd.factorize(np.concatenate([pd.unique(piece) for piece in pieces]), sort=not is_axis)[1]
    return xr.Variable(name, np.asarray(labels, array.dtype), array.attrs)
