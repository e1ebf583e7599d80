"""Commands that turn a cube into a decision."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from explorer.cli.locales import as_typed
from explorer.cli.options import AsJson, Command, CubePath, Sel
from explorer.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def _repeatable(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.", show_default=False)


Words = list[str] | None
Minimize = Annotated[Words, _repeatable("NAME", "A result or parameter of which less is better.")]
Maximize = Annotated[Words, _repeatable("NAME", "A result or parameter of which more is better.")]
Where = Annotated[Words, _repeatable("CONDITION", 'A constraint, such as "mean_wait <= 3 d".')]
By = Annotated[Words, _repeatable("NAME", "Answer for each value of this parameter.")]
Price = Annotated[Words, _repeatable("NAME=VALUE", "Set one rate of [costs].")]
Costs = Annotated[
    Path | None, typer.Option(metavar="FILE", help="TOML with a [costs] table. Default: the study's own.")
]
Limit = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Print N rows at most. Default: 1000, or all in JSON.")
]
Across = Annotated[Words, _repeatable("NAME", "Choose one design for all values of this axis.")]
Rule = Annotated[str, typer.Option(metavar="mean|worst|regret", help="How to judge a design across them.")]
Share = Annotated[str, typer.Option(metavar="SHARE", help="In how much of them the constraints must hold.")]
Weights = Annotated[
    str | None,
    typer.Option(metavar="TEXT", help='Weigh them: "1,2,1", or "7 failures in 40 module-years" for mtbf.'),
]
Workers = Annotated[int | None, typer.Option(metavar="N", min=1, help="Use N threads. Default: all cores.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask scheduler: its address or file.")
]
Cluster = Annotated[
    Path | None, typer.Option(metavar="STUDY", help="Start the worker jobs of this study's [cluster].")
]


def best(
    cube: CubePath,
    minimize: Minimize = None,
    maximize: Maximize = None,
    where: Where = None,
    by: By = None,
    across: Across = None,
    rule: Rule = "mean",
    share: Share = "1",
    weights: Weights = None,
    confirm: Annotated[
        bool,
        typer.Option("--confirm", help="Simulate the best designs in turn until one meets the constraints."),
    ] = False,
    sel: Sel = None,
    costs: Costs = None,
    price: Price = None,
    limit: Limit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Find the best design that meets the constraints, by default the smallest depot.

    Further objectives break ties.
    """
    from explorer.analysis import decisions
    from explorer.cli.tables import print_designs

    options = {"where": where, "by": _names(by), **_uncertainty(across, rule, share, weights)}
    designs = _opened(cube, sel, costs, price)
    with _client(workers, scheduler, cluster) as client:
        choice = decisions.best(
            designs, *_objectives(minimize, maximize), **options, confirm=confirm, client=client
        )
    print_designs(choice, as_json, limit)


