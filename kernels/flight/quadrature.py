"""Gauss's rule for weighted values: NODES of them that have the same first 2 NODES − 1 moments.

Stieltjes's procedure gives the recurrence of the orthogonal polynomials. The nodes are the eigenvalues of
its matrix, and their weights the squared first components of the eigenvectors (Golub and Welsch).
"""

import math

from kernels.common.lanes import WIDTH, add_up, load_at, save_at, spread
from kernels.common.options import borrowing
from kernels.common.types import Floats

NODES = 10
_MAX_SWEEPS = 50


@borrowing
def gauss_rule(values: Floats, shares: Floats, room: Floats, rule: Floats) -> int:
    """Write the nodes in rule[0] and their weights in rule[1], and return how many there are.

    The `values` are not negative, and fill whole lanes. `room` has two rows like them, and `rule` three.
    """
    count = _recurrence(values, shares, room, rule)
    for node in range(count):
        rule[1, node] = node == 0
    for last in range(count - 1, 0, -1):
        for _ in range(_MAX_SWEEPS):
            first = last
            while first > 0 and abs(rule[2, first - 1]) > 1e-13 * (rule[0, first - 1] + rule[0, first]):
                first -= 1
            if first == last:
                break
            _qr_sweep(rule[0], rule[2], rule[1], first, last)
    for node in range(count):
        rule[0, node], rule[1, node] = max(rule[0, node], 0.0), rule[1, node] ** 2
    return count


@borrowing
def _recurrence(values: Floats, shares: Floats, room: Floats, rule: Floats) -> int:
    """Write a_k in rule[0] and √b_(k+1) in rule[2], for p_(k+1) = (x − a_k) p_k − b_k p_(k−1)."""
    centre, ratio, last_norm = 0.0, 0.0, 1.0
    for degree in range(NODES):
        older, newer, norms, moments = room[degree & 1], room[1 - (degree & 1)], spread(0.0), spread(0.0)
        for start in range(0, len(values), WIDTH):
            lanes, polynomial = load_at(values, start), spread(1.0)
            if degree > 0:
                before = load_at(older, start) if degree > 1 else spread(0.0)
                polynomial = (lanes - centre) * load_at(newer, start) - ratio * before
            save_at(older, start, polynomial)
            weighted = load_at(shares, start) * polynomial * polynomial
            norms, moments = norms + weighted, moments + weighted * lanes
        norm = add_up(norms)
        if degree > 0:
            ratio = norm / last_norm
            if not ratio > 1e-24 * rule[0, 0] ** 2:  # there are no more distinct values
                return degree
            rule[2, degree - 1] = math.sqrt(ratio)
        centre = rule[0, degree] = add_up(moments) / norm
        last_norm = norm
    return NODES


@borrowing
def _qr_sweep(diagonal: Floats, beside: Floats, components: Floats, first: int, last: int) -> None:
    """Rotate the neighbouring rows and columns of a tridiagonal matrix in turn, with Wilkinson's shift."""
    half, square = (diagonal[last - 1] - diagonal[last]) / 2, beside[last - 1] ** 2
    shift = diagonal[last] - square / (half + math.copysign(math.sqrt(half * half + square), half))
    kept, bulge = diagonal[first] - shift, beside[first]
    for row in range(first, last):
        length = math.sqrt(kept * kept + bulge * bulge)
        cos, sin = kept / length, bulge / length
        if row > first:
            beside[row - 1] = length
        rise, coupling = diagonal[row + 1] - diagonal[row], beside[row]
        moved = sin * (sin * rise + 2 * cos * coupling)
        diagonal[row], diagonal[row + 1] = diagonal[row] + moved, diagonal[row + 1] - moved
        kept = beside[row] = cos * sin * rise + (cos * cos - sin * sin) * coupling
        if row + 1 < last:
            bulge, beside[row + 1] = sin * beside[row + 1], cos * beside[row + 1]
        upper, lower = components[row], components[row + 1]
        components[row], components[row + 1] = cos * upper + sin * lower, cos * lower - sin * upper
