"""Sums over a table read backwards, eight terms at a time and in one fixed order."""

from kernels.common import lanes
from kernels.common.lanes import WIDTH, Lanes, load_at
from kernels.common.options import borrowing
from kernels.common.types import Floats


@borrowing
def falling(table: Floats, index: int) -> Lanes:
    """Return the entries from `index` downward."""
    return lanes.reverse(load_at(table, index - WIDTH + 1))


@borrowing
def convolution(first: Floats, second: Floats, count: int) -> float:
    """Return Σ first[i] second[count − 1 − i] over i < `count`."""
    sums, whole = lanes.spread(0.0), count - count % WIDTH
    for index in range(0, whole, WIDTH):
        sums += load_at(first, index) * falling(second, count - 1 - index)
    total = lanes.add_up(sums)
    for index in range(whole, count):
        total += first[index] * second[count - 1 - index]
    return total
