"""Turn what a user gives for one parameter into checked numbers in our units."""

import datetime
import math
import numbers
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from explorer.errors import InputError
from explorer.vocabulary.numerals import AmbiguousNumberError
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.units import UNCHANGED, Conversion, conversion, measure_of, parse_quantity

Array: TypeAlias = NDArray[Any]

_HOUR = np.timedelta64(1, "h")
_NO_LIMIT = {"none", "inf", "unlimited"}


def refusal(parameter: Parameter, value: object, reason: str = "") -> InputError:
    """Return the error that names a parameter, a bad value and what is allowed."""
    shown = repr(value.item() if isinstance(value, np.generic) else value)
    shown = shown if len(shown) <= 60 else shown[:60] + "…"
    because = f": {reason}" if reason else ""
    return InputError(f"{parameter.name} = {shown} is not allowed{because}. Give {parameter.allowed}.")


def conversion_from(unit: str, parameter: Parameter) -> Conversion:
    """Return the way from a unit to the parameter's."""
    return conversion(unit, measure_of(parameter.name, parameter.unit))


def to_number(parameter: Parameter, value: object, bare: Conversion = UNCHANGED) -> float:
    """Convert one value to the parameter's unit, unchecked. `bare` converts a number with no unit."""
    if parameter.unlimited and (value is None or str(value).strip().lower() in _NO_LIMIT):
        return math.inf
    if isinstance(value, str):
        try:
            return _parsed(parameter, value, bare)
        except InputError as error:
            raise refusal(parameter, str(value), str(error)) from None
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return float(_hours(parameter, np.asarray(value, dtype="m8")))
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise refusal(parameter, value, "it is not a number")
    try:
        return float(bare.of(float(value)))
    except (OverflowError, ZeroDivisionError):
        raise refusal(parameter, value) from None


def checked_scalar(parameter: Parameter, value: object) -> float:
    """Convert and check a single value."""
    number = to_number(parameter, value)
    if not within_limits(parameter, np.asarray(number)):
        raise refusal(parameter, value)
    return number


def checked_array(parameter: Parameter, values: object, unit: str = "") -> Array:
    """Convert and check values of any shape. Counts become integers, unless "none" is allowed."""
    if hasattr(values, "magnitude") or hasattr(values, "unit"):
        raise refusal(parameter, values, "its unit would be lost; write it as text, such as '90 d'")
    if np.ma.is_masked(values):
        raise refusal(parameter, values, "some values are masked")
    try:
        bare = conversion_from(unit, parameter)
    except InputError as error:
        raise InputError(f"{parameter.name}: {error}.") from None
    # A list goes through objects, or NumPy would turn True into 1 and [1, "2 d"] into text.
    given = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if given.dtype.kind == "m":
        converted = _hours(parameter, given)
    elif given.dtype.kind in "iuf":
        with np.errstate(divide="ignore"):  # a failure rate of 0 is refused below
            converted = bare.of(_widened(given))
    else:
        converted = np.reshape([to_number(parameter, item, bare) for item in given.flat], given.shape)
    if not (inside := within_limits(parameter, converted)).all():
        raise refusal(parameter, given.flat[np.argmin(inside)])
    return np.asarray(converted, dtype=np.int64 if parameter.whole and not parameter.unlimited else float)


def within_limits(parameter: Parameter, values: Array) -> Array:
    """Tell which values the parameter accepts."""
    if parameter.open_ends:
        inside = (values > parameter.low) & (values < parameter.high)
    else:
        inside = (values >= parameter.low) & (values <= parameter.high)
    if parameter.whole:
        inside &= values == np.floor(values)
    inside |= parameter.optional & np.isnan(values) & (values.ndim > 0)
    return np.asarray(inside | (parameter.unlimited & (values == math.inf)))


def _parsed(parameter: Parameter, text: str, bare: Conversion) -> float:
    """Of the two readings of "1,200", a count allows only one."""
    measure = measure_of(parameter.name, parameter.unit)
    try:
        return parse_quantity(text, measure, bare)
    except AmbiguousNumberError as doubt:
        readings = np.array([parse_quantity(reading, measure, bare) for reading in doubt.readings])
        if (allowed := within_limits(parameter, readings)).all():
            raise
        return float(readings[allowed.argmax()])


def _widened(values: Array) -> Array:
    """Return float64. A float32 0.95 means 0.95, not 0.949999988."""
    narrow = values.dtype.kind == "f" and values.itemsize < 8
    return (values.astype(str) if narrow else values).astype(float)


def _hours(parameter: Parameter, durations: Array) -> Array:
    if parameter.unit != "h":
        raise refusal(parameter, durations.flat[0], "it is a duration")
    if np.datetime_data(durations.dtype)[0] in ("Y", "M", "generic"):
        raise refusal(parameter, str(durations.flat[0]), "it has no fixed length; write it like '2 yr'")
    return np.asarray(durations / _HOUR)
