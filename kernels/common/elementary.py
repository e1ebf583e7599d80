"""Exponentials and logarithms of lanes, good to the last two or three bits. The C library's are scalar."""

import math

import numpy as np

from kernels.common.lanes import Lanes, binary_exponent, maximum, minimum, power_of_two, spread
from kernels.common.options import inlined
from kernels.common.types import Floats

_LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first times an exponent is exact
_ROUNDER = 1.5 * 2.0**52  # a sum with it has no fraction
_EXP_SERIES = np.array([1 / math.factorial(power) for power in range(2, 14)])
_ATANH_SERIES = np.array([2 / power for power in range(3, 23, 2)])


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
