"""Travel between slots of one circular orbit (appendix of Ho et al.)."""

import math
from typing import NamedTuple

from numba.extending import register_jitable

from kernels.common.options import kernel

EARTH_MU = 398600.4418  # km³/s²
EARTH_RADIUS = 6378.137  # km
BESIDE = 0.1 + 1e-9  # degrees: a station-keeping box, and room for rounding


class Orbit(NamedTuple):
    """The fleet's orbit, and how low the servicer may go."""

    radius: float  # km
    min_altitude: float  # km


@kernel
def _burns(period_ratio: float) -> float:
    """Return 2 |√(2 − r/a) − 1|, the Δv in and out of a phasing orbit over the circular speed."""
    return 2 * abs(math.sqrt(2 - math.pow(period_ratio, -2 / 3)) - 1)


@kernel
def period_and_speed(orbit: Orbit) -> tuple[float, float]:
    """Return the orbit's period (h) and speed (m/s)."""
    return 2 * math.pi * math.sqrt(orbit.radius**3 / EARTH_MU) / 3600, 1000 * math.sqrt(
        EARTH_MU / orbit.radius
    )


@register_jitable
def least_period(orbit: Orbit) -> float:
    """Return the least phasing period, over the orbit's, that keeps the altitude. Python may call it."""
    axis = (orbit.radius + EARTH_RADIUS + orbit.min_altitude) / (2 * orbit.radius)
    return axis * math.sqrt(axis)


@kernel
def period_window(orbit: Orbit, burns: float) -> tuple[float, float]:
    """Return the least and greatest phasing period, over the orbit's, that keep both limits."""
    slowest, fastest = max(1 - burns / 2, 0.0), 1 + burns / 2
    greatest = (2 - fastest * fastest) ** -1.5 if fastest * fastest < 2 else math.inf
    return max(least_period(orbit), (2 - slowest * slowest) ** -1.5), greatest


@kernel
def phasing_leg(east: float, least: float, greatest: float) -> tuple[float, float]:
    """Return the periods and the burns of a leg that starts `east` degrees east of its target.

    It lasts ΔΘ/2π + k₂ periods, in which the servicer flies k₁ phasing orbits. Only k₁ = k₂ (a
    higher orbit) and k₁ = k₂ + 1 (a lower one) matter: any other is further from the circle.
    """
    east %= 360
    if min(east, 360 - east) <= BESIDE:
        return 0.0, 0.0
    lead = east / 360
    above = max(1, math.ceil(lead / (greatest - 1)))
    below = max(0, math.ceil((1 - lead) / (1 - least)) - 1)
    laps = min(above, below)
    higher = _burns((lead + laps) / laps) if above == laps else math.inf
    lower = _burns((lead + laps) / (laps + 1)) if below == laps else math.inf
    return lead + laps, min(higher, lower)
