"""Runs that share a stream of random numbers: one call of the kernel, which another thread can watch."""

import math
from typing import Any

import numpy as np

from explorer.compiled import cached
from explorer.models.simulation.designs import Design
from explorer.models.simulation.schedule import round_trips
from explorer.vocabulary.values import Array
from kernels.simulation.design import SHELF, STATE, TOTALS, TYPE_TOTALS, WAIT_BINS, Memory, System, Tallies
from kernels.simulation.events import simulate_runs

_MOST_IN_A_RING = 2**24  # orders in flight, or outstanding units of several types
_FAILURES_OF_A_JOB, _MOST_JOBS = 2**21, 64
_MARGIN = 128  # bytes

_simulate_runs = cached(simulate_runs, "the simulator")


class Job:
    """Some or all of a design's runs."""

    def __init__(
        self, design: Design, seeds: np.random.SeedSequence, warmups: Array, part: int, parts: int
    ) -> None:
        self.design, self.part, self.parts = design, part, parts
        self.failures = len(range(part, int(design.schedule.failures), parts))  # its share of the estimate
        self.tallies: Tallies | None = None  # of a job that ran to its end
        self._seeds, self._warmups = seeds, warmups
        self._states = _apart(1, STATE)

    def run(self) -> "Job":
        design, warmups = self.design, self._warmups
        by_type = _apart(len(design.types.mtbf), TYPE_TOTALS)
        tallies = Tallies(_apart(len(warmups), TOTALS), by_type, np.zeros((WAIT_BINS, 2)))
        random, memory = np.random.default_rng(self._seeds), _memory(design.system, len(by_type))
        _simulate_runs(
            random, design.system, design.types, design.routes, memory, self._states, warmups,
            design.schedule.horizon, tallies,
        )  # fmt: skip
        self.tallies = None if self._states["stop"][0] else tallies
        return self

    def stop(self) -> None:
        """Make `run` return at once, now or whenever it is called."""
        self._states["stop"] = 1

    @property
    def share_done(self) -> float:
        run, now, end = (self._states[name].item() for name in ("run", "now", "end"))
        left = (end - now) / (self._warmups[run] + self.design.schedule.horizon) if end else 1.0
        return float(run + 1 - np.clip(left, 0, 1)) / len(self._warmups)


def jobs_of(design: Design, seed: int) -> list[Job]:
    """Return a design's jobs. They follow from the design itself, not from its place or the cores."""
    system, warmups = design.system, design.schedule.warmups()
    plain = [*system[: System._fields.index("launch_cv")], round_trips(design.types, design.routes).sum()]
    wider = [system.launch_cv, system.min_order, system.spares_per_trip, len(design.types.mtbf)]
    wider += [system.launch_failure, system.stand_down] if system.launch_failure else []
    if wider == [1, 1, 1, 1]:  # its seeds keep their numbers for good, so all runs draw from one stream
        return [Job(design, np.random.SeedSequence([*_key(plain), seed]), warmups, 0, 1)]
    parts = min(math.ceil(design.schedule.failures / _FAILURES_OF_A_JOB), len(warmups), _MOST_JOBS)
    streams = np.random.SeedSequence([*_key(plain + wider), seed]).spawn(parts)
    return [
        Job(design, seeds, warmups[part::parts].copy(), part, parts) for part, seeds in enumerate(streams)
    ]


def _key(values: list[Any]) -> list[int]:
    key: list[int] = np.array(values, np.float32).view(np.uint32).tolist()
    return key


def _memory(system: System, n_types: int) -> Memory:
    units = min(system.capacity + system.n_modules + 1, _MOST_IN_A_RING)
    in_flight = 2 * (system.lead_time + system.stand_down) / system.launch_interval + 100 * max(
        1, system.launch_cv**2
    )
    nodes = 2 << (n_types - 1).bit_length()
    home, away, repairs = _apart(6 * system.servicers).reshape(3, -1, 2)
    return Memory(
        shelves=_apart(n_types, SHELF),
        failed_at=_apart(system.n_modules + n_types),
        orders=_apart(2 * int(min(units, in_flight))).reshape(-1, 2),
        outstanding=_apart(units if n_types > 1 else 1, np.int16),
        home=home,
        away=away,
        repairs=repairs,
        rates=_apart(nodes),
        oldest=_apart(nodes),
    )


def _apart(length: int, dtype: Any = float) -> Array:
    """Return zeros that share no cache line with another thread's."""
    margin = -(-_MARGIN // np.dtype(dtype).itemsize)
    return np.zeros(length + 2 * margin, dtype)[margin:-margin]
