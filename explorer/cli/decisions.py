"""Commands that turn a cube into a decision."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import explorer
from explorer.cli.locales import as_typed
from explorer.cli.options import AsJson, Command, CubePath, Everything, Sel, flags_of, with_flags
from explorer.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def _repeatable(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.", show_default=False)


Words = list[str] | None
Limit = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Print N rows at most. Default: 1000, or all in JSON.")
]
Rule = Annotated[str, typer.Option(metavar="mean|worst|regret", help="How to judge a design across them.")]
Share = Annotated[str, typer.Option(metavar="SHARE", help="In how much of them the constraints must hold.")]
Weights = Annotated[
    str | None,
    typer.Option(metavar="TEXT", help='Weigh them: "1,2,1", or for lives "7 failures in 40 module-years".'),
]
Costs = Annotated[
    Path | None, typer.Option(metavar="FILE", help="TOML with a [costs] table. Default: the study's own.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", min=1, help="Use N threads. Default: all cores.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask scheduler: its address or file.")
]
Cluster = Annotated[
    Path | None, typer.Option(metavar="STUDY", help="Start the worker jobs of this study's [cluster].")
]


def question_of(
    minimize: Annotated[Words, _repeatable("NAME", "A result or parameter of which less is better.")] = None,
    maximize: Annotated[Words, _repeatable("NAME", "A result or parameter of which more is better.")] = None,
    where: Annotated[Words, _repeatable("CONDITION", 'A constraint, such as "mean_wait <= 3 d".')] = None,
    by: Annotated[Words, _repeatable("NAME", "Answer for each value of this parameter.")] = None,
    across: Annotated[Words, _repeatable("NAME", "Choose one design for all values of this axis.")] = None,
    rule: Rule = "mean",
    share: Share = "1",
    weights: Weights = None,
    **_: Any,
) -> dict[str, Any]:
    """Return the arguments that `best`, `pareto` and `write_report` share."""
    names = {"minimize": minimize, "maximize": maximize, "by": by, "across": across}
    given = weights.split(",") if weights and "fail" not in weights.lower() else weights
    others = {"where": where, "rule": rule, "share": share, "weights": given}
    return {key: _names(words) for key, words in names.items()} | others


@contextmanager
def opened_designs(
    cube: Path,
    sel: Sel = None,
    costs: Costs = None,
    price: Annotated[Words, _repeatable("NAME=VALUE", "Set one rate of [costs].")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    **_: Any,
) -> Iterator[tuple["xr.Dataset", str | Path | None]]:
    """Yield the designs to analyse, and the `client` that reads them."""
    import dask.config

    designs = _opened(cube, sel, costs, price)
    if sum(flag is not None for flag in (workers, scheduler, cluster)) > 1:
        raise InputError("Give only one of --workers, --scheduler and --cluster.")
    if cluster and cluster.suffix.lower() != ".toml":
        raise InputError(f"--cluster {cluster} is not a study. Give a .toml file with a [cluster] table.")
    with dask.config.set({"num_workers": workers} if workers else {}):
        yield designs, cluster or scheduler


QUESTION_FLAGS, SOURCE_FLAGS = flags_of(question_of), flags_of(opened_designs)


@with_flags(QUESTION_FLAGS, SOURCE_FLAGS)
def best(
    cube: CubePath,
    confirm: Annotated[
        bool,
        typer.Option("--confirm", help="Simulate the best designs in turn until one meets the constraints."),
    ] = False,
    limit: Limit = None,
    everything: Everything = False,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Find the best design that meets the constraints, by default the smallest depot.

    Further objectives break ties.
    """
    from explorer.analysis.decisions import runners_up, shortfalls, with_objectives
    from explorer.cli import answers
    from explorer.cli.printing import suggest
    from explorer.cli.tables import print_designs

    question = with_objectives(question_of(**flags))
    with opened_designs(cube, **flags) as (designs, client):
        answer = explorer.best(designs, **question, confirm=confirm, client=client)
        # A second pass is not worth a second wait in a cluster's queue.
        can_look_again = not flags.get("cluster")
        if as_json:
            print_designs(answer, as_json, limit)
            return
        if not answer["feasible"].any():
            answers.print_infeasible(answer, shortfalls(designs, answer, client) if can_look_again else [])
            return
        if everything:
            print_designs(answer, as_json, limit)
        elif answer["feasible"].ndim:
            answers.print_bests(answer, designs, limit)
        else:
            answers.print_best(
                answer, designs, runners_up(designs, answer, client) if can_look_again else [], limit
            )
    if confirm or designs.attrs.get("model") == "simulation":
        suggest("Next, draw it:", [*repeated_for("plot", cube, flags), ["--out", "figure.png"]])
    else:
        suggest("Next, check the choice by simulation:", [*repeated_for("best", cube, flags), ["--confirm"]])


