"""The card with which a report opens: the commands' card, in whole sentences."""

import json
from typing import NamedTuple

import xarray as xr

from explorer.analysis.decisions import PREFIX, verdict_words
from explorer.analysis.variables import group_dims
from explorer.display.card import card_of, demands_of
from explorer.display.values import Notation
from explorer.report.contents import Contents
from explorer.report.recommendation import Leader
from explorer.report.sections.pareto_fronts import Question
from explorer.report.wording import joined, noun
from explorer.vocabulary.quantities import MODULE_TYPE

_TERMS = {
    "mean_wait": ("The wait", "runs from a module's failure to the end of its repair."),
    "fill_rate": (
        "The fill rate",
        "is the share of requests for a spare that the depot meets at once from stock.",
    ),
    "availability": ("Availability", "is the share of the time that a module works."),
    "utilization": ("Utilization", "is the share of its time that a servicer is busy."),
    "mtbf": ("MTBF", "is a module's mean time between failures."),
    "mtbf_factor": (
        "The MTBF factor",
        "multiplies every stated life, so 0.5 means that modules fail twice as often.",
    ),
    "lead_time": ("The lead time", "runs from the order of spares to their arrival."),
}


class Answer(NamedTuple):
    """Plain text, which may hold names that a user wrote."""

    headline: str
    rows: dict[str, str]


def answer_of(contents: Contents) -> Answer | None:
    """Return None for a cube that has no objectives to choose by."""
    if not contents.fronts:
        return None
    cube, question, hedge = contents.cube, contents.question, contents.hedge
    scenario = hedge.scenario if hedge else contents.fronts[contents.first_front].scenario
    rows = {"Scenario": f"This is for {scenario}, in the middle of the study's range." if scenario else ""}
    if (leader := contents.chosen) is None:
        demands = demands_of(asked(contents.excerpt.cube, question), Notation(cube))
        if contents.fronts[-1].count:
            rows["What to try"] = (
                "Some designs qualify in single scenarios. They are listed under Pareto designs."
            )
        else:
            rows["What to try"] = "Relax the conditions, or sweep more spares or more servicers."
        return Answer(f"There is no design{demands}", _filled(rows))
    design = asked(leader.design, question)
    given = cube.drop_vars([name for name in question.by if name in cube.coords]) if scenario else cube
    card = card_of(design, given, contents.runners_up)
    names = [
        str(name)
        for dim in (MODULE_TYPE, *group_dims(cube))
        if dim in cube.coords
        for name in cube[dim].values.flat
    ]

    def sentence(opening: str, line: str) -> str:
        text = card.lines.get(line, "").removeprefix("the " * (line == "Or"))
        listed = text if any("; " in name for name in names) else joined(text.split("; "))
        return f"{opening} {listed}." if text else ""

    across = joined(noun(Notation(cube), dim) for dim in (hedge.uncertainty.sizes if hedge else ()))
    rows |= {
        "What to build": f"{sentence('Build', 'Build')} {sentence('Plan for', 'With')}".strip(),
        "What to expect": sentence(f"Depending on the {across}, expect" if across else "Expect", "Expect"),
        "What it costs": sentence("It costs" if card.costs else "It has", "Costs"),
        "The second best": sentence("The next best design to build has", "Second"),
        "Another option": sentence("The", "Or"),
        "Simulation": _simulation(leader, question, card.lines.get("Checked", "")),
    }
    return Answer(card.headline, _filled(rows))


def asked(design: xr.Dataset, question: Question, robust: bool = True) -> xr.Dataset:
    """Record the question as `best` does, which is where a card reads it."""
    parts: dict[str, object] = {"objectives": question.signs, "where": question.where}
    if robust and (uncertainty := question.uncertainty) and uncertainty.sizes:
        parts["across"] = {
            "axes": list(uncertainty.sizes),
            "rule": uncertainty.rule,
            "share": uncertainty.share,
        }
    attrs = {key: value for key, value in design.attrs.items() if key != "across"}
    return design.drop_attrs(deep=False).assign_attrs(
        attrs | {key: json.dumps(part) for key, part in parts.items()}
    )


def terms_in(cube: xr.Dataset) -> dict[str, str]:
    """Define the terms that a report on this cube uses."""
    return dict(term for name, term in _TERMS.items() if name in cube.variables)


def _simulation(leader: Leader, question: Question, checked: str) -> str:
    design = leader.design
    if design.attrs.get("model") == "simulation":
        return "These results are themselves simulated."
    if leader.not_simulated:
        return f"This design is not confirmed. {leader.not_simulated}"
    told = verdict_words(str(design["verdict"].item()))
    found = joined(checked.removesuffix(told).removesuffix(". ").split("; ")).removeprefix("simulation ")
    has_conditions = question.where or "fill_rate_req" in design.coords
    sentences = [
        "Simulation confirms that this design meets the conditions."
        * bool(design["confirmed"] and has_conditions),
        f"{'It' if design['confirmed'] and has_conditions else 'Simulation'} {found}." * bool(found),
        told,
    ]
    if not leader.is_favourite:
        objective = next(iter(question.signs))
        judged = leader.favourite.get(PREFIX + objective, leader.favourite[objective]).item()
        value = Notation(design).text(objective, judged)
        sentences.append(f"The model's own choice, at {value}, did not pass.")
    return " ".join(filter(None, sentences))


def _filled(rows: dict[str, str]) -> dict[str, str]:
    return {heading: text for heading, text in rows.items() if text}
