"""The bounds of the refined model's tables, and how a step declares its own."""

import numpy as np

from kernels.common.lanes import WIDTH

WIDER = True  # guards what the paper's system never needs; a copy of the solver without it compiles sooner

MAX_MODULES = 10**6
MAX_TYPES = 1000  # a multiple of WIDTH
MAX_SPREAD = 2**14  # of the units that await a launch; see `supply.launch_intervals.spread`
MAX_COUNT = 2**20  # of the failures in a launch interval
MAX_DEPTH = 2**20  # of the net stock at which a conditional mean is tabulated
MAX_WITH_LOSSES = 2**17  # entries of the conditional means, if launches are lost
MAX_STATES = MAX_MODULES + 2 + MAX_DEPTH + 3 * WIDTH

# The conditional means: of f, of f while the servicers are busy, of s in a stockout, and P(K ≥ C).
LOSS, BUSY_LOSS, MISSED, SHORT = range(4)


def record(*fields: tuple[object, ...]) -> np.dtype[np.void]:
    """Return the type of a record with these fields, each a name, a type and perhaps a shape."""
    return np.dtype(list(fields), align=True)
