"""One design in a few sentences: what to build, what to expect, what it costs, and what else would do.

answer = explorer.best(cube, "total_cost", where="on_time >= 90%")
card = card_of(answer, cube, runners_up(cube, answer))    # runners_up is in analysis.decisions
card.headline    "Least total cost with at least 90% of repairs within 30 d: $61.2M a year"
card.lines       {"Build": "1 electric servicer; 37 spares (14 wheel, ...)", "Expect": ..., ...}
card.costs       [CostPart("servicer_cost", "servicers", 2.0e7, 0.33, "$20M"), ...]

All is plain text, and may hold names that a user wrote.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from explorer.analysis.decisions import verdict_words
from explorer.analysis.stock_totals import TOTALS
from explorer.analysis.variables import bundled_by, sizes_of
from explorer.cube.attributes import recorded
from explorer.display.values import BLANK, Notation, in_sentence, number, percent
from explorer.vocabulary.notices import counted
from explorer.vocabulary.quantities import MODULE_TYPE, RECIPROCALS

_COST_PARTS = {
    "servicer_cost": "servicers",
    "spares_cost": "spares",
    "capacity_cost": "depot",
    "propellant_cost": "propellant",
    "launch_cost": "launches",
    "downtime_cost": "downtime",
}
_EXPECTED = {
    "mean_wait": "a mean wait of {}",
    "wait_p95": "95% of waits under {}",
    "on_time": "{} of repairs on time",
    "fill_rate": "a fill rate of {}",
    "availability": "availability {}",
    "utilization": "servicer utilization {}",
    "propellant_per_repair": "{} of propellant a repair",
}
_SETTINGS = {
    "n_modules": "{} modules",
    "launch_interval": "a launch every {}",
    "spares_per_trip": "up to {} a trip",
}
_COMPARATORS = {"<=": "at most", "≤": "at most", ">=": "at least", "≥": "at least", "<": "under", ">": "over"}
_SIMPLE_CONDITION = re.compile(r"\s*([^\W\d]\w*)\s*(<=|>=|[<>≤≥])\s*([\d.$€£][^<>=≤≥()*]*?)\s*")
_RULES = {"mean": "mean ", "worst": "worst-case ", "regret": "regret in "}
_OF_THE_BUILD = ("servicers", "capacity")


class CostPart(NamedTuple):
    """One part of the yearly cost. For a robust design it is the weighted mean of the scenarios."""

    variable: str
    name: str  # such as "servicers"
    value: float
    share: float  # of the total
    text: str  # such as "$20M"


@dataclass(frozen=True)
class Card:
    """`lines` has those of Build, With, Expect, Costs, Checked, Second and Or that apply, in that order."""

    headline: str
    lines: dict[str, str]
    costs: list[CostPart]  # the largest first, and none that is zero
    stock: dict[str, int]  # spares by module type; empty without types


def card_of(answer: xr.Dataset, cube: xr.Dataset, runners_up: Sequence[xr.Dataset] = ()) -> Card:
    """Describe a feasible answer of `best` that has one design, robust or not, and the cube that it is from.

    The question is read from the answer's attributes `objectives`, `where` and `across`, as `best` sets
    them. Without them the headline is empty, and the lines describe any one design of the cube.
    """
    notation, costs = Notation(answer), cost_parts(answer)
    chosen = [name for name in varying(cube) if name in answer.variables and not answer[name].ndim]
    lines = {
        "Build": build_of(answer),
        "With": settings_of(answer, chosen, notation),
        "Expect": expectations_of(answer, notation),
        "Costs": _costs(answer, costs, notation),
        "Checked": _checked(answer, notation),
        **_runners_up(answer, runners_up, chosen, notation),
    }
    headline = _headline(answer, notation) if "objectives" in answer.attrs else ""
    return Card(headline, {key: text for key, text in lines.items() if text}, costs, stock_of(answer))


def varying(cube: xr.Dataset) -> list[str]:
    """Name the coordinates that tell designs apart, with one of two reciprocals and no keys of options."""
    coords = cube.coords.variables.items()
    names = [str(name) for name, array in coords if array.size > 1 and MODULE_TYPE not in array.dims]
    bundled = {key for name in names for key in bundled_by(cube, name)}
    names = [name for name in names if not {name, RECIPROCALS.get(name)} & bundled]
    if "design_name" in names:  # which says more than a number
        names = ["design_name", *(name for name in names if name not in ("design", "design_name"))]
    spare = "launch_interval" if "launch_rate" in cube.dims else "launch_rate"
    return [name for name in names if name != spare or RECIPROCALS[spare] not in names]


def aim_of(answer: xr.Dataset, notation: Notation) -> str:
    """Say what `best` was asked: "Least total cost with at least 90% of repairs within 30 d"."""
    name, sign = next(iter(recorded(answer.attrs, "objectives").items()))
    rule = (recorded(answer.attrs, "across") or {}).get("rule")
    if name == "capacity" and rule != "regret":
        aim = "Smallest depot" if sign > 0 else "Largest depot"
    else:
        words = in_sentence(notation.name(name))
        judged = "" if rule == "mean" and words.startswith("mean") else _RULES.get(rule or "", "")
        aim = f"{'Least' if sign > 0 or rule == 'regret' else 'Greatest'} {judged}{words}"
    return aim + demands_of(answer, notation)


def demands_of(answer: xr.Dataset, notation: Notation) -> str:
    """Say what a design had to meet, and where: " with mean wait at most 3 d at every MTBF factor"."""
    where = [part for text in recorded(answer.attrs, "where") or () for part in _conjuncts(text)]
    wanted = " and ".join(condition_words(text, answer, notation) for text in where)
    words = f" with {wanted}" if wanted else ""
    if across := recorded(answer.attrs, "across"):
        axes = " and ".join(in_sentence(notation.name(axis)) for axis in across["axes"])
        if not wanted:
            return f" across {axes}"
        is_all = across["share"] == 1
        words += f" at every {axes}" if is_all else f" in {percent(across['share'])} of the {axes} scenarios"
    return words


def condition_words(text: str, answer: xr.Dataset, notation: Notation) -> str:
    """Put a simple condition into words, with its bound as it was typed. Any other stays as it is."""
    if not (match := _SIMPLE_CONDITION.fullmatch(text)):
        return f"({text.strip()})" if re.search(r"\bor\b", text) else text.strip()
    name, comparator, bound = match[1], _COMPARATORS[match[2]], match[3]
    if re.fullmatch(r"\d+\.?\d*(e\d+)?", bound):
        unit = notation.scale(name, float(bound)).unit
        bound = percent(float(bound), exact=True) if unit == "%" else notation.text(name, float(bound))
    if name == "on_time":
        deadlines = np.unique(answer["deadline"]) if "deadline" in answer.variables else np.zeros(0)
        is_one = len(deadlines) == 1 and math.isfinite(deadlines[0])
        when = f"within {notation.text('deadline', deadlines[0])}" if is_one else "on time"
        return f"{comparator} {bound} of repairs {when}"
    if name in ("capacity", "n_modules", "servicers"):
        noun = notation.name(name).lower()
        return f"{comparator} {bound} {noun.removesuffix('s') if bound == '1' else noun}"
    return f"{in_sentence(notation.name(name))} {comparator} {bound}"


def build_of(design: xr.Dataset, *, with_stock: bool = True) -> str:
    """Say what is built: "1 electric servicer; 37 spares (14 wheel, 23 battery)"."""
    groups = {name: str(design[name].item()) for name in _groups(design)}
    parts = []
    if "servicer" in groups or "servicers" in design.variables or "capacity" in design.variables:
        kind = f"{groups.pop('servicer')} " if "servicer" in groups else ""
        count = int(design["servicers"].max()) if "servicers" in design.variables else 1
        parts.append(f"{count:,} {kind.removesuffix('servicer ')}servicer{'s' * (count != 1)}")
    parts += [f"{name.replace('_', ' ')} {choice}" for name, choice in groups.items()]
    if "capacity" in design.variables and (most := design["capacity"].max().item()) >= 0:
        stock = ", ".join(f"{count:,} {name}" for name, count in stock_of(design).items())
        parts.append(counted(int(most), "spare") + (f" ({stock})" if stock and with_stock else ""))
    return "; ".join(parts)


def stock_of(design: xr.Dataset) -> dict[str, int]:
    """Return the spares of each module type; where scenarios differ, the most."""
    if "type_capacity" not in design.variables:
        return {}
    stock = design["type_capacity"].max(list(sizes_of(design)))
    names, counts = np.ravel(design[MODULE_TYPE]), np.ravel(stock)
    return {str(name): int(count) for name, count in zip(names, counts, strict=True) if count >= 0}


def settings_of(design: xr.Dataset, names: Iterable[str], notation: Notation) -> str:
    """Say what values some parameters have, but for those that `build_of` tells."""
    told = (*_OF_THE_BUILD, *_groups(design))
    return "; ".join(_setting(design, name, notation) for name in names if name not in told)


def expectations_of(design: xr.Dataset, notation: Notation) -> str:
    """Say how a design performs; across scenarios, from the least to the most."""
    asked = " ".join(
        [*(recorded(design.attrs, "objectives") or ()), *(recorded(design.attrs, "where") or ())]
    )
    named = [word for word in re.findall(r"\w+", asked) if word in design.data_vars]
    parts = []
    for name in dict.fromkeys([*_EXPECTED, *named]):
        is_told = name in (*_OF_THE_BUILD, *_COST_PARTS, *TOTALS, "total_cost", "status")
        if name in design.data_vars and design[name].dtype.kind in "iuf" and not is_told:
            text = notation.span(name, design[name].values)
            if f"{name}_se" in design and not design[name].ndim:
                text += f" ± {error_of(design, name, notation)}"
            if design[name].notnull().any():
                parts.append(_EXPECTED.get(name, "{1} {0}").format(text, in_sentence(notation.name(name))))
    return "; ".join(parts)


def error_of(design: xr.Dataset, name: str, notation: Notation) -> str:
    """Write the standard error of one value, to two digits and in that value's unit."""
    scale = notation.scale(name, design[name].values)
    error = design[f"{name}_se"].item() * scale.factor
    return scale.form.format(number(error, 2)) if math.isfinite(error) else BLANK


