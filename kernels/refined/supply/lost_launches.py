"""The conditional means with lost launches, as a mixture of those without (docs/refined.md).

B is the units of a lost order. Outside a stand-down, K is as usual, with B for each lost order that is not
yet replaced. In one, it is those, the order whose loss began it, and the failures since. Indices are those
of `interval.means`, and no entry depends on any later one.
"""

import math

from kernels.common.limits import NEGLIGIBLE
from kernels.common.options import inlined, kernel
from kernels.common.types import Workspace
from kernels.refined.supply.launch_intervals import (
    INTERVAL,
    Launches,
    extend_interval_means,
    is_plain,
    most_delivered,
    start_interval_means,
    tabulate_arrivals,
)
from kernels.refined.supply.loss_counts import MAX_LOST, Window, loss_rate, replacement_time, tabulate_lost
from kernels.refined.supply.unordered_backlog import FULLEST, mean_order, mean_unordered
from kernels.refined.tables import BUSY_LOSS, LOSS, MAX_WITH_LOSSES, SHORT, record

# The times: any outside a stand-down; late in a long interval; while the servicers are busy.
_FLYING, _LATE, _BUSY = range(3)
_GROUNDED = 3  # among the weights
# Among the parts, the usual means and the late ones come first, and then both beside a lost order.
_BESIDE_LOST, _STOPPED, _SHIFTED = 2, 4, 5
_LUMPS = 64  # that stand for the distribution of B; the means are smooth on that scale

LOSSES = record(
    ("active", "?"),
    ("most_odds", "f8"),  # see `most_loss_odds`
    ("order_rate", "f8"),  # o without stockouts, the replacements included, 1/h
    ("reorders", "f8"),  # the share of those that are there only for a loss
    ("grounded", "f8"),  # σ, the share of the time in stand-downs
    ("burst", "f8"),  # the failures of a stand-down
    ("units", "f8"),  # E[B], of all types
    ("variance", "f8"),  # that losses add to K, of all types
    ("left", "i8"),  # the mean U after a launch
    ("steady", "i8"),  # lost units that are not counted by the order
    ("empty", "f8"),  # P(B = 0), if B is geometric from 1 on
    ("rise", "f8"),  # its ratio, else NaN
    ("n_lumps", "i8"),
    ("lump_units", "i8", _LUMPS),
    ("lump_chance", "f8", _LUMPS),
    ("n_lost", "i8"),
    ("lost", "f8", (3, MAX_LOST + 1)),  # P(n orders are lost and not replaced), for each of the times below
    ("late", "f8"),  # the chance that the last opportunity is over a stand-down ago
    ("late_units", "i8"),  # the failures of that time
    ("fresh", "f8"),  # how far U, beside a lost order, is still that just after a launch
    ("fresh_units", "i8"),  # its mean then
    ("weights", "f8", (MAX_LOST + 1, 4)),  # of the means at each time, with n lost orders
    ("parts", "f8", (6, 4)),  # of the entry that is being mixed
    ("running", "f8", (MAX_LOST + 1, 4)),  # geometric means of `partial`
    ("n_usual", "i8"),
    ("usual", "f8", (MAX_WITH_LOSSES, 4)),  # the means without losses
    ("partial", "f8", (MAX_WITH_LOSSES, MAX_LOST + 1, 4)),  # Horner's sums over n lost orders or more
    ("stand_down", INTERVAL),  # the means over a stand-down, which is an interval of fixed length
)


@kernel
def start_stand_down(work: Workspace, launches: Launches) -> None:
    """Write the means over a stand-down from every start in a stockout. They hold for any launches."""
    if launches.stand_down > 0:
        start_interval_means(work, work.losses.stand_down, 1 / launches.stand_down, 0.0)


@kernel
def start_losses(work: Workspace, launches: Launches) -> None:
    """Describe B, once the ordering policy is tabulated."""
    losses, share = work.losses, work.stockout.share
    losses.n_usual, losses.rise, losses.left = 0, math.nan, 0
    _find_late(work, launches)
    losses.units, whole = (
        mean_order(work, launches, work.queue.free_demand),
        work.queue.free_demand / launches.rate,
    )
    if not is_plain(launches):
        losses.left = round(mean_unordered(work.unordered, work.unordered.used))
        mean = share * losses.units
        tabulate_arrivals(work.interval, mean, _order_variability(launches, losses.units, whole))
        _lump(losses, work.interval, 0.0)
    elif launches.cv == 1:
        losses.rise = share * whole / (1 + share * whole)
        losses.empty = (1 - share) / (1 + share * whole)
    else:
        tabulate_arrivals(work.interval, share * whole, launches.cv**2)
        _lump(losses, work.interval, 1 - whole / losses.units)


@inlined
def _find_late(work: Workspace, launches: Launches) -> None:
    """Find the J at which a stand-down's time has passed. Stockouts favour such times."""
    losses, interval = work.losses, work.interval
    units = work.stockout.share * work.queue.free_demand * launches.stand_down
    losses.late_units = math.ceil(units)
    if math.isnan(interval.rise):
        late = interval.age_tail[LOSS, min(losses.late_units, interval.n_ages)]
    else:
        late = interval.rise**losses.late_units
    losses.late = late if 1e-3 < late < 1 - 1e-9 else 0.0


