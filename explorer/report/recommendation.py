"""The designs that a report puts forward, confirmed by simulation as `best` does it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from explorer.analysis.decisions import Search, Uncertainty, confirmed_choice, survivors_of
from explorer.analysis.out_of_core import Scan
from explorer.errors import InputError
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array

NOT_ASKED = "No simulation was asked for."


@dataclass(frozen=True)
class Leader:
    """The answer to a question that has one scenario."""

    design: xr.Dataset  # with `confirmed` and `verdict`, if it was simulated
    favourite: xr.Dataset  # the model's own choice
    not_simulated: str = ""  # why

    @property
    def is_favourite(self) -> bool:
        return self.design.coords.equals(self.favourite.coords)


def leader_of(
    scan: Scan, search: Search, uncertainty: Uncertainty | None, winner: xr.Dataset, simulate: bool
) -> Leader:
    """Confirm the winner that a pass has found. Only if it does not pass is the cube searched for others."""
    favourite = winner.isel({DESIGN: 0})
    if not simulate:
        return Leader(favourite, favourite, NOT_ASKED)

    def find(asked: Search) -> tuple[xr.Dataset, Array]:
        return (winner, np.zeros(1, int)) if asked is search else survivors_of(scan, asked, uncertainty, True)

    try:
        designs, _ = confirmed_choice(scan.cube, search, uncertainty, find)
    except InputError as error:
        return Leader(favourite, favourite, str(error))
    return Leader(designs.isel({DESIGN: 0}), favourite)


def mean_across(designs: xr.Dataset) -> xr.Dataset:
    """Return robust designs with the weighted mean of each result that differs between the scenarios."""
    if "weight" not in designs.coords or not (across := designs["weight"].dims):
        return designs
    weight, means = designs["weight"], designs.drop_dims(across)
    for name, result in designs.data_vars.items():
        if name not in means and result.dtype.kind in "iuf":
            counted = result.where(weight > 0)
            mean = (counted * weight).where(weight > 0, 0).sum(across, skipna=False)
            is_same = counted.max(across) == counted.min(across)  # so that a count stays whole
            means[name] = counted.max(across).where(is_same, mean).assign_attrs(result.attrs)
    return means
