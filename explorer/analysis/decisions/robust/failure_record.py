"""Weights for uncertain lives from a failure record.

Failures are Poisson, so k of them in T module-hours give the rate 1/MTBF the posterior Gamma(k + ½, T)
under Jeffreys' prior, which is proper at k = 0 too.
"""

import re
from typing import Any

import numpy as np

from explorer.analysis.out_of_core import percent
from explorer.errors import InputError
from explorer.vocabulary.notices import notify
from explorer.vocabulary.units import parse_quantity
from explorer.vocabulary.values import Array

_RECORD = re.compile(r"(\d{1,9}|no|zero)\s+failures?\s+(?:in|over)\s+(.+)", re.IGNORECASE)
_MODULE = re.compile(r"module[-\s]*", re.IGNORECASE)
_EXAMPLE = "'7 failures in 40 module-years'"
_MOST_MISSED = 0.05
_ADVISED_TAIL = 0.01


def mtbf_weights(record: str, mtbfs: Array, axis: str, scale: float | None) -> Array:
    """Give each true MTBF, in hours, the probability of those that are nearest to it on a log scale.

    The MTBFs are the values of `axis` times `scale`, which is None if two axes make them together.
    """
    from scipy import stats

    failures, hours = _parsed(record)
    posterior = stats.invgamma(failures + 0.5, scale=hours)  # of the MTBF
    values, places, repeats = np.unique(mtbfs, return_inverse=True, return_counts=True)
    edges = np.array([0, *np.sqrt(values[:-1] * values[1:]), np.inf])
    # Each tail from its own side, where the differences do not cancel.
    below, above = np.diff(posterior.cdf(edges)), -np.diff(posterior.sf(edges))
    weights = np.where(edges[1:] < posterior.median(), below, above) / repeats
    _warn_if_missed(record, posterior, values, axis, scale)
    return np.asarray(np.maximum(weights, np.finfo(float).tiny)[places])  # no evidence rules a value out


def _parsed(record: str) -> tuple[int, float]:
    """Return the failures and the module-hours."""
    try:
        if not (match := _RECORD.fullmatch(record.strip())):
            raise InputError("it is no failure record")
        if not re.search(r"[^\W\d]$", time := _MODULE.sub("", match[2])):
            raise InputError("the time has no unit")
        if not (hours := parse_quantity(time, "h")) > 0:
            raise InputError("the time must be above zero")
    except InputError as error:
        raise InputError(
            f"weights = {record!r} is not allowed: {str(error).rstrip('.')}. Write it like {_EXAMPLE}."
        ) from None
    return int(match[1]) if match[1].isdecimal() else 0, hours


def _warn_if_missed(record: str, posterior: Any, values: Array, axis: str, scale: float | None) -> None:
    below, above = posterior.cdf(values[0]), posterior.sf(values[-1])
    if below + above > _MOST_MISSED:
        low, high = posterior.ppf(_ADVISED_TAIL), posterior.isf(_ADVISED_TAIL)
        if scale is None:
            advice = f"let mtbf × mtbf_factor reach from {low:,.0f} to {high:,.0f} h"
        elif axis == "mtbf":
            advice = f"sweep mtbf from {low / scale:,.0f} to {high / scale:,.0f} h"
        else:
            advice = f"sweep {axis} from {low / scale:.3g} to {high / scale:.3g}"
        notify(
            f"The {axis} axis misses much of what {record!r} allows: {percent(below)} of the probability "
            f"lies below {values[0]:,.0f} h and {percent(above)} above {values[-1]:,.0f} h. It is given to "
            "those ends, which flatters a design if it lies below. "
            f"To cover {percent(1 - 2 * _ADVISED_TAIL)}, {advice}."
        )
