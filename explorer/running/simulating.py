"""Simulate designs in memory."""

from typing import TYPE_CHECKING, Any

from explorer.running.evaluation import as_dataset, solve_in_memory
from explorer.study.modules import given_modules
from explorer.vocabulary.fleet import Fleet, as_fleet
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.settings import simulation_settings
from explorer.vocabulary.space import build_space

if TYPE_CHECKING:
    import xarray as xr


def simulate(
    *,
    fleet: Fleet | None = None,
    modules: Any = None,
    size_by: str | None = None,
    ordering: str = "backorders",
    runs: int | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    seed: int = 0,
    **parameters: Any,
) -> "xr.Dataset":
    """Simulate every design, and return means with their standard errors, and percentiles.

    It takes the parameters of `evaluate`, and uses all cores. A stock that is not given is sized by
    the model that `evaluate` would choose.

    Each of `runs` starts from a full depot. The failures in the `horizon` that follows the `warmup`
    count, and each is followed to its repair. Left out, these three are chosen for the steady state.
    `ordering` says when a spare is reordered: at the failure ("backorders") or when it leaves the
    depot ("stock"). A design's results depend only on the design, these settings and the `seed`.
    """
    settings = simulation_settings(ordering, runs, horizon, warmup, seed)
    types = given_modules(modules, size_by, fleet)
    problem = Problem("simulation", build_space(parameters, types), as_fleet(fleet), settings, types)
    return as_dataset(problem, solve_in_memory(problem))
