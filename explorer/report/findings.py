"""The sentences with which a report begins."""

from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from explorer.analysis.decisions import PREFIX, RULES, has_stated_lives
from explorer.analysis.out_of_core import percent
from explorer.cube.attributes import recorded
from explorer.cube.spot_check_record import SPOT_CHECK
from explorer.report import labels
from explorer.report.contents import Contents
from explorer.report.recommendation import Leader
from explorer.report.sections.pareto_fronts import Question
from explorer.report.sections.ranges import SATURATED
from explorer.vocabulary.space import DESIGN

_SIMULATED = "simulated_"


class Finding(NamedTuple):
    """A statement, what qualifies it, and the section that shows it."""

    headline: str
    detail: str
    section: str


def findings_of(contents: Contents) -> list[Finding]:
    writers = (
        _alarm,
        _hedge,
        _choice,
        _alternatives,
        _waiting,
        _knee,
        _influence,
        _saturation,
        _check,
        _ranges,
    )
    return [finding for write in writers for finding in write(contents)]


def spot_check_failed(contents: Contents) -> bool:
    return bool((recorded(contents.origin.attrs, SPOT_CHECK) or {}).get("alarm"))


def _alarm(contents: Contents) -> Iterator[Finding]:
    if spot_check_failed(contents):
        detail = (
            "Its spot check against simulation failed. The simulation check below says where, and what to do."
        )
        yield Finding("The model is far off in part of the sweep.", detail, "check")


def _hedge(contents: Contents) -> Iterator[Finding]:
    if (hedge := contents.hedge) is None:
        return
    cube, question, uncertainty = contents.cube, contents.question, hedge.uncertainty
    axes = " and ".join(_name(cube, dim) for dim in uncertainty.sizes) or "the one scenario"
    wanted = f"meets {' and '.join(question.where)}" if question.where else "is ok"
    setting = f"This is for {hedge.scenario}. " if hedge.scenario else ""
    if (leader := hedge.leader) is None:
        needed = f"in {percent(uncertainty.share)} of the scenarios and has an answer in all"
        yield Finding(f"Across {axes}, no one design {wanted} {needed}.", setting, "pareto")
        return
    design = leader.design
    names = [name for name in labels.varying(cube) if not design[name].ndim and name not in hedge.fixed]
    if "fill_rate_req" in design.coords and "capacity" in design:  # a result, but one for all scenarios
        design, names = design.assign(capacity=design["capacity"].max(keep_attrs=True)), [*names, "capacity"]
    score, regret = (
        labels.quantity(design, hedge.objective, design[name].item())
        for name in (PREFIX + hedge.objective, "mean_regret")
    )
    meaning = "the worth of knowing the scenario beforehand"
    if design["mean_regret"].item() < 0:
        meaning = "which is negative because it saves by failing the conditions in some scenarios"
    yield Finding(
        _qualified(
            f"Across {axes}, the robust design has {labels.describe(design, names) or 'no rival'}", leader
        ),
        f"{setting}Its {RULES[uncertainty.rule].lower()} for {_name(cube, hedge.objective)} is {score}, "
        f"and it {wanted} in {percent(design['share_met'].item())} of the scenarios. "
        f"Its mean regret, {meaning}, is {regret}. " + _simulation_in_words(leader, question),
        "hedge",
    )


def _choice(contents: Contents) -> Iterator[Finding]:
    if not contents.fronts:
        return
    front, question = contents.fronts[contents.first_front], contents.question
    scenario = " in the middle scenario" if question.by else ""
    setting = f"That scenario has {front.scenario}. " if question.by else ""
    wanted = " and ".join(question.where)
    if (leader := contents.leader) is None:
        elsewhere = "Other scenarios have some." if contents.fronts[-1].count else ""
        yield Finding(
            f"No design{scenario} {f'meets {wanted}' if wanted else 'is ok'}.", setting + elsewhere, "pareto"
        )
        return
    design, (objective, sign) = leader.design, next(iter(question.signs.items()))
    value = labels.quantity(design, objective, design[objective].item())
    others = [
        name for name in (*question.signs, "capacity", *labels.varying(contents.cube)) if name in design
    ]
    others = [name for name in dict.fromkeys(others) if name not in (objective, *question.by)]
    headline = f"The {'least' if sign > 0 else 'greatest'} {_name(design, objective)}"
    headline += f"{f' with {wanted}' if wanted else ''} is {value}{scenario}"
    rivals = (
        f" It is one of {front.count:,} Pareto designs."
        if front.count > 1
        else " No design beats it in any objective."
    )
    yield Finding(
        _qualified(headline, leader),
        f"{setting}The design has {labels.describe(design, others)}. {_simulation_in_words(leader, question)}"
        + (rivals if leader.is_favourite else ""),
        "pareto",
    )


