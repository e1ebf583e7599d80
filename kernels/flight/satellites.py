"""The trips to a fleet one satellite at a time, as planes and electric servicers need them.

Times are in periods. `ring` does the same for chemical trips in one plane, whatever the fleet's size.
"""

from typing import NamedTuple

from kernels.common.lanes import WIDTH, add_up, load_at, spread
from kernels.common.options import borrowing, kernel
from kernels.common.types import Floats
from kernels.flight.legs import Engine, Pole, electric_leg, gap_of, leg, pole_of, turn_burns
from kernels.flight.ring import Room, Survey, group_for


class Satellites(NamedTuple):
    """A fleet, and scratch memory. From `shares` on, rows end in zeros that fill whole lanes."""

    longitudes: Floats  # °E
    poles: Floats
    shares: Floats  # of the failures
    gaps: Floats  # from the depot
    turns: Floats
    there: Floats
    back: Floats
    burns: Floats  # of an electric leg
    polynomials: Floats  # two rows, for `quadrature`
    rule: Floats


@kernel
def sight(fleet: Satellites, longitude: float, pole: Pole, is_electric: bool) -> None:
    """Write the gap and the burns of the turn from a depot to each satellite."""
    for index in range(len(fleet.longitudes)):
        fleet.gaps[index] = gap_of(longitude - fleet.longitudes[index])
        fleet.turns[index] = turn_burns(pole, pole_of(fleet.poles, index), is_electric)


@borrowing
def _mean(values: Floats, shares: Floats) -> float:
    total = spread(0.0)
    for start in range(0, len(values), WIDTH):
        total = total + load_at(values, start) * load_at(shares, start)
    return add_up(total)


@kernel
def survey_electric(fleet: Satellites, engine: Engine) -> tuple[float, float]:
    """Write each leg `there`, and return the mean time and burns of one. The way back is the same."""
    gaps, turns, there, burns = fleet.gaps, fleet.turns, fleet.there, fleet.burns
    for index in range(len(gaps)):
        there[index], burns[index] = electric_leg(gaps[index], turns[index], engine)
    return _mean(there, fleet.shares), _mean(burns, fleet.shares)


@kernel
def survey_chemical(fleet: Satellites, longitude: float, engine: Engine, room: Room) -> Survey:
    """Write each leg `there` and `back`, and group the satellites by round trip as `ring.survey` does."""
    n_groups, burns, skew = 0, 0.0, 0.0
    for index in range(len(fleet.longitudes)):
        there, burns_there = leg(longitude - fleet.longitudes[index], fleet.turns[index], engine)
        back, burns_back = leg(fleet.longitudes[index] - longitude, fleet.turns[index], engine)
        fleet.there[index], fleet.back[index] = there, back
        place = group_for(room, n_groups, round(2 * (there + back)) / 2)
        term, offset = fleet.shares[index], (back - there) / 2
        for power in range(4):
            room.groups[place].moments[power] += term
            term *= offset
        burns += fleet.shares[index] * (burns_there + burns_back)
        n_groups, skew = max(n_groups, place + 1), max(skew, abs(offset))
    return Survey(n_groups, burns, skew)
