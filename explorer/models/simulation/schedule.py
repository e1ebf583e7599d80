"""How long to simulate a design, if the user does not say."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from explorer.vocabulary.values import Array
from kernels.simulation.design import Routes, System, Types

_RUNS = 64  # enough for ±1.96 standard errors to be a 95% interval
_WARMUP_RELAXATIONS = 10
_LEAST_FAILURES, _AMPLE_FAILURES = 2**14, 2**18  # in a run
_SUPPLY_CYCLES = 500  # in a run, because stockouts come in rare bursts


class Schedule(NamedTuple):
    """The runs of one design."""

    runs: int = 0
    warmup: float = 0.0  # of the first run, h
    stagger: float = 0.0  # what the last run's warm-up adds to it, h
    horizon: float = 0.0  # h
    failures: float = 0.0  # an estimate for all runs together, on the high side

    def warmups(self) -> Array:
        return self.warmup + np.linspace(0, self.stagger, self.runs)


def schedule(
    system: System, types: Types, routes: Routes, shares: Array, settings: Mapping[str, Any]
) -> Schedule:
    """Fill in what the settings leave open, so that the results are those of the steady state."""
    demand, rush, cycle, settling = _time_scales(system, types, routes, shares)
    enough = max(_LEAST_FAILURES / demand, min(_SUPPLY_CYCLES * cycle, _AMPLE_FAILURES / demand), settling)
    runs, warmup, horizon = (
        default if settings[name] is None else settings[name]
        for name, default in (("runs", _RUNS), ("warmup", settling), ("horizon", enough))
    )
    # Large orders and long tours keep their rhythm long after the start, so runs begin to count out of step.
    rhythmic = settings["warmup"] is None and max(system.min_order, system.spares_per_trip) > 1
    stagger = settling if rhythmic else 0.0
    length = warmup + stagger / 2 + horizon
    at_once = min(system.n_modules, system.n_modules / system.mtbf * length)
    first_stock = min(system.capacity, (rush - demand) * length)
    last_order = system.min_order - 1  # the last failure that counts may wait for so many more
    failures = runs * (length * demand + at_once + first_stock + system.servicers + last_order)
    return Schedule(int(runs), warmup, stagger, horizon, failures)


def round_trips(types: Types, routes: Routes) -> Array:
    """Return the time (h) for which one repair, at the mean repair time, keeps a servicer from the depot."""
    rates = types.n_modules / types.mtbf
    return np.asarray(routes.outbound + np.sum(rates / rates.sum() * types.repair_time) + routes.inbound)


def _time_scales(system: System, types: Types, routes: Routes, shares: Array) -> tuple[float, ...]:
    """Return bounds on the demand (1/h) for good and while stock lasts, a supply cycle and a warm-up (h)."""
    mean_trip = float(np.sum(round_trips(types, routes) * shares))
    by_servicers = system.servicers / mean_trip if mean_trip else math.inf
    # Each loss is followed by the safe launches of its stand-down.
    lost = system.launch_failure / (1 + system.launch_failure * system.stand_down / system.launch_interval)
    by_launches = system.launch_limit / system.launch_interval * (1 - lost)
    bound = min(system.n_modules / system.mtbf, by_servicers, by_launches)
    gathering = max(_gathering_time(system, types), (system.min_order - 1) / bound)
    pipeline = system.capacity + (system.n_modules if system.orders_on_failure else 0)
    by_pipeline = pipeline / (system.lead_time + system.launch_interval + gathering)
    at_best = by_servicers * system.spares_per_trip  # if the legs between satellites took no time
    rush = min(system.n_modules / system.mtbf, at_best)
    demand = min(rush, by_launches, by_pipeline)
    cycle = (system.lead_time + _launch_memory(system) + gathering) / (1 - lost) + system.stand_down
    tours = system.servicers * (system.spares_per_trip - 1) / demand
    queues = _relaxation_time(system, types, cycle, mean_trip, (by_servicers, by_launches, by_pipeline))
    return demand, rush, cycle, _WARMUP_RELAXATIONS * (queues + tours)


def _launch_memory(system: System) -> float:
    """Return the scale (h) of the long intervals between launches, which for bursts is far above the mean."""
    return system.launch_interval * max(1.0, system.launch_cv**2)


def _gathering_time(system: System, types: Types) -> float:
    """Estimate, in hours, how long the other failures of a least order take to come.

    A type fails at its full rate while its stock lasts. Then its modules die out, or go unordered.
    """
    if system.min_order == 1:
        return 0.0
    counts, lives, stocks = (
        column[types.n_modules > 0] for column in (types.n_modules, types.mtbf, types.capacity)
    )
    lasts = stocks * lives / counts

    def too_few(time: float) -> bool:
        dead = -counts * np.expm1(-np.maximum(time - lasts, 0) / lives) * system.orders_on_failure
        return bool(np.sum(np.minimum(time * counts / lives, stocks) + dead) < system.min_order - 1)

    time = (system.min_order - 1) * system.mtbf / system.n_modules
    while too_few(time):
        time *= 1.25
    return time


def _relaxation_time(
    system: System, types: Types, cycle: float, mean_trip: float, limits: tuple[float, float, float]
) -> float:
    """Estimate, in hours, how long the system remembers its start.

    A queue at load ρ that moves in steps of time s forgets in about 2s/(1 − ρ)². With finitely many
    modules it forgets within an MTBF at any load. A depot that launches can barely fill drifts on top.
    """
    offered = system.n_modules / system.mtbf
    by_servicers, by_launches, _ = limits

    def queue(load: float) -> float:
        return 2 * (mean_trip + _launch_memory(system)) / (1 - load) ** 2 if load < 1 else math.inf

    demand, units = min(offered, by_servicers * system.spares_per_trip), system.capacity + system.n_modules
    drift = units / abs(demand - by_launches) if demand != by_launches else math.inf
    diffusion = units**2 / (demand + by_launches * system.launch_limit * system.launch_cv**2)
    draining = min(queue(demand / by_launches), drift, diffusion)
    # A long-lived type forgets within its own MTBF, or within the time that the queue takes to pass.
    life = min(float(types.mtbf[types.n_modules > 0].max()), max(system.mtbf, system.n_modules / min(limits)))
    return cycle + mean_trip + min(life, queue(offered / min(limits))) + draining
