"""The stockout overlap: how far the types run out of stock together (docs/refined.md, "Module types")."""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.supply.launch_intervals import Launches
from kernels.refined.tables import MAX_TYPES, record

OVERLAP = record(
    ("share", "f8", MAX_TYPES),  # ω
    ("threshold", "f8", MAX_TYPES),  # in standard deviations
    ("loading", "f8", MAX_TYPES),  # on the common factor
    ("out_of_stock", "f8", MAX_TYPES),
    ("backorders", "f8", MAX_TYPES),
)


@inlined
def common_variance_of(work: Workspace, launches: Launches) -> float:
    """Return the variance of K beyond a Poisson count's: from the time since a launch, U and losses."""
    mean, square = work.queue.free_demand / launches.rate, launches.cv**2
    from_unordered = 0.0 if work.means.plain else work.unordered.variance
    from_losses = work.losses.variance if work.losses.active else 0.0
    return float(mean * mean * (1 + square) * (1 + 5 * square) / 12 + from_unordered + from_losses)


@inlined
def _upper_tail(deviations: float) -> float:
    return 0.5 * math.erfc(deviations / math.sqrt(2))


@inlined
def _deviations(chance: float) -> float:
    """Return z with P(Z > z) = `chance` for a standard normal Z, well enough, by Newton's method on ln P."""
    smaller = min(max(min(chance, 1 - chance), 1e-12), 0.5)
    z = math.sqrt(-2 * math.log(2 * smaller))
    for _ in range(2):
        tail = _upper_tail(z)
        z += math.log(tail / smaller) * tail * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
    return z if chance < 0.5 else -z


@inlined
def _margin(overlap: Workspace, kind: int, common: float) -> float:
    """Return how far a type is from running out, in its own deviations, given the common factor's."""
    loading = overlap.loading[kind]
    return float((overlap.threshold[kind] - loading * common) / math.sqrt(1 - loading * loading))


@kernel
def find_overlap(work: Workspace, mean: float, common_variance: float) -> None:
    """Write ω_i, the share of the demand that is out of stock, as type i's backorders see it.

    A long wait for a launch drains all types together. Each K_i is taken as normal, with the variance
    p_i `mean` of its own failures, and p_i² `common_variance` that it shares with the others.
    """
    types, overlap = work.types, work.overlap
    for kind in range(types.n_types):
        shared = types.free_demand[kind] / work.queue.free_demand * common_variance
        overlap.loading[kind] = math.sqrt(min(shared / (shared + mean), 0.99))
        overlap.threshold[kind], overlap.share[kind] = _deviations(work.achieved.missed[kind]), 0.0
        overlap.backorders[kind] = NEGLIGIBLE
    for step in range(-2, 6):
        point = float(step)
        out, density = 0.0, math.exp(-0.5 * point * point)
        for kind in range(types.n_types):
            margin = _margin(overlap, kind, point)
            overlap.out_of_stock[kind] = _upper_tail(margin)
            out += overlap.out_of_stock[kind] * types.free_demand[kind]
        for kind in range(types.n_types):
            margin, chance = _margin(overlap, kind, point), overlap.out_of_stock[kind]
            backorders = density * (
                math.exp(-0.5 * margin * margin) / math.sqrt(2 * math.pi) - margin * chance
            )
            overlap.share[kind] += backorders * (out + (1 - chance) * types.free_demand[kind])
            overlap.backorders[kind] += backorders
    for kind in range(types.n_types):
        overlap.share[kind] = max(overlap.share[kind] / overlap.backorders[kind], types.free_demand[kind])
        overlap.share[kind] /= work.queue.free_demand
