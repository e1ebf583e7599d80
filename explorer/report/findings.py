"""The sentences with which a report begins."""

from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from explorer.analysis.robust import PREFIX
from explorer.analysis.scanning import percent
from explorer.analysis.uncertainty import RULES
from explorer.analysis.variables import DESIGN
from explorer.report import labels
from explorer.report.contents import Contents
from explorer.report.overview import SATURATED


class Finding(NamedTuple):
    """A statement, what qualifies it, and the section that shows it."""

    headline: str
    detail: str
    section: str


def findings_of(contents: Contents) -> list[Finding]:
    writers = (_hedge, _choice, _knee, _influence, _saturation, _check, _ranges)
    return [finding for write in writers for finding in write(contents)]


def _hedge(contents: Contents) -> Iterator[Finding]:
    if (hedge := contents.hedge) is None:
        return
    cube, question, uncertainty = contents.cube, contents.question, hedge.uncertainty
    axes = " and ".join(_name(cube, dim) for dim in uncertainty.sizes) or "the one scenario"
    wanted = f"meets {' and '.join(question.where)}" if question.where else "is ok"
    setting = f"This is for {hedge.scenario}. " if hedge.scenario else ""
    if (design := hedge.design) is None:
        needed = f"in {percent(uncertainty.share)} of the scenarios and has an answer in all"
        yield Finding(f"Across {axes}, no one design {wanted} {needed}.", setting, "pareto")
        return
    names = [name for name in labels.varying(cube) if not design[name].ndim and name not in hedge.fixed]
    score, regret = (
        labels.quantity(design, hedge.objective, design[name].item())
        for name in (PREFIX + hedge.objective, "mean_regret")
    )
    yield Finding(
        f"Across {axes}, the robust design has {labels.describe(design, names) or 'no rival'}.",
        f"{setting}Its {RULES[uncertainty.rule].lower()} for {_name(cube, hedge.objective)} is {score}, "
        f"and it {wanted} in {percent(design['share_met'].item())} of the scenarios. "
        f"Its mean regret, the worth of knowing the scenario beforehand, is {regret}.",
        "hedge",
    )


def _choice(contents: Contents) -> Iterator[Finding]:
    if not contents.fronts:
        return
    front, question = contents.fronts[contents.first_front], contents.question
    scenario = " in the middle scenario" if question.by else ""
    setting = f"That scenario has {front.scenario}. " if question.by else ""
    wanted = " and ".join(question.where)
    if not (count := front.count):
        elsewhere = "Other scenarios have some." if contents.fronts[-1].count else ""
        yield Finding(
            f"No design{scenario} {f'meets {wanted}' if wanted else 'is ok'}.", setting + elsewhere, "pareto"
        )
        return
    design, (objective, sign) = front.designs.isel({DESIGN: 0}), next(iter(question.signs.items()))
    value = labels.quantity(design, objective, design[objective].item())
    others = [
        name for name in (*question.signs, "capacity", *labels.varying(contents.cube)) if name in design
    ]
    others = [name for name in dict.fromkeys(others) if name not in (objective, *question.by)]
    yield Finding(
        f"The {'least' if sign > 0 else 'greatest'} {_name(design, objective)}"
        f"{f' with {wanted}' if wanted else ''} is {value}{scenario}.",
        f"{setting}The design has {labels.describe(design, others)}. {_simulated(contents)}"
        + (
            f"It is one of {count:,} Pareto designs." if count > 1 else "No design beats it in any objective."
        ),
        "pareto",
    )


def _simulated(contents: Contents) -> str:
    if isinstance(contents.leader_check, str):
        return ""
    wait, error = (contents.leader_check[name].item() for name in ("simulated_wait", "simulated_wait_se"))
    return f"In simulation its mean wait is {labels.number(wait)} h (standard error {error:.2g} h). "


def _knee(contents: Contents) -> Iterator[Finding]:
    excerpt = contents.excerpt
    if excerpt.knees is None:
        return
    knee = excerpt.knees.isel(excerpt.start, missing_dims="ignore")
    if not knee["found"]:
        return
    names = [name for name in labels.varying(excerpt.cube) if excerpt.curve not in excerpt.cube[name].dims]
    wait = f"The mean wait there is {labels.number(knee['mean_wait'].item())} h"
    if "mean_wait_no_stockout" in knee:
        wait += f", against {labels.number(knee['mean_wait_no_stockout'].item())} h with an endless depot"
    scenario = f" That curve has {labels.describe(knee, names)}." if names else ""
    yield Finding(
        f"Returns diminish beyond a capacity of {labels.number(knee['capacity'].item())}"
        f"{' with every axis at its middle' if names else ''}.",
        f"{wait}.{scenario}",
        "curves",
    )


def _influence(contents: Contents) -> Iterator[Finding]:
    cube = contents.cube
    leaders = [
        (_name(cube, result), indices.isel(parameter=int(indices["total"].values.argmax())))
        for result, indices in contents.indices.items()
        if not isinstance(indices, str) and indices.sizes["parameter"] > 1
    ]
    if not leaders:
        return
    (result, top), *rest = leaders
    yield Finding(
        f"{labels.title(cube, top['parameter'].item())} matters most to the {result}.",
        f"Over the ranges swept it explains {percent(top['first_order'].item())} of the variance alone, and "
        f"{percent(top['total'].item())} with its interactions."
        + "".join(f" For {name}, {_name(cube, row['parameter'].item())} leads." for name, row in rest),
        "sensitivity",
    )


def _saturation(contents: Contents) -> Iterator[Finding]:
    overview = contents.overview
    if not overview.by_utilization:
        return
    busy = f"busy at least {percent(SATURATED)} of the time"
    if not overview.saturated:
        yield Finding("The servicer is never saturated.", f"In no design is it {busy}.", "saturation")
        return
    yield Finding(
        f"The servicer is saturated in {percent(overview.saturated / overview.ok)} of the designs.",
        f"In those {overview.saturated:,} it is {busy}, so failures queue for it however large the depot is.",
        "saturation",
    )


def _check(contents: Contents) -> Iterator[Finding]:
    if isinstance(check := contents.check, str):
        return
    median, worst = (percent(check[name].item()) for name in ("median_error", "worst_error"))
    headline = f"The model's mean wait differs from simulation by {median}"
    if (count := check.sizes[DESIGN]) == 1:
        yield Finding(f"{headline}.", "One design was simulated.", "check")
        return
    detail = f"The worst of {count:,} designs differs by {worst}. Simulate a design before you commit to it."
    yield Finding(f"{headline} at the median.", detail, "check")


def _ranges(contents: Contents) -> Iterator[Finding]:
    cube, overview = contents.cube, contents.overview
    ranges = "; ".join(
        f"{_name(cube, name)} from {labels.in_words(low)} to {labels.quantity(cube, name, high)}"
        for name, (low, high) in overview.ranges.items()
    )
    headline = f"Designs with an answer: {overview.ok:,} of {overview.designs:,}."
    rest = " The rest count nowhere in this report." if overview.ok < overview.designs else ""
    yield Finding(headline, (f"They span: {ranges}." if ranges and overview.ok > 1 else "") + rest, "study")


def _name(cube: xr.Dataset, name: str) -> str:
    return labels.in_sentence(labels.title(cube, name))
