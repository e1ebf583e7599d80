"""Solve or simulate designs in memory."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from explorer.compiled import sooner_than_compiled
from explorer.cube.attributes import describe
from explorer.errors import InputError
from explorer.models import model_for, result_names
from explorer.running.checks.paper_warning import warn_if_doubtful
from explorer.study.modules import given_modules
from explorer.vocabulary.fleet import Fleet, as_fleet
from explorer.vocabulary.options import checked_options
from explorer.vocabulary.problem import Problem, chosen_model, own_depot
from explorer.vocabulary.quantities import RESULTS
from explorer.vocabulary.settings import simulation_settings
from explorer.vocabulary.space import Labelled, build_space

if TYPE_CHECKING:
    import xarray as xr

_BYTES_PER_DESIGN = 100  # results, and parameters laid out for a kernel; as much again for each type
_FEW = 100  # designs, which Python solves sooner than Numba compiles
_SURELY_FITS = 2**28


def evaluate(
    *,
    fleet: Fleet | None = None,
    model: str | None = None,
    modules: Any = None,
    size_by: str | None = None,
    options: Mapping[str, Mapping[str, Mapping[str, Any]]] | None = None,
    **parameters: Any,
) -> "xr.Dataset":
    """Size or rate the depot of every design, and return the results.

    Give `mtbf`, `n_modules`, `launch_rate` or `launch_interval`, `lead_time`, and `fill_rate_req`
    or `capacity`; and if you like `repair_time` (4 h), `max_delta_v` and `depot_longitude`. Bare
    numbers are hours, launches an hour and m/s; text such as "90 d" carries its unit.

    A list becomes a dimension. DataArrays broadcast by their own dimensions, so several that share
    one are a list of designs. Bad input raises ValueError.

    A system wider than the paper's has `servicers`, `launch_limit`, `launch_cv`, `min_order`,
    `spares_per_trip`, a `deadline`, or `modules`: a table of types, whose stock is sized at the least
    "price", "mass" or "count" (`size_by`). `model` is "paper" or "refined"; left out, it is the
    refined one for a wider system, and otherwise the paper's, which gives a `ModelWarning` where it
    is known to be far off.

    `modules` is a list of dicts, a DataFrame, a file, or a dict with the keys of a study's [modules]
    table, such as {"file": "parts.csv", "columns": {"count": "Fitted"}}.

    `options` holds groups of named alternatives, each a bundle of parameters and prices, such as
    {"servicer": {"chemical": {"max_delta_v": 100}, "electric": {"thrust": 0.58, "servicer_mass": 2400}}}.
    A group becomes a dimension. An alternative that leaves a key out takes the call's value, or the default.
    """
    types = given_modules(modules, size_by, fleet)
    served = as_fleet(fleet)
    space = build_space(parameters, types, checked_options(options), own_depot(served))
    problem = Problem(chosen_model(model, space, served, types), space, served, modules=types)
    results = solve_in_memory(problem)
    warn_if_doubtful(problem, results)
    return as_dataset(problem, results)


def simulate(
    *,
    fleet: Fleet | None = None,
    modules: Any = None,
    size_by: str | None = None,
    options: Mapping[str, Mapping[str, Mapping[str, Any]]] | None = None,
    ordering: str = "backorders",
    runs: int | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    seed: int = 0,
    **parameters: Any,
) -> "xr.Dataset":
    """Simulate every design, and return means with their standard errors, and percentiles.

    It takes the arguments of `evaluate`, and uses all cores. A stock that is not given is sized by
    the model that `evaluate` would choose.

    Each of `runs` starts from a full depot. The failures in the `horizon` that follows the `warmup`
    count, and each is followed to its repair. Left out, these three are chosen for the steady state.
    `ordering` says when a spare is reordered: at the failure ("backorders") or when it leaves the
    depot ("stock"). A design's results depend only on the design, these settings and the `seed`.
    """
    settings = simulation_settings(ordering, runs, horizon, warmup, seed)
    types = given_modules(modules, size_by, fleet)
    served = as_fleet(fleet)
    space = build_space(parameters, types, checked_options(options), own_depot(served))
    problem = Problem("simulation", space, served, settings, types)
    return as_dataset(problem, solve_in_memory(problem))


def solve_in_memory(problem: Problem) -> dict[str, Labelled]:
    """Return the model's results, with their dimensions in the order of the problem's."""
    model = model_for(problem)
    _check_memory(problem.space.n_designs, len(problem.modules or ()))
    if problem.model == "simulation":
        from explorer.running.threaded_simulation import simulate_on_threads  # it loads Dask

        solved = simulate_on_threads(problem)
    elif problem.space.n_designs <= _FEW:
        with sooner_than_compiled():
            solved = model.solve(problem)
    else:
        solved = model.solve(problem)
    dims = {name: problem.result_dims(name) for name in result_names(problem)}
    return {
        name: Labelled(along, solved[name].filling(along, problem.space.sizes), RESULTS[name].attrs)
        for name, along in dims.items()
    }


def as_dataset(problem: Problem, results: dict[str, Labelled]) -> "xr.Dataset":
    """Label results with their designs."""
    import xarray as xr  # the command line answers without it

    variables, coordinates = (
        {name: (array.dims, array.values, dict(array.attrs)) for name, array in group.items()}
        for group in (results, problem.coordinates())
    )
    return xr.Dataset(variables, coordinates, describe(problem))


def _check_memory(n_designs: int, n_types: int) -> None:
    needed = n_designs * (1 + n_types) * _BYTES_PER_DESIGN
    if needed <= _SURELY_FITS:
        return
    import psutil
    from distributed.system import memory_limit  # knows of control groups and ulimit

    available = min(psutil.virtual_memory().available, memory_limit())
    if needed > available:
        raise InputError(
            f"{n_designs:,} designs need about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} "
            "GB are free. Use explorer.sweep or `oos-explorer sweep`, which write to disk block by block."
        )
