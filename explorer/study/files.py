"""The tables of a study that name files. Their readers are imported only for a study that has them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from explorer.errors import InputError
from explorer.readers.fleet import OPTIONS_BESIDE_A_FILE, Fleet
from explorer.study.modules import is_frame
from explorer.study.ranges import DESIGN
from explorer.study.schema import Designs, FleetTable, Launches, ModulesTable
from explorer.vocabulary.modules import Modules, as_modules
from explorer.vocabulary.quantities import PARAMETERS
from explorer.vocabulary.space import Labelled

if TYPE_CHECKING:
    from explorer.readers.launches import LaunchLog

_INSTEAD_OF_A_FILE = ("longitudes", "satellites", "outbound", "inbound", "delta_v", "names")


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
    from explorer.readers.launches import Choice, measure_launches
    from explorer.readers.tables.table import Reading

    choice = Choice(**{key: getattr(table, key) for key in Choice._fields})
    reading = Reading(**table.given("file", "launch_cv", *Choice._fields))
    return measure_launches(_located(table.file, folder), choice, reading)


def launch_parameters(table: Launches, log: "LaunchLog", has_cv: bool) -> dict[str, float]:
    """Return the parameters that a log sets. `has_cv` tells that the study gives a `launch_cv` of its own."""
    from explorer.readers.launches import warn_unless_exponential

    if not table.launch_cv:
        if not has_cv:
            warn_unless_exponential(log, table.file)
        return {"launch_interval": log.mean_interval}
    if log.count < 3:
        raise InputError(f"{table.file}: launch_cv needs three launches or more, and {log.count} are chosen.")
    if log.cv > (most := PARAMETERS["launch_cv"].high):
        raise InputError(
            f"{table.file} has a CV of {log.cv:.1f}, and launch_cv is at most {most:g}. "
            "Set start and end to a time with a steady rate."
        )
    return {"launch_interval": log.mean_interval, "launch_cv": log.cv}


def study_designs(table: Designs, folder: Path) -> tuple[dict[str, Labelled], list[str] | None]:
    """Return the parameters of a [designs] table, and the designs' names if they have any."""
    from explorer.readers.designs import read_designs
    from explorer.readers.tables.table import Reading

    reading = Reading(**table.given("file", "columns", "ignore", "where", "exclude"))
    path = _located(table.file, folder)
    values, names = read_designs(path, reading, table.columns, table.ignore, table.where, table.exclude)
    return {name: Labelled((DESIGN,), column) for name, column in values.items()}, names


def study_modules(table: ModulesTable | None, folder: Path) -> Modules | None:
    """Return the types of a [modules] table."""
    if table is None:
        return None
    if (table.file is None) == (table.types is None):
        raise InputError("Give [modules] a file or a list of types, and not both.")
    if table.file is not None or is_frame(table.types):
        return _read_modules(table, table.types if table.file is None else _located(table.file, folder))
    if for_files := list(table.given("types", "size_by")):
        raise InputError(f"modules.{for_files[0]} has no effect without modules.file.")
    return as_modules(table.types, table.size_by)


def _read_modules(table: ModulesTable, source: Any) -> Modules:
    from explorer.readers.modules import read_modules
    from explorer.readers.tables.table import Reading

    reading = Reading(**table.given("file", "types", "size_by", "columns", "ignore", "where", "exclude"))
    return read_modules(
        source, reading, table.size_by, table.columns, table.ignore or (), table.where, table.exclude
    )


def _located(file: str, folder: Path) -> Path:
    """A study that was written on Windows may run on a cluster."""
    return folder / Path(file.replace("\\", "/")).expanduser()
