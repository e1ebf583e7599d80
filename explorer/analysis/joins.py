"""Check that designs come from the model, fleet and parameters that their cube names.

When xarray joins cubes, it keeps the attributes of the first, and gives a parameter that only one
of them has to all. Nothing marks that, so some designs are solved again and compared.
"""

import functools
import math
import operator
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from explorer.cube.attributes import recorded, recorded_problem
from explorer.cube.backing_files import has_one_source
from explorer.errors import InputError
from explorer.models import code_hash
from explorer.running.evaluation import solve_in_memory
from explorer.vocabulary.notices import notify
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import MODULE_TYPE, MODULES, OK, PARAMETERS, RECIPROCALS, RESULTS
from explorer.vocabulary.space import DESIGN, Space, build_space
from explorer.vocabulary.units import unit_factor
from explorer.vocabulary.values import Array

JOINED = "Was it joined from cubes with other fleets, models, settings or parameters?"

_TOLERANCE = 1e-5  # relative; above float32 and the solvers' own
_SPOT_CHECKS = {"simulation": 16}  # a design costs a tenth of a second
_MOST_SPOT_CHECKS = 256
_BESIDE_THE_WAIT = ("fill_rate", "demand_rate", "utilization")


def is_described(cube: xr.Dataset) -> bool:
    """Tell whether a dataset has the attributes that say what made it."""
    return {"parameters", "fleet", "model"} <= set(cube.attrs)


def parameter_names(cube: xr.Dataset) -> list[str]:
    """Name the recorded parameters, and any other that a join has brought in."""
    names: list[str] = recorded(cube.attrs, "parameters")
    known = {*names, *map(RECIPROCALS.get, names), *RESULTS, "fill_rate_req"}
    return names + [name for name in PARAMETERS if name in cube.coords and name not in known]


def check_origin(cube: xr.Dataset, advice: str, designs: xr.Dataset | None = None) -> None:
    """Refuse a cube unless these designs of it, or else some from all over it, are what it says they are."""
    if has_one_source(cube):
        return
    designs = spread_over(cube) if designs is None else designs
    names = parameter_names(cube)
    if not designs.sizes[DESIGN] or not set(names) <= set(designs.variables):
        return
    try:
        problem, fresh = _solved_again(designs, names)
    except InputError as error:
        raise InputError(
            f"The cube's designs do not suit its attributes: {error} {JOINED} {advice}"
        ) from None
    agree = _reproduced(designs, fresh)
    if not agree.all() and not _excused_by_age(designs, problem, fresh, agree):
        raise InputError(
            f"{np.count_nonzero(~agree)} of {len(agree)} designs tried are not what the {problem.model} "
            f"model gives for the cube's fleet and parameters. {JOINED} {advice}"
        )


def check_labels(cube: xr.Dataset) -> None:
    """Refuse a joined cube in which one part's parameter has spread to a part that was made without it."""
    if not is_described(cube) or "objectives" in cube.attrs:
        return
    is_dear = cube.attrs["model"] == "simulation" or any(item.chunks for item in cube.variables.values())
    if is_dear and not is_joined(cube):
        return
    names = parameter_names(cube)
    optional = [name for name in names if name == "depot_longitude" or not np.isnan(PARAMETERS[name].absent)]
    if not set(names) <= set(cube.variables):
        return
    for name in optional:
        if not cube[name].ndim and _fits_better_without(spread_over(cube), names, name):
            raise InputError(
                f"The cube says {name} = {cube[name].item():g} for designs that were computed without it. "
                f"Before joining cubes, give {name} to each."
            )


def is_joined(cube: xr.Dataset) -> bool:
    """Look for a join's traces: more designs than were swept, or a result on an axis that it ignores."""
    swept = (recorded(cube.attrs, "layout") or {}).get("plan", {}).get("sizes")
    sizes = {dim: size for dim, size in cube.sizes.items() if dim != MODULE_TYPE}
    if swept is not None and any(size > swept.get(dim, 1) for dim, size in sizes.items()):
        return True
    for name, result in RESULTS.items():
        if name in cube.data_vars and result.depends_on and result.on_all_with not in cube.coords:
            causes = {dim for cause in result.depends_on if cause in cube.coords for dim in cube[cause].dims}
            if set(cube[name].dims) - causes:
                return True
    return False


