"""The values of an axis that a study gives as a range."""

import math
from dataclasses import replace

import numpy as np

from explorer.errors import InputError
from explorer.study.schema import Range
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.space import Labelled, check_axis_length
from explorer.vocabulary.values import Array, checked_scalar, refusal, to_number

DIGITS = 12  # so that .sel(fill_rate_req=0.95) finds 0.8 + 15 × 0.01


def expand_range(parameter: Parameter, spec: Range) -> Labelled:
    """Return the axis, rounded to 12 significant digits."""
    start, stop = range_ends(parameter, spec.start, spec.stop, spec.scale)
    if spec.num is None:
        values = _stepped(parameter, start, stop, spec.step)
    else:
        check_axis_length(parameter.name, spec.num)
        values = (np.geomspace if spec.scale == "log" else np.linspace)(start, stop, spec.num)
    if start * stop <= 0:  # what should be zero has no significant digits
        values[np.abs(values) < 1e-13 * abs(stop - start)] = 0
    values = np.array([float(f"{value:.{DIGITS}g}") for value in values.tolist()])
    if spec.round:
        values = np.array(list(dict.fromkeys(np.round(values).tolist())))
    elif parameter.whole and (fractions := values[values != np.round(values)]).size:
        raise refusal(parameter, fractions[0], "the range makes it; add round = true to round its values")
    return Labelled((parameter.name,), values, {"scale": spec.scale})


def range_ends(parameter: Parameter, start: object, stop: object, scale: str) -> tuple[float, float]:
    """Check the two ends of a range."""
    finite = replace(parameter, unlimited=False)
    ends = checked_scalar(finite, start), checked_scalar(finite, stop)
    if scale == "log" and min(ends) <= 0:
        raise InputError(f"{parameter.name}: a log scale cannot reach {min(ends):g}. Keep both ends above 0.")
    return ends


def _stepped(parameter: Parameter, start: float, stop: float, given: object) -> Array:
    step = to_number(replace(parameter, name=f"{parameter.name}.step"), given)  # in FIT it is no length
    if not math.isfinite(step) or step == 0 or (stop - start) * step < 0:
        raise InputError(f"{parameter.name}: step = {given!r} does not lead from {start:g} to {stop:g}.")
    steps = (stop - start) / step
    check_axis_length(parameter.name, steps)
    return start + step * np.arange(math.floor(steps + 1e-7) + 1)
