"""A set of designs: named dimensions, and each parameter's values along some of them.

A grid gives each parameter a dimension of its own; a list of designs gives several the same one, and so
does a group of named alternatives. The product of the dimensions is never built here.
"""

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from explorer.errors import InputError, unknown
from explorer.vocabulary.modules import Modules
from explorer.vocabulary.options import BUNDLES, Group
from explorer.vocabulary.prices import RATES
from explorer.vocabulary.quantities import MODULE_TYPE, PARAMETERS, RECIPROCALS, REQUIRED, RESULTS, Parameter
from explorer.vocabulary.values import Array, checked_array

DESIGN = "design"  # the dimension of a list of designs
MAX_AXIS_LENGTH = 10**6
MAX_DESIGNS = 10**14


@dataclass(frozen=True)
class Labelled:
    """An array with named dimensions. `values` may be anything that slices like one."""

    dims: tuple[str, ...]
    values: Any
    attrs: Mapping[str, Any] = field(default_factory=dict)

    def select(self, region: Mapping[str, slice]) -> Self:
        key = tuple(region.get(dim, slice(None)) for dim in self.dims)
        return replace(self, values=np.asarray(self.values[key]))

    def at(self, places: Mapping[str, Array]) -> Array:
        """Return the value at each of some places along the dimensions, or the only value."""
        return np.asarray(np.asarray(self.values)[tuple(places[dim] for dim in self.dims)])

    def by_design(self, sizes: Mapping[str, int]) -> Array:
        """Return a value for each design in turn, or a row of them if the array lies along the types."""
        types = {dim: self.values.shape[axis] for axis, dim in enumerate(self.dims) if dim == MODULE_TYPE}
        shape = (*sizes.values(), *types.values())
        return np.broadcast_to(self.expanded([*sizes, *types]), shape).reshape(-1, *types.values())

    def filling(self, dims: tuple[str, ...], sizes: Mapping[str, int]) -> Array:
        """Return the values along `dims`. A model leaves out a dimension along which only prices vary."""
        values = self.expanded(dims)
        shape = tuple(sizes.get(dim, length) for dim, length in zip(dims, values.shape, strict=True))
        return values if values.shape == shape else np.broadcast_to(values, shape).copy()

    def expanded(self, dims: Iterable[str]) -> Array:
        """Return a view with one axis for each of `dims`, of length 1 where it does not vary."""
        order = list(dims)
        values = np.transpose(self.values, [self.dims.index(dim) for dim in order if dim in self.dims])
        return np.expand_dims(values, [axis for axis, dim in enumerate(order) if dim not in self.dims])


@dataclass(frozen=True)
class Space:
    """Checked designs, in our units."""

    sizes: Mapping[str, int]
    parameters: Mapping[str, Labelled]
    labels: Mapping[str, Labelled] = field(default_factory=dict)  # coordinates that no model reads

    @property
    def n_designs(self) -> int:
        return math.prod(self.sizes.values())

    @property
    def groups(self) -> list[str]:
        """The dimensions that hold named alternatives."""
        return [dim for dim in self.sizes if dim in self.labels and BUNDLES in self.labels[dim].attrs]

    def dims_of(self, names: Iterable[str] | None) -> tuple[str, ...]:
        """Return the dimensions along which any of the named parameters varies; None names all."""
        if names is None:
            return tuple(self.sizes)
        used = {dim for name in names if name in self.parameters for dim in self.parameters[name].dims}
        return tuple(dim for dim in self.sizes if dim in used)

    def select(self, region: Mapping[str, slice]) -> "Space":
        """Return a box of these designs, in memory and without labels."""
        sizes = {dim: len(range(size)[region.get(dim, slice(None))]) for dim, size in self.sizes.items()}
        return Space(sizes, {name: array.select(region) for name, array in self.parameters.items()})

    def listed(self, places: Mapping[str, Array]) -> "Space":
        """Return the designs at some places, as a list."""
        columns = {
            name: Labelled((DESIGN,), array.at(places)) if array.dims else array
            for name, array in self.parameters.items()
        }
        return Space({DESIGN: len(next(iter(places.values()), [0]))}, columns)

    def get(self, name: str, absent: float | None = None) -> Labelled:
        """Return a parameter, from its reciprocal if that was given; else what its absence stands for."""
        if name in self.parameters:
            return self.parameters[name]
        if given := self.parameters.get(RECIPROCALS.get(name, "")):
            return Labelled(given.dims, 1 / given.values, PARAMETERS[name].attrs)
        return Labelled((), np.asarray(PARAMETERS[name].absent if absent is None else absent))

    def flat(self, name: str, dims: Iterable[str], absent: float | None = None) -> Array:
        """Return a new float array of a parameter's value at each combination of `dims`."""
        order = list(dims)
        values = np.empty([self.sizes[dim] for dim in order])
        values[...] = self.get(name, absent).expanded(order)
        return values.reshape(-1)

    def coordinates(self) -> dict[str, Labelled]:
        """Return the coordinates of a cube of these designs."""
        names = [name for name in PARAMETERS if {name, RECIPROCALS.get(name)} & set(self.parameters)]
        return {name: self.get(name) for name in names} | dict(self.labels)


