"""Commands that answer for designs given as flags, and the one that checks a cube's."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from explorer.cli.file_flags import FileFlags
from explorer.cli.options import (
    AsJson,
    Command,
    CubePath,
    Everything,
    Sel,
    flag_values,
    parameter_flag,
    with_flags,
)
from explorer.cli.printing import print_json, print_records
from explorer.errors import InputError
from explorer.vocabulary.quantities import MODULE_TYPE, PARAMETERS, RESULTS

if TYPE_CHECKING:
    import xarray as xr

    from explorer.vocabulary.problem import Problem
    from explorer.vocabulary.space import Labelled

FleetFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Element sets or a table. Default: the paper's fleet.")
]
LaunchesFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A launch log, which gives the launch interval.")
]
ModulesFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of module types: name, count, mtbf and more.")
]
Seed = Annotated[int, typer.Option(help="Fixes the random numbers.")]

_UNITS = {name: quantity.unit for name, quantity in {**PARAMETERS, **RESULTS}.items()}
_FILES = {name: FileFlags(name, prefixed=True) for name in ("fleet", "launches", "modules")}


def _with_design_flags(command: Command) -> Command:
    """Add a flag for each parameter, and those for reading files, which --help only lists."""
    lists = "\n\n".join(flags.overview() for flags in _FILES.values())
    command.epilog = f"These flags say how to read a file. `inspect --help` explains them.\n\n{lists}"  # type: ignore[attr-defined]
    for_files = [flags.declared(key) for flags in _FILES.values() for key in flags.keys]
    return with_flags(map(parameter_flag, PARAMETERS), for_files)(command)


@_with_design_flags
def evaluate(
    fleet: FleetFile = None,
    launches: LaunchesFile = None,
    modules: ModulesFile = None,
    model: Annotated[str | None, typer.Option(help="paper or refined. Default: paper, if it can.")] = None,
    everything: Everything = False,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Size or rate the depot of a design. Values may carry units ("90 d"); repeat a flag for a grid."""
    _answer(_problem(model, flags, fleet, launches, modules, {}), flags, everything, as_json)


@_with_design_flags
def simulate(
    fleet: FleetFile = None,
    launches: LaunchesFile = None,
    modules: ModulesFile = None,
    ordering: Annotated[str, typer.Option(help="backorders or stock.")] = "backorders",
    runs: Annotated[int | None, typer.Option(help="Independent runs. Default: 64.")] = None,
    horizon: Annotated[str | None, typer.Option(metavar="TIME", help="Of a run. Default: by design.")] = None,
    warmup: Annotated[str | None, typer.Option(metavar="TIME", help="Before it. Default: by design.")] = None,
    seed: Seed = 0,
    everything: Everything = False,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Simulate a design, by default in its steady state. Repeat a flag for a grid."""
    from explorer.vocabulary.settings import simulation_settings

    settings = simulation_settings(ordering, runs, horizon, warmup, seed)
    _answer(_problem("simulation", flags, fleet, launches, modules, settings), flags, everything, as_json)


def verify(
    cube: CubePath,
    samples: Annotated[int, typer.Option(metavar="N", help="Designs to simulate.")] = 100,
    sel: Sel = None,
    seed: Seed = 0,
    everything: Everything = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a sample of a cube's designs, and report the model's error and where it is worst."""
    from explorer.analysis import checks
    from explorer.analysis.subcube import selected
    from explorer.cli.answers import print_check
    from explorer.cli.tables import print_designs
    from explorer.cube.opening import open_cube

    sampled = selected(open_cube(cube), sel or ())
    check = checks.verify(sampled, samples, seed)
    summary = {str(name): value.item() for name, value in check.data_vars.items() if not value.ndim}
    designs = check.drop_vars(list(summary))
    if as_json:
        print_json({"model": check.attrs["model"], **summary, "designs": _records(designs)})
    elif everything:
        print_designs(check, as_json, samples)
    else:
        print_check(check, sampled)


def _records(designs: "xr.Dataset") -> list[dict[str, Any]]:
    table = designs.to_dataframe()[[*designs.coords, *designs.data_vars]]
    records: list[dict[str, Any]] = table.to_dict("records")
    return records


def _problem(
    model: str | None,
    flags: Mapping[str, Any],
    fleet: Path | None,
    launches: Path | None,
    modules: Path | None,
    settings: Mapping[str, Any],
) -> "Problem":
    from explorer.study.files import study_fleet, study_modules
    from explorer.vocabulary.problem import Problem, chosen_model
    from explorer.vocabulary.space import build_space

    parameters = flag_values({name: flags[name] for name in PARAMETERS})
    with _FILES["fleet"].reading(fleet, flags) as table:
        served = study_fleet(table, Path())
        satellites = len(served) if table else None
    with _FILES["modules"].reading(modules, flags) as table:
        types = study_modules(table, Path(), satellites) if table else None
    logged, caveats = _logged(launches, flags, parameters)
    space = build_space(parameters | logged, types)
    return Problem(chosen_model(model, space, served, types), space, served, settings, types, caveats)


def _logged(
    launches: Path | None, flags: Mapping[str, Any], given: Mapping[str, Any]
) -> tuple[dict[str, float], tuple[str, ...]]:
    """Return the parameters that a launch log sets, and its caveats."""
    from explorer.study.files import study_launches

    with _FILES["launches"].reading(launches, flags) as table:
        if table is None:
            return {}, ()
        from explorer.study.launches import launch_parameters

        logged, caveats = launch_parameters(table, study_launches(table, Path()), given)
    if twice := [name for name in (*logged, "launch_rate") if flags[name]]:
        raise InputError(f"Give --{twice[0].replace('_', '-')} or take it from --launches, not both.")
    return logged, caveats


def _answer(problem: "Problem", flags: Mapping[str, Any], everything: bool, as_json: bool) -> None:
    """Print each design with its results. In JSON one design is an object, and a grid a list."""
    from explorer.running.checks.paper_warning import warn_if_doubtful
    from explorer.running.evaluation import solve_in_memory

    sizes, results = problem.space.sizes, solve_in_memory(problem)
    warn_if_doubtful(problem, results)
    if not (as_json or everything):
        _print_briefly(problem, results, {name: flags[name] for name in PARAMETERS if flags[name]})
        return
    arrays = problem.coordinates() | results
    by_type = [name for name, array in arrays.items() if MODULE_TYPE in array.dims]
    columns = [array.by_design(sizes).tolist() for array in arrays.values()]
    records = [dict(zip(arrays, row, strict=True)) for row in zip(*columns, strict=True)]
    if as_json:
        print_json(records if sizes else records[0])
        return
    print_records([{key: record[key] for key in arrays if key not in by_type} for record in records], _UNITS)
    if by_type:
        print()
        print_records([row for record in records for row in _type_rows(record, sizes, by_type)], _UNITS)


def _print_briefly(problem: "Problem", results: Mapping[str, "Labelled"], typed: Mapping[str, Any]) -> None:
    import xarray as xr

    from explorer.cli.answers import print_evaluated

    coords = {name: (array.dims, array.values) for name, array in problem.coordinates().items()}
    variables = {name: (array.dims, array.values) for name, array in results.items() if name not in coords}
    print_evaluated(xr.Dataset(variables, coords), typed, problem.model)


def _type_rows(record: Mapping[str, Any], axes: Iterable[str], by_type: list[str]) -> list[dict[str, Any]]:
    design = {axis: record[axis] for axis in axes}
    rows = zip(*(record[name] for name in by_type), strict=True)
    return [design | dict(zip(by_type, row, strict=True)) for row in rows]
