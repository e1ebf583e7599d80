"""The servicers: who takes which failure, from where, and how long the module has then waited."""

import math

import numpy as np

from kernels.common.options import borrowing
from kernels.common.types import Workspace
from kernels.flight.legs import Engine, engine_for, leg, pole_of, turn_burns
from kernels.simulation.containers import following, least_candidate, pick, pop, push
from kernels.simulation.design import BIN_SHIFT, FIRST_BIN, WAIT_BINS, Memory, Routes, System, Tallies, Types
from kernels.simulation.supply import offer, request

_DEPOT = -1  # in the place of a satellite
_SPARE_BITS = 20  # of the tag of a servicer that is away; its satellite is above them


@borrowing
def free_longest(system: System, memory: Memory) -> float:
    """Return from when the first servicer that has a spare for a waiting failure is free, or infinity."""
    at_depot = memory.home[0, 0] if memory.oldest[1] < math.inf else math.inf
    if system.spares_per_trip > 1 and memory.shelves[0].first != memory.shelves[0].last:
        return float(min(at_depot, memory.away[0, 0]))
    return float(at_depot)


@borrowing
def depart(
    random: np.random.Generator,
    system: System,
    types: Types,
    routes: Routes,
    memory: Memory,
    state: Workspace,
    tallies: Tallies,
) -> None:
    """Send the servicer that is free longest to the oldest failure that it can repair."""
    kind, now = least_candidate(memory.oldest), state.now
    origin, aboard = _take_servicer(system, memory, state, kind)
    failed_at = _take_failure(memory, state, kind)
    target = pick(routes.cumulative_share, random.random())
    travel, delta_v = routes.outbound[target], 0.0
    if system.spares_per_trip > 1:
        travel, delta_v = _tour_legs(routes, state, origin, target, aboard == 1)
    until_repaired = travel + types.repair_time[kind]
    state.n_repairs = push(memory.repairs, state.n_repairs, now + until_repaired, kind)
    if aboard > 1:
        free = now + until_repaired
        state.n_away = push(memory.away, state.n_away, free, (target << _SPARE_BITS) + aboard - 1)
    else:
        free = now + (until_repaired + routes.inbound[target])
        state.n_home = push(memory.home, state.n_home, free, 0)
    tallies.by_run[state.run].busy += max(min(free, state.end) - max(now, state.start), 0.0)
    if state.start <= failed_at < state.end:
        _count(tallies, state.run, kind, now - failed_at + until_repaired, system.deadline, delta_v)


@borrowing
def keep_engine(routes: Routes, state: Workspace) -> None:
    """Work out once what the servicer can do, for tours."""
    engine = engine_for(routes.orbit, routes.max_delta_v, routes.acceleration)
    state.period, state.speed, state.least, state.greatest, state.limit, state.gain = engine


@borrowing
def _take_servicer(system: System, memory: Memory, state: Workspace, kind: int) -> tuple[int, int]:
    """Return where the servicer is, and the spares that it sets out with."""
    shelf = memory.shelves[kind]
    if system.spares_per_trip > 1 and (shelf.stock == 0 or memory.away[0, 0] < memory.home[0, 0]):
        tag = int(memory.away[0, 1])
        state.n_away = pop(memory.away, state.n_away)
        return tag >> _SPARE_BITS, tag & ((1 << _SPARE_BITS) - 1)
    state.n_home = pop(memory.home, state.n_home)
    loaded = min(system.spares_per_trip, shelf.stock)
    shelf.stock -= loaded
    if not system.orders_on_failure:
        request(memory, state, kind, loaded)
    return _DEPOT, loaded


@borrowing
def _take_failure(memory: Memory, state: Workspace, kind: int) -> float:
    """Return the time of a type's oldest waiting failure, which waits no more."""
    shelf = memory.shelves[kind]
    failed_at = float(memory.failed_at[shelf.first])
    shelf.first = following(shelf.first, shelf.ring_start, shelf.ring_end)
    state.pending -= failed_at < state.end
    offer(memory, kind)
    return failed_at


@borrowing
def _tour_legs(routes: Routes, state: Workspace, origin: int, target: int, last: bool) -> tuple[float, float]:
    """Return the time (h) to the target, and the Δv (m/s) of that leg and of any leg home.

    Each leg is worked out as it is flown: a table would grow with the square of the fleet.
    """
    engine = Engine(state.period, state.speed, state.least, state.greatest, state.limit, state.gain)
    start = routes.depot_longitude if origin == _DEPOT else routes.longitudes[origin]
    plane = routes.depot_pole if origin == _DEPOT else pole_of(routes.poles, origin)
    end, pole, is_electric = routes.longitudes[target], pole_of(routes.poles, target), state.gain < math.inf
    periods, burns = leg(start - end, turn_burns(plane, pole, is_electric), engine)
    if last:
        burns += leg(end - routes.depot_longitude, turn_burns(pole, routes.depot_pole, is_electric), engine)[
            1
        ]
    return periods * state.period, burns * state.speed


@borrowing
def _count(tallies: Tallies, run: int, kind: int, wait: float, deadline: float, delta_v: float) -> None:
    totals, of_type = tallies.by_run[run], tallies.by_type[kind]
    totals.failures += 1
    totals.waited += wait
    totals.on_time += wait <= deadline
    totals.delta_v += delta_v
    of_type.failures += 1
    of_type.waited += wait
    bits = int(np.float64(wait).view(np.int64))
    index = min(max((bits >> BIN_SHIFT) - FIRST_BIN, 0), WAIT_BINS - 1)
    tallies.histogram[index, 0] += 1
    tallies.histogram[index, 1] += wait
