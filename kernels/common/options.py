"""Compile options, in one place. `explorer.compiled` adds the cache."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from kernels.common.numba_internals import ignore_literals, known_options, linking_only

Function = TypeVar("Function", bound=Callable[..., Any])

UNCOMPILED: bool = numba.config.DISABLE_JIT  # type: ignore[attr-defined]
_OPTIONS: dict[str, Any] = {
    "nogil": True,  # kernels are serial; Dask's threads supply the parallelism
    "error_model": "numpy",  # a zero check before each division would keep loops scalar
    # Fused multiply-add only. If sums may be reordered, fresh and cached code differ in the last bit.
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_GIVEN: dict[Callable[..., Any], dict[str, Any]] = {}  # each kernel's own options


def entry_point(function: Function) -> Function:
    """Compile a kernel that Python calls."""
    return _compile(function)


def kernel(function: Function, **options: Any) -> Function:
    """Compile a kernel that only kernels call. A call from Python crashes: it has no wrapper.

    Wrappers that unpack named tuples would take a third of the compile time. Left unsaid, `forceinline`
    would be inherited from an inlined caller, and such copies make compiling take minutes.
    """
    return _compile(function, **{"no_cpython_wrapper": True, "forceinline": False} | linking_only() | options)


def inlined(function: Function) -> Function:
    """Compile like `kernel`, for the inner loop: callers absorb the function."""
    return kernel(function, forceinline=True)


def borrowing(function: Function) -> Function:
    """Compile like `inlined`, for a function that allocates nothing, without counting references.

    Counting them for each array that a simulated event is handed would take most of a run.
    """
    return kernel(function, forceinline=True, _nrt=False)


def compiled_like(original: Any, function: Function) -> Function:
    """Compile a function with the options of another kernel."""
    return _compile(function, **_GIVEN[original.py_func])


def _compile(function: Function, **options: Any) -> Function:
    _GIVEN[function] = options
    if UNCOMPILED:
        return function
    dispatcher = numba.njit(**known_options(_OPTIONS | options))(function)
    ignore_literals(dispatcher)
    return cast(Function, dispatcher)
