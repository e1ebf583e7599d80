"""The usual plots of a cube on one sheet, through a design that was chosen or lies in the middle."""

import contextlib
import functools
import math
import textwrap
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from explorer.analysis.decisions import best, depot_dim, pareto, sensitivity, with_objectives
from explorer.analysis.variables import (
    as_names,
    count_designs,
    group_dims,
    list_dims,
    sizes_of,
    spread,
    unit_of,
)
from explorer.display.values import Notation, in_sentence
from explorer.errors import InputError, listing
from explorer.report import labels, plots
from explorer.report.overview import circumstances, middle_of, objective_of, overview, setting_in_words
from explorer.running.clients import ClientSource
from explorer.vocabulary.notices import notify

FORMATS = (".png", ".svg", ".pdf")

_MOST_CURVES = 4
_MOST_AROUND = 10**7  # designs of a whole cube that are read to set a narrow selection in context
_PANEL_INCHES = (6.4, 4.8)
_STAR: dict[str, Any] = {"marker": "*", "markersize": 15, "color": "gold", "mec": "black", "linestyle": ""}


class Panel(NamedTuple):
    """One plot of the sheet."""

    subject: str
    held: str  # the values of the axes that it does not show
    draw: Callable[[Axes], object]


class _Focus(NamedTuple):
    """The design through which the plots cut."""

    values: dict[str, Any]  # by axis
    is_chosen: bool

    def place(self, cube: xr.Dataset, dim: str) -> int:
        matches = np.flatnonzero(cube[dim].values == self.values.get(dim))
        return int(matches[0]) if len(matches) else middle_of(cube.sizes[dim])

    def cut(self, cube: xr.Dataset, keep: Iterable[str]) -> tuple[xr.Dataset, str]:
        """Hold all axes but those to `keep`, and say at what."""
        held = [dim for dim in sizes_of(cube) if dim not in keep]
        part = cube.isel({dim: self.place(cube, dim) for dim in held})
        return part, _described(part, [dim for dim in self.values if dim not in keep and dim in part.coords])


def write_figure(
    designs: xr.Dataset, whole: xr.Dataset, path: Path, question: Mapping[str, Any], client: ClientSource
) -> list[str]:
    """Draw what `designs` allow, and return the plots' subjects. `question` is as for `best`.

    Where `designs` have too few axes for a map, it is drawn of the `whole` that they were selected from.
    """
    focus = _focus(designs, question, client)
    values = _scalars(designs, sizes_of(whole)) | focus.values
    focus = focus._replace(
        values={dim: values[dim] for dim, size in sizes_of(whole).items() if size > 1 and dim in values}
    )
    is_narrow = len(_grid_axes(designs)) < 2 and count_designs(whole) <= _MOST_AROUND
    around = whole if is_narrow else designs
    candidates = (
        _wait_curves(designs, focus),
        _map(around, focus),
        _trade_off(designs, focus, question, client),
        _sensitivity(around, client),
    )
    panels = [panel for panel in candidates if panel] or [_plain(designs, focus)]
    columns = min(2, len(panels))
    rows, (width, height) = math.ceil(len(panels) / columns), _PANEL_INCHES
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    for number, panel in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, number)
        panel.draw(ax)
        _entitle(ax, panel)
    figure.savefig(path, dpi=150)
    return [panel.subject for panel in panels]


def _focus(designs: xr.Dataset, question: Mapping[str, Any], client: ClientSource) -> _Focus:
    if not (look := overview(designs)):
        raise InputError("There is nothing to plot, as no design that was read has a result.")
    middle = _scalars(designs.isel(look.middle), look.middle)
    if not any(question.get(key) for key in ("minimize", "maximize", "where", "across", "by")):
        return _Focus(middle, False)
    answer = best(designs, **with_objectives(question), client=client)
    by = {
        name: middle_of(answer.sizes[name]) for name in as_names("by", question["by"]) if name in answer.dims
    }
    answer = answer.isel(by)
    if not answer["feasible"].all():
        notify("No design meets the conditions here, so the plots go through the middle of each axis.")
        return _Focus(middle, False)
    return _Focus(middle | _scalars(answer, middle), True)


def _scalars(cube: xr.Dataset, names: Iterable[str]) -> dict[str, Any]:
    return {name: cube[name].item() for name in names if name in cube.variables and not cube[name].ndim}


def _grid_axes(cube: xr.Dataset) -> list[str]:
    return [dim for dim, size in sizes_of(cube).items() if size > 1 and dim not in list_dims(cube)]


def _depot_axis(cube: xr.Dataset) -> str | None:
    with contextlib.suppress(InputError):
        if (dim := depot_dim(cube)) in _grid_axes(cube) and dim not in group_dims(cube):
            return dim
    return None


def _some(cube: xr.Dataset, dim: str, focus: _Focus) -> xr.Dataset:
    """Keep a few values along an axis, among them that of the focus."""
    places, own = spread(cube.sizes[dim], _MOST_CURVES), focus.place(cube, dim)
    places[int(np.argmin([abs(place - own) for place in places]))] = own
    return cube.isel({dim: places})


def _wait_curves(cube: xr.Dataset, focus: _Focus) -> Panel | None:
    if not (depot := _depot_axis(cube)):
        return None
    others = [dim for dim in (*group_dims(cube), *_grid_axes(cube)) if dim != depot][:1]
    curves, held = focus.cut(cube, [depot, *others])
    curves = (_some(curves, others[0], focus) if others else curves).compute()
    point = _readable(focus.cut(cube, ())[0].compute(), like=curves)

    def draw(ax: Axes) -> None:
        if focus.is_chosen:
            ax.plot(point["capacity"], point["mean_wait"], label="Chosen design", zorder=3, **_STAR)
        plots.plot_wait(_readable(curves), ax=ax)

    return Panel("wait against depot capacity", held, draw)


