"""Where the paper's model is known to be far off, told from its own results (docs/checking.md)."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from explorer.errors import ModelWarning
from explorer.running.checks.sample import Places, draw
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import OK
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array

_MOST_LOOKED_AT = 2**13
_MOST_IN_FLIGHT, _MOST_LOAD, _MOST_MISSES_UNDER_LOAD, _MOST_MISSES = 3, 0.7, 0.04, 0.25
_REASONS = (
    "It overstates the wait when spares run out while many launches are under way.",
    "Its fill rate can be far too high when spares run out while the servicer is heavily loaded.",
    f"Neither its wait nor its fill rate is reliable when the fill rate is under {1 - _MOST_MISSES:.0%}.",
)


class Strain(NamedTuple):
    """What makes designs hard for an analytical model. It is NaN where one is not ok."""

    in_flight: Array  # launches under way, times the share of the wait that stockouts cause
    load: Array  # offered to a servicer: the failures of a whole fleet in the time of one repair's trip
    misses: Array  # 1 − fill rate

    def doubts(self) -> Array:
        """Tell, for each of _REASONS, to which designs it applies."""
        overloaded = (self.load > _MOST_LOAD) & (self.misses > _MOST_MISSES_UNDER_LOAD)
        return np.array([self.in_flight > _MOST_IN_FLIGHT, overloaded, self.misses > _MOST_MISSES])


def strain_of(problem: Problem, results: Mapping[str, Labelled], places: Places) -> Strain:
    def value(name: str) -> Array:
        return (results[name] if name in results else problem.space.get(name)).at(places)

    with np.errstate(all="ignore"):  # trips that take no time give waits of zero
        stockouts = 1 - value("mean_wait_no_stockout") / value("mean_wait")
        in_flight = value("lead_time") * value("launch_rate") * stockouts
        life = value("mtbf") * value("mtbf_factor")
        load = value("n_modules") / life * value("utilization") / value("demand_rate")
    signs = (in_flight, load, 1 - value("fill_rate"))
    return Strain._make(np.atleast_1d(np.where(value("status") == OK, sign, np.nan)) for sign in signs)


def warn_if_doubtful(problem: Problem, results: Mapping[str, Labelled]) -> None:
    """Warn the caller's caller, once, if the paper's model has been taken where it fails."""
    if problem.model != "paper":
        return
    doubts = strain_of(problem, results, draw(problem.space, _MOST_LOOKED_AT)).doubts()
    if reasons := [reason for reason, applies in zip(_REASONS, doubts, strict=True) if applies.any()]:
        which = _how_many(np.asarray(doubts.any(axis=0)), problem.space.n_designs)
        warnings.warn(
            f"The paper's model may be far off for {which}. {' '.join(reasons)} "
            'Use the refined model (model="refined", or --model refined).',
            ModelWarning,
            stacklevel=3,
        )


def _how_many(doubtful: Array, total: int) -> str:
    if len(doubtful) == total:
        return "this design" if total == 1 else f"{doubtful.sum():,} of {total:,} designs"
    share = doubtful[::2].mean()  # without the corners
    return f"{f'about {share:.0%}' if share >= 0.01 else 'a few'} of the {total:,} designs"