def cost_parts(design: xr.Dataset) -> list[CostPart]:
    """Return what a design's yearly cost is spent on, the largest part first."""
    values = {name: _mean(design, name) for name in _COST_PARTS if name in design.variables}
    notation, total = Notation(design), sum(values.values())
    return [
        CostPart(name, _COST_PARTS[name], value, value / total, notation.text(name, value, brief=True))
        for name, value in sorted(values.items(), key=lambda pair: -pair[1])
        if 0 < value < math.inf
    ]


def _headline(answer: xr.Dataset, notation: Notation) -> str:
    headline = f"{aim_of(answer, notation)}: {_score(answer, answer, notation)[1]}"
    if "confirmed" not in answer:
        return headline
    return f"{headline}, {'confirmed' if answer['confirmed'].item() else 'not confirmed'} by simulation"


def _score(design: xr.Dataset, answer: xr.Dataset, notation: Notation) -> tuple[float, str]:
    """Return the first objective as it was judged, and in words."""
    name = next(iter(recorded(answer.attrs, "objectives")))
    source = next(
        each for each in (f"robust_{name}", name, RECIPROCALS.get(name)) if each in design.variables
    )
    value = design[source].item()
    value = 1 / value if source == RECIPROCALS.get(name) else value
    if name in (*_OF_THE_BUILD, "n_modules") and math.isclose(value, round(value)):
        return value, counted(round(value), notation.name(name).lower().removesuffix("s"))
    return value, notation.text(name, value)


