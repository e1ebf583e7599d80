"""The scratch memory of one thread, which works on WIDTH designs at a time: one in each lane.

It is a single record, not a set of arrays. Its fields lie at fixed offsets from one pointer, so
the compiler needs no reference counts. A "slope" is a derivative with respect to ln λ.
"""

from typing import Any

import numpy as np

from kernels.common.lanes import WIDTH
from kernels.common.limits import MAX_TARGETS

SLAB = 4  # coefficients that one pass of Horner's rule takes
KEPT_GROUPS = (
    2**11
)  # of WIDTH terms; a longer sum writes over them. One that stops early takes up to 25 √N terms
MAX_TAIL_TERMS = 2**15  # the Poisson tail takes up to about 9 √(λL) terms
IDLE, BOUNDING, BALANCING, REFUSED = range(4)  # the phases of a search


def _record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    return np.dtype((np.record, list(fields)))


def _in_lanes(*names: str) -> np.dtype[np.void]:
    return _record(*((name, "f8", WIDTH) for name in names))


_DESIGN = _in_lanes(
    "launch_rate",  # β, 1/h
    "lead_time",  # L, h
    "allowed",  # 1 − Φ_req; 1 for a fixed capacity
    "mtbf",  # h
    "n_modules",
    "mean_trip",  # h
    "mean_inbound",  # h
    "free_response",  # R without stockouts, h
    "free_demand",  # λ without stockouts, 1/h
)
_DEPOT = _in_lanes(
    # The trial
    "capacity",  # C
    "demand_rate",  # λ, 1/h
    "tolerance",  # of the sums, relative to P(K > C)
    "log_peak",  # ln p_{C+1} at a mean of C + 1
    # What `sum_depots` finds
    "interval",  # 1/λ, h
    "launches",  # β/λ, launches for each failure; it may exceed 1
    "edge",  # p_{C+1}
    "beyond",  # P(K > C) = A + Q
    "beyond_next",  # P(K > C + 1)
    "stockout",  # (β/λ) P(K > C), the chance that a service is delayed; below 1 if Φ ≥ 0
    "lost_share",  # λ E[S_stockout], the share of time lost to stockouts
    "missed",  # 1 − Φ; its slope is C times `stockout`
    "gain",  # Φ(C) − Φ(C − 1)
    "n_tail",  # entries of the tail that count
)
_SERIES = _in_lanes("rest", "rest_slope")  # of the queue: Z − 1
_STEP = _in_lanes(  # of Halley's method, from the trial's λ
    "residual",  # f
    "feedback",  # λ/N times the slope of R: the slope of f is 1 + f + this
    "change",  # the step, relative to λ
    "error",  # relative error in λ, such that a slope times it bounds the error of a result
    "response",  # R after the step, h
    "missed",  # 1 − Φ after the step
    "result_error",  # the larger relative error of the wait and the fill rate after the step
    "surplus",  # ln((1 − Φ(C − 1)) / (1 − Φ_req)), positive if the last spare is needed
    "margin",  # the same after the step
    "doubt",  # a bound on the margin's error
)
_SEARCH = _record(
    *((name, "i8") for name in ("phase", "row", "column", "queue")),
    *((name, "i8") for name in ("low", "high", "trials")),  # the capacity sought is in [low, high]
    ("steps", "i8"),
    *((name, "f8") for name in ("below", "above", "last_move")),  # λ is in (below, above]
    ("least_fill", "f8"),
)
_TARGET = _record(
    ("survival", "f8", WIDTH),  # share · e^(−nαT), for the next group of n
    ("step_factor", "f8"),  # e^(−WIDTH αT)
    ("step_loss", "f8"),  # 1 − that
    ("trip", "f8"),  # T, h
    ("share", "f8"),
)
_QUEUE = _record(  # without stockouts; the designs of a row share one
    *((name, "f8") for name in ("failure_rate", "n_modules", "mean_trip", "free_response", "free_demand")),
    ("free_rest", "f8"),  # Z − 1
    *((name, "i8") for name in ("n_targets", "n_groups")),
    ("lost", "f8", WIDTH),  # 1 − LST_T(nα), for the next group of n
    ("groups", _in_lanes("theta", "weight", "odds"), KEPT_GROUPS),
    ("log_excess", "f8", KEPT_GROUPS),  # ln of what a group's odds were cut by, to stay in range
    ("targets", _TARGET, MAX_TARGETS),
)
WORKSPACE = _record(
    ("design", _DESIGN),
    ("depot", _DEPOT),
    ("series", _SERIES),
    ("step", _STEP),
    ("far", _in_lanes("z", "overrun")),  # see `kernels.paper.stockout`
    ("searches", _SEARCH, WIDTH),
    ("tail", "f8", (MAX_TAIL_TERMS + SLAB + 2, WIDTH)),  # P(X > C + j)
    ("queues", _QUEUE, WIDTH),
    ("n_lanes", "i8"),  # in use
)
