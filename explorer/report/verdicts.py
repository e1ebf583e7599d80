"""What simulation says of a design that the report puts forward, in plain words."""

import xarray as xr

from explorer.analysis.decisions import PREFIX
from explorer.analysis.passes import percent
from explorer.report import labels
from explorer.report.recommendation import Leader
from explorer.report.sections.pareto_fronts import Question

_SIMULATED = "simulated_"


def qualified(headline: str, leader: Leader) -> str:
    """End a headline, so that nobody who reads only that relies on a design that did not pass."""
    if leader.not_simulated or leader.design["confirmed"]:
        return f"{headline}."
    doubt = "it is too close to call" if _is_close(leader.design) else "no design passes"
    return f"{headline}, but in simulation {doubt}."


def simulation_in_words(leader: Leader, question: Question) -> str:
    if leader.design.attrs.get("model") == "simulation":
        return "These results are simulated."
    if leader.not_simulated:
        return f"It is not confirmed. {leader.not_simulated}"
    sentences = [_outcome(leader.design, question), _measured(leader.design), _passed_over(leader, question)]
    return " ".join(filter(None, sentences))


def _is_close(design: xr.Dataset) -> bool:
    return str(design["verdict"].item()).startswith("too close")


def _outcome(design: xr.Dataset, question: Question) -> str:
    conditions = [*question.where, *["its required fill rate"] * ("fill_rate_req" in design.coords)]
    wanted, tally = " and ".join(conditions), design["verdict"].item().partition("; ")[2]
    if wanted and question.uncertainty and "share_met" in design:
        share = question.uncertainty.share
        wanted += " in every scenario" if share == 1 else f" in at least {percent(share)} of the scenarios"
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
