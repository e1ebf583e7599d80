"""Functions of lanes. The C library's are scalar. Exponentials and logarithms err by two or three bits."""

import math

import numpy as np

from kernels.common.lanes import Lanes, binary_exponent, maximum, minimum, power_of_two, spread, where
from kernels.common.options import inlined, kernel
from kernels.common.types import Floats

_LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first times an exponent is exact
_ROUNDER = 1.5 * 2.0**52  # a sum with it has no fraction
_EXP_SERIES = np.array([1 / math.factorial(power) for power in range(2, 14)])
_ATANH_SERIES = np.array([2 / power for power in range(3, 23, 2)])
_NODES = np.arange(0.5, 7)  # of the midpoint rule, in standard deviations
_NODE_WEIGHTS = np.array([math.exp(-0.5 * node * node) / math.pi for node in _NODES])


@inlined
def polynomial(coefficients: Floats, x: Lanes) -> Lanes:
    """Return Σ c_k x^k for an even number of coefficients, two at a time for a shorter chain."""
    square, total = x * x, spread(coefficients[-1]) * x + coefficients[-2]
    for power in range(len(coefficients) - 4, -1, -2):
        total = total * square + (coefficients[power + 1] * x + coefficients[power])
    return total


@inlined
def exp_and_expm1(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return e^x and e^x − 1, with x held within ±709. At the lower end e^x is 0."""
    x = minimum(maximum(x, -709.0), 709.0)
    exponent = (x * (1 / _LN2) + _ROUNDER) - _ROUNDER
    rest, scale = x - exponent * _LN2_HIGH - exponent * _LN2_LOW, power_of_two(exponent)
    growth = scale * (rest + rest * rest * polynomial(_EXP_SERIES, rest))
    return scale + growth, (scale - 1.0) + growth


@inlined
def log(x: Lanes) -> Lanes:
    """Return ln x = k ln 2 + 2 atanh((m − 1)/(m + 1)), for x = 2^k m ≥ 0. At 0 it is below −709."""
    exponent = binary_exponent(x * math.sqrt(2))
    mantissa = x * power_of_two(0.0 - exponent)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    return exponent * _LN2 + ratio * (2.0 + square * polynomial(_ATANH_SERIES, square))


@inlined
def log1p(x: Lanes) -> Lanes:
    """Return ln(1 + x), with the part of x that 1 + x rounds away."""
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@kernel
def normal_tail(z: Lanes) -> tuple[Lanes, Lanes]:
    """Return P(Z > z) for a standard normal Z, to 10⁻⁷ of itself, and the density at z.

    For z > 0 it is e^(−z²/2) (z/π) ∫ e^(−t²/2)/(z² + t²) dt over t > 0. The midpoint rule sums that, and the
    pole at t = iz adds 1/(1 + e^(2πz)) while z < 2π (Matta and Reichel, 1971).
    """
    size, square, total = abs(z), z * z, spread(0.0)
    for node in range(len(_NODES)):
        total = total + _NODE_WEIGHTS[node] / (square + _NODES[node] * _NODES[node])
    bell, pole = exp_and_expm1(-0.5 * square)[0], 1 / (1 + exp_and_expm1(2 * math.pi * size)[0])
    tail = bell * size * total + where(size < 2 * math.pi, pole, 0.0)
    return where(z < 0, 1 - tail, tail), bell * (1 / math.sqrt(2 * math.pi))
