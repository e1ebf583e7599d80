"""The queue that several types of module share (docs/refined.md, "Module types").

It is solved as that of one type, whose demand has the same level and the same slope against the delay.
"""

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Floats, Workspace
from kernels.refined.queue.lengths import describe_lengths
from kernels.refined.queue.mean_wait import solve_free_queue, two_points
from kernels.refined.queue.throughput_loss import tabulate_backorders
from kernels.refined.tables import MAX_MODULES, MAX_TYPES, record

_MAX_STEPS, _STEPS_FOR_THE_COUNT = 100, 4
_TOLERANCE = 1e-9

# The caller sets the first three.
TYPES = record(
    ("n_types", "i8"),
    ("count", "i8", MAX_TYPES),  # N_i
    ("mtbf", "f8", MAX_TYPES),  # h
    ("mean_leg", "f8"),  # outbound, h
    ("free_wait", "f8", MAX_TYPES),  # h
    ("free_demand", "f8", MAX_TYPES),  # 1/h
    ("first_backorder", "i8", MAX_TYPES + 1),  # its place in `at_most` and `slowdown`
    # For each number of backorders, of the whole fleet and then of each type
    ("fleet_loss", "f8", MAX_MODULES + 2),
    ("at_most", "f8", MAX_MODULES + MAX_TYPES),
    ("slowdown", "f8", MAX_MODULES + MAX_TYPES),
)


@kernel
def solve_shared_queue(
    work: Workspace,
    servicers: float,
    repairs: Floats,
    travel: Floats,
    inbound: Floats,
    shares: Floats,
) -> None:
    """Find the delay D (h) at which λ_i = N_i/(MTBF_i + D + leg + repair_i) make a queue with that delay."""
    queue, types = work.queue, work.types
    types.mean_leg, delay = -queue.mean_inbound, 0.0
    for target in range(len(travel)):
        types.mean_leg += shares[target] * travel[target]
    for step in range(_MAX_STEPS):
        demand, slope, repair, square = _set_demands(types, repairs, delay)
        is_far = abs(demand * demand / slope - queue.n_modules) > 1.5
        if step < _STEPS_FOR_THE_COUNT or is_far:  # or it may flip for ever
            queue.n_modules = max(round(demand * demand / slope), 1)
        cycle = queue.n_modules / demand
        queue.failure_rate = 1 / max(cycle - delay - types.mean_leg - repair, 1e-6 * cycle)
        low, high, high_share = two_points(repair, square - repair * repair)
        for target in range(len(travel)):
            for index, time, part in ((2 * target, low, 1 - high_share), (2 * target + 1, high, high_share)):
                queue.travel[index], queue.inbound[index] = travel[target] + time, inbound[target]
                queue.shares[index] = shares[target] * part
        count = 2 * len(travel)
        solve_free_queue(
            queue, servicers, 0.0, queue.travel[:count], queue.inbound[:count], queue.shares[:count]
        )
        change, delay = queue.free_delay - delay, queue.free_delay
        if abs(change) <= _TOLERANCE * queue.free_wait:
            break
    queue.free_demand = _set_demands(types, repairs, delay)[0]
    describe_lengths(work)
    tabulate_backorders(work, queue.n_modules)
    for backorders in range(queue.n_modules + 1):
        types.fleet_loss[backorders] = work.stockout.loss[backorders]
    types.first_backorder[0] = 0
    for kind in range(types.n_types):
        types.first_backorder[kind + 1] = types.first_backorder[kind] + types.count[kind] + 1
        if types.count[kind]:
            _tabulate_own_queue(work, kind)


@inlined
def _set_demands(types: Workspace, repairs: Floats, delay: float) -> tuple[float, float, float, float]:
    """Return Σ λ_i, its slope against −D, and the first two moments of the repair time."""
    demand = slope = repair = square = 0.0
    for kind in range(types.n_types):
        types.free_wait[kind] = delay + types.mean_leg + repairs[kind]
        each = 1 / (types.mtbf[kind] + types.free_wait[kind])
        own = types.free_demand[kind] = types.count[kind] * each
        demand, slope = demand + own, slope + own * each
        repair, square = repair + own * repairs[kind], square + own * repairs[kind] ** 2
    return demand, slope, repair / demand, square / demand


