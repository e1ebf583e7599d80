"""Launch opportunities: a renewal process with gamma intervals. Those that nobody needs are skipped."""

import numpy as np

from kernels.common.options import kernel

_FIXED_BELOW = 1e-12  # a coefficient of variation whose gamma shape would have no digits left


@kernel
def first_opportunity(random: np.random.Generator, interval: float, cv: float) -> float:
    """Return the time (h) to the first one, from a moment that knows nothing of the schedule.

    That is a uniform share of an interval drawn in proportion to its length, which adds 1 to its shape.
    """
    length = 1.0 if cv < _FIXED_BELOW else cv * cv * random.standard_gamma(1 / (cv * cv) + 1)
    return interval * length * random.random()


@kernel
def next_opportunity(
    random: np.random.Generator, interval: float, cv: float, last: float, now: float
) -> float:
    """Return the first one from `now` on, after the one at `last` ≤ `now`; times in h.

    The sum of k intervals is gamma of k times the shape, and a beta variate splits it. So the draw is
    exact, and takes steps in the logarithm of the number skipped.
    """
    count = np.floor((now - last) / interval) + 1
    if cv < _FIXED_BELOW:
        return float(max(last + count * interval, now))
    shape, scale = 1 / (cv * cv), interval * cv * cv
    end = last + scale * random.standard_gamma(count * shape)
    while end < now:
        last, count = end, np.floor((now - end) / interval) + 1
        end = last + scale * random.standard_gamma(count * shape)
    while count > 1:
        half = count // 2
        middle = last + (end - last) * random.beta(half * shape, (count - half) * shape)
        if middle < now:
            last, count = middle, count - half
        else:
            end, count = middle, half
    return float(end)