@inlined
def _set_weights(losses: Workspace) -> None:
    """Late in an interval no stand-down is on, and all losses of W count. Earlier times have the rest."""
    weights, lost, late = losses.weights, losses.lost, losses.late
    for count in range(losses.n_lost + 1):
        flying, if_late = (1 - losses.grounded) * lost[_FLYING, count], lost[_LATE, count] if late else 0.0
        if_late = min(if_late, flying / (late + NEGLIGIBLE))
        weights[count, _FLYING] = (flying - late * if_late) / (1 - late)
        weights[count, _LATE], weights[count, _BUSY] = if_late - weights[count, _FLYING], lost[_BUSY, count]
        weights[count, _GROUNDED] = losses.grounded * lost[_FLYING, count - 1] if count else 0.0


@inlined
def _order_variability(launches: Launches, units: float, whole: float) -> float:
    """Return (Var B − E[B])/E[B]², which thinning keeps. B is the least order and a bounded overshoot."""
    least, square = min(launches.min_order, launches.limit), launches.cv**2
    over, gathered = units - least, min(least / whole, 1.0)
    shape = (1 - gathered) * square + gathered * (1 + 5 * square) / (3 + 3 * square)
    variance = (
        min(over * (1 + over * shape), over * (launches.limit - units) + NEGLIGIBLE) if over > 0 else 0.0
    )
    return (max(variance, 0.02 * units) - units) / units**2


@kernel
def _lump(losses: Workspace, interval: Workspace, unused: float) -> None:
    """Group the tabulated arrivals, less the chance of an `unused` opportunity, into lumps of equal width."""
    interval.arrivals[0] = max(interval.arrivals[0] - unused, 0.0)
    first, stop, tail, total = 0, interval.n_arrivals, 0.0, 0.0
    while stop > 1 and tail + interval.arrivals[stop - 1] < 1e-6 * (1 - unused):
        stop, tail = stop - 1, tail + interval.arrivals[stop - 1]
    while first + 1 < stop and interval.arrivals[first] < 1e-9:
        first += 1
    width, losses.n_lumps = (stop - first - 1) // _LUMPS + 1, 0
    for start in range(first, stop, width):
        chance = moment = 0.0
        for units in range(start, min(start + width, stop)):
            chance, moment = chance + interval.arrivals[units], moment + interval.arrivals[units] * units
        losses.lump_units[losses.n_lumps] = round(moment / (chance + NEGLIGIBLE))
        losses.lump_chance[losses.n_lumps], losses.n_lumps, total = chance, losses.n_lumps + 1, total + chance
    for lump in range(losses.n_lumps):
        losses.lump_chance[lump] /= total


@inlined
def most_loss_odds(queue: Workspace, launches: Launches, lead_time: float, cycle: float) -> float:
    """Return the λ₀/λ − 1 of a depot that is always empty, for modules whose MTBF + W₀ is `cycle` (h).

    The mixture needs this bound. It takes B as without stockouts, which in a long one can exceed the fleet.
    """
    gathering = (launches.min_order - 1) * cycle / max(queue.n_modules - launches.min_order + 1, 1.0)
    attempt = gathering + (1 + launches.cv**2) / launches.rate + lead_time + launches.stand_down
    return float(
        max(attempt / (1 - launches.failure) / cycle, queue.free_demand / most_delivered(launches) - 1)
    )


@kernel
def weigh_losses(work: Workspace, launches: Launches, lead_time: float) -> None:
    """Find the mixture's weights, which alone depend on the lead time."""
    losses, demand = work.losses, work.queue.free_demand
    usual = min(demand / losses.units, launches.rate)
    # A replacement needs a launch of its own unless one goes anyway, or it takes waiting units along.
    waiting = min(
        demand * (lead_time + 1 / launches.rate), (launches.min_order - 1) / 2, launches.limit - losses.units
    )
    # A loss tends to fall in a long interval, unless the schedule is fixed or there is no lead time.
    stretch = 1 - min(launches.cv**2, 1.0) * math.expm1(-launches.rate * lead_time)
    own = (1 - usual / launches.rate) ** stretch * (1 - waiting / losses.units)
    own += (1 - own) * max(2 - launches.limit / losses.units, 0.0)  # what finds no room there
    losses.order_rate = usual / (1 - own * loss_rate(launches, usual) / usual)
    losses.reorders = 1 - usual / losses.order_rate
    losses.grounded = min(loss_rate(launches, losses.order_rate) * launches.stand_down, 1.0)
    # Under a limit, the lost units keep launches full for a while.
    room = launches.rate * launches.limit * (1 - min(demand / (launches.rate * launches.limit), FULLEST))
    held = (losses.units / 2 + losses.left / work.stockout.share) / room
    least, scale = replacement_time(launches, lead_time)
    n_flying, steady = tabulate_lost(launches, usual, Window(least + held, scale), losses.lost[_FLYING])
    n_busy = tabulate_lost(
        launches, usual, Window(max(least + scale - 1 / launches.rate, 0.0) + held, 0.0), losses.lost[_BUSY]
    )[0]
    late = Window(least + scale + held + launches.stand_down, 0.0)
    losses.n_lost = max(
        n_flying, n_busy, tabulate_lost(launches, usual, late, losses.lost[_LATE])[0] if losses.late else 0
    )
    losses.steady = round(steady * work.stockout.share * losses.units)
    gathered = demand * lead_time / 2 * lead_time / (lead_time + 1 / launches.rate)  # since the lost order
    losses.fresh = max(1 - 2 * gathered / (launches.min_order - 1 + NEGLIGIBLE), 0.0) * (
        launches.min_order > 1 and not work.means.overloaded
    )
    losses.fresh_units = losses.left + round(work.stockout.share * gathered)
    _set_weights(losses)
    grounded, halted = losses.grounded, demand * launches.stand_down
    losses.burst = work.stockout.share * halted * (grounded > 0)
    losses.variance = grounded * (halted**2 / 3 - grounded * halted**2 / 4 + halted * losses.units)
    losses.variance += (1 - losses.lost[_FLYING, 0]) * losses.units**2 * (1 + launches.cv**2)


