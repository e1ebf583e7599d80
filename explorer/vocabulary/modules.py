"""The types of module in a fleet, each with its own life and its own stock."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.errors import InputError, unknown
from explorer.vocabulary.quantities import PARAMETERS, Parameter
from explorer.vocabulary.values import Array, checked_scalar

MAX_TYPES = 1000
SIZE_BY = ("price", "mass", "count")

COLUMNS = {
    column.name: column
    for column in (
        replace(PARAMETERS["n_modules"], name="count"),
        PARAMETERS["mtbf"],
        PARAMETERS["repair_time"],
        Parameter("mass", "kg", "Mass of one spare", 0, 1e9),
        Parameter("price", "1", "Price of one spare", 0, 1e18),
        PARAMETERS["capacity"],
    )
}
_REQUIRED = ("count", "mtbf")
_ALL_OR_NONE = ("mass", "price", "capacity")


@dataclass(frozen=True, eq=False)
class Modules:
    """A checked table, with one value a type in each column. `checked_modules` makes it."""

    names: tuple[str, ...]
    count: Array
    mtbf: Array  # h
    repair_time: Array  # h; NaN for a type that takes the parameter `repair_time`
    mass: Array | None  # kg
    price: Array | None
    capacity: Array | None  # a stock to rate
    size_by: str  # what a sized stock has the least of

    def __len__(self) -> int:
        return len(self.names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Modules) and modules_record(self) == modules_record(other)

    @property
    def own_parameters(self) -> dict[str, float]:
        """The `mtbf` and `n_modules` that leave the table as it is."""
        return {"mtbf": float(self._overall_mtbf(self.count)), "n_modules": int(self.count.sum())}

    @property
    def unit_costs(self) -> Array:
        """What one spare of each type adds to the sum that sizing keeps least."""
        return np.ones(len(self)) if self.size_by == "count" else np.array(getattr(self, self.size_by))

    def scaled(self, mtbf: ArrayLike, n_modules: ArrayLike) -> tuple[Array, Array]:
        """Return the counts and the MTBFs (h) for each design, with the types along a new last axis.

        The counts add up to `n_modules`, by largest remainder with ties to the earlier type; some
        may be 0. All lives then take one factor, so that N / Σ(count / life) is `mtbf`.
        """
        overall, total = np.broadcast_arrays(np.asarray(mtbf, float), np.asarray(n_modules, np.int64))
        counts, remainders = np.divmod(total[..., None] * self.count, self.count.sum())
        ranks = np.argsort(np.argsort(-remainders, kind="stable"))
        counts += ranks < (total - counts.sum(axis=-1))[..., None]
        return counts, self.mtbf / self._overall_mtbf(counts)[..., None] * overall[..., None]

    def repair_times(self, repair_time: ArrayLike) -> Array:
        """Return each type's own repair time, or else the design's, along a new last axis."""
        return np.where(np.isnan(self.repair_time), np.asarray(repair_time)[..., None], self.repair_time)

    def _overall_mtbf(self, counts: Array) -> Array:
        shortest = self.mtbf.min()  # in units of it, equal lives give that life to the last digit
        mean = counts.sum(axis=-1) / (counts * (shortest / self.mtbf)).sum(axis=-1)
        return np.asarray(np.minimum(shortest * mean, self.mtbf.max()))


def checked_modules(
    types: Sequence[Mapping[str, Any]],
    size_by: str | None = None,
    where: Callable[[int], str] = lambda index: f"modules, row {index + 1}",
) -> Modules:
    """Check a list of types. `where` names the row of an index, from 0, in an error."""
    if not 1 <= len(types) <= MAX_TYPES:
        raise InputError(f"modules has {len(types):,} types. Give 1 to {MAX_TYPES:,}.")
    rows: dict[str, dict[str, float]] = {}
    for index, row in enumerate(types):
        try:
            name = _name(row, rows)
            rows[name] = _numbers(name, row)
        except InputError as error:
            raise InputError(f"{where(index)}: {error}") from None
    names = tuple(rows)
    columns: dict[str, Any] = {key: _column(key, rows, where) for key in COLUMNS}
    _check_totals(columns)
    return Modules(names, **columns, size_by=_size_by(size_by, columns, where))


def as_modules(modules: object, size_by: str | None = None) -> Modules | None:
    """Check the `modules` and `size_by` arguments of a call."""
    if modules is None:
        if size_by is not None:
            raise InputError("size_by has no effect without modules.")
        return None
    if isinstance(modules, Modules):
        return checked_modules(modules_record(modules)["types"], size_by) if size_by else modules
    if isinstance(modules, list | tuple):
        return checked_modules(modules, size_by)
    raise InputError(f"modules is a {type(modules).__name__}. Give a list with a dict for each type.")


def modules_record(modules: Modules) -> dict[str, Any]:
    """Return plain data from which `checked_modules(**record)` makes the same table."""
    columns = {key: column.tolist() for key in COLUMNS if (column := getattr(modules, key)) is not None}
    types = [
        {"name": name} | {key: column[index] for key, column in columns.items() if not _blank(column[index])}
        for index, name in enumerate(modules.names)
    ]
    return {"types": types, "size_by": modules.size_by}


def _blank(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def _name(row: object, earlier: Mapping[str, object]) -> str:
    if not isinstance(row, Mapping):
        raise InputError(f"{row!r} is not a type. Give a dict with name, count and mtbf.")
    for key in row:
        if key != "name" and key not in COLUMNS:
            raise unknown("key", key, ["name", *COLUMNS])
    if _blank(given := row.get("name")):
        raise InputError("the name is empty. Give each type its own.")
    if not isinstance(given, str | numbers.Real):
        raise InputError(f"name = {given!r} is not allowed. Give text.")
    if (name := str(given).strip()) in earlier:
        raise InputError(f"the name {name!r} is repeated. Give each type its own.")
    return name


def _numbers(name: str, row: Mapping[str, Any]) -> dict[str, float]:
    for key in _REQUIRED:
        if _blank(row.get(key)):
            raise InputError(f"the {key} of {name!r} is missing. Give {COLUMNS[key].allowed}.")
    return {key: checked_scalar(COLUMNS[key], row[key]) for key in COLUMNS if not _blank(row.get(key))}


def _column(key: str, rows: Mapping[str, Mapping[str, float]], where: Callable[[int], str]) -> Array | None:
    values = np.array([row.get(key, math.nan) for row in rows.values()])
    missing = np.flatnonzero(np.isnan(values)).tolist()
    if key in _ALL_OR_NONE and missing:
        if len(missing) == len(rows):
            return None
        raise InputError(
            f"{where(missing[0])}: {list(rows)[missing[0]]!r} has no {key}, but other types have. "
            "Give one for every type, or for none."
        )
    values = values.astype(np.int64 if COLUMNS[key].whole else float)
    values.setflags(write=False)
    return values


def _check_totals(columns: Mapping[str, Array | None]) -> None:
    for key in ("count", "capacity"):
        if (column := columns[key]) is not None and column.sum() > (most := COLUMNS[key].high):
            raise InputError(f"modules has a total {key} of {column.sum():,}; the limit is {most:,.0f}.")


def _size_by(size_by: object, columns: Mapping[str, Array | None], where: Callable[[int], str]) -> str:
    if size_by is None:
        size_by = "count" if columns["price"] is None else "price"
    if not isinstance(size_by, str) or size_by not in SIZE_BY:
        raise unknown("size_by", size_by, SIZE_BY)
    if (costs := columns[size_by]) is None:
        raise InputError(f"size_by = {size_by!r} needs a {size_by} for each type in modules.")
    if columns["capacity"] is None and not costs.all():
        raise InputError(
            f"{where(int(costs.argmin()))}: a {size_by} of 0 puts no bound on this type's stock. "
            "Give one above 0, or size_by = 'count'."
        )
    return size_by
