"""The report: one HTML file that needs nothing else."""

import numbers
import os
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from plotly.offline import get_plotlyjs

from explorer.analysis.decisions import KNEE_DEFINITION, Rule, Weights, free_axis_warnings
from explorer.analysis.out_of_core import percent, unfinished
from explorer.analysis.stock_totals import with_totals
from explorer.analysis.variables import Names, checked_cube
from explorer.cube.attributes import CAVEATS, recorded, repeat_caveats
from explorer.cube.spot_check_record import spot_check_in_words
from explorer.errors import InputError
from explorer.report import labels
from explorer.report.contents import Contents, analyse
from explorer.report.findings import findings_of, spot_check_failed
from explorer.report.sections import (
    alternatives,
    curves_and_maps,
    pareto_fronts,
    provenance,
    robust_design,
    stock_list,
)
from explorer.report.sections.ranges import SATURATED, UTILIZATION_EDGES
from explorer.running.clients import ClientSource
from explorer.vocabulary.notices import notify

_ASSETS = resources.files("explorer.report") / "assets"
_SCRIPTS = (
    "charts.js",
    "scenarios.js",
    "tradeoffs.js",
    "hedge.js",
    "mix.js",
    "alternatives.js",
    "summaries.js",
)


def write_report(
    cube: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    title: str = "Servicing study",
    minimize: Names = None,
    maximize: Names = None,
    where: Names = None,
    by: Names = None,
    across: Names = None,
    rule: Rule = "mean",
    share: float | str = 1,
    weights: Weights = None,
    samples: int = 50,
    client: ClientSource = None,
) -> Path:
    """Write a report on a cube or a selection as one HTML file that works offline, and return its path.

    `minimize`, `maximize`, `where` and `by` set its Pareto designs, as for `pareto`. By default they
    trade mean wait against capacity, or against `total_cost` or `depot_price` if the cube has it, for
    each MTBF and number of modules. With `across`, it also shows one design for all values of those
    axes. That, `rule`, `share`, `weights` and `client` are as for `best`.

    The designs that it puts forward are confirmed as by `best(confirm=True)`, and `samples` others are
    checked by simulation. With `samples=0`, nothing is simulated.
    """
    cube = with_totals(checked_cube(cube))
    question = pareto_fronts.checked_question(
        cube, minimize, maximize, where, by, across, rule, share, weights
    )
    if isinstance(samples, bool) or not isinstance(samples, numbers.Integral) or samples < 0:
        raise InputError(f"samples = {samples!r} is not allowed. Give a whole number, or 0 for no check.")
    out = _checked_path(path)
    out.write_text(_render(analyse(cube, question, samples, client), title), encoding="utf-8")
    for text in _free_axes(cube, question):
        notify(text)
    repeat_caveats(cube.attrs)
    return out


def _free_axes(cube: xr.Dataset, question: pareto_fronts.Question) -> list[str]:
    return free_axis_warnings(cube, question.signs, question.by, question.uncertainty)


def _checked_path(path: str | os.PathLike[str]) -> Path:
    out = Path(path).expanduser()
    if out.is_dir() or out.suffix.lower() not in (".html", ".htm"):  # so that no study is ever overwritten
        raise InputError(f"Cannot write a report to {path}. Name a file that ends in .html.")
    if not out.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {out.parent}.")
    return out


def _render(contents: Contents, title: str) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    cube, missing, origin = contents.cube, contents.missing, contents.origin
    return environment.from_string(_asset("page.html")).render(
        title=title,
        style=_asset("page.css"),
        scripts=[get_plotlyjs(), *map(_asset, _SCRIPTS)],
        data=_page_data(contents),
        unfinished=unfinished(cube, missing) if missing else "",
        caveats=[*_free_axes(cube, contents.question), *(recorded(cube.attrs, CAVEATS) or [])],
        findings=findings_of(contents),
        thinning=_thinning(contents),
        knee=KNEE_DEFINITION,
        trade=_trade(contents),
        refusals=list(dict.fromkeys(item for item in contents.indices.values() if isinstance(item, str))),
        saturated=percent(SATURATED),
        no_check=contents.check if isinstance(contents.check, str) else "",
        spot_check=spot_check_in_words(origin.attrs),
        alarm=spot_check_failed(contents),
        mix=contents.mix,
        mix_table=stock_list.table_of(contents.mix) if contents.mix else [],
        territories=contents.territories,
        alternatives=alternatives.definitions(cube),
        origin=origin,
        types=provenance.type_rows(origin),
        parameters=provenance.parameter_rows(cube),
        settings=provenance.setting_rows(cube, origin),
        prices=provenance.price_rows(cube),
        price_note=(recorded(cube.attrs, "prices") or {}).get("note", ""),
        study=provenance.study_text(origin),
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _page_data(contents: Contents) -> dict[str, Any]:
    cube, overview = contents.cube, contents.overview
    return {
        "colours": labels.COLOURS,
        "cube": curves_and_maps.page_data(contents.excerpt),
        "pareto": pareto_fronts.page_data(cube, contents.question, contents.fronts, contents.first_front),
        "hedge": robust_design.page_data(contents.hedge) if contents.hedge else None,
        "mix": stock_list.page_data(contents.mix) if contents.mix else None,
        "territories": [alternatives.page_data(cube, territory) for territory in contents.territories],
        "sensitivity": [_bars(cube, item) for item in contents.indices.values() if not isinstance(item, str)],
        "saturation": {
            "edges": UTILIZATION_EDGES.tolist(),
            "shares": [count / overview.ok for count in overview.by_utilization],
            "from": SATURATED,
        },
        "check": None if isinstance(contents.check, str) else _simulated(cube, contents.check),
    }


def _bars(cube: xr.Dataset, indices: xr.Dataset) -> dict[str, Any]:
    ranked = indices.sortby("total")
    return {
        "result": ranked.attrs["long_name"],
        "parameters": [labels.title(cube, name) for name in ranked["parameter"].values.tolist()],
        "firstOrder": ranked["first_order"].values.tolist(),
        "total": ranked["total"].values.tolist(),
    }


def _simulated(cube: xr.Dataset, check: xr.Dataset) -> dict[str, Any]:
    columns = {"waits": "model_wait", "errors": "wait_error", "standardErrors": "wait_error_se"}
    usable = np.flatnonzero(np.isfinite([check[name].values for name in columns.values()]).all(axis=0))
    names = [name for name in labels.varying(cube) if name in check.coords]
    return {key: check[name].values[usable].tolist() for key, name in columns.items()} | {
        "designs": [[labels.describe(check.isel(design=place), [name]) for name in names] for place in usable]
    }


def _thinning(contents: Contents) -> str:
    """Say which axes the page holds only in part."""
    cube = contents.cube
    return "; ".join(
        f"{len(places):,} of {cube.sizes[dim]:,} values of {labels.in_sentence(labels.title(cube, dim))}"
        for dim, places in contents.excerpt.places.items()
        if len(places) < cube.sizes[dim]
    )


def _trade(contents: Contents) -> dict[str, Any]:
    cube, question = contents.cube, contents.question
    aims = [
        f"{'less' if sign > 0 else 'more'} {labels.in_sentence(labels.title(cube, name))}"
        for name, sign in question.signs.items()
    ]
    return {
        "aims": ", ".join(aims),
        "first": aims[0] if aims else "",
        "where": " and ".join(question.where),
        "shown": len(contents.fronts) - 1,
        "scenarios": question.scenarios,
    }
