"""The distribution of a low surplus C − K of spares, which tours need."""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Workspace
from kernels.refined.depot import Pipeline
from kernels.refined.outlook import extend_outlook
from kernels.refined.workspace import MAX_COUNT, SHORT

_DEVIATIONS = 5
_GROWTH = 1.25  # of the surplus from one level to the next


@inlined
def _tabulate_pipeline(work: Workspace, pipeline: Pipeline) -> tuple[int, int]:
    """Write P(X = k) for k from the first that matters, and return that k and how many there are."""
    reach = min(_DEVIATIONS * math.sqrt(pipeline.mean), MAX_COUNT / 2 - 8)
    first, tilt = int(max(pipeline.mean - reach, 0.0)), pipeline.mean / (1 - pipeline.mean * pipeline.thinning + 1e-9)
    size, term, total = int(pipeline.mean + reach) + 6 - first, 1e-100, 0.0
    for index in range(size):
        work.pipeline[index], total = term, total + term
        term = term * max(tilt * (1 - (first + index) * pipeline.thinning), 0.0) / (first + index + 1) + NEGLIGIBLE
    for index in range(size):
        work.pipeline[index] *= 1 / total
    return first, size


@inlined
def _chance_from(work: Workspace, units: int, first: int, size: int) -> float:
    """Return P(K ≥ `units`)."""
    last, total, short = work.n_outlook - 1, 0.0, -1.0
    for offset in range(size - 1, -1, -1):
        index = max(units + work.top - first - offset, 0)
        if index <= last:
            short = work.outlook[SHORT, index]
        elif short < 0:
            short = work.outlook[SHORT, last] * math.exp((last - index) * work.closing_fall)
        else:
            short = short * work.closing_rise + 1e-100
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
