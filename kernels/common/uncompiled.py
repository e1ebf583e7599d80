"""Give kernels their compiled arithmetic when Numba is switched off.

Compiled code follows IEEE 754: ln 0 is −∞, an overflow is ∞, and 0/0 is NaN. Kernels rely on that, where
Python's floats and its `math` raise an error. NumPy's scalars follow IEEE 754 too.
"""

import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

_MATH = types.SimpleNamespace(
    **vars(math)
    | {name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt")}
    | {"pow": np.float_power}
)


def use_ieee_floats(function: Callable[..., Any]) -> None:
    """Make `math` and `float` stand for NumPy's in the file that defines a kernel."""
    function.__globals__.update(math=_MATH, float=np.float64)
