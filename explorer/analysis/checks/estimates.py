"""Results of designs as simulation measures them, costs too, each with a standard error."""

import math
from collections.abc import Collection, Iterable
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from explorer.analysis.checks.as_built import as_built, build_keys, own_prices
from explorer.analysis.costs import COSTS, MASSES, add_costs
from explorer.analysis.variables import unit_of
from explorer.cube.attributes import recorded
from explorer.running.evaluation import evaluate, simulate
from explorer.vocabulary.quantities import RESULTS
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.units import unit_factor
from explorer.vocabulary.values import Array

Estimates: TypeAlias = dict[str, tuple[Array, Array]]  # by result: values, and their uncertainty

_SHARES = ("fill_rate", "availability", "utilization", "on_time")
_MEASURED = ("mean_wait", *_SHARES, "demand_rate", "order_rate", "mean_delta_v")
_PRICED = (*COSTS, *MASSES)  # what `add_costs` works out from the results
_FAILURES_IN_A_RUN = 2**14  # about the fewest
_REFINED_ERROR, _REFINED_SHARE_ERROR = 0.05, 0.2  # the latter of the way to 0 or 1


class Measurements:
    """Simulates a cube's designs, each that is built alike only once for a number of runs."""

    def __init__(self, cube: xr.Dataset, names: Iterable[str]) -> None:
        self._prices = recorded(cube.attrs, "prices")
        measurable = {*_MEASURED, *(_PRICED if self._prices else ())}
        self.names = [
            name for name in dict.fromkeys(["mean_wait", "fill_rate", *names]) if name in measurable
        ]
        self.units = {name: unit_of(cube, name) for name in self.names}
        self._found: dict[bytes, tuple[int, Array]] = {}

    def runs(self, keys: Iterable[bytes]) -> Array:
        """Return the runs behind each design's estimates so far."""
        return np.array([self._found[key][0] if key in self._found else 0 for key in keys])

    def estimates(self, keys: Collection[bytes]) -> Estimates:
        """Return means and standard errors, which are NaN for a design that has no simulation."""
        blank = (0, np.full((len(self.names), 2), np.nan))
        table = np.array([self._found.get(key, blank)[1] for key in keys]).reshape(-1, len(self.names), 2)
        return {name: (table[:, place, 0], table[:, place, 1]) for place, name in enumerate(self.names)}

    def simulate(self, designs: xr.Dataset, runs: int) -> None:
        """Replace the estimates of some designs by those of so many fresh runs."""
        keys = build_keys(designs)
        for rows, arguments in as_built(designs):
            means = simulate(**arguments, runs=runs, seed=runs)
            means = means.assign_coords({name: rates[rows] for name, rates in own_prices(designs).items()})
            estimates = self._estimates(means, _standard_errors(means, runs))
            table = np.array([estimates[name] for name in self.names]).transpose(2, 0, 1)
            self._found |= {keys[row]: (runs, values) for row, values in zip(rows, table, strict=True)}

    def by_refined_model(self, designs: xr.Dataset) -> Estimates:
        """Return what the refined model gives for designs of the paper's, and by how much it may be off."""
        ((_, arguments),) = as_built(designs)
        means = evaluate(**arguments, model="refined").assign_coords(own_prices(designs))
        errors: dict[str, Any] = {
            name: _REFINED_SHARE_ERROR * np.minimum(values, 1 - values)
            if name in _SHARES
            else _REFINED_ERROR * values * (name != "mean_delta_v")
            for name, values in means.data_vars.variables.items()
            if name in _MEASURED
        }
        return self._estimates(means, errors)

    def _estimates(self, means: xr.Dataset, errors: dict[str, xr.Variable]) -> Estimates:
        """Add the costs, and convert to the cube's units. No cost falls as a result rises."""
        if priced := set(self.names) & set(_PRICED):
            # As a simulation, which is not solved again to see where it comes from.
            means = means.assign_attrs(model="simulation")
            raised = means.assign(
                {name: means[name].copy(data=means[name] + errors[name]) for name in errors}
            )
            means, raised = add_costs(means, self._prices), add_costs(raised, self._prices)
            errors = errors | {name: abs(raised[name] - means[name]).variable for name in priced}
        return {
            name: (self._column(name, means, means[name].variable), self._column(name, means, errors[name]))
            for name in self.names
        }

    def _column(self, name: str, means: xr.Dataset, values: xr.Variable) -> Array:
        factor = float(unit_factor(self.units[name], RESULTS[name].unit)) if name in RESULTS else 1.0
        return np.broadcast_to(values.values / factor, means.sizes[DESIGN])


def _standard_errors(means: xr.Dataset, runs: int) -> dict[str, xr.Variable]:
    """Where the simulator gives none, they follow from that of the wait and from the count of failures."""
    values = means.variables
    life = values["mtbf"].to_base_variable() * values.get("mtbf_factor", 1)
    of_a_cycle = values["mean_wait_se"] / (life + values["mean_wait"])
    of_a_count = of_a_cycle + 1 / math.sqrt(runs * _FAILURES_IN_A_RUN)
    relative = {"availability": of_a_cycle, "demand_rate": of_a_count, "utilization": of_a_count}
    errors: dict[str, Any] = {
        name: values[f"{name}_se"]
        if f"{name}_se" in values
        else values[name].to_base_variable() * relative.get(name, 0)
        for name in _MEASURED
        if name in values
    }
    one_failure = 1 / (runs * _FAILURES_IN_A_RUN)  # a share is not certain because no run saw it missed
    return errors | {name: errors[name].clip(one_failure) for name in {"fill_rate", "on_time"} & set(errors)}