def _map(cube: xr.Dataset, focus: _Focus) -> Panel | None:
    depot, groups = _depot_axis(cube), group_dims(cube)
    axes = sorted(_grid_axes(cube), key=lambda dim: (dim in groups, dim == depot))[:2]
    is_sized = "capacity" in cube.data_vars and {*axes} <= {*circumstances(cube)}
    result = "total_cost" if "total_cost" in cube else "capacity" if is_sized else _main_result(cube)
    if len(axes) < 2 or not result:
        return None
    plane, held = focus.cut(cube, axes)
    plane = _readable(plane.compute())

    def draw(ax: Axes) -> None:
        plots.plot_heatmap(plane, result, *axes, ax=ax)
        if focus.is_chosen and all(labels.is_continuous(plane[dim].values) for dim in axes):
            ax.plot(*(plane[dim][focus.place(cube, dim)] for dim in axes), **_STAR)

    return Panel(f"map of {in_sentence(labels.title(plane, result))}", held, draw)


def _trade_off(
    cube: xr.Dataset, focus: _Focus, question: Mapping[str, Any], client: ClientSource
) -> Panel | None:
    minimize, maximize = (as_names(key, question[key]) for key in ("minimize", "maximize"))
    if len(minimize + maximize) < 2:
        usual = [objective_of(cube), "mean_wait"]
        minimize += [name for name in usual if name not in minimize + maximize][
            : 2 - len(minimize + maximize)
        ]
    if not question["minimize"] and not {"capacity", "mean_wait"} <= set(cube.variables):
        return None
    by, across = (as_names(key, question[key]) for key in ("by", "across"))
    given = [dim for dim in circumstances(cube) if dim not in (*by, *across, *minimize, *maximize)]
    free = [dim for dim, size in sizes_of(cube).items() if size > 1 and dim not in given]
    if not free:
        return None
    if free == [_depot_axis(cube)] and {*minimize, *maximize} == {"capacity", "mean_wait"}:
        if len(given) < 2:  # it would repeat the first plot
            return None
        by = [given.pop()]
        cube = _some(cube, by[0], focus)
    part, held = focus.cut(cube, sizes_of(cube).keys() - given)
    asked = {**question, "minimize": minimize, "maximize": maximize, "by": by}
    front = pareto(part, **asked, ties="first", client=client)
    if not count_designs(front):
        return None
    return Panel(
        "trade-off: designs that no other beats", held, lambda ax: plots.plot_pareto(_readable(front), ax=ax)
    )


def _sensitivity(cube: xr.Dataset, client: ClientSource) -> Panel | None:
    if len(_grid_axes(cube)) < 2 or not (result := _main_result(cube)):
        return None
    try:
        indices = sensitivity(cube, result, client=client)
    except InputError:  # it needs a full grid, and a result that varies
        return None
    held = f"over all {count_designs(cube):,} designs"
    return Panel(
        "sensitivity: which axes matter most", held, lambda ax: plots.plot_sensitivity(indices, ax=ax)
    )


def _plain(cube: xr.Dataset, focus: _Focus) -> Panel:
    """Show a result along the one axis that there is, or the wait of a single design."""
    if not (result := _main_result(cube)):
        raise InputError(f"There is nothing to plot, as the cube holds only {listing(cube.data_vars)}.")
    axes = [dim for dim, size in sizes_of(cube).items() if size > 1][:1]
    part, held = focus.cut(cube, axes)
    part, subject = _readable(part.compute()), in_sentence(labels.title(cube, result))
    if axes:
        return Panel(subject, held, functools.partial(plots.plot_along, part, result, axes[0]))
    shown = [name for name in ("mtbf", "n_modules", "capacity") if name in part.variables]
    return Panel(subject, _described(part, shown), functools.partial(plots.plot_single, part, result))


def _main_result(cube: xr.Dataset) -> str | None:
    return next(
        (str(name) for name in ("mean_wait", *cube.data_vars) if name in cube and name != "status"), None
    )


def _described(design: xr.Dataset, names: list[str]) -> str:
    notation = Notation(design)
    return ", ".join(setting_in_words(design, name, notation) for name in names)


def _readable(cube: xr.Dataset, like: xr.Dataset | None = None) -> xr.Dataset:
    """Give times and rates the units that suit them, or `like`. All waits share one."""
    converted, model = cube.copy(), cube if like is None else like
    for name in map(str, cube.variables):
        if unit_of(cube, name) in ("h", "1/h"):
            leader = "mean_wait" if name.startswith("mean_wait") and "mean_wait" in cube else name
            scale = Notation(model).scale(leader, model[leader].values)
            array = cube[name].variable.to_base_variable()
            converted[name] = (array.dims, array.values * scale.factor, array.attrs | {"units": scale.unit})
    return converted


def _entitle(ax: Axes, panel: Panel) -> None:
    glued = ", ".join(part.replace(" ", "\xa0") for part in panel.held.split(", "))
    lines = textwrap.wrap(glued, 85)
    title = panel.subject[0].upper() + panel.subject[1:]
    ax.set_title(title, loc="left", fontweight="bold", pad=8 + 11 * len(lines))
    ax.text(
        0,
        1.015,
        "\n".join(lines),
        transform=ax.transAxes,
        va="bottom",
        size=8.5,
        color="0.35",
        parse_math=False,
    )
