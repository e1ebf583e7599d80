"""The simulator's settings. Unlike parameters, they hold for a whole call or study."""

import numbers
from typing import Any

from explorer.errors import InputError, unknown
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.values import checked_scalar

ORDERINGS = ("backorders", "stock")

_RUNS = Parameter("runs", "1", "Independent runs", 1, 1e6, whole=True)
_HORIZON = Parameter("horizon", "h", "Time in which a run's failures count", 0.01, 1e18)
_WARMUP = Parameter("warmup", "h", "Time before they count", 0, 1e18)


def simulation_settings(
    ordering: object = "backorders",
    runs: object = None,
    horizon: object = None,
    warmup: object = None,
    seed: object = 0,
) -> dict[str, Any]:
    """Check the settings, and return them as plain data. None leaves the choice to each design."""
    if not isinstance(ordering, str) or ordering not in ORDERINGS:
        raise unknown("ordering", ordering, ORDERINGS)
    return {
        "ordering": ordering,
        "runs": None if runs is None else int(checked_scalar(_RUNS, runs)),
        "horizon": None if horizon is None else checked_scalar(_HORIZON, horizon),
        "warmup": None if warmup is None else checked_scalar(_WARMUP, warmup),
        "seed": checked_seed(seed),
    }


def checked_seed(seed: object) -> int:
    """Check the seed of anything random."""
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**64:
        raise InputError(f"seed = {seed!r} is not allowed. Give a whole number from 0 to 2**64 - 1.")
    return int(seed)
