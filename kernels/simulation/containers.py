"""Rings, heaps and trees in plain arrays. Numba's `heapq` would spend most of a run on counting references.

A heap has rows of a time and a tag, and an infinite time in each row that is not in use. A tree has its
root at 1 and its leaves in its second half; with one leaf, that is the root.
"""

import math

from kernels.common.lanes import rarely
from kernels.common.options import borrowing
from kernels.common.types import Floats


@borrowing
def following(index: int, start: int, end: int) -> int:
    """Return the next place in a ring."""
    return start if index + 1 == end else index + 1


@borrowing
def pick(cumulative_share: Floats, draw: float) -> int:
    """Return the first index whose cumulative share exceeds `draw`, which is in [0, 1)."""
    first, length = 0, len(cumulative_share)
    guess = int(draw * length)  # right if the shares are equal, which saves a search's mispredicted branches
    if not rarely((cumulative_share[guess] <= draw) | ((guess > 0) & (cumulative_share[guess - 1] > draw))):
        return guess
    while length > 1:
        half = length // 2
        first += half * int(cumulative_share[first + half - 1] <= draw)
        length -= half
    return first


@borrowing
def push(heap: Floats, size: int, time: float, tag: int) -> int:
    """Add to a heap, and return its new size."""
    child = size if len(heap) > 1 else 0
    while child > 0 and heap[(child - 1) >> 1, 0] > time:
        parent = (child - 1) >> 1
        heap[child, 0], heap[child, 1] = heap[parent, 0], heap[parent, 1]
        child = parent
    heap[child, 0], heap[child, 1] = time, tag
    return size + 1


@borrowing
def pop(heap: Floats, size: int) -> int:
    """Remove the earliest from a heap, and return its new size."""
    size = size - 1 if len(heap) > 1 else 0
    parent, child = 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= heap[size, 0]:
            break
        heap[parent, 0], heap[parent, 1] = heap[child, 0], heap[child, 1]
        parent, child = child, 2 * child + 1
    heap[parent, 0], heap[parent, 1] = heap[size, 0], heap[size, 1]
    heap[size, 0] = math.inf
    return size


@borrowing
def set_summand(tree: Floats, leaf: int, value: float) -> None:
    """Set a leaf of a tree of sums. They are added afresh, so rounding does not build up."""
    node = (len(tree) >> 1) + leaf
    tree[node] = value
    while node > 1:
        value += tree[node ^ 1]
        node >>= 1
        tree[node] = value


@borrowing
def pick_summand(tree: Floats, draw: float) -> int:
    """Return a leaf in proportion to its value, for a `draw` in [0, 1); never one of 0."""
    leaves, node, rest = len(tree) >> 1, 1, draw * tree[1]
    while node < leaves:
        right = (rest >= tree[2 * node]) & (tree[2 * node + 1] > 0)
        rest -= right * tree[2 * node]
        node = 2 * node + right
    return node - leaves


@borrowing
def set_candidate(tree: Floats, leaf: int, value: float) -> None:
    """Set a leaf of a tree of minima."""
    node = (len(tree) >> 1) + leaf
    tree[node] = value
    while node > 1:
        value = min(value, tree[node ^ 1])
        node >>= 1
        tree[node] = value


@borrowing
def least_candidate(tree: Floats) -> int:
    """Return the leaf with the least value."""
    leaves, node = len(tree) >> 1, 1
    while node < leaves:
        node = 2 * node + int(tree[2 * node + 1] < tree[2 * node])
    return node - leaves
