"""The scratch memory of one thread.

It is a single record, not a set of arrays. Its fields lie at fixed offsets from one pointer, so
the compiler needs no reference counts, and no overlap checks before a vector loop.
"""

import numpy as np

from kernels.common.limits import MAX_TARGETS
from kernels.common.options import kernel
from kernels.common.types import Workspace

LANES = 16  # terms of the queue's sum that are prepared together
SLAB = 4  # coefficients that one pass of Horner's rule takes
MAX_QUEUE_TERMS = 2**16  # the sum takes up to about 25 √N terms
MAX_TAIL_TERMS = 2**14  # the Poisson tail takes up to about 9 √(λL) terms

WORKSPACE = np.dtype(
    [
        # One batch of the queue's terms
        ("lane_number", "f8", LANES),  # 1, 2, …
        ("theta", "f8", LANES),
        ("z", "f8", LANES),
        ("overrun", "f8", LANES),
        ("ratio", "f8", LANES),
        ("ratio_slope", "f8", LANES),
        ("lanes", "i8"),  # LANES, hidden from the compiler, which would unroll and not vectorise
        # The queue without stockouts
        ("failure_rate", "f8"),
        ("n_modules", "i8"),
        ("mean_trip", "f8"),
        ("n_targets", "i8"),
        ("n_odds", "i8"),
        ("n_weights", "i8"),
        ("tail", "f8", MAX_TAIL_TERMS + SLAB + 2),
        ("trip_odds", "f8", MAX_QUEUE_TERMS),
        ("term_weight", "f8", MAX_QUEUE_TERMS),
        # For each target of a trip
        ("step_loss", "f8", MAX_TARGETS),
        ("step_factor", "f8", MAX_TARGETS),
        ("survival", "f8", MAX_TARGETS),
        ("lost", "f8"),
    ],
    align=True,
)


@kernel
def initialize(work: Workspace) -> None:
    """Fill in the fields that never change."""
    work.lanes = LANES
    for lane in range(LANES):
        work.lane_number[lane] = lane + 1
