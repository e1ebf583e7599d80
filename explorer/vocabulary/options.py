"""Named alternatives: groups of bundles of parameters and prices. Each group becomes a dimension."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.errors import InputError, unknown
from explorer.vocabulary.prices import RATES, checked_prices
from explorer.vocabulary.quantities import MODULE_TYPE, PARAMETERS, RECIPROCALS, REQUIRED, RESULTS
from explorer.vocabulary.values import Array, checked_array, checked_scalar

BUNDLES = "bundles"  # the attribute that marks a group's coordinate, and lists the keys that it sets

_LONGEST_GROUP_NAME = 64
# What cubes, answers and conditions use, besides the names of parameters, results and rates.
_TAKEN = (
    *(MODULE_TYPE, "design", "design_name", "source_design", "scenario", "parameter"),
    *("depot_price", "depot_mass", "propellant_per_repair", "launched_mass"),
    *(f"{part}_cost" for part in ("capacity", "servicer", "spares", "launch", "propellant", "downtime")),
    *("total_cost", "feasible", "found", "confirmed", "verdict", "weight", "meets", "share_met"),
    *("regret", "mean_regret", "and", "or", "none", "inf"),
)


@dataclass(frozen=True)
class Group:
    """Alternatives by name, each with the checked values that it gives, in our units."""

    name: str
    alternatives: Mapping[str, Mapping[str, float]]

    @property
    def keys(self) -> list[str]:
        """The parameters and rates that any alternative gives."""
        return list(dict.fromkeys(key for given in self.alternatives.values() for key in given))

    @property
    def attrs(self) -> dict[str, str]:
        words = self.name.replace("_", " ")
        return {"long_name": words[0].upper() + words[1:], BUNDLES: " ".join(self.keys)}

    def parameters(self, shared: Mapping[str, Any]) -> dict[str, Array]:
        """Return each parameter's value in every alternative. `shared` has what those take that give none."""
        names = [key for key in self.keys if key in PARAMETERS]
        if "launch_interval" in names:
            names = [name for name in names if name != "launch_rate"]
        if set(REQUIRED[-1]) <= set(names):
            raise InputError(f"options.{self.name}: give all alternatives fill_rate_req, or all a capacity.")
        return {name: self._column(name, self._single(name, shared)) for name in names}

    def prices(self, shared: Mapping[str, float]) -> dict[str, Array]:
        """Return the same for the other rates. NaN stands for a rate that is given nowhere."""
        return {
            key: np.array([given.get(key, shared.get(key, math.nan)) for given in self.alternatives.values()])
            for key in self.keys
            if key not in PARAMETERS
        }

    def _single(self, name: str, shared: Mapping[str, Any]) -> dict[str, float]:
        """Return the value that a parameter or its reciprocal has outside the group, if it has one."""
        single = {}
        for key in {name, RECIPROCALS.get(name, name)} & set(shared):
            value = shared[key]
            unit = str(getattr(value, "attrs", {}).get("units", ""))
            values = checked_array(PARAMETERS[key], value.values if hasattr(value, "dims") else value, unit)
            if values.ndim:
                raise InputError(
                    f"{key} is swept, and also set by options.{self.name}. Leave it to the alternatives, "
                    "or give a single value for those that leave it out."
                )
            single[key] = float(values)
        if len(single) > 1:
            raise InputError("Give launch_rate or launch_interval, not both.")
        return single

    def _column(self, name: str, single: Mapping[str, float]) -> Array:
        parameter, values = PARAMETERS[name], []
        for alternative, given in self.alternatives.items():
            value = _value_in(given, name, _value_in(single, name, parameter.absent))
            if math.isnan(value) and not parameter.optional:
                raise InputError(
                    f"{place_of(self.name, alternative)} has no {name}, which has no default. "
                    "Give it there, or give a single value for all alternatives that leave it out."
                )
            values.append(value)
        return np.array(values, float)


