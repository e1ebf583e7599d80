"""The share of repairs that meet a deadline (docs/refined.md, "Deadlines").

A wait is a leg, a repair, and a delay that is 0, or an ordinary queue's, or one that a stockout has
lengthened. Each is taken as Weibull, with the model's own means.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from explorer.flight.tours import batches_of_legs
from explorer.flight.trips import Trips, batches_of_trips
from explorer.models.analytic import DesignTable
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array
from kernels.refined.designs import (
    CYCLE,
    DELAY,
    DELAY_VARIABILITY,
    FULLNESS,
    QUEUED,
    RETURNS,
    UTILIZATION,
    TypeResults,
)

_NODES = 24  # that stand for a larger fleet's legs, under a delay that smooths them


class _Delays(NamedTuple):
    """A mixture, for each design."""

    none: Array  # the chance of no delay
    parts: tuple[tuple[Array, Array, Array], ...]  # the chance, shape and scale (h) of each Weibull


def share_on_time(table: DesignTable, extras: Array, by_type: TypeResults | None) -> Labelled:
    """Return `on_time` along the table's rows and columns, and any dimensions of the deadline alone."""
    space = table.problem.space
    dims = tuple(dict.fromkeys(table.rows + table.columns + space.get("deadline").dims))
    n_cases = len(table.mean_delta_v)
    deadlines = space.flat("deadline", dims).reshape(n_cases, table.shape[0] // n_cases * table.shape[1], -1)
    extras = extras.reshape(*deadlines.shape[:2], 1, -1)
    on_time = np.zeros(deadlines.shape)
    for cases, legs in _legs(table, extras[..., RETURNS]):
        mean_leg = sum(share * trips.mean(trips.outbound)[:, None, None] for share, trips in legs)
        for weight, repair, wait, fill_rate in _types(table, by_type, cases):
            delays = _delays(extras[cases], wait - repair - mean_leg, 1 - fill_rate)
            within = sum(share * _within(deadlines[cases] - repair, trips, delays) for share, trips in legs)
            on_time[cases] += np.where(weight == 0, 0, weight * within)
    return table.labelled(on_time.clip(0, 1), dims)


def _legs(table: DesignTable, returns: Array) -> Iterator[tuple[slice, list[tuple[Array, Trips]]]]:
    """Yield runs of cases, with each kind of leg to a repair and its share of the repairs."""
    if (returns < 1).any():
        for trips, onward in batches_of_legs(table.problem):
            yield trips.cases, [(returns[trips.cases], trips), (1 - returns[trips.cases], onward)]
    else:
        for trips in batches_of_trips(table.problem):
            yield trips.cases, [(returns[trips.cases], trips)]


def _types(table: DesignTable, by_type: TypeResults | None, cases: slice) -> Iterator[list[Array]]:
    """Yield each type's share of the failures, repair time, mean wait and fill rate, by case and design."""
    repairs, modules, out = table.by_row("repair_time"), table.problem.modules, table.out
    columns = [(np.ones(1), repairs[:, None], out.mean_wait, out.fill_rate)]
    if by_type and modules:
        shares = by_type.demand_rate / out.demand_rate[..., None]
        arrays = (shares, modules.repair_times(repairs)[:, None], by_type.mean_wait, by_type.fill_rate)
        columns = list(zip(*(np.moveaxis(array, -1, 0) for array in arrays), strict=True))
    for column in columns:
        yield [
            np.broadcast_to(array, table.shape).reshape(len(table.mean_delta_v), -1, 1)[cases]
            for array in column
        ]


def _delays(extras: Array, mean_delay: Array, missed: Array) -> _Delays:
    """Split the mean delay (h) among those who queue, who miss a spare, and who follow a stockout."""
    queued, variability = extras[..., QUEUED], extras[..., DELAY_VARIABILITY]
    ordinary = np.minimum(extras[..., DELAY], mean_delay).clip(1e-100)
    stockout = np.zeros(1)  # S, its mean length
    for _ in range(4):
        followers, backlog, left = _aftermath(extras, missed, stockout)
        stockout = (mean_delay - ordinary).clip(0) / (missed * (1 + backlog) + followers * left + 1e-100)

    def lengthened(added: Array, own_variability: Array | float) -> tuple[Array, Array]:
        share = ordinary / (ordinary + added)
        spread = share**2 * ((1 + variability) / queued - 1) + (1 - share) ** 2 * own_variability
        return _weibull(ordinary + added, spread)

    rest, between_ends = 1 - missed - followers, 1 - 2 * backlog / (1 + backlog) ** 2
    parts = (
        (rest * queued, *_weibull(ordinary / queued, variability)),
        (missed, *lengthened(stockout * (1 + backlog), between_ends)),
        (followers, *lengthened(stockout * left, 1.0)),
    )
    return _Delays(rest * (1 - queued), parts)


def _aftermath(extras: Array, missed: Array, stockout: Array) -> tuple[Array, Array, Array]:
    """Return the share of the failures that come while a stockout's backlog is worked off, as a fluid.

    Also return the backlog at its start and as they find it, each as a multiple of the stockout's length.
    """
    load = extras[..., UTILIZATION].clip(1e-9, 1 - 1e-9)
    working = 1 / (1 + 2 * stockout / extras[..., CYCLE])  # failures meet the longer stockouts: 2S
    easing = load * (1 - working) / (1 - load) + 1e-5
    drain = np.log1p(easing)
    for_each = (drain / easing / (1 - load) - 1).clip(0) * (1 - extras[..., FULLNESS])
    followers = missed * for_each * (1 - missed) / (1 + missed * for_each)
    return followers, load * working, load * working * 2 * (1 / drain - 1 / easing)


def _weibull(mean: Array, variability: Array) -> tuple[Array, Array]:
    """Return the shape and scale for a mean and a squared coefficient of variation, by Justus's formula."""
    from scipy.special import gamma

    shape = variability.clip(1e-9, 10) ** -0.543
    return shape, mean / gamma(1 + 1 / shape)


def _within(slack: Array, trips: Trips, delays: _Delays) -> Array:
    """Return the chance that a leg and a delay take at most `slack` hours."""
    order = np.argsort(trips.outbound, axis=1, kind="stable")
    legs, shares = np.take_along_axis(trips.outbound, order, axis=1), trips.shares[order]
    chance = delays.none * _share_up_to(slack, legs, shares)
    for group in np.array_split(np.arange(legs.shape[1]), min(legs.shape[1], _NODES)):
        share = shares[:, group].sum(axis=1)
        leg = (legs[:, group] * shares[:, group]).sum(axis=1) / share.clip(1e-300)
        left = (slack - leg[:, None, None]).clip(0)
        for part, shape, scale in delays.parts:
            with np.errstate(over="ignore"):  # then the chance is 1
                chance -= share[:, None, None] * part * np.expm1(-((left / scale) ** shape))
    return np.asarray(chance)


def _share_up_to(slack: Array, legs: Array, shares: Array) -> Array:
    """Return the share of each case's sorted legs that are within the slack, by bisecting all at once."""
    below = np.column_stack([np.zeros(len(legs)), shares.cumsum(axis=1)])
    case, count = np.arange(len(legs))[:, None, None], np.zeros(slack.shape, int)
    for power in reversed(range(legs.shape[1].bit_length())):
        trial = np.minimum(count + 2**power, legs.shape[1])
        count = np.where(legs[case, trial - 1] <= slack, trial, count)
    return np.asarray(below[case, count])