@inlined
def _tabulate_own_queue(work: Workspace, kind: int) -> None:
    """Write P(Q_i ≤ j) and s_j for one type. Q_i has the thinned queue's moments, in Katz's family."""
    queue, types = work.queue, work.types
    count, first = types.count[kind], types.first_backorder[kind]
    own, share = types.free_demand[kind], types.free_demand[kind] / queue.free_demand
    mean = min(own * (queue.free_delay + queue.mean_trip), count * (1 - 1e-9)) + NEGLIGIBLE
    variance = share * share * work.lengths.variance + (1 - share) * mean * (1 - mean / count)
    inverse = min(mean / (variance + NEGLIGIBLE), 1 / (1 - mean / count))  # of the dispersion
    base, growth = mean * inverse, 1 - inverse  # P(n + 1)/P(n) = (base + growth n)/(n + 1)
    mode = int(min(max((base - growth) / inverse, 0.0), count))
    chances = types.at_most[first : first + count + 1]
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
    working = types.slowdown[first + count] = 0.0
    for backorders in range(count - 1, -1, -1):
        working += chances[backorders]
        types.slowdown[first + backorders] = working
    for backorders in range(count):
        types.slowdown[first + backorders] /= working


@inlined
def _between(table: Floats, place: float, last: int) -> float:
    whole = min(int(place), last - 1)
    return float(table[whole] + min(place - whole, 1.0) * (table[whole + 1] - table[whole]))


@kernel
def tabulate_type(work: Workspace, kind: int, top: int, out_share: float) -> None:
    """Fill in one type's s_j, and f_j as a share of the whole fleet's repairs.

    While it is out of stock, types with the share `out_share` of the demand are, itself included. The rest
    keep the servicers partly busy, and the others' backorders come in proportion to its own.
    """
    queue, stockout, types = work.queue, work.stockout, work.types
    first = types.first_backorder[kind]
    stockout.top, stockout.share = top, types.free_demand[kind] / queue.free_demand
    either = out_share + (1 - out_share) * queue.idle + NEGLIGIBLE
    stockout.busy_weight = work.lengths.all_busy * out_share / either
    for_each = max(out_share / stockout.share, 1.0)  # backorders for one of its own
    for backorders in range(top + 1):
        stockout.slowdown[backorders] = types.slowdown[first + backorders]
        total, unhidden = min(backorders * for_each, queue.n_modules), types.at_most[first + backorders]
        if_idle, if_partly_busy = _loss_of_all(work, total)
        alone = loss_alone(work, total)
        loss = out_share * (unhidden * if_idle + if_partly_busy) + (1 - out_share) * unhidden * alone
        stockout.loss[backorders] = min(loss * backorders / (total + NEGLIGIBLE), 1.0)


@inlined
def _loss_of_all(work: Workspace, backorders: float) -> tuple[float, float]:
    """Split the fleet's f: its value given that Q ≤ j, and the rest, in which only some servicers idle."""
    whole = min(int(backorders), work.queue.n_modules - 1)
    if_idle = rest = 0.0
    for count, part in ((whole, whole + 1 - backorders), (whole + 1, backorders - whole)):
        loss = min(count, work.queue.servicers) * work.stockout.idle_loss[count]
        if_idle += part * loss
        rest += part * (work.types.fleet_loss[count] - loss * work.stockout.at_most[count])
    return if_idle, max(rest, 0.0)


@inlined
def loss_alone(work: Workspace, backorders: float) -> float:
    """Return the share of the repairs lost with some modules out, if the rest keep the servicers as busy."""
    queue = work.queue
    servicers, in_flight = queue.servicers, queue.utilization * (queue.servicers - 1)
    each = _between(work.stockout.idle_loss, max(backorders + in_flight, servicers), queue.n_modules)
    return float(queue.idle * servicers * each * min(backorders / (servicers - in_flight), 1.0))