def _fits_better_without(designs: xr.Dataset, names: list[str], name: str) -> bool:
    def fits(given: list[str]) -> Array:
        try:
            return _reproduced(designs, _solved_again(designs, given)[1])
        except InputError:  # such as a parameter that the first cube's model does not take
            return np.zeros(designs.sizes[DESIGN], bool)

    misfits = ~fits(names)
    return bool(misfits.any() and (misfits & fits([other for other in names if other != name])).any())


def spread_over(cube: xr.Dataset) -> xr.Dataset:
    """Return designs that are ok: all of a few, or else some from evenly spaced positions on each axis."""
    results = cube[[name for name in cube.data_vars if name in RESULTS and not RESULTS[name].by_type]]
    places = _places(list(results.sizes.values()), _SPOT_CHECKS.get(cube.attrs["model"], _MOST_SPOT_CHECKS))
    points = {dim: xr.Variable(DESIGN, along) for dim, along in zip(results.sizes, places, strict=True)}
    designs = results.drop_indexes(list(results.xindexes)).isel(points).compute()
    designs = designs if points else designs.expand_dims(DESIGN)
    if "status" in designs:
        return designs.isel({DESIGN: _column(designs, "status") == OK})
    return designs.dropna(DESIGN)


def _places(shape: list[int], most: int) -> list[Array]:
    if math.prod(shape) <= most:
        return [along.ravel() for along in np.indices(shape)]
    random = np.random.default_rng(0)
    return [random.permutation(np.linspace(0, size - 1, most).round().astype(int)) for size in shape]


def _solved_again(designs: xr.Dataset, names: Iterable[str]) -> tuple[Problem, dict[str, Array]]:
    setup = recorded_problem(designs.attrs, Space({}, {}))
    columns = {name: xr.Variable(DESIGN, _column(designs, name)) for name in names}
    problem = replace(setup, space=build_space(columns, setup.modules))
    return problem, {name: result.values for name, result in solve_in_memory(problem).items()}


def _reproduced(designs: xr.Dataset, fresh: dict[str, Array]) -> Array:
    """Tell for each design whether it comes out the same. A wait that the user has adjusted is let be."""
    held = [name for name in fresh if name in designs.data_vars and not RESULTS[name].by_type]
    same = {name: _close(_column(designs, name), fresh[name]) for name in held}
    if "mean_wait" not in same:
        return np.asarray(np.all([*same.values(), np.ones(designs.sizes[DESIGN], bool)], axis=0))
    others = functools.reduce(operator.and_, (same.get(name, False) for name in _BESIDE_THE_WAIT))
    return np.asarray(same["mean_wait"] | others)


def _excused_by_age(designs: xr.Dataset, problem: Problem, fresh: dict[str, Array], agree: Array) -> bool:
    """Other code may give other waits, but not other trips. The paper's model stays as it is published."""
    if problem.model == "paper" or designs.attrs.get("kernel_hash") == code_hash(problem):
        return False
    held = {name: _column(designs, name) for name in ("utilization", "demand_rate") if name in designs}
    # With tours or types, the time for a repair depends on the model's answer too.
    has_fixed_trips = problem.model != "simulation" and not {"spares_per_trip", MODULES} & set(problem.inputs)
    if has_fixed_trips and len(held) == 2:
        trips = (results["utilization"] / results["demand_rate"] for results in (held, fresh))
        return bool(_close(*trips).all()) and "mean_wait_se" not in designs
    if "mean_wait_no_stockout" in designs and "mean_wait_no_stockout" in fresh:  # no stock bears on it
        return bool(_close(_column(designs, "mean_wait_no_stockout"), fresh["mean_wait_no_stockout"]).all())
    if not agree.any():
        notify(
            "Other code made this cube, so we cannot check that all its designs have the fleet that it names."
        )
    return not agree.any()


def _column(designs: xr.Dataset, name: str) -> Array:
    """Return a parameter or a result for each design, in our unit."""
    unit, array = (PARAMETERS.get(name) or RESULTS[name]).unit, designs.variables[name]
    factor = float(unit_factor(str(array.attrs.get("units") or unit), unit))
    return np.asarray(np.broadcast_to(array.values, designs.sizes[DESIGN]) * factor)


def _close(stored: Array, fresh: Array) -> Array:
    return np.asarray(np.isclose(stored, fresh, rtol=_TOLERANCE, atol=0, equal_nan=True))
