"""The trips to a whole fleet from its sorted longitudes, at a cost that does not grow with its size.

This is the rule of `phasing_leg`, read the other way: not the laps for one satellite, but the arc of
satellites that take the same laps. Prefix sums give an arc's totals (docs/model.md, "Large fleets").
Places are in turns westward, and times in periods.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.common.elementary import polynomial
from kernels.common.lanes import WIDTH, Lanes, add_up, load, spread, sqrt
from kernels.common.options import inlined, kernel
from kernels.common.types import Floats, Workspace
from kernels.flight.phasing import BESIDE

# One for each place, twice round the ring, and one more. Sums are over the satellites before it.
STATION = np.dtype(
    [
        ("points", "f8", WIDTH),  # the Chebyshev points of its cell
        ("point_shares", "f8", WIDTH),  # Σ share · each point's Lagrange polynomial
        ("cell_stop", "i8"),  # the first station of the next cell
    ],
    align=True,
)
# The satellites whose round trip takes the same number of periods. Moments are Σ share · (back − out)^k/2^k.
GROUP = np.dtype([("periods", "f8"), ("moments", "f8", 4)], align=True)
# Neighbours to which, or from which, a leg takes the same laps and orbits. It starts where the last stops.
RUN = np.dtype([("stop", "i8"), ("laps", "f8"), ("orbits", "f8")], align=True)
SLOTS = 1024

_GENTLE = 0.05  # of |p − 1|; a cell adds up to 1/32, and there the series of a burn is within 10⁻¹³


class Ring(NamedTuple):
    """A fleet's distinct places in order, twice round."""

    places: Floats  # they end with infinity
    buckets: NDArray[np.uint16]  # the first station of each equal part; there are under 2 MAX_TARGETS
    buckets_per_turn: float
    moments: Floats  # Σ share · place^k for k < 4, over the satellites before each station
    stations: Workspace


class Room(NamedTuple):
    """A survey's scratch memory, with an entry for each place."""

    groups: Workspace
    slots: NDArray[np.int64]  # SLOTS of them: a hash table that finds a group by its periods
    runs_out: Workspace
    runs_back: Workspace


class Survey(NamedTuple):
    """What the trips of one depot and one Δv limit come to."""

    n_groups: int
    burns: float  # the mean of a round trip, over the circular speed
    skew: float  # the greatest |back − out|/2


class _Window(NamedTuple):
    gain: float  # the most lead that a lap on a higher orbit takes off
    loss: float  # the most that a lap on a lower one adds
    switch: float  # the greatest lead for which the higher orbit is chosen


class _Leg(NamedTuple):
    laps: float  # k₂
    orbits: float  # k₁
    least_lead: float  # of the legs with the same k₁ and k₂
    greatest_lead: float


@inlined
def _window(least: float, greatest: float) -> _Window:
    """Find where legs change from higher orbits to lower. Where both take k laps, their Δv decides.

    The two are equal at √(2 − as) + √(2 − bs) = 2, with a, b, s = k^⅔, (k + 1)^⅔, (k + lead)^−⅔.
    """
    gain, loss = min(greatest - 1, 1.0), 1 - least
    laps = max(np.ceil(least / (gain + loss)), 1.0)
    a, b = math.pow(laps, 2 / 3), math.pow(laps + 1, 2 / 3)
    inverse = (a + b + math.sqrt(2 * (a * a + b * b))) / 4
    even = inverse * math.sqrt(inverse) - laps
    switch = min(max(even, (laps - 1) * gain, 1 - (laps + 1) * loss), laps * gain, 1 - laps * loss)
    return _Window(gain, loss, switch)


@inlined
def _leg_at(window: _Window, lead: float) -> _Leg:
    if lead <= window.switch:
        laps = np.ceil(lead * (1 / window.gain))
        return _Leg(laps, laps, (laps - 1) * window.gain, min(laps * window.gain, window.switch))
    orbits = np.ceil((1 - lead) * (1 / window.loss))
    least_lead = max(1 - orbits * window.loss, window.switch)
    return _Leg(orbits - 1, orbits, least_lead, 1 - (orbits - 1) * window.loss)


@inlined
def _first_beyond(ring: Ring, place: float) -> int:
    bucket = np.uint64(place * ring.buckets_per_turn)
    low, high = np.uint64(ring.buckets[bucket]), np.uint64(ring.buckets[bucket + np.uint64(1)])
    while low < high:
        middle = (low + high) >> np.uint64(1)
        low, high = (low, middle) if ring.places[middle] > place else (middle + np.uint64(1), high)
    return int(np.int64(low))


def _burn_series(terms: int) -> Floats:
    """Return the Taylor coefficients of √(2 − p^−⅔) in p − 1 after the first, by squaring the series."""
    root, binomial = [1.0], 1.0
    for power in range(1, terms + 1):
        binomial *= (1 / 3 - power) / power
        root.append(-(binomial + sum(root[k] * root[power - k] for k in range(1, power))) / 2)
    return np.array(root[1:])


_BURN_SERIES = _burn_series(12)


