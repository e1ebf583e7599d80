"""Eight floats that go through arithmetic together, in vector registers.

Numba vectorises only simple loops over memory. `Lanes` is LLVM's own vector type, which becomes one
AVX-512 register, two of AVX2 or four of NEON. It takes + − * / < > and abs, also with numbers. Each function
here is written twice: in NumPy, which says what it does and runs when Numba is switched off, and in LLVM.
"""

import operator
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

from kernels.common.numba_internals import declare_typing
from kernels.common.options import UNCOMPILED, Function
from kernels.common.types import Floats

Lanes: TypeAlias = Any
Mask: TypeAlias = Any  # what `<` and `>` give
WIDTH = 8
NUMBERS = np.arange(float(WIDTH))  # of the lanes

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_INDEX = ir.IntType(32)
_WHOLE = 2.0**52  # added to a whole number, it leaves that number in the low bits


class _VectorType(types.Type):
    def __init__(self, name: str, native: Any) -> None:
        super().__init__(name)
        self.native = native


_LANES, _MASK = _VectorType("Lanes", _VECTOR), _VectorType("Mask", ir.VectorType(ir.IntType(1), WIDTH))
_OPERAND = object()  # Lanes, or a number that stands for itself in every lane
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.native))


def _fit(given: Any, kind: Any) -> Any:
    """Return the type that an argument is passed as, or None if it is not of its kind."""
    if kind is types.Array:
        return given if isinstance(given, kind) and (given.dtype, given.layout) == (types.f8, "C") else None
    if kind == types.intp:
        return kind if isinstance(given, types.Integer) else None
    if kind is _OPERAND:
        return types.f8 if isinstance(given, types.Number) else _fit(given, _LANES)
    return kind if given == kind else None


def _unwrap(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return builder.bitcast(context.make_array(kind)(context, builder, value).data, _VECTOR.as_pointer())
    if kind == types.f8:
        single = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
        return _shuffle(builder, single, single, [0] * WIDTH)
    return value


def _native(result: Any, *kinds: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call a function. `emit` gets a builder, numbers as vectors and arrays as pointers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = emit(builder, *map(partial(_unwrap, context, builder), signature.args, values))
        return context.get_dummy_value() if result == types.none else value

    def register(function: Function) -> Function:
        if UNCOMPILED:
            return function
        choices = product(*([_LANES, types.f8] if kind is _OPERAND else [kind] for kind in kinds))
        scalars = (types.f8, types.f8)  # their operators are Numba's own

        def signature_for(given: Any) -> Any:
            fitted = tuple(map(_fit, given, kinds))
            return result(*fitted) if len(given) == len(kinds) and all_fit(fitted) else None

        def all_fit(fitted: tuple[Any, ...]) -> bool:
            return None not in fitted and fitted != scalars

        declare_typing(function, signature_for)
        for choice in filter(all_fit, choices):
            lower_builtin(function, *choice)(lower)
        return function

    return register


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, WIDTH), picks))


def _call(builder: Any, name: str, *values: Any, result: Any = None) -> Any:
    """Call one of LLVM's intrinsics. By default it returns the type of its first argument."""
    kind = ir.FunctionType(result or values[0].type, [value.type for value in values])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), values)


def _intrinsic(name: str, builder: Any, lanes: Any) -> Any:
    return _call(builder, f"llvm.{name}.v{WIDTH}f64", lanes)


def _moved(builder: Any, address: Any, index: Any) -> Any:
    floats = builder.bitcast(address, _VECTOR.element.as_pointer())
    return builder.bitcast(builder.gep(floats, [index]), address.type)


def _load_at(builder: Any, address: Any, index: Any) -> Any:
    return builder.load(_moved(builder, address, index), align=8)


def _save_at(builder: Any, address: Any, index: Any, lanes: Any) -> Any:
    return builder.store(lanes, _moved(builder, address, index), align=8)


