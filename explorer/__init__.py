"""A design-space explorer for on-orbit satellite servicing.

The names in `__all__` are the whole public interface. Every submodule, and `kernels`, is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from explorer.analysis.checks import verify
    from explorer.analysis.costs import add_costs
    from explorer.analysis.decisions import best, knee, pareto, sensitivity
    from explorer.cube.opening import open_cube
    from explorer.errors import ModelWarning
    from explorer.readers.fleet import Fleet
    from explorer.readers.launches.log import read_launches
    from explorer.report.page import write_report
    from explorer.report.plots import plot_heatmap, plot_pareto, plot_sensitivity, plot_wait
    from explorer.running.evaluation import evaluate
    from explorer.running.simulating import simulate
    from explorer.running.sweeps.driver import sweep

# Imported on first use, so that a quick command does not wait for Dask and zarr.
_HOMES = {
    "Fleet": "readers.fleet",
    "ModelWarning": "errors",
    "add_costs": "analysis.costs",
    "best": "analysis.decisions",
    "evaluate": "running.evaluation",
    "knee": "analysis.decisions",
    "open_cube": "cube.opening",
    "pareto": "analysis.decisions",
    "plot_heatmap": "report.plots",
    "plot_pareto": "report.plots",
    "plot_sensitivity": "report.plots",
    "plot_wait": "report.plots",
    "read_launches": "readers.launches.log",
    "sensitivity": "analysis.decisions",
    "simulate": "running.simulating",
    "sweep": "running.sweeps.driver",
    "verify": "analysis.checks",
    "write_report": "report.page",
}
__all__ = [
    "Fleet",
    "ModelWarning",
    "add_costs",
    "best",
    "evaluate",
    "knee",
    "open_cube",
    "pareto",
    "plot_heatmap",
    "plot_pareto",
    "plot_sensitivity",
    "plot_wait",
    "read_launches",
    "sensitivity",
    "simulate",
    "sweep",
    "verify",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'explorer' has no attribute {name!r}")
    return getattr(importlib.import_module(f"explorer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
