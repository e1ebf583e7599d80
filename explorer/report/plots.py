"""Matplotlib plots. Each draws on the axes that it is given, or on a new figure, and returns them."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D

from explorer.analysis.decisions import PREFIX, curves_of, knees_along
from explorer.analysis.out_of_core import count_missing, masked, warn_if_unfinished
from explorer.analysis.stock_totals import with_totals
from explorer.analysis.variables import checked_cube, list_dims, numeric, sizes_of, variable, without_types
from explorer.cube.attributes import recorded
from explorer.errors import InputError, listing
from explorer.report import labels
from explorer.report.labels import COLOURS
from explorer.vocabulary.values import Array

_FEW_CELLS = 5  # along an axis of a heat map, which then get a tick each
_MULTIPLES = ((1e9, "B"), (1e6, "M"))
_KNEE: dict[str, Any] = {
    "marker": "o",
    "markersize": 11,
    "fillstyle": "none",
    "markeredgewidth": 1.8,
    "linestyle": "",
}
_FLOOR: dict[str, Any] = {"linestyle": "--", "linewidth": 1}


def plot_wait(cube: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Plot mean wait against capacity, with the knee and the wait of a depot that never runs out.

    Select the scenarios first: each of up to eight gets a curve.
    """
    curves, dim = curves_of(without_types(checked_cube(cube)))
    others = {name: size for name, size in sizes_of(curves).items() if name != dim}
    if (count := int(np.prod(list(others.values())))) > len(COLOURS):
        raise InputError(
            f"{count:,} curves are too many; select up to {len(COLOURS)} along {listing(others)}."
        )
    warn_if_unfinished(cube, count_missing(cube))
    curves, ax = curves.compute(), _axes(ax)
    names = [name for name in labels.varying(curves) if dim not in curves[name].dims]
    for colour, place in zip(COLOURS, np.ndindex(*others.values()), strict=False):
        curve = curves.isel(dict(zip(others, place, strict=True)))
        _draw_curve(ax, curve, dim, colour, labels.describe(curve, names))
    _scale(ax.xaxis, curves, "capacity", masked(curves, "capacity").values)
    _scale(ax.yaxis, curves, "mean_wait", masked(curves, "mean_wait").values)
    marks = [Line2D([], [], color="0.3", label="Knee", **_KNEE)]
    if "mean_wait_no_stockout" in curves:
        marks.append(Line2D([], [], color="0.3", label="No stockout", **_FLOOR))
    _legend(ax, *marks)
    return ax


