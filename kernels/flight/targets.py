"""The few targets that stand for a fleet of longitudes in each queue (docs/model.md, "Large fleets")."""

import math
from typing import NamedTuple

from kernels.common.designs import Targets
from kernels.common.options import entry_point, inlined, kernel
from kernels.common.types import Floats
from kernels.flight.legs import Cases, Engine, engine_for, pole_of
from kernels.flight.phasing import Orbit, phasing_leg
from kernels.flight.quadrature import NODES, gauss_rule
from kernels.flight.ring import Ring, Room, Survey, survey
from kernels.flight.satellites import Satellites, sight, survey_chemical, survey_electric

_GREATEST_SKEW = (12 * 1e-7) ** 0.25  # times α, for an error of 10⁻⁷ in E[e^(−αI)]


class Setting(NamedTuple):
    """What all cases share."""

    orbit: Orbit
    depot_time: float  # h
    has_planes: bool


class _Case(NamedTuple):
    longitude: float  # °E
    engine: Engine
    depot_time: float  # h


@inlined
def _write(out: Targets, index: int, case: _Case, periods: float, back: float, share: float) -> None:
    out.travel[index] = case.engine.period * periods + case.depot_time
    out.inbound[index] = case.engine.period * back + case.depot_time
    out.shares[index] = share


@inlined
def _write_groups(out: Targets, start: int, case: _Case, room: Room, count: int, rate: float) -> int:
    """Write a target for each group, with the inbound time −ln E[e^(−αI)]/α from three cumulants."""
    total, stop, tilt = 0.0, start, rate * case.engine.period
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
def _write_places(out: Targets, start: int, case: _Case, ring: Ring) -> int:
    """Write a target for each place."""
    count, least, greatest = len(ring.places) // 2, case.engine.least, case.engine.greatest
    for index in range(count):
        east = case.longitude + 360 * ring.places[index]
        there, back = phasing_leg(east, least, greatest)[0], phasing_leg(-east, least, greatest)[0]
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
    return case.engine.period * periods / total + case.depot_time


@kernel
def _write_satellites(out: Targets, start: int, case: _Case, fleet: Satellites) -> int:
    """Write a target for each satellite, or for the electric trips of a larger fleet, Gauss's nodes."""
    there, shares, count = fleet.there, fleet.shares, len(fleet.longitudes)
    is_electric = case.engine.gain < math.inf
    if is_electric and count > NODES:
        count = gauss_rule(there, shares, fleet.polynomials, fleet.rule)
        there, shares = fleet.rule[0], fleet.rule[1]
    back = there if is_electric else fleet.back
    for index in range(count):
        _write(out, start + index, case, there[index] + back[index], back[index], shares[index])
    return start + count


@entry_point
def plan_targets(
    ring: Ring,
    fleet: Satellites | None,
    setting: Setting,
    cases: Cases,
    rates: Floats,
    first_row: int,
    room: Room,
    out: Targets,
    mean_delta_v: Floats,
) -> int:
    """Write the targets of rows from `first_row` on until `out` is full, and return how many rows.

    Each case serves an equal run of rows, and gets its `mean_delta_v` (m/s). `rates` has each row's α (1/h),
    or 0 if the model needs only the mean of the inbound leg. Without planes or thrust there need be no
    `fleet`, and the code for it is then not compiled.
    """
    rows_per_case, n_rows = len(rates) // len(cases.longitude), min(len(rates) - first_row, len(out.spans))
    case, found, inbound = (
        _Case(0.0, Engine(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0),
        Survey(0, 0.0, 0.0),
        math.nan,
    )
    sighted, is_electric, on_ring = (math.nan, (0.0, 0.0, 0.0), False), False, True
    rows_left = start = stop = 0
    for row in range(first_row, first_row + n_rows):
        if stop + len(room.groups) > len(out.travel):
            return row - first_row
        is_new = rows_left == 0
        if is_new:
            index, rows_left = row // rows_per_case, rows_per_case - row % rows_per_case
            engine = engine_for(setting.orbit, cases.max_delta_v[index], cases.acceleration[index])
            case, is_electric = (
                _Case(cases.longitude[index], engine, setting.depot_time),
                engine.gain < math.inf,
            )
            on_ring = not (is_electric or setting.has_planes)
            if on_ring:
                found = survey(ring, case.longitude, engine.least, engine.greatest, room)
            elif fleet is not None:
                view = (case.longitude, pole_of(cases.pole, index), is_electric)
                if view != sighted:
                    sight(fleet, *view)
                    sighted = view
                if is_electric:
                    periods, burns = survey_electric(fleet, engine)
                    found, inbound = Survey(0, 2 * burns, 0.0), engine.period * periods + case.depot_time
                else:
                    found = survey_chemical(fleet, case.longitude, engine, room)
            inbound = inbound if is_electric else _mean_inbound(case, room, found.n_groups)
            mean_delta_v[index] = engine.speed * found.burns
        if is_new or (rates[row] != rates[row - 1] and not is_electric):
            start = stop
            if not is_electric and rates[row] * case.engine.period * found.skew <= _GREATEST_SKEW:
                stop = _write_groups(out, start, case, room, found.n_groups, rates[row])
            elif on_ring:
                stop = _write_places(out, start, case, ring)
            elif fleet is not None:
                stop = _write_satellites(out, start, case, fleet)
        at, rows_left = row - first_row, rows_left - 1
        out.spans[at, 0], out.spans[at, 1], out.mean_inbound[at] = start, stop, inbound
    return n_rows
