"""What a study shows beside its chosen design, in sentences."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from explorer.cube.spot_check_record import would_mislead
from explorer.display.card import varying
from explorer.display.values import Notation, in_sentence, percent
from explorer.report.contents import Contents
from explorer.report.sections.ranges import SATURATED
from explorer.report.wording import joined, noun, setting_of
from explorer.vocabulary.notices import counted
from explorer.vocabulary.space import DESIGN


class Finding(NamedTuple):
    """A statement, what qualifies it, and the section that shows it."""

    headline: str
    detail: str
    section: str


def findings_of(contents: Contents) -> list[Finding]:
    writers = (_alarm, _regret, _alternatives, _waiting, _knee, _influence, _saturation, _check, _ranges)
    notation = Notation(contents.cube)
    return [finding for write in writers for finding in write(contents, notation)]


def _alarm(contents: Contents, _: Notation) -> Iterator[Finding]:
    if would_mislead(contents.origin.attrs):
        yield Finding(
            "The model would mislead you in part of this study.",
            "The sweep simulated a sample of its designs, and in some the model was far off. "
            "The simulation check below says where, and what to do.",
            "check",
        )


def _regret(contents: Contents, notation: Notation) -> Iterator[Finding]:
    if (hedge := contents.hedge) is None or hedge.leader is None or not hedge.uncertainty.sizes:
        return
    axes = joined(noun(notation, dim) for dim in hedge.uncertainty.sizes)
    regret, objective = hedge.leader.design["mean_regret"].item(), noun(notation, hedge.objective)
    is_share = notation.scale(hedge.objective, regret).unit == "%"
    gap = notation.text(hedge.objective, abs(regret))
    gap = f"{gap.removesuffix('%')} percentage points" if is_share else gap
    if regret > 0:
        detail = "That is the mean regret: the average gap to the design that is best in each scenario."
        yield Finding(
            f"Knowing the {axes} beforehand would improve the {objective} by {gap}.", detail, "hedge"
        )
    elif regret < 0:
        yield Finding(
            "The chosen design gains by missing the conditions in some scenarios.",
            f"On average its {objective} is better by {gap} than that of the best design that meets them.",
            "hedge",
        )


def _alternatives(contents: Contents, notation: Notation) -> Iterator[Finding]:
    for territory in contents.territories:
        ranked = sorted(zip(territory.shares, territory.names, strict=True), key=lambda pair: -pair[0])
        (most, leader), *others = ranked
        if not most or not territory.axes:
            continue
        axes = joined(noun(notation, name) for name in territory.axes)
        rivals = joined(f"“{name}” is best in {share:.0%}" for share, name in others if share)
        yield Finding(
            f"As the {axes} {'vary' if len(territory.axes) > 1 else 'varies'}, "
            f"“{leader}” is the best {in_sentence(territory.title)} in {most:.0%} of the cases.",
            f"Of the others, {rivals or 'none is ever best'}.",
            "alternatives",
        )


def _waiting(contents: Contents, notation: Notation) -> Iterator[Finding]:
    if (mix := contents.mix) is None or not {"waiting", "failures"} <= set(mix.columns):
        return
    waiting, failures, waits = (mix.columns[key] for key in ("waiting", "failures", "type_mean_wait"))
    most, slowest = waiting.argmax(), waits.argmax()
    yield Finding(
        f"“{mix.names[most]}” causes the most waiting.",
        f"That type of module has {percent(failures[most])} of the failures and {percent(waiting[most])} "
        f"of all the time spent waiting. A failed “{mix.names[slowest]}” waits longest, "
        f"{notation.text('type_mean_wait', waits[slowest])} on average.",
        "mix",
    )


def _knee(contents: Contents, notation: Notation) -> Iterator[Finding]:
    excerpt = contents.excerpt
    if excerpt.knees is None:
        return
    own = _places_of_chosen(contents)
    knee = excerpt.knees.isel(excerpt.start | own, missing_dims="ignore")
    if not knee["found"]:
        return
    names = [name for name in varying(excerpt.cube) if excerpt.curve not in excerpt.cube[name].dims]
    wait = f"The mean wait is then {notation.text('mean_wait', knee['mean_wait'].item())}."
    if "mean_wait_no_stockout" in knee:
        floor = notation.text("mean_wait", knee["mean_wait_no_stockout"].item())
        wait += f" A depot that never ran out would bring it to {floor}."
    shared = [name for name in names if set(excerpt.cube[name].dims) <= set(own)]
    others = [name for name in names if name not in shared]
    settings = [setting_of(notation, knee, [name]) for name in others]
    if shared:
        settings.insert(0, "the chosen design's settings")
        wait += f" Those settings are {setting_of(notation, knee, shared)}."
    if contents.chosen:
        wait += " This looks at the wait alone, and not at costs or conditions."
    yield Finding(
        f"{f'With {joined(settings)}, more' if settings else 'More'} "
        f"than {setting_of(notation, knee, ['capacity'])} buy little.",
        wait,
        "curves",
    )


def _places_of_chosen(contents: Contents) -> dict[str, int]:
    """Find the chosen design's curve in the excerpt. Return nothing if the excerpt has left it out."""
    if contents.chosen is None:
        return {}
    design, excerpt, places = contents.chosen.design, contents.excerpt, {}
    for dim in excerpt.places:
        if dim == excerpt.curve or dim in design.dims:  # a robust design has all values of such an axis
            continue
        if dim in excerpt.lists or dim not in design.coords or dim not in excerpt.cube.coords:
            return {}
        if not len(matches := np.flatnonzero(excerpt.cube[dim].values == design[dim].values)):
            return {}
        places[dim] = int(matches[0])
    return places


