"""A table of designs, as the semi-analytical models take it.

A row holds the designs that share a queue (trips, MTBF, N), so that its tables and its
no-stockout solution are computed once. No design's result depends on any other design.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.common.options import inlined
from kernels.common.types import Floats


class Targets(NamedTuple):
    """Where the servicer goes: for each row, a few weighted targets that stand for the fleet.

    They have the fleet's moments and transforms of the travel, and its E[e^(−θ travel − α inbound)]
    at the row's own α. They are not its satellites: `explorer.flight.trips` has those.
    """

    travel: Floats  # out and back, h
    inbound: Floats  # the way back alone, h
    shares: Floats  # of the failures; those of a row add up to 1
    spans: NDArray[np.int64]  # each row's start and stop in the three above; rows may share them
    mean_inbound: Floats  # for each row, h


class Queues(NamedTuple):
    """One value for each row."""

    mtbf: Floats  # h
    n_modules: Floats
    repair_time: Floats  # h


class Depots(NamedTuple):
    """One value for each row and column; a single row serves all."""

    launch_rate: Floats  # 1/h
    lead_time: Floats  # h
    goal: Floats  # Φ_req if `sizing`, else C
    sizing: bool


@inlined
def targets_of(targets: Targets, row: int) -> tuple[Floats, Floats, Floats]:
    """Return the travel (h), inbound leg (h) and share of each of a row's targets."""
    start, stop = targets.spans[row, 0], targets.spans[row, 1]
    return targets.travel[start:stop], targets.inbound[start:stop], targets.shares[start:stop]
