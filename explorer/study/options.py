"""How a study's [options] and [costs] tables complete each other."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from explorer.vocabulary.options import Group, checked_options, naming
from explorer.vocabulary.prices import RATES, checked_prices


def study_options(
    options: object, costs: Mapping[str, Any] | None, supplied: Collection[str]
) -> tuple[list[Group], dict[str, float]]:
    """Return the groups and the rates of [costs]. `supplied` names what axes and module types give.

    A mistake in the prices should not wait for the end of the sweep, so they are checked here.
    """
    if costs is None:
        return checked_options(options), {}
    prices = checked_prices(costs, RATES)
    groups = checked_options(options, prices.currency)
    _check_complete(costs, groups, supplied)
    return groups, {key: getattr(prices, key) for key in costs if key in RATES}


def _check_complete(costs: Mapping[str, Any], groups: Sequence[Group], supplied: Collection[str]) -> None:
    """Every alternative must have what its prices need, such as a mass."""
    known = {*supplied, *(key for group in groups for key in group.keys)}
    checked_prices(costs, known)
    for group in groups:
        needs = {key for key in group.keys if key in RATES and RATES[key].unit != "1"} - {*supplied}
        for name, given in group.alternatives.items():
            rates = {**costs, **{key: given[key] for key in given if key in RATES}}
            unset = {"spare_price"} & {*group.keys} - {*supplied} if "holding_rate" in rates else set()
            with naming(group.name, name):
                checked_prices(rates, known - needs - (unset - {*rates}))
