"""The paper's model as one would first write it with NumPy and SciPy: the yardstick for speed."""

import bisect
import itertools
from typing import Any

import numpy as np
from scipy import optimize, special

_PERIOD = 2 * np.pi * np.sqrt(42160.0**3 / 398600.4418) / 3600
_SLOTS = np.arange(10) / 10
_LEGS = _PERIOD * np.where((_SLOTS > 0) & (_SLOTS < 0.58), _SLOTS + 1, _SLOTS)  # shorter ones dip too low
OUTBOUND, INBOUND, REPAIR = _LEGS, np.roll(_LEGS[::-1], 1), 4.0
_TRIPS = OUTBOUND + REPAIR + INBOUND


class PlainDesign:
    """One design on the paper's fleet."""

    def __init__(self, mtbf: float, n_modules: int, launch_rate: float, lead_time: float) -> None:
        self.mtbf, self.n_modules, self.launch_rate, self.lead_time = mtbf, n_modules, launch_rate, lead_time
        self.counts = np.arange(1, n_modules)
        self.thetas = self.counts / mtbf
        self.trip_transform = np.exp(-self.thetas[:, None] * _TRIPS).mean(axis=1)

    def throughput(self, delay: float = 0.0, delay_transform: Any = 1.0) -> float:
        """Return λ of the finite-source queue, with a stockout delay in each service."""
        odds = 1 / (self.trip_transform * delay_transform) - 1
        log_terms = np.cumsum(np.log(odds * (self.n_modules / self.counts - 1)))
        idle_share = np.exp(-np.logaddexp.reduce(log_terms, initial=0))
        return float(1 / (_TRIPS.mean() + delay + idle_share * self.mtbf / self.n_modules))

    def stock_sums(self, capacity: int, demand: float) -> tuple[float, float, float, float]:
        """Return A, Q, p_(C+1) and the mean backorders, in the symbols of docs/model.md."""
        mean, per_launch, counts = demand * self.lead_time, demand / self.launch_rate, np.arange(capacity + 2)
        poisson = np.exp(special.xlogy(counts, mean) - special.gammaln(counts + 1) - mean)
        late = np.sum(poisson[:-1] * (1 + 1 / per_launch) ** (counts[:-1] - capacity - 1))
        early, edge = special.gammainc(capacity + 1, mean), poisson[-1]
        short = (mean + per_launch - capacity) * early + (capacity + 1) * edge + (1 + per_launch) * late
        return late, early, edge, short

    def imbalance(self, demand: float, capacity: int) -> float:
        late, early, edge, short = self.stock_sums(capacity, demand)
        series = edge * special.hyp1f1(1, capacity + 2, (demand - self.thetas) * self.lead_time)
        reviews = self.launch_rate / demand
        loss = reviews * (late + early - (late + series) / (1 + self.thetas / self.launch_rate))
        return self.throughput(reviews * (short - late - early) / demand, 1 - loss) - demand

    def least_capacity(self, demand: float, required: float) -> int:
        def meets(capacity: int) -> bool:
            return self.stock_sums(capacity, demand)[3] * self.launch_rate / demand <= 1 - required

        typical = 1 + int(demand * (self.lead_time + 1 / self.launch_rate))
        enough = next(size for size in (typical << power for power in itertools.count()) if meets(size))
        return bisect.bisect_left(range(enough), True, key=meets)

    def size(self, required: float) -> tuple[int, float]:
        """Return the capacity and the mean wait."""
        demand, capacity = self.throughput(), None
        while (least := self.least_capacity(demand, required)) != capacity:
            capacity = least
            demand = optimize.brentq(self.imbalance, demand / 2, demand * (1 + 1e-9), capacity, 1e-18, 1e-12)
        return least, self.n_modules / demand - self.mtbf - INBOUND.mean()
