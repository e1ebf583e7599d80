"""Copies of a kernel, and of all that it calls, in which some global names stand for something else.

So one source serves three ways: compiled in full, compiled without some features, and not compiled.
"""

import functools
import math
import time
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from kernels.common.options import Function, compiled_like

# Compiled code follows IEEE 754: ln 0 is −∞, an overflow is ∞, and 0/0 is NaN. Kernels rely on that,
# where Python's floats and its `math` raise an error. NumPy's scalars follow IEEE 754 too.
_IEEE = {
    "float": np.float64,
    "math": types.SimpleNamespace(
        **vars(math)
        | {name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt")}
        | {"pow": np.float_power}
    ),
}


def without(entry_point: Function, switch: str) -> Function:
    """Return a kernel in which the global `switch` is False, so that Numba skips what it guards."""

    def compile_copy(original: Any, copy: Any) -> Any:
        copy.__qualname__ += f"_without_{switch}"  # names its code, and its place in the cache
        return compiled_like(original, copy)

    return _copied(entry_point, {switch: False}, lambda value: hasattr(value, "py_func"), compile_copy)


def uncompiled(entry_point: Callable[..., Any], seconds: float) -> Callable[..., Any]:
    """Return a kernel that Python runs. After `seconds` of CPU time, its next loop raises TimeoutError."""
    end = time.thread_time() + seconds

    def timed_range(*bounds: int) -> range:
        if time.thread_time() > end:
            raise TimeoutError
        return range(*bounds)

    def is_ours(value: Any) -> bool:
        value = getattr(value, "py_func", value)
        if isinstance(value, types.ModuleType):
            return value.__name__.startswith("kernels.")
        return isinstance(value, types.FunctionType) and value.__module__.startswith("kernels.")

    changes = _IEEE | {"range": timed_range}
    return np.errstate(all="ignore")(_copied(entry_point, changes, is_ours, lambda original, copy: copy))


def _copied(
    entry_point: Function,
    changes: dict[str, Any],
    is_copied: Callable[[Any], bool],
    finish: Callable[[Any, Any], Any],
) -> Function:
    """`finish` takes each original and its plain copy, and returns what the other copies call."""
    scopes: dict[str, dict[str, Any]] = {}

    def scope_like(names: dict[str, Any]) -> dict[str, Any]:
        if names["__name__"] not in scopes:
            scope = scopes[names["__name__"]] = names | changes
            scope |= {name: copy_of(value) for name, value in names.items() if is_copied(value)}
        return scopes[names["__name__"]]

    @functools.cache
    def copy_of(value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            return types.SimpleNamespace(**scope_like(vars(value)))
        function = getattr(value, "py_func", value)
        scope = scope_like(function.__globals__)
        copy = types.FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)
        return finish(value, copy)

    copy: Function = copy_of(entry_point) if is_copied(entry_point) else entry_point
    return copy
