"""The error of a cube's model against simulation, in a random sample of its designs."""

import functools
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.checks.as_built import as_built, check_rebuildable
from explorer.analysis.joins import check_origin
from explorer.analysis.out_of_core import Scan, concatenated, fetch, is_valid
from explorer.analysis.variables import attrs_of, in_our_unit, sizes_of, without_types
from explorer.errors import InputError
from explorer.running.evaluation import simulate
from explorer.vocabulary.quantities import OK, RESULTS, Parameter
from explorer.vocabulary.settings import checked_seed
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array, checked_scalar

_SAMPLES = Parameter("samples", "1", "Designs to simulate", 1, 1e5, whole=True)
_MOST_CELLS_LISTED = 2**24  # beyond this, cells are drawn first and looked at afterwards
_MOST_DRAWS = 20
_BESIDE_THE_WAIT = ("fill_rate", "on_time", "order_rate", "mean_delta_v")  # each where simulation measures it
_READ = ("capacity", "type_capacity", "mean_wait", "mean_wait_se", "demand_rate", "utilization", "status")
_WITNESSES = ("mean_wait", "status", "capacity")  # that a design has an answer
_SOURCE = "source_design"
_RESAMPLES = 1000
_SUMMARIES = {
    "median_error": (0.5, "Median"),
    "p95_error": (0.95, "95th percentile"),
    "worst_error": (1.0, "Largest"),
}


def verify(cube: xr.Dataset, samples: int = 100, seed: int = 0) -> xr.Dataset:
    """Simulate a random sample of a cube's designs, or all of a small selection, and compare.

    The result lies along "design", worst first, with each design's parameters. `wait_error` is
    model / simulation − 1, and `wait_error_se` its standard error. `median_error`, `p95_error` and
    `worst_error` sum up its size; the first two have an `_se` for the luck of sample and runs.

    `model_fill_rate` stands beside `simulated_fill_rate` and its `_se`. So do `on_time`, `order_rate` and
    the `mean_delta_v` of tours, where the designs have them. With types, each stock list is simulated.
    """
    samples, random = int(checked_scalar(_SAMPLES, samples)), np.random.default_rng(checked_seed(seed))
    check_rebuildable(cube, "verify")
    designs = _sample(cube, samples, random)
    check_origin(cube, "Verify each before joining them.", designs)
    runs = _simulated(designs, seed)
    check = _compare(without_types(designs), runs).isel(design=runs["status"].values == OK)
    if not check.sizes["design"]:
        raise InputError("None of the sampled designs can be simulated in a reasonable time.")
    check = check.isel(design=np.argsort(-np.abs(check["wait_error"].values), kind="stable"))
    return check.assign(_summaries(check, random)).assign_attrs(model=cube.attrs["model"], seed=seed)


def _simulated(designs: xr.Dataset, seed: int) -> xr.Dataset:
    """Simulate each design with the stock that the cube gives it."""
    rows, arguments = zip(*as_built(designs), strict=True)
    parts = [without_types(simulate(**given, seed=seed)).reset_coords() for given in arguments]
    joined: xr.Dataset = xr.concat(parts, DESIGN, data_vars="all")
    return joined.isel({DESIGN: np.argsort(np.concatenate(rows))})


def _sample(cube: xr.Dataset, samples: int, random: np.random.Generator) -> xr.Dataset:
    """Return up to `samples` answered designs, in memory, along "design"."""
    kept = cube[[name for name in cube.data_vars if name in (*_READ, *_BESIDE_THE_WAIT)]]
    if DESIGN in kept.variables:
        kept = kept.rename({DESIGN: _SOURCE})
    elif DESIGN in kept.dims:
        kept = kept.rename_dims({DESIGN: _SOURCE})
    found: list[xr.Dataset] = []
    for cells in _draws(kept, samples, random):
        drawn = fetch(Scan(kept), cells)
        witnesses = (is_valid(name, drawn[name]) for name in _WITNESSES if name in drawn)
        found.append(drawn.isel({DESIGN: functools.reduce(operator.and_, witnesses).values}))
        if sum(part.sizes[DESIGN] for part in found) >= samples:
            break
    if not (designs := concatenated(found).isel({DESIGN: slice(samples)})).sizes[DESIGN]:
        raise InputError("No design with status ok was found in this cube, so there is nothing to verify.")
    return designs.drop_vars([dim for dim in kept.dims if dim not in kept.coords])  # the positions