def _influence(contents: Contents, notation: Notation) -> Iterator[Finding]:
    leaders = [
        (noun(notation, result), indices.isel(parameter=int(indices["total"].values.argmax())))
        for result, indices in contents.indices.items()
        if not isinstance(indices, str) and indices.sizes["parameter"] > 1
    ]
    if not leaders:
        return
    (result, top), *rest = leaders
    yield Finding(
        f"The {result} depends most on the {noun(notation, top['parameter'].item())}.",
        f"Over the ranges that were swept, that axis explains {max(0, top['first_order'].item()):.0%} "
        f"of the variation by itself, and {top['total'].item():.0%} together with others."
        + "".join(
            f" The {name} depends most on the {noun(notation, row['parameter'].item())}."
            for name, row in rest
        ),
        "sensitivity",
    )


def _saturation(contents: Contents, _: Notation) -> Iterator[Finding]:
    overview = contents.overview
    if not overview.by_utilization:
        return
    busy = f"busy {percent(SATURATED)} of the time or more"
    who = "The servicers are" if "servicers" in contents.cube.coords else "The servicer is"
    if not overview.saturated:
        yield Finding(f"{who} never saturated.", f"No design keeps a servicer {busy}.", "saturation")
        return
    yield Finding(
        f"{who} saturated in {percent(overview.saturated / overview.ok)} of the designs.",
        f"Saturated means {busy}. Repairs then queue up, however many spares the depot holds.",
        "saturation",
    )


def _check(contents: Contents, _: Notation) -> Iterator[Finding]:
    if isinstance(check := contents.check, str):
        return
    median, worst = (percent(check[name].item()) for name in ("median_error", "worst_error"))
    if (count := check.sizes[DESIGN]) == 1:
        yield Finding(
            f"The model's mean wait differs from simulation by {median}.",
            "One design was simulated.",
            "check",
        )
        return
    detail = f"That is the median of {count:,} designs drawn at random. The largest difference is {worst}."
    yield Finding(f"The model's mean wait typically differs from simulation by {median}.", detail, "check")


def _ranges(contents: Contents, notation: Notation) -> Iterator[Finding]:
    overview = contents.overview
    spans = [
        f"The {noun(notation, name)} ranges from {notation.text(name, low)} to {notation.text(name, high)}."
        for name, (low, high) in overview.ranges.items()
        if low < high
    ]
    if overview.ok == overview.designs:
        headline = f"The study has {counted(overview.designs, 'design')}."
    else:
        headline = f"The model has an answer for {overview.ok:,} of the {overview.designs:,} designs."
        spans.insert(0, "The others are left out of this report.")
    yield Finding(headline, " ".join(spans), "study")
