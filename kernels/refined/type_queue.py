"""The queue that several types of module share (docs/refined.md, "Module types").

It is solved as that of one type, whose demand has the same level and the same slope against the delay.
"""

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import apart, inlined
from kernels.common.types import Floats, Workspace
from kernels.refined.backorders import tabulate_backorders
from kernels.refined.lengths import describe_lengths
from kernels.refined.queueing import solve_free_queue, two_points

_MAX_STEPS, _STEPS_FOR_THE_COUNT = 100, 4
_TOLERANCE = 1e-9


@apart
def solve_shared_queue(
    work: Workspace,
    mix: Workspace,
    servicers: float,
    repairs: Floats,
    travel: Floats,
    inbound: Floats,
    shares: Floats,
) -> None:
    """Find the delay D (h) at which λ_i = N_i/(MTBF_i + D + leg + repair_i) make a queue with that delay."""
    mix.mean_leg, delay = -work.mean_inbound, 0.0
    for target in range(len(travel)):
        mix.mean_leg += shares[target] * travel[target]
    for step in range(_MAX_STEPS):
        demand, slope, repair, square = _set_demands(mix, repairs, delay)
        if (
            step < _STEPS_FOR_THE_COUNT or abs(demand * demand / slope - work.n_modules) > 1.5
        ):  # or it may flip for ever
            work.n_modules = max(round(demand * demand / slope), 1)
        cycle = work.n_modules / demand
        work.failure_rate = 1 / max(cycle - delay - mix.mean_leg - repair, 1e-6 * cycle)
        low, high, high_share = two_points(repair, square - repair * repair)
        for target in range(len(travel)):
            for index, time, part in ((2 * target, low, 1 - high_share), (2 * target + 1, high, high_share)):
                work.travel[index], work.inbound[index] = travel[target] + time, inbound[target]
                work.shares[index] = shares[target] * part
        count = 2 * len(travel)
        solve_free_queue(work, servicers, 0.0, work.travel[:count], work.inbound[:count], work.shares[:count])
        change, delay = work.free_delay - delay, work.free_delay
        if abs(change) <= _TOLERANCE * work.free_wait:
            break
    work.share, work.free_demand = 1.0, _set_demands(mix, repairs, delay)[0]
    describe_lengths(work)
    tabulate_backorders(work, work.n_modules)
    for backorders in range(work.n_modules + 1):
        mix.fleet_harm[backorders] = work.harm[backorders]
    mix.first_backorder[0] = 0
    for kind in range(mix.n_types):
        mix.first_backorder[kind + 1] = mix.first_backorder[kind] + mix.count[kind] + 1
        if mix.count[kind]:
            _tabulate_own_queue(work, mix, kind)


@inlined
def _set_demands(mix: Workspace, repairs: Floats, delay: float) -> tuple[float, float, float, float]:
    """Return Σ λ_i, its slope against −D, and the first two moments of the repair time."""
    demand = slope = repair = square = 0.0
    for kind in range(mix.n_types):
        mix.free_wait[kind] = delay + mix.mean_leg + repairs[kind]
        each = 1 / (mix.mtbf[kind] + mix.free_wait[kind])
        own = mix.free_demand[kind] = mix.count[kind] * each
        demand, slope = demand + own, slope + own * each
        repair, square = repair + own * repairs[kind], square + own * repairs[kind] ** 2
    return demand, slope, repair / demand, square / demand


@inlined
def _tabulate_own_queue(work: Workspace, mix: Workspace, kind: int) -> None:
    """Write P(Q_i ≤ j) and s_j for one type. Q_i has the thinned queue's moments, in Katz's family."""
    count, first, share = mix.count[kind], mix.first_backorder[kind], mix.free_demand[kind] / work.free_demand
    mean = min(mix.free_demand[kind] * (work.free_delay + work.mean_trip), count * (1 - 1e-9)) + NEGLIGIBLE
    variance = share * share * work.length_variance + (1 - share) * mean * (1 - mean / count)
    inverse = min(mean / (variance + NEGLIGIBLE), 1 / (1 - mean / count))  # of the dispersion
    base, growth = mean * inverse, 1 - inverse  # P(n + 1)/P(n) = (base + growth n)/(n + 1)
    mode = int(min(max((base - growth) / inverse, 0.0), count))
    chances = mix.at_most[first : first + count + 1]
    total = chances[mode] = 1.0
    for length in range(mode, count):
        chances[length + 1] = chances[length] * max(base + growth * length, 0.0) / (length + 1) + NEGLIGIBLE
        total += chances[length + 1]
    for length in range(mode, 0, -1):
        chances[length - 1] = chances[length] * length / (base + growth * (length - 1)) + NEGLIGIBLE
        total += chances[length - 1]
    below = 0.0
    for length in range(count + 1):
        below += chances[length]
        chances[length] = below / total
    working = mix.slowdown[first + count] = 0.0
    for backorders in range(count - 1, -1, -1):
        working += chances[backorders]
        mix.slowdown[first + backorders] = working
    for backorders in range(count):
        mix.slowdown[first + backorders] /= working


@inlined
def _between(table: Floats, place: float, last: int) -> float:
    whole = min(int(place), last - 1)
    return float(table[whole] + min(place - whole, 1.0) * (table[whole + 1] - table[whole]))


@apart
def tabulate_type(work: Workspace, mix: Workspace, kind: int, top: int, company: float) -> None:
    """Fill in one type's s_j, and f_j as a share of the whole fleet's repairs.

    While it is out of stock, types with the share `company` of the demand are, itself included. The rest
    keep the servicers partly busy, and the others' backorders come in proportion to its own.
    """
    first = mix.first_backorder[kind]
    work.top, work.share = top, mix.free_demand[kind] / work.free_demand
    work.busy_weight = work.all_busy * company / (company + (1 - company) * work.idle + NEGLIGIBLE)
    for_each = max(company / work.share, 1.0)  # backorders for one of its own
    for backorders in range(top + 1):
        work.slowdown[backorders] = mix.slowdown[first + backorders]
        total, unhidden = min(backorders * for_each, work.n_modules), mix.at_most[first + backorders]
        if_idle, if_partly_busy = _harm_of_all(work, mix, total)
        harm = company * (unhidden * if_idle + if_partly_busy) + (1 - company) * unhidden * harm_alone(
            work, total
        )
        work.harm[backorders] = min(harm * backorders / (total + NEGLIGIBLE), 1.0)


@inlined
def _harm_of_all(work: Workspace, mix: Workspace, backorders: float) -> tuple[float, float]:
    """Split the fleet's f: its value given that Q ≤ j, and the rest, in which only some servicers idle."""
    whole = min(int(backorders), work.n_modules - 1)
    if_idle = rest = 0.0
    for count, part in ((whole, whole + 1 - backorders), (whole + 1, backorders - whole)):
        harm = min(count, work.servicers) * work.worth[count]
        if_idle, rest = (
            if_idle + part * harm,
            rest + part * (mix.fleet_harm[count] - harm * work.at_most[count]),
        )
    return if_idle, max(rest, 0.0)


@inlined
def harm_alone(work: Workspace, backorders: float) -> float:
    """Return the share of the repairs lost with some modules out, if the rest keep the servicers as busy."""
    servicers, in_flight = work.servicers, work.utilization * (work.servicers - 1)
    worth = _between(work.worth, max(backorders + in_flight, servicers), work.n_modules)
    return float(work.idle * servicers * worth * min(backorders / (servicers - in_flight), 1.0))
