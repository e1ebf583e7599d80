"""The trips to a whole fleet from its sorted longitudes, at a cost that does not grow with its size.

This is the rule of `phasing.leg`, read the other way: not the laps for one satellite, but the arc of
satellites that take the same laps. Prefix sums give an arc's totals (docs/model.md, "Large fleets").
Places are in turns westward, and times in periods.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.common import lanes
from kernels.common.lanes import WIDTH, Lanes
from kernels.common.options import inlined
from kernels.common.phasing import BESIDE
from kernels.common.types import Floats, Workspace

# One for each place, twice round the ring, and one more. Sums are over the satellites before it.
STATION = np.dtype(
    [
        ("points", "f8", WIDTH),  # the Chebyshev points of its cell
        ("point_shares", "f8", WIDTH),  # Σ share · each point's Lagrange polynomial
        ("moments", "f8", 4),  # Σ share · place^k
        ("cell_stop", "i8"),  # the first station of the next cell
    ],
    align=True,
)
# The satellites whose round trip takes the same number of periods. Moments are Σ share · (back − out)^k/2^k.
GROUP = np.dtype([("periods", "i8"), ("moments", "f8", 4)], align=True)
SLOTS = 1024


class Ring(NamedTuple):
    """A fleet's distinct places in order, twice round."""

    places: Floats  # they end with infinity
    buckets: NDArray[np.int32]  # the first station of each equal part of the ring
    buckets_per_turn: float
    stations: Workspace


class Groups(NamedTuple):
    """Room for a survey's groups, and a hash table that finds them by their periods."""

    table: Workspace
    slots: NDArray[np.int64]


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


@inlined
def _burn(leg: _Leg, lead: Lanes) -> Lanes:
    """Return one of a leg's two burns, ±(√(2 − p^−⅔) − 1), for period ratios p from 0.35 to 2.1.

    A parabola gives p^−⅓ to 5%, and two steps of the fourth order take that to the last digit.
    """
    ratio = (lead + leg.laps) * (1 / leg.orbits)
    root = (0.224 * ratio - 0.877) * ratio + 1.667
    for _ in range(2):
        miss = 1.0 - (ratio * root) * (root * root)
        root = root + (root * miss) * ((14 / 81 * miss + 2 / 9) * miss + 1 / 3)
    return (lanes.sqrt(2.0 - root * root) - 1.0) * (1 + 2 * (leg.laps - leg.orbits))


@inlined
def _arc_burns(ring: Ring, first: int, stop: int, depot: float, out: _Leg, back: _Leg) -> Lanes:
    """Return terms that add up to Σ share · burns/2 over an arc, by interpolation in each cell."""
    total = lanes.spread(0.0)
    while first < stop:
        station = ring.stations[np.uint64(first)]
        first = min(station.cell_stop, stop)
        shares = lanes.load(ring.stations[np.uint64(first)].point_shares, 0) - lanes.load(
            station.point_shares, 0
        )
        lead = lanes.load(station.points, 0) - depot
        total = total + shares * (_burn(out, lead) + _burn(back, 1.0 - lead))
    return total


@inlined
def _add_arc(group: Workspace, first: Workspace, stop: Workspace, centre: float) -> None:
    """Add to a group the moments of `centre` − place, between two stations."""
    m0, m1 = stop.moments[0] - first.moments[0], stop.moments[1] - first.moments[1]
    m2, m3 = stop.moments[2] - first.moments[2], stop.moments[3] - first.moments[3]
    group.moments[0] += m0
    group.moments[1] += centre * m0 - m1
    group.moments[2] += centre * (centre * m0 - 2 * m1) + m2
    group.moments[3] += centre * (centre * (centre * m0 - 3 * m1) + 3 * m2) - m3


@inlined
def _group_for(groups: Groups, count: int, periods: int) -> int:
    """Return the index of the group of so many periods; `count` for a new one. A clash only splits one."""
    slot = periods & (SLOTS - 1)
    index = groups.slots[slot]
    if index < count and groups.table[index].periods == periods:
        return int(index)
    groups.slots[slot] = count
    group = groups.table[count]
    group.periods = periods
    group.moments[0] = group.moments[1] = group.moments[2] = group.moments[3] = 0.0
    return count


@inlined
def survey(ring: Ring, longitude: float, least: float, greatest: float, groups: Groups) -> Survey:
    """Group the fleet by round trip, for a depot at `longitude` (°E) and a `phasing.period_window`."""
    box, window = BESIDE / 360, _window(least, greatest)
    depot = (-longitude / 360 - box) % 1 + box
    beside, first = _first_beyond(ring, depot - box), _first_beyond(ring, depot + box)
    end, count, skew, burns = beside + len(ring.places) // 2, 0, 0.0, lanes.spread(0.0)
    if first > beside:
        share = ring.stations[first].moments[0] - ring.stations[beside].moments[0]
        groups.table[_group_for(groups, count, first - first)].moments[0] = share
        count += 1
    while first < end:
        lead = ring.places[np.uint64(first)] - depot
        out, back = _leg_at(window, lead), _leg_at(window, 1 - lead)
        last_lead = min(out.greatest_lead, 1 - back.least_lead)
        stop = min(max(_first_beyond(ring, depot + last_lead), first + 1), end)
        index, offset = (
            _group_for(groups, count, int(out.laps + back.laps) + 1),
            (back.laps - out.laps + 1) / 2,
        )
        _add_arc(groups.table[index], ring.stations[first], ring.stations[stop], depot + offset)
        burns = burns + _arc_burns(ring, first, stop, depot, out, back)
        count, skew, first = max(count, index + 1), max(skew, offset - lead, last_lead - offset), stop
    return Survey(count, 2 * lanes.add_up(burns), skew)