def _draws(cube: xr.Dataset, samples: int, random: np.random.Generator) -> Iterator[Array]:
    """Yield batches of distinct flat indices."""
    wait = cube["mean_wait"].broadcast_like(without_types(cube)).transpose(*sizes_of(cube))
    if wait.size <= _MOST_CELLS_LISTED:
        yield random.permutation(np.flatnonzero(wait.notnull().values))[:samples]
    else:
        yield from np.array_split(random.choice(wait.size, _MOST_DRAWS * samples, replace=False), _MOST_DRAWS)


def _compare(designs: xr.Dataset, runs: xr.Dataset) -> xr.Dataset:
    model = in_our_unit(designs, "mean_wait").values
    simulated, error = runs["mean_wait"].values, runs["mean_wait_se"].values
    ratio = np.divide(model, simulated, out=np.ones(len(model)), where=simulated > 0)
    columns = {
        "capacity": (runs["capacity"].values, "1", "Depot capacity"),
        "model_wait": (model, "h", "Mean wait in the cube"),
        "simulated_wait": (simulated, "h", "Mean wait in simulation"),
        "simulated_wait_se": (error, "h", "Standard error of the simulated wait"),
        "wait_error": (ratio - 1, "1", "Relative error of the cube's wait"),
        "wait_error_se": (ratio * error / np.maximum(simulated, 1e-300), "1", "Standard error of wait_error"),
    }
    for name in _BESIDE_THE_WAIT:
        if f"{name}_se" in runs:
            columns |= _side_by_side(name, designs, runs)
    variables = {name: (DESIGN, values, attrs_of(*words)) for name, (values, *words) in columns.items()}
    parameters = {name: item.variable for name, item in designs.coords.items() if name != "capacity"}
    return xr.Dataset(variables, parameters)


def _side_by_side(name: str, designs: xr.Dataset, runs: xr.Dataset) -> dict[str, tuple[Array, str, str]]:
    unit, title = RESULTS[name].unit, RESULTS[name].long_name
    claimed = in_our_unit(designs, name).values if name in designs else np.full(designs.sizes[DESIGN], np.nan)
    error_title = f"Standard error of the simulated {title[0].lower()}{title[1:]}"
    return {
        f"model_{name}": (claimed, unit, f"{title} in the cube"),
        f"simulated_{name}": (runs[name].values, unit, f"{title} in simulation"),
        f"simulated_{name}_se": (runs[f"{name}_se"].values, unit, error_title),
    }


def _summaries(check: xr.Dataset, random: np.random.Generator) -> dict[str, Any]:
    """Return quantiles of the error's size, with standard errors by the bootstrap."""
    errors, noise = check["wait_error"].values, check["wait_error_se"].values
    shares = [share for share, _ in _SUMMARIES.values()]
    redrawn = (random.choice(random.normal(errors, noise), len(errors)) for _ in range(_RESAMPLES))
    spreads = np.std([np.quantile(np.abs(sample), shares) for sample in redrawn], axis=0)
    summaries = {}
    for (name, (share, title)), spread in zip(_SUMMARIES.items(), spreads, strict=True):
        summaries[name] = (
            (),
            np.quantile(np.abs(errors), share),
            attrs_of("1", f"{title} size of wait_error"),
        )
        if share < 1:
            summaries[f"{name}_se"] = ((), spread, attrs_of("1", f"Standard error of {name}"))
    return summaries