def pareto(
    cube: CubePath,
    minimize: Minimize = None,
    maximize: Maximize = None,
    where: Where = None,
    by: By = None,
    across: Across = None,
    rule: Rule = "mean",
    share: Share = "1",
    weights: Weights = None,
    ties: Annotated[str, typer.Option(metavar="all|first", help="Which of equal designs to keep.")] = "all",
    sel: Sel = None,
    costs: Costs = None,
    price: Price = None,
    limit: Limit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """List the designs that no other beats, by default in capacity and mean wait."""
    from explorer.analysis import decisions
    from explorer.cli.tables import print_designs

    options = {"where": where, "by": _names(by), "ties": ties, **_uncertainty(across, rule, share, weights)}
    designs = _opened(cube, sel, costs, price)
    with _client(workers, scheduler, cluster) as client:
        front = decisions.pareto(designs, *_objectives(minimize, maximize), **options, client=client)
    print_designs(front, as_json, limit)


def knee(
    cube: CubePath,
    sel: Sel = None,
    costs: Costs = None,
    price: Price = None,
    limit: Limit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Find where more capacity stops paying, in every scenario."""
    from explorer.analysis import decisions
    from explorer.cli.tables import print_designs

    designs = _opened(cube, sel, costs, price)
    with _client(workers, scheduler, cluster) as client:
        print_designs(decisions.knee(designs, client=client), as_json, limit)


def sensitivity(
    cube: CubePath,
    result: Annotated[str, typer.Argument(metavar="[RESULT]", help="The result to explain.")] = "mean_wait",
    sel: Sel = None,
    costs: Costs = None,
    price: Price = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Share a result's variance out among the axes, the most influential first."""
    from explorer.analysis import decisions
    from explorer.cli.tables import print_designs

    designs = _opened(cube, sel, costs, price)
    with _client(workers, scheduler, cluster) as client:
        indices = decisions.sensitivity(designs, _name(result), client=client)
    print_designs(indices.sortby(-indices["total"]), as_json)


def report(
    cube: CubePath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
    title: Annotated[str | None, typer.Option(help="Default: the cube's name.")] = None,
    minimize: Minimize = None,
    maximize: Maximize = None,
    where: Where = None,
    by: By = None,
    across: Across = None,
    rule: Rule = "mean",
    share: Share = "1",
    weights: Weights = None,
    samples: Annotated[int, typer.Option(metavar="N", min=0, help="Designs to check by simulation.")] = 50,
    sel: Sel = None,
    costs: Costs = None,
    price: Price = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Write one HTML file that works offline: findings, curves, maps, trade-offs and checks."""
    from explorer.cli.printing import print_json
    from explorer.report.page import write_report

    designs = _opened(cube, sel, costs, price)
    with _client(workers, scheduler, cluster) as client:
        path = write_report(
            designs,
            out,
            title=title or as_typed(cube.resolve().stem),
            minimize=_names(minimize),
            maximize=_names(maximize),
            where=where,
            by=_names(by),
            **_uncertainty(across, rule, share, weights),
            samples=samples,
            client=client,
        )
    if as_json:
        print_json({"report": str(path), "bytes": path.stat().st_size})
    else:
        print(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB).")


def _opened(path: Path, selections: Words, costs: Path | None, prices: Words) -> "xr.Dataset":
    """Open the selected part of a cube, with costs if there are prices."""
    from explorer.analysis.costs import add_costs, price_table, study_prices
    from explorer.analysis.selection import selected
    from explorer.analysis.stock import with_totals
    from explorer.cube.opening import open_cube
    from explorer.vocabulary.quantities import MODULE_TYPE

    def narrowed(whole: "xr.Dataset", texts: list[str]) -> "xr.Dataset":
        part = selected(whole, texts)
        return part.squeeze([dim for dim, size in part.sizes.items() if size == 1 < whole.sizes[dim]])

    # Costs and totals are sums over all types, so one is selected only after them.
    of_types = [text for text in selections or () if text.partition("=")[0].strip() == MODULE_TYPE]
    cube = narrowed(open_cube(path), [text for text in selections or () if text not in of_types])
    if costs or prices or study_prices(cube):
        cube = add_costs(cube, {**price_table(cube, costs), **dict(map(_price, prices or ()))})
    return narrowed(with_totals(cube), of_types) if of_types else cube


@contextmanager
def _client(workers: int | None, scheduler: str | None, cluster: Path | None) -> Iterator[str | Path | None]:
    """Yield the `client` that the flags stand for."""
    import dask.config

    if sum(flag is not None for flag in (workers, scheduler, cluster)) > 1:
        raise InputError("Give only one of --workers, --scheduler and --cluster.")
    with dask.config.set({"num_workers": workers} if workers else {}):
        if cluster and cluster.suffix.lower() != ".toml":
            raise InputError(f"--cluster {cluster} is not a study. Give a .toml file with a [cluster] table.")
        yield cluster or scheduler


def _uncertainty(across: Words, rule: str, share: str, weights: str | None) -> dict[str, Any]:
    is_list = weights is not None and "fail" not in weights.lower()
    given = weights.split(",") if weights and is_list else weights
    return {"across": _names(across), "rule": rule, "share": share, "weights": given}


def _price(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--price {text!r} is not allowed. Write it like spare_price=2e6.")
    return _name(name), value


def _objectives(minimize: Words, maximize: Words) -> tuple[Words, Words]:
    return (_names(minimize), _names(maximize)) if minimize or maximize else (["capacity", "mean_wait"], None)


def _names(words: Words) -> list[str] | None:
    """Split lists that are written with commas."""
    return None if words is None else [_name(part) for word in words for part in word.split(",")]


def _name(word: str) -> str:
    """Accept `lead-time`, which is how the flags of other commands spell it."""
    if word.startswith("-"):
        raise InputError(f"Expected a name, but found the option {word}. Is the value before it missing?")
    return word.strip().replace("-", "_")


COMMANDS: tuple[Command, ...] = (best, pareto, knee, sensitivity, report)