def build_space(
    given: Mapping[str, Any],
    modules: Modules | None = None,
    groups: Sequence[Group] = (),
    fallbacks: Mapping[str, Any] | None = None,
) -> Space:
    """Check the parameters of a call or a study. None stands for a parameter left out.

    `fallbacks` holds rates and the fleet's depot, for the alternatives that leave them out.
    """
    for name in given:
        if name not in PARAMETERS:
            raise unknown("parameter", name, PARAMETERS)
    present = {name: value for name, value in given.items() if value is not None}
    settled = (
        _settled_by(modules, {*present, *(key for group in groups for key in group.keys)}) if modules else ()
    )
    defaults = {name: parameter.default for name, parameter in PARAMETERS.items() if name not in settled}
    present = {name: value for name, value in defaults.items() if value is not None} | present
    present = (modules.own_parameters if modules else {}) | present
    present = _with_alternatives(present, groups, fallbacks or {})
    _check_required(present, settled)
    parameters = {name: _labelled(PARAMETERS[name], present[name]) for name in PARAMETERS if name in present}
    space = Space(_sizes(parameters, groups), parameters)
    if space.n_designs > MAX_DESIGNS:
        raise InputError(f"The axes make {space.n_designs:.3g} designs; the limit is {MAX_DESIGNS:.0e}.")
    coordinates = space.coordinates()
    _check_dimensions(space, coordinates)
    return replace(space, labels=_labels(present, coordinates) | _names_and_prices(groups, fallbacks or {}))


def check_axis_length(name: str, length: float) -> None:
    """Refuse an axis that is too long, before its values are made."""
    if not length <= MAX_AXIS_LENGTH:
        raise InputError(f"{name} has {length:,.0f} values; the limit for an axis is {MAX_AXIS_LENGTH:,}.")


def _with_alternatives(
    present: Mapping[str, Any], groups: Sequence[Group], fallbacks: Mapping[str, Any]
) -> dict[str, Any]:
    """Put each group's parameters along its dimension, in place of their single values."""
    merged = dict(present)
    for group in groups:
        if clash := [name for name, value in present.items() if group.name in getattr(value, "dims", ())]:
            raise InputError(
                f"{clash[0]} lies along {group.name!r}, which is a group of options. Rename one."
            )
        for name, values in group.parameters({**fallbacks, **present}).items():
            merged.pop(RECIPROCALS.get(name, name), None)
            merged[name] = Labelled((group.name,), values)
    return merged


def _names_and_prices(groups: Sequence[Group], fallbacks: Mapping[str, Any]) -> dict[str, Labelled]:
    labels = {}
    for group in groups:
        labels[group.name] = Labelled((group.name,), np.array(list(group.alternatives), object), group.attrs)
        for name, values in group.prices(fallbacks).items():
            labels[name] = Labelled((group.name,), values, RATES[name].attrs)
    return labels


