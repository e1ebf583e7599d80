"""The paper's formulas as printed, in mpmath: slow, obvious, and independent of the kernels."""

from functools import reduce
from itertools import accumulate

import mpmath as mp

BITS = 600  # the printed transform cancels by hundreds of bits near θ = λ


def leg_time(angle):
    """Search k₂ and k₁ as the paper's appendix describes; hours."""
    if angle == 0:
        return mp.mpf(0)
    radius = mp.mpf(42160)
    for k2 in range(3):
        for k1 in range(1, k2 + 3):
            axis = ((angle + 2 * mp.pi * k2) / (2 * mp.pi * k1)) ** (mp.mpf(2) / 3) * radius
            if axis >= (radius + mp.mpf("6378.137") + 10000) / 2:
                return (angle + 2 * mp.pi * k2) * mp.sqrt(radius**3 / mp.mpf("398600.4418")) / 3600
    raise AssertionError("no phasing orbit")


def exponential_sums(x, last):
    """Σ_{i≤n} x^i/i! for n = 0 … last."""
    return list(accumulate(accumulate(range(1, last + 1), lambda term, i: term * x / i, initial=mp.mpf(1))))


class Design:
    """One design on the paper's fleet."""

    def __init__(self, mtbf, n_modules, launch_rate, lead_time, repair_time=4):
        with mp.workprec(BITS):
            self.alpha, self.n = 1 / mp.mpf(mtbf), int(n_modules)
            self.beta, self.lead = mp.mpf(launch_rate), mp.mpf(lead_time)
            legs = [leg_time(2 * mp.pi * slot / 10) for slot in range(10)]
            trips = [legs[slot] + repair_time + legs[-slot] for slot in range(10)]
            self.inbound, self.trip = sum(legs) / 10, sum(trips) / 10
            self.trip_transform = [
                sum(mp.exp(-i * self.alpha * trip) for trip in trips) / 10 for i in range(self.n)
            ]

    @mp.workprec(BITS)
    def fill_rate(self, capacity, demand):
        lam, beta, lead, c = mp.mpf(demand), self.beta, self.lead, capacity
        poisson = [mp.exp(-lam * lead) * total for total in [0, *exponential_sums(lam * lead, c)]]
        joint = exponential_sums((beta + lam) * lead, c)[c]
        backorders = (
            mp.exp(-lam * lead) * (lam / (beta + lam)) ** c * lam / beta * joint
            + lead * lam * (1 - poisson[c])
            + (lam / beta - c) * (1 - poisson[c + 1])
        )
        return 1 - beta / lam * backorders

    def stockout(self, c, lam):
        """The mean delay, and its transform as a function."""
        beta, lead = self.beta, self.lead
        sums = exponential_sums((beta + lam) * lead, c)
        scaled = [total / (beta + lam) ** (n + 1) for n, total in enumerate(sums)]
        masses = [mp.exp(-lam * lead) * beta * lam**n * value for n, value in enumerate(scaled)]
        unused = sum((c + 1 - n) * mass / lam for n, mass in enumerate(masses))
        no_delay = sum(masses)

        def transform(theta):
            series = reduce(lambda total, value: total * (lam - theta) + value, reversed(scaled))
            bracket = 1 - mp.exp(-(lam - theta) * lead) * (beta + theta) * series
            factor = beta / (beta + theta) * (lam / (lam - theta)) ** (c + 1) * mp.exp(-theta * lead)
            return beta / lam * (factor * bracket + no_delay) + 1 - beta / lam

        return beta / lam * (lead + 1 / beta - (c + 1) / lam + unused), transform

    def queue(self, mean_delay=0, delay_transform=lambda theta: 1):
        """λ from the M/G/1/N/N queue."""
        service, product, total = self.trip + mean_delay, 1, 1
        for i in range(1, self.n):
            transform = self.trip_transform[i] * delay_transform(i * self.alpha)
            product *= (1 - transform) / transform
            total += mp.binomial(self.n - 1, i) * product
        return (1 - 1 / (1 + self.n * service * self.alpha * total)) / service

    def demand(self, capacity, start):
        """The λ at which queue and depot agree, searched from `start`."""
        with mp.workprec(BITS + 12 * capacity):
            return mp.findroot(
                lambda lam: self.queue(*self.stockout(capacity, lam)) / lam - 1,
                (mp.mpf(start), mp.mpf(start) * (1 - mp.mpf("1e-6"))),
                tol=1e-24,
                verify=True,
            )

    @mp.workprec(BITS)
    def results(self, capacity, start):
        lam = self.demand(capacity, start)
        return {
            "capacity": capacity,
            "demand_rate": float(lam),
            "mean_wait": float(self.n / lam - 1 / self.alpha - self.inbound),
            "fill_rate": float(self.fill_rate(capacity, lam)),
            "mean_wait_no_stockout": float(self.n / self.queue() - 1 / self.alpha - self.inbound),
        }

    def smallest_capacity(self, demand, required):
        high = 1
        while self.fill_rate(high, demand) < required:
            high *= 2
        low = high // 2
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.fill_rate(middle, demand) >= required else (middle, high)
        return high

    @mp.workprec(BITS)
    def sized(self, required):
        """Size at the no-stockout λ, converge λ, and repeat until the capacity stays."""
        lam, capacity = self.queue(), None
        while (smallest := self.smallest_capacity(lam, required)) != capacity:
            capacity = smallest
            lam = self.demand(capacity, lam)
        return self.results(capacity, lam)
