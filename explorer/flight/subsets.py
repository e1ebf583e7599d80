"""Stand a few satellites in for a fleet with given times (docs/model.md, "Large fleets").

By Carathéodory's theorem, some m of them, with new positive shares, give the whole fleet's means of any
m functions. With polynomials for those, they give its transforms too.
"""

import functools
import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.values import Array
from kernels.common.designs import Targets

_TRAVEL_TERMS = (12, 18, 27, 40, 60)  # the polynomials in the travel time of each subset, coarsest first
_INBOUND_TERMS = 4
_TRAVEL_ERROR, _INBOUND_ERROR = 1e-14, 1e-7
_ROUNDING = 1e-14  # allowed in a subset's mean of a polynomial


def subsets_for(fleet: Fleet, travel_rates: Array, inbound_rates: Array) -> Targets:
    """Return for each row the least subset whose transforms hold up to its rates (1/h), else the fleet."""
    inbound, shares = fleet.inbound + fleet.depot_time, fleet.weights / fleet.weights.sum()
    whole = np.array([fleet.outbound + inbound, inbound, shares])
    reaches = [_reach(terms, _TRAVEL_ERROR) for terms in _TRAVEL_TERMS]
    levels = np.searchsorted(reaches, travel_rates * np.ptp(whole[0]))
    levels[inbound_rates * np.ptp(inbound) > _reach(_INBOUND_TERMS, _INBOUND_ERROR)] = len(reaches)
    inbound_terms = _INBOUND_TERMS if inbound_rates.any() else 1
    parts = [
        _subset(whole.tobytes(), terms, inbound_terms) if level in levels else whole[:, :0]
        for level, terms in enumerate(_TRAVEL_TERMS)
    ] + [whole]
    edges = np.cumsum([0] + [part.shape[1] for part in parts])
    travel, back, weights = np.ascontiguousarray(np.concatenate(parts, axis=1))
    spans = np.column_stack([edges[levels], edges[levels + 1]])
    return Targets(travel, back, weights, spans, np.full(len(levels), np.sum(shares * inbound)))


@functools.cache
def _reach(terms: int, error: float) -> float:
    """Return the greatest x = rate · range at which 4 e^x (x/4)^terms / terms! is within `error`."""
    from scipy.special import lambertw

    return float(terms * lambertw(4 / terms * (error * math.factorial(terms) / 4) ** (1 / terms)).real)


@functools.lru_cache(maxsize=32)
def _subset(fleet: bytes, travel_terms: int, inbound_terms: int) -> Array:
    """Return travel, inbound and shares, with the fleet's means of products of Chebyshev polynomials."""
    from scipy.optimize import nnls

    whole = np.frombuffer(fleet).reshape(3, -1)
    if whole.shape[1] <= travel_terms * inbound_terms:
        return whole
    travel, inbound = (2 * (times - times.min()) / (np.ptp(times) or 1) - 1 for times in whole[:2])
    products = chebvander(travel, travel_terms - 1).T[:, None] * chebvander(inbound, inbound_terms - 1).T
    functions = np.ascontiguousarray(products.reshape(-1, len(travel)))
    means = (functions * whole[2]).sum(axis=1)
    try:
        shares, miss = nnls(functions, means)
    except RuntimeError:  # too many iterations
        return whole
    return np.array([*whole[:2], shares])[:, shares > 0] if miss <= _ROUNDING else whole