def _costs(design: xr.Dataset, parts: list[CostPart], notation: Notation) -> str:
    if not parts:
        totals = [name for name in TOTALS if name in design.variables]
        return "; ".join(
            f"{in_sentence(notation.name(name))} {notation.span(name, design[name].values)}"
            for name in totals
        )
    total = notation.text("total_cost", sum(part.value for part in parts))
    shares = (f"{part.share:.0%}" if part.share >= 0.005 else "<1%" for part in parts)
    listed = ", ".join(
        f"{part.name} {part.text} ({share})" for part, share in zip(parts, shares, strict=True)
    )
    return f"{total}{' on average' * ('weight' in design.coords)}: {listed}"


def _checked(answer: xr.Dataset, notation: Notation) -> str:
    if "verdict" not in answer:
        return ""
    found = [
        form.format(notation.span(name, answer[f"simulated_{name}"].values))
        for name, form in _EXPECTED.items()
        if name in ("mean_wait", "on_time", "fill_rate") or name in answer.attrs.get("where", "")
        if f"simulated_{name}" in answer and answer[f"simulated_{name}"].notnull().any()
    ]
    told = verdict_words(str(answer["verdict"].item()))
    return ". ".join(filter(None, [f"simulation finds {'; '.join(found)}" * bool(found), told]))


