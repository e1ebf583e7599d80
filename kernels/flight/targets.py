"""The few targets that stand for a fleet of longitudes in each queue (docs/model.md, "Large fleets")."""

import math
from typing import NamedTuple

from kernels.common.designs import Targets
from kernels.common.options import entry_point, inlined
from kernels.common.types import Floats
from kernels.flight.phasing import Orbit, leg, period_and_speed, period_window
from kernels.flight.ring import Ring, Room, Survey, survey

_GREATEST_SKEW = (12 * 1e-7) ** 0.25  # times α, for an error of 10⁻⁷ in E[e^(−αI)]


class Cases(NamedTuple):
    """Depots with their Δv limits. Each serves an equal run of rows."""

    longitude: Floats  # °E
    max_delta_v: Floats  # m/s
    mean_delta_v: Floats  # m/s; a result
    orbit: Orbit
    depot_time: float  # h


class _Case(NamedTuple):
    longitude: float  # °E
    window: tuple[float, float]
    period: float  # h
    depot_time: float  # h


@inlined
def _write(out: Targets, index: int, case: _Case, periods: float, back: float, share: float) -> None:
    out.travel[index] = case.period * periods + case.depot_time
    out.inbound[index] = case.period * back + case.depot_time
    out.shares[index] = share


@inlined
def _write_groups(out: Targets, start: int, case: _Case, room: Room, count: int, rate: float) -> int:
    """Write a target for each group, with the inbound time −ln E[e^(−αI)]/α from three cumulants."""
    total, stop, tilt = 0.0, start, rate * case.period
    for index in range(count):
        total += room.groups[index].moments[0]
    for index in range(count):
        moments, periods = room.groups[index].moments, room.groups[index].periods
        if moments[0] > 0:
            inverse = 1 / moments[0]
            mean, square, cube = moments[1] * inverse, moments[2] * inverse, moments[3] * inverse
            variance = square - mean * mean
            third = cube - mean * (square + 2 * variance)
            back = min(max(periods / 2 + mean - tilt * (variance / 2 - tilt * third * (1 / 6)), 0.0), periods)
            _write(out, stop, case, periods, back, moments[0] * (1 / total))
            stop += 1
    return stop


@inlined
def _write_satellites(out: Targets, start: int, case: _Case, ring: Ring) -> int:
    """Write a target for each place."""
    count, (least, greatest) = len(ring.places) // 2, case.window
    for index in range(count):
        east = case.longitude + 360 * ring.places[index]
        there, back = leg(east, least, greatest)[0], leg(-east, least, greatest)[0]
        share = ring.moments[index + 1, 0] - ring.moments[index, 0]
        _write(out, start + index, case, there + back, back, share)
    return start + count


@inlined
def _mean_inbound(case: _Case, room: Room, count: int) -> float:
    total = periods = 0.0
    for index in range(count):
        group = room.groups[index]
        total += group.moments[0]
        periods += group.moments[0] * group.periods / 2 + group.moments[1]
    return case.period * periods / total + case.depot_time


@entry_point
def plan_targets(ring: Ring, cases: Cases, rates: Floats, first_row: int, room: Room, out: Targets) -> int:
    """Write the targets of rows from `first_row` on until `out` is full, and return how many rows.

    `rates` has each row's α (1/h), or 0 if the model needs only the mean of the inbound leg.
    """
    period, speed = period_and_speed(cases.orbit)
    rows_per_case, n_rows = len(rates) // len(cases.longitude), min(len(rates) - first_row, len(out.spans))
    case, found, inbound = _Case(0.0, (0.0, 0.0), period, cases.depot_time), Survey(0, 0.0, 0.0), math.nan
    rows_left = start = stop = 0
    for row in range(first_row, first_row + n_rows):
        if stop + len(ring.places) // 2 > len(out.travel):
            return row - first_row
        is_new = rows_left == 0
        if is_new:
            index, rows_left = row // rows_per_case, rows_per_case - row % rows_per_case
            window = period_window(cases.orbit, cases.max_delta_v[index] / speed)
            case = _Case(cases.longitude[index], window, period, cases.depot_time)
            found = survey(ring, case.longitude, window[0], window[1], room)
            cases.mean_delta_v[index] = speed * found.burns
            inbound = _mean_inbound(case, room, found.n_groups)
        if is_new or rates[row] != rates[row - 1]:
            start = stop
            if rates[row] * period * found.skew <= _GREATEST_SKEW:
                stop = _write_groups(out, start, case, room, found.n_groups, rates[row])
            else:
                stop = _write_satellites(out, start, case, ring)
        at, rows_left = row - first_row, rows_left - 1
        out.spans[at, 0], out.spans[at, 1], out.mean_inbound[at] = start, stop, inbound
    return n_rows
