"""Seeded Sobol and Latin hypercube samples of ranges."""

import numpy as np

from explorer.errors import InputError, unknown
from explorer.study.ranges import DIGITS, range_ends
from explorer.study.schema import Sample, Span, validated
from explorer.vocabulary.notices import notify
from explorer.vocabulary.quantities import PARAMETERS, Parameter
from explorer.vocabulary.settings import checked_seed
from explorer.vocabulary.space import DESIGN, Labelled
from explorer.vocabulary.values import Array

MAX_SAMPLE = 2**23  # a sample is drawn in memory, unlike a grid


def draw_sample(sample: Sample) -> dict[str, Labelled]:
    """Return each parameter's values. The order in which the study lists them does not matter."""
    for name in sample.ranges:
        if name not in PARAMETERS:
            raise unknown("key in [sample.ranges]", name, PARAMETERS)
    if sample.num > MAX_SAMPLE:
        raise InputError(
            f"sample.num = {sample.num:,} is over the limit of {MAX_SAMPLE:,}. Use a grid for more."
        )
    spans = {
        name: validated(Span, sample.ranges[name], f"sample.ranges.{name}")
        for name in PARAMETERS
        if name in sample.ranges
    }
    points = _unit_points(sample, len(spans))
    return {
        name: Labelled((DESIGN,), _stretched(shares, PARAMETERS[name], span), {"scale": span.scale})
        for (name, span), shares in zip(spans.items(), points.T, strict=True)
    }


def _unit_points(sample: Sample, dimensions: int) -> Array:
    from scipy.stats import qmc

    generator = np.random.default_rng(checked_seed(sample.seed))
    if sample.method == "latin_hypercube":
        return np.asarray(qmc.LatinHypercube(dimensions, rng=generator).random(sample.num))
    power = (sample.num - 1).bit_length()
    if 2**power != sample.num:
        notify(f"A Sobol sample is most even at a power of 2, such as {2**power:,}; num is {sample.num:,}.")
    return np.asarray(qmc.Sobol(dimensions, rng=generator).random_base2(power)[: sample.num])


def _stretched(shares: Array, parameter: Parameter, span: Span) -> Array:
    """Map [0, 1) onto a range. Each whole number gets the stretch from itself to the next."""
    low, high = sorted(range_ends(parameter, span.start, span.stop, span.scale))
    end = high + 1 if parameter.whole else high
    values = low * (end / low) ** shares if span.scale == "log" else low + (end - low) * shares
    return np.asarray(np.clip(np.floor(values) if parameter.whole else _rounded(values), low, high))


def _rounded(values: Array) -> Array:
    """Drop the last digits, in which machines differ, so that another can resume the cube."""
    magnitude = np.floor(np.log10(np.maximum(np.abs(values), 1e-10)))
    scale = np.array([float(10**power) for power in range(23)])[(DIGITS - 1 - magnitude).clip(0).astype(int)]
    return np.asarray(np.round(values * scale) / scale)
