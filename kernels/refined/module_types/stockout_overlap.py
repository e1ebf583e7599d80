"""The stockout overlap: how far the types run out of stock together (docs/refined.md, "Module types")."""

import math

import numpy as np

from kernels.common import lanes
from kernels.common.elementary import log, normal_tail
from kernels.common.lanes import WIDTH, Lanes
from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.supply.launch_intervals import Launches
from kernels.refined.tables import MAX_TYPES, record

_POINTS = lanes.NUMBERS - 2  # of the common factor, in standard deviations
_DENSITIES = np.array([math.exp(-0.5 * point * point) for point in _POINTS])

OVERLAP = record(
    ("share", "f8", MAX_TYPES),  # ω
    ("threshold", "f8", MAX_TYPES),  # in standard deviations
    ("if_out", "f8", (MAX_TYPES, WIDTH)),  # P(out of stock), at each point of the common factor
    ("backorders", "f8", (MAX_TYPES, WIDTH)),
)


@inlined
def common_variance_of(work: Workspace, launches: Launches) -> float:
    """Return the variance of K beyond a Poisson count's: from the time since a launch, U and losses."""
    mean, square = work.queue.free_demand / launches.rate, launches.cv**2
    from_unordered = 0.0 if work.means.plain else work.unordered.variance
    from_losses = work.losses.variance if work.losses.active else 0.0
    return float(mean * mean * (1 + square) * (1 + 5 * square) / 12 + from_unordered + from_losses)


@inlined
def _deviations(chance: Lanes) -> Lanes:
    """Return z with P(Z > z) = `chance` for a standard normal Z, well enough, by Newton's method on ln P."""
    smaller = lanes.maximum(lanes.minimum(chance, 1 - chance), 1e-12)
    z = lanes.sqrt(abs(2 * log(2 * smaller)))
    for _ in range(2):
        tail, density = normal_tail(z)
        z = z + log(tail / smaller) * tail / density
    return lanes.where(chance < 0.5, z, 0 - z)


@kernel
def find_overlap(work: Workspace, mean: float, common_variance: float) -> None:
    """Write ω_i, the share of the demand that is out of stock, as type i's backorders see it.

    A long wait for a launch drains all types together. Each K_i is taken as normal, with the variance
    p_i `mean` of its own failures, and p_i² `common_variance` that it shares with the others.
    """
    types, overlap, out = work.types, work.overlap, lanes.spread(0.0)
    for kind in range(0, types.n_types, WIDTH):
        lanes.save_at(overlap.threshold, kind, _deviations(lanes.load_at(work.achieved.missed, kind)))
    for kind in range(types.n_types):
        shared = types.free_demand[kind] / work.queue.free_demand * common_variance
        loading = math.sqrt(min(shared / (shared + mean), 0.99))  # on the common factor
        # How far the type is from running out, in its own deviations
        margin = (overlap.threshold[kind] - loading * lanes.load(_POINTS)) / math.sqrt(1 - loading * loading)
        chance, density = normal_tail(margin)
        lanes.save(overlap.if_out[kind], chance)
        lanes.save(overlap.backorders[kind], lanes.load(_DENSITIES) * (density - margin * chance))
        out = out + chance * types.free_demand[kind]
    for kind in range(types.n_types):
        own, backorders = types.free_demand[kind], lanes.load(overlap.backorders[kind])
        seen = lanes.add_up(backorders * (out + (1 - lanes.load(overlap.if_out[kind])) * own))
        overlap.share[kind] = (
            max(seen / (lanes.add_up(backorders) + NEGLIGIBLE), own) / work.queue.free_demand
        )