def _settled_by(modules: Modules, present: set[str]) -> tuple[str, ...]:
    """Return the parameters for which the table leaves no room, having refused any that is given."""
    columns: dict[str, str] = {}
    if modules.capacity is not None:
        columns |= {"fill_rate_req": "capacity", "capacity": "capacity"}
    if not np.isnan(modules.repair_time).any():
        columns |= {"repair_time": "repair_time"}
    for name, column in columns.items():
        if name in present:
            raise InputError(f"Give {name}, or a {column} for each type in modules, not both.")
    return tuple(columns)


def _check_required(present: Mapping[str, Any], settled: tuple[str, ...]) -> None:
    for group in REQUIRED:
        found = [name for name in group if name in present]
        if len(found) > 1:
            raise InputError(f"Give {' or '.join(group)}, not both.")
        if not found and group[0] not in settled:
            raise InputError(f"{' or '.join(group)} is required: {PARAMETERS[group[0]].allowed}.")


def _labelled(parameter: Parameter, value: Any) -> Labelled:
    name, attrs = parameter.name, parameter.attrs
    if hasattr(value, "dims"):  # a DataArray, or a Labelled
        values = checked_array(parameter, value.values, str(value.attrs.get("units", "")))
        dims = tuple(map(str, value.dims))
        attrs |= {key: value.attrs[key] for key in ("scale",) if key in value.attrs}
    else:
        if isinstance(value, Sized) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0:
            check_axis_length(name, len(value))
        values = checked_array(parameter, value)
        dims = (name,)[: values.ndim]
        if values.ndim > 1:
            raise InputError(f"{name} has {values.ndim} dimensions. Give a flat list, or a DataArray.")
    if values.size == 0:
        raise InputError(f"{name} is empty. Give at least one value: {parameter.allowed}.")
    return Labelled(dims, values, attrs)


def _sizes(parameters: Mapping[str, Labelled], groups: Sequence[Group]) -> dict[str, int]:
    """Groups come last. One that sets only prices has no parameter along it."""
    sizes: dict[str, int] = {}
    for name, array in parameters.items():
        for dim, size in zip(array.dims, array.values.shape, strict=True):
            if sizes.setdefault(dim, size) != size:
                raise InputError(f"{name} has {size} values along {dim!r}, but another has {sizes[dim]}.")
    last = {group.name: len(group.alternatives) for group in groups}
    return {dim: size for dim, size in sizes.items() if dim not in last} | last


def _check_dimensions(space: Space, coordinates: Mapping[str, Labelled]) -> None:
    """A dimension with the name of a parameter must be that parameter's axis."""
    for dim in space.sizes:
        if dim in coordinates and coordinates[dim].dims == (dim,):
            ordered = np.sort(coordinates[dim].values)
            if dim in space.parameters and len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
                raise InputError(f"{dim} has the value {repeated[0]:g} twice. An axis lists each value once.")
        elif dim == MODULE_TYPE:
            raise InputError(f"The dimension {dim!r} is kept for results by type. Give types as modules.")
        elif dim in PARAMETERS or dim in RESULTS:
            raise InputError(f"The dimension {dim!r} does not hold the values of {dim}. Rename it.")


def _labels(present: Mapping[str, Any], ours: Mapping[str, Labelled]) -> dict[str, Labelled]:
    """Keep the coordinates of DataArrays, and refuse arrays whose indexes do not line up."""
    labels: dict[str, Labelled] = {}
    for source, value in present.items():
        for name, coordinate in getattr(value, "coords", {}).items():
            label = Labelled(tuple(map(str, coordinate.dims)), coordinate.values, coordinate.attrs)
            earlier = None if name == source else ours.get(name, labels.get(name))
            if name in value.dims and earlier and not _same_index(earlier.values, label.values):
                raise InputError(f"The labels of {source} along {name!r} differ from the others. Align them.")
            if name not in PARAMETERS and name not in RESULTS and name != MODULE_TYPE:
                labels.setdefault(str(name), label)
    return labels


def _same_index(first: Array, second: Array) -> bool:
    if first.dtype.kind == second.dtype.kind == "f":  # a reciprocal may be off in its last digit
        return bool(np.allclose(first, second, rtol=1e-14, atol=0))
    return np.array_equal(first, second)
