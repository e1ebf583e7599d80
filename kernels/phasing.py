"""Travel between slots of one circular orbit (appendix of Ho et al.)."""

import math

from kernels.options import entry_point
from kernels.workspace import Floats

EARTH_MU = 398600.4418  # km³/s²
EARTH_RADIUS = 6378.137  # km


@entry_point
def phasing_times(leads: Floats, radius: float, min_altitude: float, out: Floats) -> None:
    """Write the shortest phasing time of each leg, in hours.

    `leads` is ΔΘ/2π in [0, 1), how far the servicer is east of its target; lengths are in km.
    A leg lasts t = (ΔΘ/2π + k₂) periods, with the least k₂ ≥ 0 for which the phasing orbit,
    a = r (t/k₁)^(2/3), stays high enough: 2a − r ≥ R_E + h. That is easiest to meet with k₁ = 1.
    A target beside the servicer takes no time.
    """
    period = 2 * math.pi * math.sqrt(radius**3 / EARTH_MU) / 3600
    shortest = ((radius + EARTH_RADIUS + min_altitude) / (2 * radius)) ** 1.5
    for leg in range(len(leads)):
        lead = leads[leg]
        out[leg] = 0.0 if lead == 0 else period * (lead + math.ceil(shortest - lead))
