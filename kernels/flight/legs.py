"""A leg of a chemical or an electric servicer, which closes a gap and turns the plane (docs/flight.md).

Times are in periods of the orbit, gaps in turns, and burns are Δv over the circular speed v.
"""

import math
from typing import NamedTuple

from kernels.common.options import entry_point, inlined, kernel
from kernels.common.types import Floats
from kernels.flight.phasing import BESIDE, Orbit, period_and_speed, period_window, phasing_leg

_SAME_PLANE = 2 * math.sin(math.radians(BESIDE) / 2)

Pole = tuple[float, float, float]  # the unit normal of a plane


class Cases(NamedTuple):
    """Depots with their servicers. Each has one value, or one row, for a case."""

    longitude: Floats  # °E
    pole: Floats
    max_delta_v: Floats  # of the phasing in one leg, m/s; may be infinite
    acceleration: Floats  # m/s²; infinite for a chemical servicer


class Engine(NamedTuple):
    """What a servicer can do on an orbit."""

    period: float  # h
    speed: float  # v, m/s
    least: float  # phasing period
    greatest: float
    limit: float  # of the phasing burns
    gain: float  # the burns of one period of thrust; infinite for a chemical servicer


@kernel
def engine_for(orbit: Orbit, max_delta_v: float, acceleration: float) -> Engine:
    period, speed = period_and_speed(orbit)
    least, greatest = period_window(orbit, max_delta_v / speed)
    return Engine(period, speed, least, greatest, max_delta_v / speed, acceleration * 3600 * period / speed)


@inlined
def pole_of(poles: Floats, index: int) -> Pole:
    return poles[index, 0], poles[index, 1], poles[index, 2]


@kernel
def turn_burns(first: Pole, second: Pole, is_electric: bool) -> float:
    """Return 2 sin(Δi/2), which is the distance between the poles, or else Edelbaum's 2 sin(πΔi/4).

    The latter peaks at Δi = 2 rad, where the servicer spirals out to infinity and turns for nothing.
    """
    chord = math.sqrt((first[0] - second[0]) ** 2 + (first[1] - second[1]) ** 2 + (first[2] - second[2]) ** 2)
    if chord <= _SAME_PLANE:
        return 0.0
    return 2 * math.sin(math.pi / 2 * min(math.asin(min(chord / 2, 1.0)), 1.0)) if is_electric else chord


@inlined
def gap_of(east: float) -> float:
    """Return the short way round to a target that is `east` degrees away."""
    degrees = min(east % 360, 360 - east % 360)
    return degrees / 360 if degrees > BESIDE else 0.0


@inlined
def electric_leg(gap: float, turn: float, engine: Engine) -> tuple[float, float]:
    """Return the periods and burns. It has no branch, so that a loop over a fleet is vectorised.

    Δv² = Δv_φ² + Δv_i²,    3 Δv_φ Δv = 4 a r θ unless the limit is less,    T = Δv/2a + 2rθ/(3 Δv_φ)
    """
    product, square = 4 / 3 * engine.gain * gap, turn * turn
    root = 2 * product * product / (square + math.sqrt(square * square + 4 * product * product) + 1e-300)
    phasing = min(math.sqrt(root), engine.limit)
    burns = math.sqrt(phasing * phasing + square)
    half = burns * (0.5 / engine.gain)
    periods = half + (2 / 3 * gap / (phasing + 1e-300) if gap > 0 else half)
    return max(periods, 1.0) if burns > 0 else 0.0, burns


@kernel
def leg(east: float, turn: float, engine: Engine) -> tuple[float, float]:
    """Return the periods and burns of a leg that starts `east` degrees east of its target.

    A chemical turn shares the phasing's burns, and waits a quarter of a period for a node.
    """
    if engine.gain < math.inf:
        return electric_leg(gap_of(east), turn, engine)
    periods, burns = phasing_leg(east, engine.least, engine.greatest)
    return (periods + 0.25, math.sqrt(burns * burns + turn * turn)) if turn > 0 else (periods, burns)


@entry_point
def plan_trips(orbit: Orbit, longitudes: Floats, poles: Floats, cases: Cases, out: Floats) -> None:
    """Write out[:, case, target]: outbound time (h), inbound time (h) and round-trip Δv (m/s)."""
    for case in range(len(cases.longitude)):
        engine = engine_for(orbit, cases.max_delta_v[case], cases.acceleration[case])
        for target in range(len(longitudes)):
            turn = turn_burns(pole_of(cases.pole, case), pole_of(poles, target), engine.gain < math.inf)
            there, burns_there = leg(cases.longitude[case] - longitudes[target], turn, engine)
            back, burns_back = leg(longitudes[target] - cases.longitude[case], turn, engine)
            out[0, case, target] = engine.period * there
            out[1, case, target] = engine.period * back
            out[2, case, target] = engine.speed * (burns_there + burns_back)