def checked_options(options: object, currency: str = "USD") -> list[Group]:
    """Check the `options` of a call or a study."""
    if options is None:
        return []
    if not isinstance(options, Mapping):
        raise InputError(
            f"options = {options!r} is not allowed. Give groups of named alternatives, such as "
            "{'servicer': {'slow': {'max_delta_v': 50}, 'fast': {'max_delta_v': 200}}}."
        )
    groups = [_group(name, table, currency) for name, table in options.items()]
    setters: dict[str, str] = {}
    for group in groups:
        for key in group.keys:
            if (other := setters.setdefault(min(key, RECIPROCALS.get(key, key)), group.name)) != group.name:
                raise InputError(
                    f"{key} is set by both options.{other} and options.{group.name}. Leave it to one of them."
                )
    return groups


def place_of(group: str, alternative: str) -> str:
    """Name an alternative as a study's heading does."""
    is_bare = alternative.replace("-", "_").isidentifier()
    return f"options.{group}." + (alternative if is_bare else f'"{alternative}"')


@contextlib.contextmanager
def naming(group: str, alternative: str) -> Iterator[None]:
    """Say in which alternative a refusal arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place_of(group, alternative)}: {error}") from None


def _value_in(given: Mapping[str, float], name: str, otherwise: float) -> float:
    if (reciprocal := RECIPROCALS.get(name, "")) in given:
        return 1 / given[reciprocal]
    return given.get(name, otherwise)


def _group(name: object, table: object, currency: str) -> Group:
    if not (isinstance(name, str) and name.isidentifier() and name[0] != "_"):
        raise InputError(
            f"options has a group named {name!r}, which cannot name a dimension. "
            "Begin with a letter, and use only letters, digits and underscores."
        )
    if len(name) > _LONGEST_GROUP_NAME:
        raise InputError(f"options.{name} has too long a name. Use at most {_LONGEST_GROUP_NAME} characters.")
    if name.lower() in (*PARAMETERS, *RESULTS, *RATES, *_TAKEN):  # some file systems ignore case
        raise InputError(
            f"options has a group named {name!r}, but that name has a meaning already. Rename it."
        )
    if not isinstance(table, Mapping) or not table:
        raise InputError(f"options.{name} has no alternatives. Give each a table, as [options.{name}.NAME].")
    alternatives = {}
    for alternative, given in table.items():
        if not (isinstance(alternative, str) and alternative.strip() and alternative.isprintable()):
            raise InputError(
                f"options.{name} has an alternative named {alternative!r}. A name must be one line of text."
            )
        if not isinstance(given, Mapping):
            raise InputError(
                f"{place_of(name, alternative)} = {given!r} is not allowed. An alternative is a table of "
                f"parameters and prices, as [options.{name}.NAME]."
            )
        with naming(name, alternative):
            alternatives[str(alternative)] = _bundle(given, currency)
    return Group(name, alternatives)


def _bundle(given: Mapping[Any, Any], currency: str) -> dict[str, float]:
    """None lifts a limit, and otherwise stands for a key that is left out."""
    bundle = {}
    for key, value in given.items():
        if isinstance(value, Mapping) and key not in (*PARAMETERS, *RATES):
            raise InputError(f'{key!r} is a table inside it. Put a name with a point in quotes, as in "2.5".')
        if key in PARAMETERS:
            if isinstance(value, list | tuple | Mapping) or np.ndim(value) > 0:
                raise InputError(f"{key} has several values, and an alternative takes one.")
            if value is not None or PARAMETERS[key].unlimited:
                bundle[key] = checked_scalar(PARAMETERS[key], value)
        elif key not in RATES:
            raise unknown("parameter or price", key, dict.fromkeys([*PARAMETERS, *RATES]))
        elif value is not None:
            bundle[key] = getattr(checked_prices({key: value, "currency": currency}, RATES), key)
    if set(RECIPROCALS) <= set(bundle):
        raise InputError("Give launch_rate or launch_interval, not both.")
    return bundle