@inlined
def mix_losses(work: Workspace, index: int, place: int) -> None:
    """Write the means at `place`, from the usual ones up to `index`, by Horner's rule in the shift by B."""
    losses, is_geometric = work.losses, not math.isnan(work.losses.rise)
    _gather(work, max(index - losses.steady, 0))
    row, parts, shifted = 0 if is_geometric else index, losses.parts, (0.0, 0.0, 0.0, 0.0)
    for lost in range(losses.n_lost, -1, -1):
        weights, flying = losses.weights[lost], _BESIDE_LOST if lost else _FLYING
        for kind in range(4):
            mean = weights[_BUSY if kind == BUSY_LOSS else _FLYING] * parts[flying, kind]
            mean += weights[_LATE] * parts[flying + 1, kind] + weights[_GROUNDED] * parts[_STOPPED, kind]
            losses.partial[row, lost, kind] = mean + shifted[kind]
        if lost:
            shifted = (
                _after_geometric(losses, index, lost) if is_geometric else _after_lumps(losses, index, lost)
            )
    for kind in range(4):
        work.means.table[kind, place] = min(losses.partial[row, 0, kind], 1.0 if kind == SHORT else math.inf)


@inlined
def _gather(work: Workspace, index: int) -> None:
    """Write the `parts` that are mixed. No backlog is left late in an interval, or in a stand-down."""
    losses, stand_down, parts = work.losses, work.losses.stand_down, work.losses.parts
    halted, is_grounded = max(index - losses.left, 0), losses.grounded > 0
    if is_grounded and halted == stand_down.n_means:
        extend_interval_means(stand_down, work.stockout.top)
    for kind in range(4):
        usual, late = (
            losses.usual[index, kind],
            losses.late * losses.usual[max(index - losses.late_units, 0), kind],
        )
        late, beside = min(usual, late) if kind != BUSY_LOSS else 0.0, 1.0
        if losses.fresh > 0:
            fresh = work.interval.means[kind, max(index - losses.fresh_units, 0)]
            beside -= losses.fresh * max(1 - fresh / (usual + NEGLIGIBLE), 0.0)
        parts[_FLYING, kind], parts[_BESIDE_LOST, kind] = usual, usual * beside
        parts[_FLYING + 1, kind], parts[_BESIDE_LOST + 1, kind] = late, late * beside
        parts[_STOPPED, kind] = stand_down.means[kind, halted] if is_grounded and kind != BUSY_LOSS else 0.0
        if work.means.overloaded and kind != BUSY_LOSS:  # U grows with the depot, so `left` is not its mean
            parts[_STOPPED, kind] = usual


@inlined
def _after_geometric(losses: Workspace, index: int, lost: int) -> tuple[float, float, float, float]:
    """Return a partial sum's means with B spares fewer, from a running mean."""
    here, running, shifted = losses.partial[0, lost], losses.running[lost], losses.parts[_SHIFTED]
    for kind in range(4):
        before = running[kind] if index else here[kind]
        running[kind] = here[kind] + losses.rise * (before - here[kind]) + NEGLIGIBLE
        shifted[kind] = before + losses.empty * (here[kind] - before)
    return shifted[0], shifted[1], shifted[2], shifted[3]


@kernel
def _after_lumps(losses: Workspace, index: int, lost: int) -> tuple[float, float, float, float]:
    """Return the same for any other B."""
    loss = busy_loss = missed = short = 0.0
    for lump in range(losses.n_lumps):
        chance, means = (
            losses.lump_chance[lump],
            losses.partial[max(index - losses.lump_units[lump], 0), lost],
        )
        loss, busy_loss = loss + chance * means[0], busy_loss + chance * means[1]
        missed, short = missed + chance * means[2], short + chance * means[3]
    return loss, busy_loss, missed, short
