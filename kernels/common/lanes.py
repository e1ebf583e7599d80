"""Eight floats that go through arithmetic together, in vector registers.

Numba vectorises only simple loops over memory. `Lanes` is LLVM's own vector type, which becomes one
AVX-512 register, two of AVX2 or four of NEON. It takes + − * / with itself and with floats. Each function
here is written twice: in NumPy, which says what it does and runs when Numba is switched off, and in LLVM.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel.models import PrimitiveModel
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, register_model

from kernels.common.options import Function
from kernels.common.types import Floats

Lanes: TypeAlias = Any
WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: PrimitiveModel(manager, kind, _VECTOR))


def _native(result: Any, *kinds: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call a function with these types. `emit` takes a builder, and an array as its pointer."""

    def fit(given: Any, kind: Any) -> Any:
        if kind is types.Array:
            return (
                given if isinstance(given, kind) and (given.dtype, given.layout) == (types.f8, "C") else None
            )
        numbers = isinstance(given, types.Number) and isinstance(kind, types.Number)
        return kind if numbers or given == kind else None

    class Template(AbstractTemplate):
        def generic(self, given: Any, keywords: Any) -> Any:
            fitted = list(map(fit, given, kinds))
            return result(*fitted) if len(given) == len(kinds) and None not in fitted else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        value = emit(builder, *arguments)
        return context.get_dummy_value() if result == types.none else value

    def register(function: Function) -> Function:
        infer_global(function, types.Function(type("Template", (Template,), {"key": function})))
        lower_builtin(function, *kinds)(lower)
        return function

    return register


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, WIDTH), picks))


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    single = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
    return _shuffle(builder, single, single, [0] * WIDTH)


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _call(builder: Any, name: str, lanes: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), [lanes]
    )


def _add_up(builder: Any, lanes: Any) -> Any:
    for half in (4, 2, 1):
        lanes = builder.fadd(lanes, _shuffle(builder, lanes, lanes, [lane ^ half for lane in range(WIDTH)]))
    return builder.extract_element(lanes, _INDEX(0))


def _arithmetic(name: str, instruction: str) -> None:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(_spread(builder, left), _spread(builder, right))

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        for kinds in ((_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)):
            _native(_LANES, *kinds, emit=emit)(function)


for _names in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _arithmetic(*_names)


@_native(_LANES, types.float64, emit=_spread)
def spread(value: float) -> Lanes:
    """Return `value` in every lane."""
    return np.full(WIDTH, value)


@_native(
    _LANES, types.Array, types.intp, emit=lambda builder, *at: builder.load(_address(builder, *at), align=8)
)
def load(values: Floats, start: int) -> Lanes:
    """Return WIDTH values from `start` on. No bounds are checked."""
    return values[start : start + WIDTH].copy()


@_native(types.float64, _LANES, emit=_add_up)
def add_up(lanes: Lanes) -> float:
    """Return the sum of the lanes."""
    return float(lanes.sum())


@_native(_LANES, _LANES, emit=lambda builder, lanes: _call(builder, "sqrt", lanes))
def sqrt(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)