def plot_heatmap(
    cube: xr.Dataset,
    result: str = "mean_wait",
    x: str | None = None,
    y: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot a result over two axes, with contours. Designs that are not ok are grey.

    Select one value of every other axis first. `x` and `y` say which of the two goes where.
    """
    numeric(checked_cube(cube), result)
    plane, x, y = _plane(without_types(with_totals(cube)), x, y)
    warn_if_unfinished(plane, count_missing(plane))
    dims = [variable(plane, name).dims[0] for name in (y, x)]
    values = masked(plane, result).variable.set_dims(dict(plane.sizes)).transpose(*dims).values  # type: ignore[no-untyped-call]
    if not np.isfinite(values).any():
        raise InputError(f"No design of this selection is ok and has a {result}.")
    ax, log = _axes(ax), labels.is_logarithmic(plane, result, values)
    (xs, x_edges), (ys, y_edges) = _cells(ax.xaxis, plane, x), _cells(ax.yaxis, plane, y)
    mesh = ax.pcolormesh(x_edges, y_edges, values, norm="log" if log else "linear")
    ax.figure.colorbar(
        mesh,
        ax=ax,
        label=labels.label(plane, result),
        format=_plain_numbers(),
        ticks=_log_ticks(values) if log else None,
    )
    ax.set_facecolor("0.85")
    ax.grid(False)
    _draw_contours(ax, xs, ys, values, log)
    return ax


def plot_pareto(
    front: xr.Dataset, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot what `pareto` returned, by default its first two objectives. A third is shown as colour."""
    objectives = recorded(checked_cube(front).attrs, "objectives") or {}
    if "across" in front.attrs:  # robust designs are drawn as they were judged
        across = recorded(front.attrs, "across")
        front = front.drop_dims(across["axes"], errors="ignore")
        objectives = {
            PREFIX + name: 1 if across["rule"] == "regret" else sign for name, sign in objectives.items()
        }
        x, y = (PREFIX + name if name and PREFIX + name in front else name for name in (x, y))
    unused = [name for name in objectives if name not in (x, y)]
    if len(sizes_of(front)) != 1 or len(unused) < [x, y].count(None):
        raise InputError("plot_pareto takes what explorer.pareto returns, or a list of designs with x and y.")
    x, y = x or unused.pop(0), y or unused.pop(0)
    (xs, x_ticks), (ys, y_ticks) = _placed(front, x), _placed(front, y)
    ax = _axes(ax)
    if unused:
        colours, ticks = _placed(front, unused[0])
        points = ax.scatter(xs, ys, c=colours, s=22)
        bar = ax.figure.colorbar(points, ax=ax, label=labels.label(front, unused[0]), format=_plain_numbers())
        if ticks:
            bar.set_ticks(range(len(ticks)), labels=ticks)
    else:
        _draw_fronts(ax, front, xs, ys, objectives[x] if {x, y} == set(objectives) else 0)
    for axis, name, values, ticks in ((ax.xaxis, x, xs, x_ticks), (ax.yaxis, y, ys, y_ticks)):
        _scale(axis, front, name, values)
        if ticks:
            axis.set_ticks(range(len(ticks)), ticks)
    return ax


def plot_sensitivity(indices: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Plot what `sensitivity` returned as bars, with the most influential axis on top."""
    if not {"first_order", "total"} <= set(checked_cube(indices).data_vars):
        raise InputError("plot_sensitivity takes what explorer.sensitivity returns.")
    ranked, ax = indices.sortby("total"), _axes(ax)
    rows = np.arange(ranked.sizes["parameter"])
    for name, text, shift, colour in (
        ("total", "With interactions (total)", 0.2, COLOURS[0]),
        ("first_order", "Alone (first order)", -0.2, COLOURS[5]),
    ):
        bars = ax.barh(rows + shift, ranked[name].values, height=0.4, color=colour, label=text)
        ax.bar_label(bars, fmt="%.3f", padding=3, fontsize="small")
    ax.set_yticks(rows, [labels.title(ranked, str(name)) for name in ranked["parameter"].values])
    ax.set_xlabel(
        f"Share of the variance of {labels.in_sentence(indices.attrs.get('long_name', 'the result'))}"
    )
    ax.margins(x=0.12)
    ax.grid(False, axis="y")
    ax.legend(loc="lower right", fontsize="small")
    return ax


def plot_along(cube: xr.Dataset, result: str, dim: str, ax: Axes) -> None:
    """Plot a result along the only axis of a cube."""
    values = np.broadcast_to(masked(cube, result).values, cube.sizes[dim])
    places = _cells(_axes(ax).xaxis, cube, dim)[0]
    order = np.argsort(places)
    ax.plot(
        places[order],
        values[order],
        "o-" if labels.is_continuous(cube[dim].values) else "o",
        color=COLOURS[0],
    )
    _scale(ax.yaxis, cube, result, values)


def plot_single(design: xr.Dataset, result: str, ax: Axes) -> None:
    """Plot one design's result as a bar, and beside its wait that of a depot that never runs out."""
    heights = {"This design": design[result].item()}
    if result == "mean_wait" and "mean_wait_no_stockout" in design:
        heights["With an endless depot"] = design["mean_wait_no_stockout"].item()
    bars = _axes(ax).bar(list(heights), list(heights.values()), width=0.5, color=COLOURS[0])
    ax.bar_label(bars, fmt="%.3g", padding=3)
    ax.set_ylabel(labels.label(design, result), parse_math=False)


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # which chooses a backend, so only when a figure is needed

        ax = pyplot.subplots(layout="constrained")[1]
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    return ax


def _legend(ax: Axes, *marks: Line2D) -> None:
    """A user's name with dollar signs is no formula."""
    for text in ax.legend(handles=[*ax.get_legend_handles_labels()[0], *marks], fontsize="small").get_texts():
        text.set_parse_math(False)


def _plain_numbers() -> ticker.Formatter:
    def written(value: float, _: object) -> str:
        size, letter = next((pair for pair in _MULTIPLES if abs(value) >= pair[0]), (1, ""))
        return f"{value / size:,.10g}{letter}"

    return ticker.FuncFormatter(written)


def _log_ticks(values: Array) -> ticker.Locator:
    """Return as many round numbers a decade as there is room for."""
    decades = np.log10(values[np.isfinite(values)].max() / values[np.isfinite(values)].min())
    return ticker.LogLocator(subs=(1, 2, 5) if decades < 1.5 else (1, 3) if decades < 3 else (1,))


def _scale(axis: Axis, cube: xr.Dataset, name: str, values: Array) -> None:
    """Label an axis, and give it the study's scale."""
    axis.set_label_text(labels.label(cube, name), parse_math=False)
    finite = values[np.isfinite(values)]
    if labels.is_logarithmic(cube, name, values):
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        axis.set_major_locator(_log_ticks(values))
        axis.set_minor_formatter(ticker.NullFormatter())
    elif (finite == finite.round()).all():
        axis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_plain_numbers())


def _placed(designs: xr.Dataset, name: str) -> tuple[Array, list[str]]:
    """Return each design's value; or its rank, and the ranks' labels, if "no limit" is among them."""
    values = np.broadcast_to(numeric(designs, name).values, tuple(sizes_of(designs).values()))
    if not np.isinf(values).any():
        return values, []
    distinct, ranks = np.unique(values, return_inverse=True)
    return ranks, [labels.number(value) for value in distinct]


def _draw_curve(ax: Axes, curve: xr.Dataset, dim: str, colour: str, name: str) -> None:
    capacity, wait = (masked(curve, result).values for result in ("capacity", "mean_wait"))
    order = [place for place in np.argsort(capacity) if np.isfinite(capacity[place] + wait[place])]
    ax.plot(capacity[order], wait[order], ".-", color=colour, label=name)
    if (knee := knees_along(curve, dim))["found"]:
        ax.plot(knee["capacity"].item(), knee["mean_wait"].item(), color=colour, **_KNEE)
    if "mean_wait_no_stockout" in curve and order:
        ax.axhline(float(curve["mean_wait_no_stockout"].min()), color=colour, **_FLOOR)


def _plane(cube: xr.Dataset, x: str | None, y: str | None) -> tuple[xr.Dataset, str, str]:
    """Return the cube sorted along its two axes, and the names to show on them."""
    plane = cube.squeeze()
    if lists := list_dims(plane):
        raise InputError(f"A heat map needs a grid, but {lists[0]!r} holds a list of designs.")
    if len(plane.dims) != 2:
        axes = listing(sizes_of(plane), 20) or "none"
        raise InputError(
            f"A heat map needs two axes, but these vary: {axes}. Select one value of any others."
        )
    taken = [variable(plane, name).dims for name in (x, y) if name]
    free = [dim for dim in sizes_of(plane) if (dim,) not in taken]
    x, y = x or free.pop(0), y or free.pop(0)
    if {variable(plane, name).dims for name in (x, y)} != {(dim,) for dim in plane.dims}:
        raise InputError(f"x = {x!r} and y = {y!r} are not the two axes, {listing(sizes_of(plane))}.")
    along = (variable(plane, name) for name in (x, y))
    return plane.isel({array.dims[0]: np.argsort(array.values) for array in along}), x, y


def _cells(axis: Axis, plane: xr.Dataset, name: str) -> tuple[Array, Array]:
    """Set an axis of a heat map up, and return the centres and the edges of its cells."""
    values = variable(plane, name).values
    if not labels.is_continuous(values):
        axis.set_label_text(labels.label(plane, name), parse_math=False)
        axis.set_ticks(range(len(values)), [labels.number(value) for value in values], parse_math=False)
        return np.arange(len(values)), np.arange(len(values) + 1) - 0.5
    _scale(axis, plane, name, values)
    if len(values) <= _FEW_CELLS:
        axis.set_ticks(values, [labels.number(value) for value in values])
    log = labels.is_logarithmic(plane, name, values)
    centres = np.pad(np.log(values) if log else values.astype(float), 1, "reflect", reflect_type="odd")
    edges = (centres[1:] + centres[:-1]) / 2
    return values, np.exp(edges) if log else edges


def _draw_contours(ax: Axes, xs: Array, ys: Array, values: Array, log: bool) -> None:
    finite = values[np.isfinite(values)]
    low, high = finite.min(), finite.max()
    if low == high:
        return
    locator = _log_ticks(values) if log else ticker.MaxNLocator(7)
    if levels := [level for level in locator.tick_values(low, high) if low < level < high]:
        lines = ax.contour(xs, ys, values, levels, colors="white", linewidths=0.9)
        for text in ax.clabel(lines, fmt=_plain_numbers(), fontsize="small"):
            text.set_path_effects([patheffects.withStroke(linewidth=2, foreground="0.25")])


def _draw_fronts(ax: Axes, front: xr.Dataset, xs: Array, ys: Array, x_sign: int) -> None:
    """Draw each scenario's designs, joined by the edge of what they dominate if `x_sign` is not 0."""
    by = [name for name in recorded(front.attrs, "by") or [] if variable(front, name).ndim]
    scenarios: dict[tuple[Any, ...], list[int]] = {}
    for place, *key in zip(range(len(xs)), *(variable(front, name).values for name in by), strict=True):
        scenarios.setdefault(tuple(key), []).append(place)
    if len(scenarios) > len(COLOURS):
        ax.plot(xs, ys, ".", color=COLOURS[0])
        return
    for colour, places in zip(COLOURS, scenarios.values(), strict=False):
        order = sorted(places, key=lambda place: x_sign * xs[place])
        name = labels.describe(front.isel(dict.fromkeys(sizes_of(front), places[0])), by)
        style = "o-" if x_sign else "o"
        ax.plot(
            xs[order],
            ys[order],
            style,
            color=colour,
            drawstyle="steps-post",
            markersize=4,
            linewidth=1,
            label=name,
        )
    if by:
        _legend(ax)
