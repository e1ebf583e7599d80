"""A discrete-event simulation of the whole system.

There are five kinds of event: a failure, a servicer's departure, the end of a repair, a review,
and a delivery. A review that would order nothing is skipped.
"""

import math

import numpy as np

from kernels.common.options import borrowing, entry_point
from kernels.common.types import Floats, Workspace
from kernels.simulation.containers import following, pick_summand, pop, set_summand
from kernels.simulation.design import Memory, Routes, System, Tallies, Types
from kernels.simulation.launches import first_opportunity
from kernels.simulation.servicing import depart, free_longest, keep_engine
from kernels.simulation.supply import deliver, offer, plan_review, request, review


@entry_point
def simulate_runs(
    random: np.random.Generator,
    system: System,
    types: Types,
    routes: Routes,
    memory: Memory,
    states: Workspace,
    warmups: Floats,
    horizon: float,
    tallies: Tallies,
) -> None:
    """Add to `tallies` an independent run for each of `warmups` (h), over the `horizon` (h) after it.

    `states` holds one STATE. If its `stop` is set, by another thread or because a ring has
    overflowed, the call returns at once and the tallies mean nothing.
    """
    state = states[0]
    keep_engine(routes, state)
    for run in range(len(warmups)):
        state.run, state.now, state.start, state.end = run, 0.0, warmups[run], warmups[run] + horizon
        _fill_depot(system, types, memory)
        _clear_events(random, system, memory, state)
        if _is_simple(system, memory):  # the compiler then leaves the trees, heaps and tours out of this copy
            _run(random, system, types, routes, memory, state, tallies)
        else:
            _run(random, system, types, routes, memory, state, tallies)
        if state.stop:
            return


@borrowing
def _is_simple(system: System, memory: Memory) -> bool:
    """Tell whether there is one type of module, and one servicer with one spare."""
    one_type = len(memory.shelves) == 1 and len(memory.rates) == 2 and len(memory.oldest) == 2
    return one_type and len(memory.home) == 1 and len(memory.repairs) == 1 and system.spares_per_trip == 1


@borrowing
def _fill_depot(system: System, types: Types, memory: Memory) -> None:
    """Start with every module working, and every shelf full."""
    ring_start = 0
    for kind in range(len(memory.shelves)):
        shelf = memory.shelves[kind]
        shelf.weight, shelf.working = system.mtbf / types.mtbf[kind], 0
        shelf.stock = shelf.unclaimed = types.capacity[kind]
        shelf.ring_start = shelf.first = shelf.last = ring_start
        shelf.ring_end = ring_start = ring_start + types.n_modules[kind] + 1
        _add_working(memory, kind, types.n_modules[kind])
    for node in range(len(memory.oldest)):
        memory.oldest[node] = math.inf


@borrowing
def _clear_events(random: np.random.Generator, system: System, memory: Memory, state: Workspace) -> None:
    """Start with every servicer at the depot, and nothing on order."""
    for row in range(system.servicers):
        memory.home[row, 0], memory.away[row, 0], memory.repairs[row, 0] = 0.0, math.inf, math.inf
    state.n_home, state.n_away, state.n_repairs = system.servicers, 0, 0
    state.down = state.pending = state.to_order = 0
    state.first_order = state.last_order = state.first_unit = state.last_unit = 0
    state.review = state.delivery = math.inf
    state.return_to_flight = 0.0
    state.life = system.mtbf * random.standard_exponential()
    if system.launch_cv != 1:
        state.opportunity = first_opportunity(random, system.launch_interval, system.launch_cv)


@borrowing
def _run(
    random: np.random.Generator,
    system: System,
    types: Types,
    routes: Routes,
    memory: Memory,
    state: Workspace,
    tallies: Tallies,
) -> None:
    """Run until every failure before the end has its servicer."""
    while (state.now < state.end or state.pending > 0) and not state.stop:
        departure, repaired = free_longest(system, memory), memory.repairs[0, 0]
        planned = min(min(max(departure, state.now), repaired), min(state.review, state.delivery))
        if _fails_before(state, memory.rates[1], planned):
            _fail(random, system, memory, state, tallies)
        elif planned == repaired:  # a servicer ends its repair before it leaves
            _end_repair(memory, state)
        elif departure <= planned:
            depart(random, system, types, routes, memory, state, tallies)
        elif planned == state.delivery:
            deliver(random, system, memory, state)
        else:
            review(system, memory, state, tallies.by_run[state.run])
        if state.to_order >= system.min_order and state.review == math.inf:
            plan_review(random, system, state)


@borrowing
def _fails_before(state: Workspace, working: float, planned: float) -> bool:
    """Move the clock to the next `planned` event, or to a failure if that comes first; and tell which.

    No division decides it, since the processor often guesses wrong here and must wait for the answer.
    """
    life = state.life - working * (planned - state.now)
    if life < 0:
        state.now = min(state.now + state.life / working, planned)
        return True
    state.now, state.life = planned, life
    return False


@borrowing
def _fail(
    random: np.random.Generator, system: System, memory: Memory, state: Workspace, tallies: Tallies
) -> None:
    if state.now > 1e9 and state.down == 0 and min(state.review, state.delivery) == math.inf:
        _restart_clock(memory, state)
    kind = pick_summand(memory.rates, random.random()) if len(memory.shelves) > 1 else 0
    shelf = memory.shelves[kind]
    filled = state.start <= state.now < state.end and shelf.unclaimed > 0
    tallies.by_run[state.run].filled += filled
    tallies.by_type[kind].filled += filled
    memory.failed_at[shelf.last] = state.now
    shelf.last = following(shelf.last, shelf.ring_start, shelf.ring_end)
    shelf.unclaimed -= 1
    state.down += 1
    state.pending += state.now < state.end
    _add_working(memory, kind, -1)
    offer(memory, kind)
    if system.orders_on_failure:
        request(memory, state, kind, 1)
    state.life = system.mtbf * random.standard_exponential()


@borrowing
def _end_repair(memory: Memory, state: Workspace) -> None:
    if state.n_repairs == 0:  # nothing at all is to come: callers refuse such designs
        state.stop = 1
        return
    _add_working(memory, int(memory.repairs[0, 1]) if len(memory.shelves) > 1 else 0, 1)
    state.n_repairs = pop(memory.repairs, state.n_repairs)
    state.down -= 1


@borrowing
def _add_working(memory: Memory, kind: int, modules: int) -> None:
    shelf = memory.shelves[kind]
    shelf.working += modules
    set_summand(memory.rates, kind, shelf.working * shelf.weight)


@borrowing
def _restart_clock(memory: Memory, state: Workspace) -> None:
    """Set the time to 0 while nothing is pending, before it loses the digits of a wait."""
    for row in range(len(memory.home)):
        memory.home[row, 0] -= state.now
        memory.away[row, 0] -= state.now
    state.opportunity -= state.now
    state.return_to_flight -= state.now
    state.start, state.end, state.now = state.start - state.now, state.end - state.now, 0.0