@inlined
def _burn(ratio: Lanes, is_gentle: bool) -> Lanes:
    """Return √(2 − p^−⅔) − 1, which is ± one of a leg's two burns, for period ratios p from 0.35 to 2.1.

    Gentle legs come in many arcs, and take the quicker series. For the rest, a parabola gives p^−⅓ to 5%,
    and two steps of the fourth order take that to the last digit.
    """
    if is_gentle:
        return (ratio - 1.0) * polynomial(_BURN_SERIES, ratio - 1.0)
    root = (0.224 * ratio - 0.877) * ratio + 1.667
    for _ in range(2):
        miss = 1.0 - (ratio * root) * (root * root)
        root = root + (root * miss) * ((14 / 81 * miss + 2 / 9) * miss + 1 / 3)
    return sqrt(2.0 - root * root) - 1.0


@kernel
def _mean_burns(
    ring: Ring, first: int, runs: Workspace, count: int, origin: float, sense: float, is_gentle: bool
) -> float:
    """Return Σ share · burns of legs whose lead is `sense` (place − `origin`), interpolated in each cell."""
    total = spread(0.0)
    for index in range(count):
        run = runs[index]
        scale, sign = sense / run.orbits, 1 + 2 * (run.laps - run.orbits)
        offset = (sense * run.laps - origin) * scale
        while first < run.stop:
            station = ring.stations[np.uint64(first)]
            first = min(station.cell_stop, run.stop)
            shares = load(ring.stations[np.uint64(first)].point_shares) - load(station.point_shares)
            total = total + (sign * shares) * _burn(load(station.points) * scale + offset, is_gentle)
    return 2 * add_up(total)


@inlined
def _extend_runs(runs: Workspace, count: int, leg: _Leg, last_leg: _Leg, stop: int) -> int:
    """Let the last run go on to `stop`, or a new one if the leg is another; return how many there are."""
    count += leg.laps + leg.orbits != last_leg.laps + last_leg.orbits
    run = runs[np.uint64(count - 1)]
    run.stop, run.laps, run.orbits = stop, leg.laps, leg.orbits
    return count


@inlined
def _add_arc(group: Workspace, sums: Floats, first: int, stop: int, centre: float) -> None:
    """Add to a group the moments of `centre` − place, between two stations."""
    m0, m1 = sums[stop, 0] - sums[first, 0], sums[stop, 1] - sums[first, 1]
    m2, m3 = sums[stop, 2] - sums[first, 2], sums[stop, 3] - sums[first, 3]
    group.moments[0] += m0
    group.moments[1] += centre * m0 - m1
    group.moments[2] += centre * (centre * m0 - 2 * m1) + m2
    group.moments[3] += centre * (centre * (centre * m0 - 3 * m1) + 3 * m2) - m3


@inlined
def group_for(room: Room, count: int, periods: float) -> int:
    """Return the index of the group of so many periods; `count` for a new one. A clash only splits one."""
    slot = int(periods * (SLOTS + 1)) & (SLOTS - 1)  # with a turn, they end in a half
    index = room.slots[slot]
    if index < count and room.groups[index].periods == periods:
        return int(index)
    room.slots[slot] = count
    group = room.groups[count]
    group.periods = periods
    group.moments[0] = group.moments[1] = group.moments[2] = group.moments[3] = 0.0
    return count


@inlined
def survey(ring: Ring, longitude: float, least: float, greatest: float, room: Room) -> Survey:
    """Group the fleet by round trip, for a depot at `longitude` (°E) and a `phasing.period_window`."""
    box, window = BESIDE / 360, _window(least, greatest)
    depot = (-longitude / 360 - box) % 1 + box
    n_places, away = len(ring.places) // 2, _first_beyond(ring, depot + box)
    beside = min(_first_beyond(ring, depot - box), n_places)  # rounding can take the depot a whole turn on
    first, end, skew = away, beside + n_places, 0.0
    n_groups = n_out = n_back = 0
    last_out = last_back = _Leg(0.0, 0.0, 0.0, 0.0)
    if away > beside:
        share = ring.moments[away, 0] - ring.moments[beside, 0]
        room.groups[group_for(room, 0, 0.0)].moments[0], n_groups = share, 1
    while first < end:
        lead = ring.places[np.uint64(first)] - depot
        out, back = _leg_at(window, lead), _leg_at(window, 1 - lead)
        last_lead, offset = min(out.greatest_lead, 1 - back.least_lead), (back.laps - out.laps + 1) / 2
        stop = min(max(_first_beyond(ring, depot + last_lead), first + 1), end)
        index = group_for(room, n_groups, out.laps + back.laps + 1)
        _add_arc(room.groups[index], ring.moments, first, stop, depot + offset)
        n_out = _extend_runs(room.runs_out, n_out, out, last_out, stop)
        n_back = _extend_runs(room.runs_back, n_back, back, last_back, stop)
        n_groups, skew = max(n_groups, index + 1), max(skew, offset - lead, last_lead - offset)
        first, last_out, last_back = stop, out, back
    is_gentle = max(window.gain, window.loss) < _GENTLE
    burns = _mean_burns(ring, away, room.runs_out, n_out, depot, 1.0, is_gentle)
    burns += _mean_burns(ring, away, room.runs_back, n_back, depot + 1, -1.0, is_gentle)
    return Survey(n_groups, burns, skew)