def _scan(instruction: str, neutral: float, builder: Any, lanes: Any) -> Any:
    """Combine each lane with those before it. Only the last step crosses the two registers of AVX2."""
    for span in (1, 2, 4):
        picks = [lane // span * span - 1 if lane & span else WIDTH + lane for lane in range(WIDTH)]
        lanes = getattr(builder, instruction)(lanes, _shuffle(builder, lanes, _VECTOR(neutral), picks))
    return lanes


def _add_up(builder: Any, lanes: Any) -> Any:
    for half in (4, 2, 1):
        lanes = builder.fadd(lanes, _shuffle(builder, lanes, lanes, [lane ^ half for lane in range(WIDTH)]))
    return builder.extract_element(lanes, _INDEX(0))


def _smallest(builder: Any, lanes: Any) -> Any:
    return _call(builder, f"llvm.vector.reduce.fmin.v{WIDTH}f64", lanes, result=_VECTOR.element)


def _any(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


def _expect_false(builder: Any, condition: Any) -> Any:
    return _call(builder, "llvm.expect.i1", condition, condition.type(0))


def _power_of_two(builder: Any, exponent: Any) -> Any:
    biased = builder.bitcast(builder.fadd(exponent, _VECTOR(_WHOLE + 1023)), _BITS)
    return builder.bitcast(builder.shl(biased, _BITS(52)), _VECTOR)


def _exponent(builder: Any, lanes: Any) -> Any:
    biased = builder.lshr(builder.bitcast(lanes, _BITS), _BITS(52))
    whole = builder.or_(biased, builder.bitcast(_VECTOR(_WHOLE), _BITS))
    return builder.fsub(builder.bitcast(whole, _VECTOR), _VECTOR(_WHOLE + 1023))


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered(">", left, right)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _native(_LANES, _OPERAND, _OPERAND, emit=getattr(ir.IRBuilder, _instruction))(_function)
_native(_MASK, _OPERAND, _OPERAND, emit=_greater)(operator.gt)
_native(_MASK, _OPERAND, _OPERAND, emit=lambda builder, a, b: _greater(builder, b, a))(operator.lt)
_native(_LANES, _LANES, emit=partial(_intrinsic, "fabs"))(abs)


@_native(_LANES, _OPERAND, emit=lambda builder, lanes: lanes)
def spread(value: float) -> Lanes:
    """Return `value` in every lane."""
    return np.full(WIDTH, value, float)


@_native(_LANES, types.Array, emit=lambda builder, address: builder.load(address, align=8))
def load(values: Floats) -> Lanes:
    """Return an array of WIDTH floats as lanes. Its length is not checked."""
    return values.copy()


@_native(types.none, types.Array, _OPERAND, emit=lambda builder, to, lanes: builder.store(lanes, to, align=8))
def save(values: Floats, lanes: Lanes) -> None:
    """Write lanes to an array of WIDTH floats. Its length is not checked."""
    values[:] = lanes


@_native(_LANES, types.Array, types.intp, emit=_load_at)
def load_at(table: Floats, index: int) -> Lanes:
    """Return the entries from `index` upward. The bounds are not checked."""
    return table[index : index + WIDTH].copy()


@_native(types.none, types.Array, types.intp, _OPERAND, emit=_save_at)
def save_at(table: Floats, index: int, lanes: Lanes) -> None:
    """Write the entries from `index` upward. The bounds are not checked."""
    table[index : index + WIDTH] = lanes


@_native(types.f8, _LANES, emit=lambda builder, lanes: builder.extract_element(lanes, _INDEX(WIDTH - 1)))
def last(lanes: Lanes) -> float:
    return float(lanes[-1])


@_native(types.f8, _LANES, emit=_add_up)
def add_up(lanes: Lanes) -> float:
    return float(lanes.sum())


@_native(types.f8, _LANES, emit=_smallest)
def smallest(lanes: Lanes) -> float:
    """Return the least of the lanes that are not NaN."""
    return float(np.fmin.reduce(lanes))


@_native(_LANES, _LANES, emit=partial(_scan, "fadd", -0.0))
def running_sum(lanes: Lanes) -> Lanes:
    return np.cumsum(lanes)


@_native(_LANES, _LANES, emit=partial(_scan, "fmul", 1.0))
def running_product(lanes: Lanes) -> Lanes:
    return np.cumprod(lanes)


@_native(_LANES, _LANES, emit=lambda builder, lanes: _shuffle(builder, lanes, lanes, [*range(WIDTH)][::-1]))
def reverse(lanes: Lanes) -> Lanes:
    return lanes[::-1]


@_native(_LANES, _OPERAND, _LANES, emit=partial(_shuffle, picks=[0, *range(WIDTH, 2 * WIDTH - 1)]))
def after(value: float, lanes: Lanes) -> Lanes:
    """Return `value` and then the lanes but the last."""
    return np.append(value, lanes[:-1])


@_native(_LANES, _MASK, _OPERAND, _OPERAND, emit=ir.IRBuilder.select)
def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(mask, chosen, otherwise)


@_native(types.boolean, types.boolean, emit=_expect_false)
def rarely(condition: bool) -> bool:
    """Return `condition`. A loop then keeps its lanes in registers, whatever the rare branch needs."""
    return condition


@_native(types.boolean, _MASK, emit=_any)
def any_of(mask: Mask) -> bool:
    return bool(mask.any())


@_native(_LANES, _OPERAND, _OPERAND, emit=lambda builder, a, b: builder.select(_greater(builder, b, a), b, a))
def maximum(first: Lanes, second: Lanes) -> Lanes:
    """Return the greater in each lane; `first` if either is NaN."""
    return np.where(second > first, second, first)


@_native(_LANES, _OPERAND, _OPERAND, emit=lambda builder, a, b: builder.select(_greater(builder, a, b), b, a))
def minimum(first: Lanes, second: Lanes) -> Lanes:
    """Return the lesser in each lane; `first` if either is NaN."""
    return np.where(first > second, second, first)


@_native(_LANES, _LANES, emit=partial(_intrinsic, "sqrt"))
def sqrt(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


@_native(_LANES, _LANES, emit=_power_of_two)
def power_of_two(exponent: Lanes) -> Lanes:
    """Return 2^k for whole k up to 1023, and 0 for k = −1023."""
    return np.where(exponent > -1023, np.exp2(exponent), 0.0)


@_native(_LANES, _LANES, emit=_exponent)
def binary_exponent(lanes: Lanes) -> Lanes:
    """Return ⌊log₂ x⌋ for x ≥ 0, and −1023 at the least."""
    return (lanes.view(np.int64) >> 52) - 1023.0
