"""The way of a spare: its request, the review that orders it, and its delivery."""

import math

import numpy as np

from kernels.common.options import borrowing
from kernels.common.types import Workspace
from kernels.simulation.containers import following, set_candidate
from kernels.simulation.design import Memory, System
from kernels.simulation.launches import next_opportunity


@borrowing
def offer(memory: Memory, kind: int) -> None:
    """Show the servicers at the depot a type's oldest waiting failure, if the type is in stock."""
    shelf = memory.shelves[kind]
    ready = shelf.first != shelf.last and shelf.stock > 0
    set_candidate(memory.oldest, kind, memory.failed_at[shelf.first] if ready else math.inf)


@borrowing
def request(memory: Memory, state: Workspace, kind: int, units: int) -> None:
    """Add to what the next launches will bring. With several types, units come one at a time."""
    state.to_order += units
    if len(memory.shelves) > 1:
        memory.outstanding[state.last_unit] = kind
        state.last_unit = following(state.last_unit, 0, len(memory.outstanding))
        if state.last_unit == state.first_unit:
            state.stop = 1


@borrowing
def plan_review(random: np.random.Generator, system: System, state: Workspace) -> None:
    """Find the next launch opportunity, now that there is enough to order."""
    if system.launch_cv == 1:  # an exponential clock has no memory
        state.opportunity = state.now + system.launch_interval * random.standard_exponential()
    elif state.opportunity <= state.now:
        state.opportunity = next_opportunity(
            random, system.launch_interval, system.launch_cv, state.opportunity, state.now
        )
    state.review = state.opportunity


@borrowing
def review(system: System, memory: Memory, state: Workspace, totals: Workspace) -> None:
    """Order as much as the launch takes."""
    orders, units = memory.orders, min(state.to_order, system.launch_limit)
    orders[state.last_order, 0], orders[state.last_order, 1] = state.now + system.lead_time, units
    state.last_order = following(state.last_order, 0, len(orders))
    if state.last_order == state.first_order:
        state.stop = 1
    state.to_order -= units
    state.review, state.delivery = math.inf, max(orders[state.first_order, 0], state.return_to_flight)
    totals.orders += state.start <= state.now < state.end


@borrowing
def deliver(random: np.random.Generator, system: System, memory: Memory, state: Workspace) -> None:
    """Put the oldest order on the shelves, or lose it and ask again. One that a stand-down held is safe."""
    due, units = memory.orders[state.first_order, 0], int(memory.orders[state.first_order, 1])
    at_risk = system.launch_failure > 0 and due >= state.return_to_flight
    is_lost = at_risk and random.random() < system.launch_failure
    if is_lost:
        state.return_to_flight = state.now + system.stand_down
    has_types = len(memory.shelves) > 1
    for _ in range(units if has_types else 1):
        kind, count = (int(memory.outstanding[state.first_unit]), 1) if has_types else (0, units)
        state.first_unit = following(state.first_unit, 0, len(memory.outstanding))
        if is_lost:
            request(memory, state, kind, count)
        else:
            _shelve(memory, kind, count)
    state.first_order = following(state.first_order, 0, len(memory.orders))
    in_flight = state.first_order != state.last_order
    state.delivery = (
        max(memory.orders[state.first_order, 0], state.return_to_flight) if in_flight else math.inf
    )


@borrowing
def _shelve(memory: Memory, kind: int, units: int) -> None:
    memory.shelves[kind].stock += units
    memory.shelves[kind].unclaimed += units
    offer(memory, kind)
