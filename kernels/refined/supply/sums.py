"""Long sums, eight terms at a time and in one fixed order."""

import numpy as np

from kernels.common import lanes
from kernels.common.lanes import WIDTH, Lanes
from kernels.common.options import borrowing
from kernels.common.types import Floats


@borrowing
def rising(table: Floats, index: int) -> Lanes:
    """Return the entries from `index` upward."""
    return lanes.load(table[np.uint64(index) :][:WIDTH])


@borrowing
def falling(table: Floats, index: int) -> Lanes:
    """Return the entries from `index` downward."""
    return lanes.reverse(rising(table, index - WIDTH + 1))


@borrowing
def sum_of_products(first: Floats, second: Floats, count: int, mirrored: bool) -> float:
    """Return Σ first[i] second[i] over i < `count`; if `mirrored`, Σ first[i] second[count − 1 − i]."""
    sums, whole = lanes.spread(0.0), count - count % WIDTH
    for index in range(0, whole, WIDTH):
        sums += rising(first, index) * (
            falling(second, count - 1 - index) if mirrored else rising(second, index)
        )
    total = lanes.add_up(sums)
    for index in range(whole, count):
        total += first[index] * second[count - 1 - index if mirrored else index]
    return total
