"""Answers as text for people: the point first, then a few lines or a table of what matters."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from explorer.analysis.decisions import PREFIX, Shortfall
from explorer.analysis.variables import count_designs, sizes_of
from explorer.cli.printing import print_columns, print_lines, print_wrapped
from explorer.cli.tables import rows_of
from explorer.cube.attributes import recorded
from explorer.display.card import aim_of, card_of, demands_of, settings_of, varying
from explorer.display.values import BLANK, Notation, in_sentence
from explorer.report.wording import joined, noun
from explorer.vocabulary.notices import counted
from explorer.vocabulary.quantities import MODULE_TYPE, OK, OUTSIDE_MODEL, RECIPROCALS

_USUAL = ("capacity", "mean_wait", "total_cost", "on_time", "fill_rate")  # columns, as far as there is room
_WORST_SHOWN = 5


def print_best(
    answer: xr.Dataset, cube: xr.Dataset, runners_up: Sequence[xr.Dataset], limit: int | None
) -> None:
    """Print one chosen design, and how a robust one fares in each scenario."""
    card = card_of(answer, cube, runners_up)
    _print_card(card.headline, card.lines)
    if axes := list(sizes_of(answer)):
        results = [name for name in (*_asked(answer), "mean_wait") if _is_along(answer, name, axes)]
        needed = [*_labels(answer, axes), *results, "meets"]
        _print_rows(answer, needed, ["weight", "fill_rate"], limit)


def print_bests(answer: xr.Dataset, cube: xr.Dataset, limit: int | None) -> None:
    """Print the best design of each scenario of `by`."""
    notation, by = Notation(answer), recorded(answer.attrs, "by")
    headline = f"{aim_of(answer, notation)}, for each {_scenarios(notation, by)}."
    if missing := int((~answer["feasible"]).sum()):
        headline += f" In {missing:,} of {answer['feasible'].size:,} cases no design is feasible."
    print_wrapped(headline)
    _print_choices(answer, cube, limit)


def print_front(front: xr.Dataset, cube: xr.Dataset, limit: int | None) -> None:
    """Print the designs of `pareto`."""
    notation, by = Notation(front), recorded(front.attrs, "by")
    objectives = joined(in_sentence(notation.name(name)) for name in recorded(front.attrs, "objectives"))
    count = front.sizes["design"]
    each = f", for each {_scenarios(notation, by)}" if by else ""
    print_wrapped(
        f"{counted(count, 'design')} {'offers' if count == 1 else 'offer'} the best trade between "
        f"{objectives}{demands_of(front, notation)}{each}."
    )
    _print_choices(front, cube, limit)


def print_infeasible(answer: xr.Dataset, shortfalls: Sequence[Shortfall]) -> None:
    """Say that no design qualifies, and which condition is out of reach."""
    notation = Notation(answer)
    print_wrapped(f"No design is feasible{demands_of(answer, notation)}.")
    is_robust = (recorded(answer.attrs, "across") or {}).get("share") == 1
    for name, bound, nearest, alone in shortfalls:
        wanted, reached = notation.column(name, [bound, nearest], padded=False)
        print_wrapped(
            f"{notation.name(name)}: {wanted} is out of reach. "
            f"The nearest that any design comes{'' if alone else ' while it meets the other conditions'} "
            f"is {reached}{', in its worst scenario' * is_robust}.",
            indent="  ",
        )
    if shortfalls or recorded(answer.attrs, "where"):
        print_wrapped("Relax a condition, or sweep a wider range of designs.", indent="  ")
    else:
        print_wrapped(
            "No design has the results that were asked for. See `oos-explorer status`.", indent="  "
        )


def print_knees(knees: xr.Dataset, cube: xr.Dataset, limit: int | None) -> None:
    """Print where more spares stop paying."""
    notation = Notation(knees)
    if sizes_of(knees):
        print_wrapped(
            "The knee of each scenario: beyond this many spares, more shorten the wait only a little."
        )
        labels = [name for name in varying(knees) if name not in ("fill_rate_req", "capacity")]
        _print_rows(knees, [*labels, "capacity", "mean_wait"], _USUAL, limit)
    elif knees["found"].item():
        spares = counted(int(knees["capacity"].item()), "spare")
        wait = notation.text("mean_wait", knees["mean_wait"].item())
        headline = (
            f"The knee is at {spares}, with a mean wait of {wait}. More spares shorten it only a little."
        )
        _print_card(headline, card_of(knees, cube).lines)
    else:
        print_wrapped("The wait has no knee in this range of depots. Sweep a wider range.")


def print_indices(indices: xr.Dataset, cube: xr.Dataset) -> None:
    """Print Sobol indices, which are sorted with the largest first."""
    notation, axes = Notation(cube), [str(axis) for axis in indices["parameter"].values]
    shares = {
        heading: [f"{share:.1%}" for share in indices[name].values]
        for name, heading in (("first_order", "Alone"), ("total", "With others"))
    }
    print_wrapped(
        f"{notation.name(indices.attrs['result'])} depends most on {in_sentence(notation.name(axes[0]))}, "
        f"which has a part in {indices['total'].values[0]:.0%} of its variance in this cube."
    )
    print()
    print_columns([("Axis", [notation.name(axis) for axis in axes]), *shares.items()], indent="  ")
    print()
    print_wrapped(
        "Alone is the first-order Sobol index. With others is the total index, which adds interactions."
    )


def print_evaluated(designs: xr.Dataset, typed: Mapping[str, Any], model: str) -> None:
    """Print the results of designs that were given as flags."""
    notation = Notation(designs, typed)
    source = "in simulation" if model == "simulation" else f"by the {model} model"
    if axes := list(sizes_of(designs)):
        print_wrapped(f"{counted(count_designs(designs), 'design')}, {source}.")
        optional = [*_USUAL, "mean_wait_se", "wait_p95", "availability", "utilization"]
        _print_rows(designs, [*axes, "capacity", "mean_wait"], optional, count_designs(designs), notation)
        return
    if (status := designs["status"].item()) != OK:
        why = "is outside the model's range" if status == OUTSIDE_MODEL else "did not converge"
        print_wrapped(f"There is no result {source}: this design {why}.")
        return
    spares, wait = int(designs["capacity"].item()), notation.text("mean_wait", designs["mean_wait"].item())
    lines = card_of(designs, designs).lines
    given = settings_of(designs, [name for name in typed if name in designs.coords], notation)
    headline = f"With {counted(spares, 'spare')}, the mean wait for a repair is {wait}, {source}"
    _print_card(headline, {"Build": lines["Build"], "With": given} | lines)


def print_check(check: xr.Dataset, cube: xr.Dataset) -> None:
    """Print how far a model is from simulation, and where it is furthest."""
    notation, count = Notation(cube), check.sizes["design"]
    median, most, worst = (check[f"{name}_error"].item() for name in ("median", "p95", "worst"))
    print_wrapped(
        f"The {check.attrs['model']} model's mean wait is typically within {median:.1%} of simulation, and "
        f"{worst:.1%} off at worst, on {counted(count, 'design')}."
    )
    labels = [name for name in varying(cube) if name in check.variables and name != "capacity"]
    lines = {
        "Mean wait": f"95% of the designs are within {most:.1%}; "
        f"the simulation's own noise is about {check['wait_error_se'].median().item():.1%}"
    }
    for name in ("fill_rate", "on_time", "order_rate"):
        if f"model_{name}" in check and check[f"model_{name}"].notnull().all():
            lines[notation.name(name)] = _worst_of(check, name, labels, notation)
    print()
    print_lines(lines, indent="  ")
    print("\nWhere the wait is furthest off:\n")
    first = check.isel(design=slice(_WORST_SHOWN))
    waits = notation.column("mean_wait", np.concatenate([first["model_wait"], first["simulated_wait"]]))
    errors = zip(first["wait_error"].values, first["wait_error_se"].values, strict=True)
    shown = first.sizes["design"]
    columns = [
        *((notation.name(name), _cells(first, name, notation)) for name in (*labels, "capacity")),
        ("Model", waits[:shown]),
        ("Simulated", waits[shown:]),
        ("Error", [f"{error:+.1%} ± {noise:.1%}" for error, noise in errors]),
    ]
    print_columns(columns, indent="  ")


def _cells(designs: xr.Dataset, name: str, notation: Notation) -> list[str]:
    return notation.column(name, np.broadcast_to(designs[name].values, designs.sizes["design"]))


def _worst_of(check: xr.Dataset, name: str, labels: list[str], notation: Notation) -> str:
    """Say where a result is furthest from its simulated value; a rate, relatively."""
    claimed, found = check[f"model_{name}"].values, check[f"simulated_{name}"].values
    place = int((abs(claimed - found) / (claimed if name == "order_rate" else 1)).argmax())
    worst = check.isel(design=place)
    where = ", ".join(
        f"{in_sentence(notation.name(key))} {notation.text(key, worst[key].item())}" for key in labels
    )
    ours, theirs = notation.column(name, [claimed[place], found[place]])
    return f"at worst {ours} in the cube and {theirs} in simulation" + (f", with {where}" if where else "")


def _print_card(headline: str, lines: Mapping[str, str]) -> None:
    print_wrapped(headline)
    print()
    print_lines({key: text for key, text in lines.items() if text}, indent="  ")


def _print_choices(answer: xr.Dataset, cube: xr.Dataset, limit: int | None) -> None:
    """Print a row for each chosen design. A robust one has its scores, and not its scenarios."""
    across = recorded(answer.attrs, "across") or {}
    if axes := across.get("axes"):
        stock = {
            name: answer[name].max(axes)
            for name in ("capacity", "type_capacity")
            if _is_along(answer, name, axes)
        }
        answer = answer.assign(stock).drop_dims(axes)
    by = [name for name in recorded(answer.attrs, "by") if name in answer.variables]
    chosen = [name for name in varying(cube) if name in answer.variables and RECIPROCALS.get(name) not in by]
    results = [
        PREFIX + name if PREFIX + name in answer and name != "capacity" else name for name in _asked(answer)
    ]
    needed = [*by, *chosen, "capacity", *results, "confirmed"]
    _print_rows(answer, needed, [*_USUAL, *["share_met"] * (across.get("share", 1) < 1)], limit)


def _print_rows(
    answer: xr.Dataset,
    needed: Iterable[str],
    optional: Iterable[str],
    limit: int | None,
    notation: Notation | None = None,
) -> None:
    """Print the `needed` columns, and those of `optional` and of the stock list for which there is room."""
    notation = notation or Notation(answer)
    with rows_of(answer, limit) as records:
        rows = list(records)
        is_ok = all(row.get("status", OK) == OK or math.isnan(row["status"]) for row in rows)
        needed = [name for name in dict.fromkeys([*needed, *["status"] * (not is_ok)]) if name in rows[0]]
        optional = [name for name in dict.fromkeys(optional) if name in rows[0] and name not in needed]

        def column(name: str) -> tuple[str, list[str]]:
            values = [row[name] for row in rows]
            cells = notation.column(name, values, brief=True)
            is_yearly = notation.is_money(name) and notation.scale(name, values).unit.endswith(" a year")
            if name == "confirmed":
                cells = [cell if row["feasible"] else BLANK for cell, row in zip(cells, rows, strict=True)]
            return _heading(answer, name, notation) + " a year" * is_yearly, cells

        extras = [column(name) for name in optional]
        if isinstance(rows[0].get("type_capacity"), list):
            lists = ["/".join(notation.column("type_capacity", row["type_capacity"])) for row in rows]
            if "capacity" in needed or len(set(lists)) > 1:  # or else a card has told it
                extras.insert(min(2, len(extras)), ("Stock list", lists))
        print()
        shown = print_columns([column(name) for name in needed], extras, indent="  ")
        if "Stock list" in shown:
            print()
            print_wrapped(f"A stock list counts {' / '.join(map(str, rows[0][MODULE_TYPE]))}.", indent="  ")


def _heading(answer: xr.Dataset, name: str, notation: Notation) -> str:
    if not name.startswith(PREFIX):
        return "Standard error" if name == "mean_wait_se" else notation.name(name)
    rule = {"mean": "average", "worst": "worst case", "regret": "regret in"}[
        recorded(answer.attrs, "across")["rule"]
    ]
    return f"{rule.capitalize()} {in_sentence(notation.name(name.removeprefix(PREFIX)))}"


def _asked(answer: xr.Dataset) -> list[str]:
    """Name the objectives, and the variables in the conditions."""
    words = re.findall(r"\w+", " ".join(recorded(answer.attrs, "where")))
    return [*recorded(answer.attrs, "objectives"), *(word for word in words if word in answer.variables)]


def _labels(answer: xr.Dataset, axes: Sequence[str]) -> list[str]:
    """Name what tells the scenarios along some axes apart."""
    along = [name for name in varying(answer) if name != "weight" and _is_along(answer, name, axes)]
    return along or list(axes)


def _is_along(answer: xr.Dataset, name: str, axes: Sequence[str]) -> bool:
    return name in answer.variables and bool(set(answer[name].dims) & set(axes))


def _scenarios(notation: Notation, by: Iterable[str]) -> str:
    return joined(noun(notation, name) for name in by)