def _alternatives(contents: Contents) -> Iterator[Finding]:
    for territory in contents.territories:
        ranked = sorted(zip(territory.shares, territory.names, strict=True), key=lambda pair: -pair[0])
        (most, leader), *others = ranked
        if not most:
            continue
        axes = " and ".join(_name(contents.cube, name) for name in territory.axes)
        where = f" in {percent(most)} of the map over {axes}" if axes else ""
        rivals = "; ".join(f"“{name}” wins in {percent(share)}" for share, name in others if share)
        yield Finding(
            f"The best {labels.in_sentence(territory.title)} is “{leader}”{where}.",
            f"{rivals or 'No other alternative wins there'}.",
            "alternatives",
        )


def _waiting(contents: Contents) -> Iterator[Finding]:
    if (mix := contents.mix) is None or not {"waiting", "failures"} <= set(mix.columns):
        return
    waiting, failures, waits = (mix.columns[key] for key in ("waiting", "failures", "type_mean_wait"))
    most, slowest = waiting.argmax(), waits.argmax()
    yield Finding(
        f"“{mix.names[most]}” causes the most waiting: {percent(waiting[most])} of it.",
        f"That type has {percent(failures[most])} of the failures. The longest mean wait is that of "
        f"“{mix.names[slowest]}”, {labels.quantity(mix.design, 'type_mean_wait', waits[slowest])}.",
        "mix",
    )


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
    who = "The servicers are" if "servicers" in contents.cube.coords else "The servicer is"
    if not overview.saturated:
        yield Finding(f"{who} never saturated.", f"In no design is a servicer {busy}.", "saturation")
        return
    yield Finding(
        f"{who} saturated in {percent(overview.saturated / overview.ok)} of the designs.",
        f"In those {overview.saturated:,} a servicer is {busy}, so failures queue whatever the depot holds.",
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


def _qualified(headline: str, leader: Leader) -> str:
    """End a headline, so that nobody who reads only that relies on a design that did not pass."""
    if leader.not_simulated or leader.design["confirmed"]:
        return f"{headline}."
    doubt = "it is too close to call" if _is_close(leader.design) else "no design passes"
    return f"{headline}, but in simulation {doubt}."


def _simulation_in_words(leader: Leader, question: Question) -> str:
    if leader.design.attrs.get("model") == "simulation":
        return "These results are simulated."
    if leader.not_simulated:
        return f"It is not confirmed. {leader.not_simulated}"
    sentences = [_outcome(leader.design, question), _measured(leader.design), _passed_over(leader, question)]
    return " ".join(filter(None, sentences))


def _is_close(design: xr.Dataset) -> bool:
    return str(design["verdict"].item()).startswith("too close")


def _outcome(design: xr.Dataset, question: Question) -> str:
    wanted, tally = " and ".join(question.where), design["verdict"].item().partition("; ")[2]
    if wanted and question.uncertainty and "share_met" in design:
        share = question.uncertainty.share
        wanted += " in every scenario" if share == 1 else f" in at least {percent(share)} of the scenarios"
    if "fill_rate_req" in design.coords and has_stated_lives(design):
        required = "its required fill rate" + " at the stated lives" * ("mtbf_factor" in design.coords)
        wanted = " and ".join(filter(None, [wanted, required]))
    if design["confirmed"]:
        return f"Simulation confirms that it meets {wanted}." if wanted else ""
    if _is_close(design):
        return f"Even a long simulation cannot tell whether it meets {wanted}, so allow a margin ({tally})."
    aim = f"meets {wanted}" if wanted else "works"
    return f"This is the model's choice. Simulation found no design that {aim} ({tally})."


def _measured(design: xr.Dataset) -> str:
    """Quote the simulated results, unless there is one for each of many scenarios."""
    names = [name for name in design.data_vars if f"{name}_se" in design and str(name).startswith(_SIMULATED)]
    figures = [
        _figure(design, str(name)) for name in names if not design[name].ndim and design[name].notnull()
    ]
    return f"Simulated, with standard errors: {'; '.join(figures)}." if figures else ""


def _figure(design: xr.Dataset, simulated: str) -> str:
    name, error = simulated.removeprefix(_SIMULATED), float(f"{design[f'{simulated}_se'].item():.2g}")
    value = f"{labels.in_words(design[simulated].item())} ± {labels.quantity(design, name, error)}"
    return f"{labels.in_sentence(labels.title(design, name))} {value}"


def _passed_over(leader: Leader, question: Question) -> str:
    if leader.is_favourite:
        return ""
    objective = next(iter(question.signs))
    judged = PREFIX + objective if PREFIX + objective in leader.favourite else objective
    value = labels.quantity(leader.favourite, objective, leader.favourite[judged].item())
    return f"The model's own choice, at {value}, did not pass."
