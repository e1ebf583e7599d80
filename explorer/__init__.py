"""A design-space explorer for on-orbit satellite servicing.

The names in `__all__` are the whole public interface. Every submodule, and `kernels`, is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from explorer.cube.opening import open_cube
    from explorer.inputs.fleet import Fleet
    from explorer.running.evaluation import evaluate
    from explorer.running.sweeping import sweep

# Imported on first use, so that a quick command does not wait for Dask and zarr.
_HOMES = {
    "Fleet": "inputs.fleet",
    "evaluate": "running.evaluation",
    "open_cube": "cube.opening",
    "sweep": "running.sweeping",
}
__all__ = ["Fleet", "evaluate", "open_cube", "sweep"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'explorer' has no attribute {name!r}")
    return getattr(importlib.import_module(f"explorer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
