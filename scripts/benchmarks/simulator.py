"""The simulator beside a plain SimPy model of the same system, and on two cores beside one."""

import random
import statistics
import time
import timeit
from collections.abc import Generator
from typing import Any

import simpy

import explorer
from benchmarks.memory import peak_memory
from benchmarks.plain import INBOUND, OUTBOUND, REPAIR
from explorer.running.threaded_simulation import simulate_on_threads
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import build_space

Process = Generator[Any, Any, None]

MTBF, N_MODULES, INTERVAL, LEAD_TIME, CAPACITY = 10000, 50, 1213.4, 2160, 32
_RUNS, HORIZON = 100, 200_000
DESIGN: dict[str, Any] = {
    "mtbf": MTBF,
    "n_modules": N_MODULES,
    "launch_interval": INTERVAL,
    "lead_time": LEAD_TIME,
    "capacity": CAPACITY,
}


class PlainSystem:
    """One run, with the "backorders" rule."""

    def __init__(self, seed: int) -> None:
        self.random, self.clock = random.Random(seed), simpy.Environment()
        self.servicer = simpy.Resource(self.clock)
        self.depot = simpy.Container(self.clock, init=CAPACITY)
        self.unordered = 0
        self.waits: list[float] = []
        self.trips = list(zip(OUTBOUND.tolist(), INBOUND.tolist(), strict=True))
        for process in (self.reviews(), *(self.module() for _ in range(N_MODULES))):
            self.clock.process(process)

    def module(self) -> Process:
        while True:
            yield self.clock.timeout(self.random.expovariate(1 / MTBF))
            failed, repaired = self.clock.now, self.clock.event()
            self.unordered += 1
            self.clock.process(self.service(repaired))
            yield repaired
            self.waits.append(self.clock.now - failed)

    def service(self, repaired: simpy.Event) -> Process:
        with self.servicer.request() as turn:
            yield turn
            yield self.depot.get(1)
            outbound, inbound = self.random.choice(self.trips)
            yield self.clock.timeout(outbound + REPAIR)
            repaired.succeed()
            yield self.clock.timeout(inbound)

    def reviews(self) -> Process:
        while True:
            yield self.clock.timeout(self.random.expovariate(1 / INTERVAL))
            if self.unordered:
                self.clock.process(self.launch(self.unordered))
                self.unordered = 0

    def launch(self, units: int) -> Process:
        yield self.clock.timeout(LEAD_TIME)
        yield self.depot.put(units)


def measure() -> dict[str, str]:
    _ours(runs=2, horizon=HORIZON)
    began, means = time.process_time(), []
    for seed in range(_RUNS):
        system = PlainSystem(seed)
        system.clock.run(HORIZON)
        means.append(statistics.fmean(system.waits))
    plain = _RUNS / (time.process_time() - began)
    began = time.process_time()
    wait = _ours(runs=100 * _RUNS, horizon=HORIZON)
    ours, before = 100 * _RUNS / (time.process_time() - began), peak_memory()
    _ours(runs=2, horizon=10**4 * HORIZON)
    error = statistics.stdev(means) / _RUNS**0.5
    return {
        "SimPy": f"{plain:,.0f} runs/s; mean wait {statistics.fmean(means):.1f} ± {error:.1f} h",
        "ours": f"{ours:,.0f} runs/s, {ours / plain:.0f} times SimPy; mean wait {wait:.1f} h",
        "peak memory with 10,000 times the horizon": f"{peak_memory() / before:.3f} times",
        "two cores against one, 20 designs": two_cores({"capacity": range(20, 40)}),
        "two cores against one, one long design with tours": two_cores({"spares_per_trip": 4}, runs=1000),
        "two cores against one, one long design with one stream": two_cores({}, runs=1000),
    }


def two_cores(changes: dict[str, Any], **settings: Any) -> str:
    """Return the ratio of the rates by the wall clock, as the median of five pairs."""
    problem = Problem("simulation", build_space(DESIGN | changes), Fleet(), settings)

    def seconds(threads: int) -> float:
        return timeit.timeit(lambda: simulate_on_threads(problem, threads), number=1)

    return f"{statistics.median(seconds(1) / seconds(2) for _ in range(5)):.2f} times"


def _ours(runs: int, horizon: float) -> float:
    return float(explorer.simulate(**DESIGN, runs=runs, horizon=horizon, warmup=0)["mean_wait"])
