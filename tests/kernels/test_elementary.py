"""The functions of lanes, compiled and in NumPy, against NumPy's own."""

import numba
import numpy as np
import pytest
from scipy.stats import norm

from kernels.common import lanes
from kernels.common.elementary import exp_and_expm1, log, log1p, normal_tail

_RANDOM = np.random.default_rng(0)
POSITIVE = np.concatenate([10 ** _RANDOM.uniform(-300, 300, 800), _RANDOM.uniform(0, 2, 800)])
EXPONENTS = _RANDOM.choice([-1, 1], 1600) * np.geomspace(1e-20, 700, 1600)


@numba.njit
def _elementary(positive, exponents, out):
    for row in range(len(positive)):
        x, (grown, change) = lanes.load(positive[row]), exp_and_expm1(lanes.load(exponents[row]))
        for index, values in enumerate((grown, change, log(x), log1p(x))):
            lanes.save(out[index, row], values)


def elementary(positive, exponents):
    out = np.empty((4, len(positive) // lanes.WIDTH, lanes.WIDTH))
    _elementary(positive.reshape(-1, lanes.WIDTH), exponents.reshape(-1, lanes.WIDTH), out)
    return out.reshape(4, -1)


def test_they_are_good_to_the_last_bits():
    exact = [np.exp(EXPONENTS), np.expm1(EXPONENTS), np.log(POSITIVE), np.log1p(POSITIVE)]
    np.testing.assert_allclose(elementary(POSITIVE, EXPONENTS), exact, rtol=1e-15)


def test_the_ends_of_their_ranges():
    grown, change, logs, _ = elementary(np.resize([0.0, np.nan], 8), np.resize([-np.inf, np.nan], 8))
    assert (grown[0], change[0]) == (0, -1)
    assert logs[0] < -709
    assert np.isnan([grown[1], change[1], logs[1]]).all()


@numba.njit
def _normal(points, tails, densities):
    for start in range(0, len(points), lanes.WIDTH):
        tail, density = normal_tail(lanes.load_at(points, start))
        lanes.save_at(tails, start, tail)
        lanes.save_at(densities, start, density)


def test_the_normal_tail():
    points, ours = np.arange(-10, 36, 1 / 64), np.empty((2, 46 * 64))
    _normal(points, *ours)
    np.testing.assert_allclose(ours, [norm.sf(points), norm.pdf(points)], rtol=1e-7)


def _primitives(values, out):
    x = lanes.load(values)
    results = (
        lanes.running_sum(x) + lanes.running_product(x),
        lanes.where(x > 2, lanes.add_up(x), lanes.spread(lanes.last(x))),
        lanes.maximum(x, 1.5) - lanes.minimum(2.5, x) / lanes.sqrt(abs(x)),
        lanes.where(x < 1, lanes.smallest(lanes.where(x > 6, np.nan, x)), x),
        lanes.power_of_two(lanes.binary_exponent(abs(x)) - 1021),
    )
    for index, result in enumerate(results):
        lanes.save(out[index], result)
    return lanes.any_of(x > 6), lanes.rarely(lanes.any_of(x > 7))


def test_compiled_lanes_do_what_their_numpy_says():
    values, (compiled, plain) = np.array([3, -1.5, 0.25, 7, 2, -4, 1, 0.5]), np.empty((2, 5, lanes.WIDTH))
    assert numba.njit(_primitives)(values, compiled) == _primitives(values, plain) == (True, False)
    assert compiled == pytest.approx(plain, rel=1e-15, abs=0)
