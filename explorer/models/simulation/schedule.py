"""How long to simulate a design, if the user does not say."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from kernels.simulation.events import System

_RUNS = 64  # enough for ±1.96 standard errors to be a 95% interval
_WARMUP_RELAXATIONS = 10
_LEAST_FAILURES, _AMPLE_FAILURES = 2**14, 2**18  # in a run
_SUPPLY_CYCLES = 500  # in a run, because stockouts come in rare bursts


class Schedule(NamedTuple):
    """The runs of one design."""

    runs: int
    warmup: float  # h
    horizon: float  # h
    failures: float  # an estimate for all runs together, on the high side


def schedule(system: System, mean_trip: float, settings: Mapping[str, Any]) -> Schedule:
    """Fill in what the settings leave open, so that the results are those of the steady state."""
    cycle = system.lead_time + system.launch_interval
    pipeline = max(1, system.capacity + (system.n_modules if system.orders_on_failure else 0))
    limits = (
        system.servicers / mean_trip if mean_trip else math.inf,
        system.launch_limit / system.launch_interval,
        pipeline / cycle,
    )
    demand = min(system.n_modules / system.mtbf, *limits)
    settling = _WARMUP_RELAXATIONS * _relaxation_time(system, mean_trip, limits)
    enough = max(_LEAST_FAILURES / demand, min(_SUPPLY_CYCLES * cycle, _AMPLE_FAILURES / demand), settling)
    runs, warmup, horizon = (
        default if settings[name] is None else settings[name]
        for name, default in (("runs", _RUNS), ("warmup", settling), ("horizon", enough))
    )
    at_once = min(system.n_modules, system.n_modules / system.mtbf * (warmup + horizon))
    return Schedule(
        int(runs), warmup, horizon, runs * ((warmup + horizon) * demand + at_once + system.servicers)
    )


def _relaxation_time(system: System, mean_trip: float, limits: tuple[float, float, float]) -> float:
    """Estimate, in hours, how long the system remembers its start.

    A queue at load ρ that moves in steps of time s forgets in about 2s/(1 − ρ)². With finitely many
    modules it forgets within an MTBF at any load. A depot that launches can barely fill drifts on top.
    """
    offered = system.n_modules / system.mtbf
    by_servicers, by_launches, _ = limits

    def queue(load: float) -> float:
        return 2 * (mean_trip + system.launch_interval) / (1 - load) ** 2 if load < 1 else math.inf

    demand, units = min(offered, by_servicers), system.capacity + system.n_modules
    drift = units / abs(demand - by_launches) if demand != by_launches else math.inf
    diffusion = units**2 / (demand + by_launches * system.launch_limit)
    draining = min(queue(demand / by_launches), drift, diffusion)
    supply = system.lead_time + system.launch_interval
    return supply + mean_trip + min(system.mtbf, queue(offered / min(limits))) + draining
