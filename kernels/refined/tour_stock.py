"""The distribution of a low surplus C − K of spares, which tours need."""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Workspace
from kernels.refined.outlook import extend_outlook, outlook_at
from kernels.refined.pipeline import Pipeline
from kernels.refined.workspace import MAX_COUNT, SHORT

_DEVIATIONS = 5
_GROWTH = 1.25  # of the surplus from one level to the next


@inlined
def _tabulate_pipeline(work: Workspace, pipeline: Pipeline) -> tuple[int, int]:
    """Write P(X = k) for k from the first that matters, and return that k and how many there are."""
    reach = min(_DEVIATIONS * math.sqrt(pipeline.mean), MAX_COUNT / 2 - 8)
    first = int(max(pipeline.mean - reach, 0.0))
    tilt = pipeline.mean / (1 - pipeline.mean * pipeline.thinning + 1e-9)
    size, term, total = int(pipeline.mean + reach) + 6 - first, 1e-100, 0.0
    for index in range(size):
        work.pipeline[index], total = term, total + term
        count = first + index
        term = term * max(tilt * (1 - count * pipeline.thinning), 0.0) / (count + 1) + NEGLIGIBLE
    for index in range(size):
        work.pipeline[index] *= 1 / total
    return first, size


@inlined
def _chance_from(work: Workspace, units: int, first: int, size: int) -> float:
    """Return P(K ≥ `units`)."""
    total = short = 0.0
    for offset in range(size - 1, -1, -1):
        depth = units - first - offset
        falls = work.zero + depth >= work.n_outlook and offset < size - 1
        short = short * work.rises[0, -2] + 1e-100 if falls else outlook_at(work, SHORT, depth)
        total += work.pipeline[offset] * short
    return total


@apart
def tabulate_stock(work: Workspace, pipeline: Pipeline, capacity: int, missed: float, most: float) -> int:
    """Write levels of C − K up to `most` with their chances, and return how many. The first is a stockout."""
    first, size = _tabulate_pipeline(work, pipeline)
    extend_outlook(work, capacity - first)
    work.surplus[0], work.surplus_chance[0] = 0.0, missed
    count, reached, below = 1, 0, missed
    while reached < most and below < 1 - 1e-7:
        edge = max(reached + 1, int(reached * _GROWTH))
        chance = max(_chance_from(work, capacity - edge, first, size) - below, 0.0)
        work.surplus[count], work.surplus_chance[count] = (reached + 1 + edge) / 2, chance
        count, reached, below = count + 1, edge, below + chance
    return count
