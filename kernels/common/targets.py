"""The few targets that stand for a fleet of longitudes in each queue (docs/model.md, "Large fleets")."""

import math
from typing import NamedTuple

from kernels.common.designs import Targets
from kernels.common.options import entry_point, inlined
from kernels.common.phasing import Orbit, leg, period_and_speed, period_window
from kernels.common.ring import Ring, Room, Survey, survey
from kernels.common.types import Floats

_GREATEST_SKEW = (12 * 1e-7) ** 0.25  # times α, for an error of 10⁻⁷ in E[e^(−αI)]


class Cases(NamedTuple):
    """Depots with their Δv limits. Each serves an equal run of rows."""

    longitude: Floats  # °E
    max_delta_v: Floats  # m/s
    mean_delta_v: Floats  # m/s; a result
    orbit: Orbit
    depot_time: float  # h


@inlined
def _write(out: Targets, index: int, travel: float, inbound: float, share: float, depot_time: float) -> None:
    out.travel[index], out.inbound[index], out.shares[index] = (
        travel + depot_time,
        inbound + depot_time,
        share,
    )


@inlined
def _write_groups(
    out: Targets, start: int, room: Room, count: int, period: float, rate: float, depot_time: float
) -> int:
    """Write a target for each group, with the inbound time −ln E[e^(−αI)]/α from three cumulants."""
    total, stop, tilt = 0.0, start, rate * period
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
            _write(out, stop, period * periods, period * back, moments[0] * (1 / total), depot_time)
            stop += 1
    return stop


@inlined
def _write_satellites(
    out: Targets,
    start: int,
    ring: Ring,
    longitude: float,
    window: tuple[float, float],
    period: float,
    depot_time: float,
) -> int:
    """Write a target for each place."""
    count = len(ring.places) // 2
    for index in range(count):
        east = longitude + 360 * ring.places[index]
        there, back = leg(east, window[0], window[1])[0], leg(-east, window[0], window[1])[0]
        share = ring.moments[index + 1, 0] - ring.moments[index, 0]
        _write(out, start + index, period * (there + back), period * back, share, depot_time)
    return start + count


@entry_point
def plan_targets(ring: Ring, cases: Cases, rates: Floats, first_row: int, room: Room, out: Targets) -> int:
    """Write the targets of rows from `first_row` on until `out` is full, and return how many rows.

    `rates` has each row's α (1/h), or 0 if the model needs only the mean of the inbound leg.
    """
    period, speed = period_and_speed(cases.orbit)
    rows_per_case, n_rows = len(rates) // len(cases.longitude), min(len(rates) - first_row, len(out.spans))
    found, window, inbound = Survey(0, 0.0, 0.0), (0.0, 0.0), math.nan
    case, rows_left, start, stop = first_row // rows_per_case - 1, 0, 0, 0
    for row in range(n_rows):
        rate, is_new = rates[first_row + row], rows_left == 0
        if stop + len(ring.places) // 2 > len(out.travel):
            return row
        if is_new:
            case += 1
            rows_left = (case + 1) * rows_per_case - first_row - row
            window = period_window(cases.orbit, cases.max_delta_v[case] / speed)
            found = survey(ring, cases.longitude[case], window[0], window[1], room)
            cases.mean_delta_v[case] = speed * found.burns
            inbound = period * _mean_inbound(room, found.n_groups) + cases.depot_time
        if is_new or rate != rates[first_row + row - 1]:
            start = stop
            if rate * period * found.skew <= _GREATEST_SKEW:
                stop = _write_groups(out, start, room, found.n_groups, period, rate, cases.depot_time)
            else:
                stop = _write_satellites(
                    out, start, ring, cases.longitude[case], window, period, cases.depot_time
                )
        out.spans[row, 0], out.spans[row, 1], out.mean_inbound[row] = start, stop, inbound
        rows_left -= 1
    return n_rows


@inlined
def _mean_inbound(room: Room, count: int) -> float:
    total = periods = 0.0
    for index in range(count):
        group = room.groups[index]
        total += group.moments[0]
        periods += group.moments[0] * group.periods / 2 + group.moments[1]
    return periods / total
