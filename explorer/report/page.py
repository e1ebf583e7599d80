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
from explorer.analysis.out_of_core import unfinished
from explorer.analysis.stock_totals import with_totals
from explorer.analysis.variables import Names, checked_cube
from explorer.cube.attributes import CAVEATS, recorded, repeat_caveats
from explorer.cube.spot_check_record import spot_check_in_words, would_mislead
from explorer.display.card import demands_of
from explorer.display.values import Notation, percent
from explorer.errors import InputError
from explorer.report import labels, wording
from explorer.report.answer import answer_of, asked, terms_in
from explorer.report.contents import Contents, analyse
from explorer.report.findings import findings_of
from explorer.report.recommendation import mean_across
from explorer.report.sections import (
    alternatives,
    costs,
    curves_and_maps,
    fleet,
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
    "costs.js",
    "fleet.js",
    "summaries.js",
    "print.js",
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
    notation, answer, findings = Notation(cube), answer_of(contents), findings_of(contents)
    return environment.from_string(_asset("page.html")).render(
        title=title,
        style=_asset("page.css"),
        scripts=[get_plotlyjs(), *map(_asset, _SCRIPTS)],
        data=_page_data(notation, contents),
        unfinished=unfinished(cube, missing) if missing else "",
        caveats=[*_free_axes(cube, contents.question), *(recorded(cube.attrs, CAVEATS) or [])],
        card=answer,
        terms=terms_in(cube),
        findings=findings,
        thinning=_thinning(notation, contents),
        knee=KNEE_DEFINITION,
        trade=_trade(notation, contents),
        refusals=list(dict.fromkeys(item for item in contents.indices.values() if isinstance(item, str))),
        saturated=percent(SATURATED),
        no_check=contents.check if isinstance(contents.check, str) else "",
        spot_check=spot_check_in_words(origin.attrs),
        alarm=would_mislead(origin.attrs),
        mix=contents.mix,
        mix_table=stock_list.table_of(contents.mix) if contents.mix else [],
        rivals=list(zip(contents.territories, contents.comparisons, strict=True)),
        alternatives=alternatives.definitions(cube),
        origin=origin,
        types=provenance.type_rows(notation, origin),
        parameters=provenance.parameter_rows(cube),
        settings=provenance.setting_rows(cube, origin),
        prices=provenance.price_rows(cube),
        price_note=(recorded(cube.attrs, "prices") or {}).get("note", ""),
        study=provenance.study_text(origin),
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _page_data(notation: Notation, contents: Contents) -> dict[str, Any]:
    cube, overview = contents.cube, contents.overview
    chosen = contents.chosen.design if contents.chosen else None
    return {
        "colours": labels.COLOURS,
        "cube": curves_and_maps.page_data(contents.excerpt),
        "pareto": pareto_fronts.page_data(cube, contents.question, contents.fronts, contents.first_front),
        "hedge": robust_design.page_data(contents.hedge) if contents.hedge else None,
        "mix": stock_list.page_data(contents.mix) if contents.mix else None,
        "costs": None if chosen is None else costs.page_data(mean_across(chosen), []),
        "fleet": fleet.page_data(contents.origin, contents.excerpt.cube, chosen),
        "territories": [
            alternatives.page_data(notation, territory) | {"costs": costs.page_data(each.designs, each.names)}
            for territory, each in zip(contents.territories, contents.comparisons, strict=True)
        ],
        "sensitivity": [
            _bars(notation, name, item)
            for name, item in contents.indices.items()
            if not isinstance(item, str)
        ],
        "saturation": {
            "edges": UTILIZATION_EDGES.tolist(),
            "shares": [count / overview.ok for count in overview.by_utilization],
            "from": SATURATED,
        },
        "check": None if isinstance(contents.check, str) else _simulated(notation, cube, contents.check),
    }


def _bars(notation: Notation, result: str, indices: xr.Dataset) -> dict[str, Any]:
    ranked = indices.sortby("total")
    return {
        "result": notation.name(result),
        "parameters": [notation.name(name) for name in ranked["parameter"].values.tolist()],
        "firstOrder": ranked["first_order"].values.tolist(),
        "total": ranked["total"].values.tolist(),
    }


def _simulated(notation: Notation, cube: xr.Dataset, check: xr.Dataset) -> dict[str, Any]:
    columns = {"waits": "model_wait", "errors": "wait_error", "standardErrors": "wait_error_se"}
    usable = np.flatnonzero(np.isfinite([check[name].values for name in columns.values()]).all(axis=0))
    names = [name for name in labels.varying(cube) if name in check.coords]
    return {key: check[name].values[usable].tolist() for key, name in columns.items()} | {
        "wait": wording.measure(notation, "mean_wait", check["model_wait"].values),
        "designs": [
            [wording.setting_of(notation, check.isel(design=place), [name]) for name in names]
            for place in usable
        ],
    }


def _thinning(notation: Notation, contents: Contents) -> str:
    """Say which axes the page holds only in part."""
    cube = contents.cube
    return "; ".join(
        f"{len(places):,} of {cube.sizes[dim]:,} values of {wording.noun(notation, dim)}"
        for dim, places in contents.excerpt.places.items()
        if len(places) < cube.sizes[dim]
    )


def _trade(notation: Notation, contents: Contents) -> dict[str, Any]:
    question = contents.question
    aims = [
        f"a {'lower' if sign > 0 else 'higher'} {wording.noun(notation, name)}"
        for name, sign in question.signs.items()
    ]
    across = question.uncertainty.sizes if question.uncertainty else ()
    return {
        "aims": wording.joined(aims),
        "first": aims[0] if aims else "",
        "where": demands_of(asked(contents.excerpt.cube, question, robust=False), notation).removeprefix(
            " with "
        ),
        "across": wording.joined(wording.noun(notation, name) for name in across),
        "shown": len(contents.fronts) - 1,
        "scenarios": question.scenarios,
    }