def _runners_up(
    answer: xr.Dataset, others: Sequence[xr.Dataset], chosen: list[str], notation: Notation
) -> dict[str, str]:
    """Return the lines Second and Or. A second that is another named alternative is told once, as Or."""
    lines = {"Second": "", "Or": ""}
    for other in others:
        text = _compared(answer, other, chosen, notation)
        groups = [
            name for name in _groups(answer) if name in chosen and other[name].item() != answer[name].item()
        ]
        if not groups:
            lines["Second"] = text
        elif not lines["Or"]:
            lines["Or"] = f"the best with another {' and '.join(groups).replace('_', ' ')} has {text}"
    return lines


def _compared(answer: xr.Dataset, other: xr.Dataset, chosen: list[str], notation: Notation) -> str:
    changed = [name for name in chosen if other[name].item() != answer[name].item()]
    settings = settings_of(other, [name for name in changed if name != "fill_rate_req"], notation)
    what = "; ".join(filter(None, [build_of(other, with_stock=False), settings]))
    (ours, _), (theirs, text) = (_score(design, answer, notation) for design in (answer, other))
    name = next(iter(recorded(answer.attrs, "objectives")))
    if (recorded(answer.attrs, "across") or {}).get("rule") == "regret":
        return f"{what}: a regret of {text}"
    if name in (*_OF_THE_BUILD, *changed):
        shown = [each for each in ("mean_wait", "total_cost") if each in other.variables]
        results = (
            _EXPECTED.get(each, "{}").format(notation.span(each, other[each].values)) for each in shown
        )
        return ": ".join(filter(None, [what, ", ".join(results)]))
    if ours == theirs:
        return f"{what}: also {text}"
    if not ours or not math.isfinite(theirs / ours) or notation.scale(name, ours).unit == "%":
        return f"{what}: {text}"
    gap = abs(theirs / ours - 1)
    difference = percent(gap) if gap >= 0.001 else "under 0.1%"
    return f"{what}: {text}, {difference} {'more' if theirs > ours else 'less'}"


def _setting(design: xr.Dataset, name: str, notation: Notation) -> str:
    value, words = design[name].item(), in_sentence(notation.name(name))
    text = counted(int(value), "spare") if name == "spares_per_trip" else notation.text(name, value)
    return f"no {words}" if text == "no limit" else _SETTINGS.get(name, "{1} {0}").format(text, words)


def _groups(design: xr.Dataset) -> list[str]:
    """Name the groups of alternatives of which a design has one."""
    return [str(name) for name in design.coords if bundled_by(design, str(name)) and not design[name].ndim]


def _mean(design: xr.Dataset, name: str) -> float:
    if "weight" not in design.coords:
        return float(design[name].mean())
    weights = design["weight"]
    return float((design[name] * weights).where(weights > 0, 0).sum(skipna=False))


def _conjuncts(text: str) -> list[str]:
    return [text] if re.search(r"""\bor\b|["'(]""", text) else re.split(r"\band\b", text)
