"""The distribution of a low net stock C − K, which tours need."""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.supply.conditional_means import extend_means, mean_at
from kernels.refined.supply.lead_time_demand import Pipeline
from kernels.refined.tables import MAX_COUNT, SHORT, record

_DEVIATIONS = 5
_GROWTH = 1.25  # of the net stock from one level to the next

NET_STOCK = record(
    ("level", "f8", 128),  # of C − K
    ("chance", "f8", 128),
    ("pipeline", "f8", MAX_COUNT),  # P(X = first + n)
)


@inlined
def _tabulate_pipeline(net_stock: Workspace, pipeline: Pipeline) -> tuple[int, int]:
    """Write P(X = k) for k from the first that matters, and return that k and how many there are."""
    reach = min(_DEVIATIONS * math.sqrt(pipeline.mean), MAX_COUNT / 2 - 8)
    first = int(max(pipeline.mean - reach, 0.0))
    tilt = pipeline.mean / (1 - pipeline.mean * pipeline.thinning + 1e-9)
    size, term, total = int(pipeline.mean + reach) + 6 - first, 1e-100, 0.0
    for index in range(size):
        net_stock.pipeline[index], total = term, total + term
        count = first + index
        term = term * max(tilt * (1 - count * pipeline.thinning), 0.0) / (count + 1) + NEGLIGIBLE
    for index in range(size):
        net_stock.pipeline[index] *= 1 / total
    return first, size


@inlined
def _chance_from(work: Workspace, units: int, first: int, size: int) -> float:
    """Return P(K ≥ `units`)."""
    total = short = 0.0
    for offset in range(size - 1, -1, -1):
        depth = units - first - offset
        falls = work.means.zero + depth >= work.means.count and offset < size - 1
        short = short * work.means.rise[0] + 1e-100 if falls else mean_at(work.means, SHORT, depth)
        total += work.net_stock.pipeline[offset] * short
    return total


@kernel
def tabulate_net_stock(work: Workspace, pipeline: Pipeline, capacity: int, missed: float, most: float) -> int:
    """Write levels of C − K up to `most` with their chances, and return how many. The first is a stockout."""
    net_stock = work.net_stock
    first, size = _tabulate_pipeline(net_stock, pipeline)
    extend_means(work, capacity - first)
    net_stock.level[0], net_stock.chance[0] = 0.0, missed
    count, reached, below = 1, 0, missed
    while reached < most and below < 1 - 1e-7:
        edge = max(reached + 1, int(reached * _GROWTH))
        chance = max(_chance_from(work, capacity - edge, first, size) - below, 0.0)
        net_stock.level[count], net_stock.chance[count] = (reached + 1 + edge) / 2, chance
        count, reached, below = count + 1, edge, below + chance
    return count
