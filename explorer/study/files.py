"""The tables of a study that name files. Their readers are imported only for a study that has them."""

import inspect
import os
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from explorer.errors import InputError
from explorer.readers.fleet import OPTIONS_BESIDE_A_FILE, Fleet
from explorer.study.schema import (
    FILE_TABLES,
    Designs,
    FleetTable,
    FromFile,
    Launches,
    ModulesTable,
    validated,
)
from explorer.vocabulary.modules import Modules, as_modules
from explorer.vocabulary.space import DESIGN, Labelled

if TYPE_CHECKING:
    from explorer.readers.launches.summary import LaunchLog

Settings = TypeVar("Settings")

_INSTEAD_OF_A_FILE = (
    "longitudes",
    "inclinations",
    "nodes",
    "satellites",
    "outbound",
    "inbound",
    "delta_v",
    "names",
)


def study_fleet(table: FleetTable | None, folder: Path) -> Fleet:
    """Return the fleet of a [fleet] table, or else the paper's."""
    if table is None:
        return Fleet()
    given = table.given("file")
    if table.file is not None:
        if listed := [key for key in given if key in _INSTEAD_OF_A_FILE]:
            raise InputError(f"Give [fleet] a file or {listed[0]}, not both.")
        return Fleet.read(_located(table.file, folder), **given)
    if for_files := [key for key in given if key not in (*_INSTEAD_OF_A_FILE, *OPTIONS_BESIDE_A_FILE)]:
        raise InputError(f"fleet.{for_files[0]} has no effect without fleet.file.")
    return Fleet(**given)


def study_launches(table: Launches, folder: Path) -> "LaunchLog":
    """Return what the log of a [launches] table shows."""
    from explorer.readers.launches.log import Choice, measure_launches
    from explorer.readers.tables.table import Reading

    return measure_launches(_located(table.file, folder), _part(table, Choice), _part(table, Reading))


def study_designs(table: Designs, folder: Path) -> tuple[dict[str, Labelled], list[str] | None]:
    """Return the parameters of a [designs] table, and the designs' names if they have any."""
    from explorer.readers.columns.quantities import ColumnChoice
    from explorer.readers.designs import read_designs
    from explorer.readers.tables.table import Reading

    path = _located(table.file, folder)
    values, names = read_designs(path, _part(table, Reading), _part(table, ColumnChoice))
    return {name: Labelled((DESIGN,), column) for name, column in values.items()}, names


def study_modules(table: ModulesTable, folder: Path, satellites: int | None) -> Modules:
    """Return the types of a [modules] table. `satellites` is the size of the fleet, if the user gave one."""
    if (table.file is None) == (table.types is None):
        raise InputError("Give [modules] a file or a list of types, and not both.")
    if table.file is not None or is_frame(table.types):
        source = table.types if table.file is None else _located(table.file, folder)
        return _read_modules(table, source, satellites)
    if for_files := list(table.given("types", "size_by")):
        raise InputError(f"modules.{for_files[0]} has no effect without modules.file.")
    return cast(Modules, as_modules(table.types, table.size_by))


def _read_modules(table: ModulesTable, source: Any, satellites: int | None) -> Modules:
    from explorer.readers.columns.quantities import ColumnChoice
    from explorer.readers.modules.table import read_modules
    from explorer.readers.tables.table import Reading

    reading, choice = _part(table, Reading), _part(table, ColumnChoice)
    return read_modules(source, reading, choice, table.size_by, satellites, bool(table.keep_sums))


def _part(table: FromFile, kind: Callable[..., Settings]) -> Settings:
    """Fill a reader's record of settings from the keys of the same names."""
    fields = inspect.signature(kind).parameters
    return kind(**{key: value for key, value in table.given().items() if key in fields})


def is_frame(value: object) -> bool:
    """Tell a DataFrame without importing pandas."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def file_table(name: str, file: "str | os.PathLike[str] | None", settings: Mapping[str, Any]) -> Any:
    """Check a table for a file that a call or a command names. Its path may hold any bytes."""
    if file is None:
        return validated(FILE_TABLES[name], settings, name)
    table = validated(FILE_TABLES[name], {**settings, "file": name}, name)
    return table.model_copy(update={"file": os.fspath(file)})


def settings_offered(message: str, name: str) -> list[str]:
    """List the keys of a table that a reader's message offers as a way out."""
    text = re.sub(r"(?<!\w)'[^']*'", "", message)  # the user's own words offer nothing
    before = r"(?:[Ss]et|[Uu]se|[Ww]iden|[Gg]ive|in|with|start and|name or)"
    return [
        key
        for key in FILE_TABLES[name].flags()
        if re.search(
            rf"\b{key}\b" if "_" in key else rf"\b{before} {key}\b(?! of)|\b{key}(\.\w+)? (=|can)", text
        )
    ]


def _located(file: str, folder: Path) -> Path:
    """A study that was written on Windows may run on a cluster, where the locale may know only ASCII."""
    if sys.getfilesystemencoding() == "ascii":
        file = os.fsdecode(file.encode(errors="surrogateescape"))
    path = folder / Path(file).expanduser()
    return path if os.path.exists(path) else folder / Path(file.replace("\\", "/")).expanduser()  # noqa: PTH110