def repeated_for(command: str, cube: Path, flags: Mapping[str, Any]) -> list[list[str]]:
    """Write another command with the same cube, question and selection."""
    parts = [[command, f"./{cube}" if str(cube).startswith("-") else str(cube)]]
    for flag in QUESTION_FLAGS + SOURCE_FLAGS:
        if (given := flags[flag.name]) and given != flag.default:
            values = given if isinstance(given, list) else [given]
            parts += [[f"--{flag.name}", str(value)] for value in values]
    return parts


@with_flags(QUESTION_FLAGS, SOURCE_FLAGS)
def pareto(
    cube: CubePath,
    ties: Annotated[str, typer.Option(metavar="all|first", help="Which of equal designs to keep.")] = "all",
    limit: Limit = None,
    everything: Everything = False,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """List the designs that no other beats, by default in capacity and mean wait."""
    from explorer.analysis.decisions import shortfalls, with_objectives
    from explorer.cli import answers
    from explorer.cli.tables import print_designs

    question = with_objectives({**question_of(**flags), "ties": ties})
    with opened_designs(cube, **flags) as (designs, client):
        front = explorer.pareto(designs, **question, client=client)
        if not as_json and not front.sizes["design"]:
            answers.print_infeasible(front, [] if flags["cluster"] else shortfalls(designs, front, client))
        elif as_json or everything:
            print_designs(front, as_json, limit)
        else:
            answers.print_front(front, designs, limit)


@with_flags([], SOURCE_FLAGS)
def knee(
    cube: CubePath, limit: Limit = None, everything: Everything = False, as_json: AsJson = False, **flags: Any
) -> None:
    """Find where more capacity stops paying, in every scenario."""
    from explorer.cli.answers import print_knees
    from explorer.cli.tables import print_designs

    with opened_designs(cube, **flags) as (designs, client):
        knees = explorer.knee(designs, client=client)
        if as_json or everything:
            print_designs(knees, as_json, limit)
        else:
            print_knees(knees, designs, limit)


@with_flags([], SOURCE_FLAGS)
def sensitivity(
    cube: CubePath,
    result: Annotated[str, typer.Argument(metavar="[RESULT]", help="The result to explain.")] = "mean_wait",
    everything: Everything = False,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Share a result's variance out among the axes, the most influential first."""
    from explorer.cli.answers import print_indices
    from explorer.cli.tables import print_designs

    with opened_designs(cube, **flags) as (designs, client):
        indices = explorer.sensitivity(designs, _name(result), client=client)
    indices = indices.sortby(-indices["total"])
    if as_json or everything:
        print_designs(indices, as_json)
    else:
        print_indices(indices, designs)


@with_flags(QUESTION_FLAGS, SOURCE_FLAGS)
def report(
    cube: CubePath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
    title: Annotated[str | None, typer.Option(help="Default: the cube's name.")] = None,
    samples: Annotated[int, typer.Option(metavar="N", min=0, help="Designs to check by simulation.")] = 50,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Write one HTML file that works offline: findings, curves, maps, trade-offs and checks."""
    from explorer.cli.printing import print_json

    question, title = question_of(**flags), title or as_typed(cube.resolve().stem)
    with opened_designs(cube, **flags) as (designs, client):
        path = explorer.write_report(designs, out, title=title, **question, samples=samples, client=client)
    if as_json:
        print_json({"report": str(path), "bytes": path.stat().st_size})
    else:
        print(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB).")


def _opened(path: Path, selections: Words, costs: Path | None, prices: Words) -> "xr.Dataset":
    """Open the selected part of a cube, with costs if there are prices."""
    from explorer.analysis.costs import add_costs, has_prices, price_table, warn_if_overruled
    from explorer.analysis.stock_totals import with_totals
    from explorer.analysis.subcube import selected
    from explorer.cube.opening import open_cube
    from explorer.vocabulary.quantities import MODULE_TYPE

    def narrowed(whole: "xr.Dataset", texts: list[str]) -> "xr.Dataset":
        part = selected(whole, texts)
        return part.squeeze([dim for dim, size in part.sizes.items() if size == 1 < whole.sizes[dim]])

    # Costs and totals are sums over all types, so one is selected only after them.
    of_types = [text for text in selections or () if text.partition("=")[0].strip() == MODULE_TYPE]
    cube = narrowed(open_cube(path), [text for text in selections or () if text not in of_types])
    if costs or prices or has_prices(cube):
        rates = dict(map(_price, prices or ()))
        cube = add_costs(cube, {**price_table(cube, costs), **rates})
        warn_if_overruled(cube, rates)
    return narrowed(with_totals(cube), of_types) if of_types else cube


def _price(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--price {text!r} is not allowed. Write it like spare_price=2e6.")
    return _name(name), value


def _names(words: Words) -> list[str] | None:
    """Split lists that are written with commas."""
    return None if words is None else [_name(part) for word in words for part in word.split(",")]


def _name(word: str) -> str:
    """Accept `lead-time`, which is how the flags of other commands spell it."""
    if word.startswith("-"):
        raise InputError(f"Expected a name, but found the option {word}. Is the value before it missing?")
    return word.strip().replace("-", "_")


COMMANDS: tuple[Command, ...] = (best, pareto, knee, sensitivity, report)
