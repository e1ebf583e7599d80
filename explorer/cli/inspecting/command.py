"""The command that shows how a file is understood."""

import inspect as signatures
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from explorer.cli.file_flags import FileFlags
from explorer.cli.options import AsJson, with_flags
from explorer.errors import InputError, unknown
from explorer.study.schema import FILE_TABLES

if TYPE_CHECKING:
    from explorer.cli.totals import Totals

_FILES = {name: FileFlags(name, prefixed=False) for name in FILE_TABLES}


def _reading_flags() -> list[signatures.Parameter]:
    """Return each table's flags once, with the kinds of file that take them."""
    declared = {}
    for key in dict.fromkeys(key for flags in _FILES.values() for key in flags.keys):
        kinds = [kind for kind, flags in _FILES.items() if key in flags.keys]
        scope = "" if len(kinds) == len(_FILES) or key == "satellites" else f"({', '.join(kinds)}) "
        declared[key] = _FILES[kinds[0]].declared(key, scope)
    return list(declared.values())


@with_flags((), _reading_flags())
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to read.", show_default=False)],
    kind: Annotated[
        str | None, typer.Option(help="fleet, launches, modules, designs or study. Default: by its content.")
    ] = None,
    fleet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The fleet, for modules counted per satellite.")
    ] = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Show how a fleet, launch log, module table, list of designs or study is understood."""
    from explorer.cli.inspecting.output import Inspection, print_inspection
    from explorer.vocabulary.notices import keeping_accounts, notify

    given = {key: table.spelling(key) for table in _FILES.values() for key in table.given(flags)}
    given |= {"fleet": "--fleet"} if fleet else {}
    kind = _kind(file, kind, given, flags)
    notices: list[str] = []
    try:
        with keeping_accounts() as accounts, warnings.catch_warnings(action="always"):
            warnings.showwarning = lambda message, *_, **__: notices.append(str(message))
            totals = _study_totals(file) if kind == "study" else _file_totals(kind, file, fleet, flags)
    except InputError:
        for notice in dict.fromkeys(notices):  # they may explain the refusal
            notify(notice)
        raise
    print_inspection(Inspection(str(file), kind, totals, accounts, list(dict.fromkeys(notices))), as_json)


def _kind(file: Path, named: str | None, given: Mapping[str, str], flags: Mapping[str, Any]) -> str:
    """Return the kind of file, having checked that the `given` flags apply to it."""
    from explorer.study.kinds import kind_of

    takes = {kind: set(table.keys) - {"satellites"} for kind, table in _FILES.items()}
    takes["study"] = set()
    takes["modules"] |= {"fleet", "satellites"}
    if named is not None and named not in takes:
        raise unknown("kind", named, takes)
    possible = [kind for kind in _FILES if takes[kind] >= set(given)]
    if {pair.partition("=")[0].strip() for pair in flags["columns"] or ()} & {"name", "count"}:
        possible = ["modules"]
    kind = named or kind_of(file, possible, flags["sheet"], flags["encoding"])
    if idle := [flag for key, flag in given.items() if key not in takes[kind]]:
        way = "Set it in the study." if kind == "study" else "If it is something else, give --kind."
        raise InputError(f"{file} is read as --kind {kind}, for which {idle[0]} has no effect. {way}")
    return kind


def _file_totals(kind: str, file: Path, fleet: Path | None, flags: Mapping[str, Any]) -> "Totals":
    from explorer.cli import totals
    from explorer.study import files
    from explorer.study.launches import launch_parameters

    satellites = None
    if fleet or flags["satellites"]:
        if fleet and flags["satellites"]:
            raise InputError("Give --fleet or --satellites, not both.")
        served = files.file_table("fleet", fleet, {"satellites": flags["satellites"]})
        try:
            satellites = len(files.study_fleet(served, Path()))
        except InputError as error:
            way = " Inspect the fleet by itself, and give its size here as --satellites N." if fleet else ""
            raise InputError(f"{error}{way}") from None
    with _FILES[kind].reading(file, flags) as table:
        if kind == "fleet":
            return totals.fleet_totals(files.study_fleet(table, Path()))
        if kind == "designs":
            return totals.design_totals(*files.study_designs(table, Path()))
        if kind == "launches":
            log = files.study_launches(table, Path())
            launch_parameters(table, log, {})  # for its checks and notices
            return totals.launch_totals(log)
        return totals.module_totals(files.study_modules(table, Path(), satellites))


def _study_totals(file: Path) -> "Totals":
    from explorer.cli.totals import whole_study_totals
    from explorer.models import model_for
    from explorer.study.loading import load_study

    study = load_study(file)
    model_for(study.problem)  # it refuses what the model cannot answer
    return whole_study_totals(study)
