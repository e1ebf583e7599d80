"""Commands that answer for designs given as flags, and the one that checks a cube's."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from explorer.cli.file_flags import FileFlags
from explorer.cli.options import AsJson, Command, CubePath, Sel, flag_values, parameter_flag, with_flags
from explorer.cli.printing import print_json, print_pairs, print_records
from explorer.errors import InputError
from explorer.vocabulary.quantities import MODULE_TYPE, PARAMETERS, RESULTS

if TYPE_CHECKING:
    import xarray as xr

    from explorer.vocabulary.problem import Problem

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
_WORST_SHOWN = 5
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
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Size or rate the depot of a design. Values may carry units ("90 d"); repeat a flag for a grid."""
    _answer(_problem(model, flags, fleet, launches, modules, {}), as_json)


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
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Simulate a design, by default in its steady state. Repeat a flag for a grid."""
    from explorer.vocabulary.settings import simulation_settings

    settings = simulation_settings(ordering, runs, horizon, warmup, seed)
    _answer(_problem("simulation", flags, fleet, launches, modules, settings), as_json)


def verify(
    cube: CubePath,
    samples: Annotated[int, typer.Option(metavar="N", help="Designs to simulate.")] = 100,
    sel: Sel = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Simulate a sample of a cube's designs, and report the model's error and where it is worst."""
    from explorer.analysis import checks
    from explorer.analysis.subcube import selected
    from explorer.cube.opening import open_cube

    check = checks.verify(selected(open_cube(cube), sel or ()), samples, seed)
    summary = {str(name): value.item() for name, value in check.data_vars.items() if not value.ndim}
    designs = check.drop_vars(list(summary))
    if as_json:
        print_json({"model": check.attrs["model"], **summary, "designs": _records(designs)})
    else:
        _print_check(designs, summary)


def _print_check(designs: "xr.Dataset", summary: Mapping[str, float]) -> None:
    print(f"The {designs.attrs['model']} model against simulation, on {designs.sizes['design']} designs.\n")
    pairs = {
        "error in mean wait, median": f"{summary['median_error']:.1%} ± {summary['median_error_se']:.1%}",
        "95th percentile": f"{summary['p95_error']:.1%} ± {summary['p95_error_se']:.1%}",
        "worst": f"{summary['worst_error']:.1%} ± {designs['wait_error_se'].values[0]:.1%}",
        "noise of the simulation, median": f"{designs['wait_error_se'].median().item():.1%}",
    }
    for name in ("fill_rate", "on_time", "order_rate"):
        if f"model_{name}" in designs and designs[f"model_{name}"].notnull().all():
            pairs[f"{name.replace('_', ' ')}, worst"] = _worst_of(designs, name)
    print_pairs(pairs)
    print("\nWhere the wait is worst:\n")
    worst = designs[["capacity", "model_wait", "simulated_wait", "wait_error", "wait_error_se"]]
    worst = worst.drop_vars("launch_rate").isel(design=slice(_WORST_SHOWN))
    records = [
        record
        | {"wait_error": f"{record['wait_error']:+.1%}", "wait_error_se": f"{record['wait_error_se']:.1%}"}
        for record in _records(worst)
    ]
    print_records(records, _UNITS | dict.fromkeys(["model_wait", "simulated_wait"], "h"))


def _worst_of(designs: "xr.Dataset", name: str) -> str:
    """Say where a result is furthest from its simulated value; a rate, relatively."""
    claimed, found = designs[f"model_{name}"].values, designs[f"simulated_{name}"].values
    is_share = _UNITS[name] == "1"
    place = int((abs(claimed - found) / (1 if is_share else claimed)).argmax())
    worst, form = designs.isel(design=place), ".4f" if is_share else ".4g"
    given = [key for key in PARAMETERS if key in worst.variables and key != "launch_rate"]
    where = ", ".join(f"{key} {worst[key].item():g}" for key in given)
    return f"{claimed[place]:{form}} in the cube and {found[place]:{form}} in simulation, at {where}"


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


def _answer(problem: "Problem", as_json: bool) -> None:
    """Print each design with its results. In JSON one design is an object, and a grid a list."""
    from explorer.running.checks.paper_warning import warn_if_doubtful
    from explorer.running.evaluation import solve_in_memory

    sizes, results = problem.space.sizes, solve_in_memory(problem)
    warn_if_doubtful(problem, results)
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


def _type_rows(record: Mapping[str, Any], axes: Iterable[str], by_type: list[str]) -> list[dict[str, Any]]:
    design = {axis: record[axis] for axis in axes}
    rows = zip(*(record[name] for name in by_type), strict=True)
    return [design | dict(zip(by_type, row, strict=True)) for row in rows]
