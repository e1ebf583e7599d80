"""What a sweep's spot check found, as a cube keeps it and in words."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias

from explorer.cube.attributes import recorded
from explorer.vocabulary.notices import counted
from explorer.vocabulary.quantities import PARAMETERS, RESULTS
from explorer.vocabulary.units import HOURS_PER_YEAR

Ranges: TypeAlias = dict[str, list[Any]]  # two ends by parameter, where None is no limit; names by group

SPOT_CHECK = "spot_check"  # the attribute: absent if no check was asked for, and OWED until it is done
OWED = json.dumps(None)

_WORDS = {"mean_wait": "mean wait", "fill_rate": "fill rate", "on_time": "share on time"}
_CONFIRM = "To check a choice by simulation, add --confirm to `oos-explorer best`."
_ADVICE = {
    "paper": 'Sweep with model = "refined" before you decide.',
    "refined": 'Sweep those ranges with model = "simulation" before you decide.',
}
# From here on an error could change a decision. The wait's is a ratio, the others are differences.
_MISLEADING = {"mean_wait": 1.3, "fill_rate": 0.1, "on_time": 0.15}
_MISLEADING_MEDIAN = 0.1


@dataclass(frozen=True)
class Fault:
    """Designs in which one result is off in one direction, beyond its tolerance and the noise."""

    result: str
    designs: int
    model: float  # this and the next two are of the worst design
    simulated: float
    simulated_se: float
    ranges: Ranges  # of the parameters that narrow these designs down
    worst_at: Ranges

    @property
    def misleads(self) -> bool:
        low, high = sorted((self.model, self.simulated))
        limit = _MISLEADING[self.result]
        return high > limit * low if self.result == "mean_wait" else high - low > limit


@dataclass(frozen=True)
class Outcome:
    """A finished check."""

    designs: int  # that were simulated
    too_slow: int  # that were passed over
    median_error: float | None = None  # the size of the mean wait's, relative
    worst_error: float | None = None
    worst_error_se: float | None = None
    faults: list[Fault] = field(default_factory=list)

    def to_json(self) -> str:
        return json.dumps({"alarm": bool(self.faults), **asdict(self)})


def is_owed(attrs: Mapping[Any, Any]) -> bool:
    return bool(attrs.get(SPOT_CHECK) == OWED)


def would_mislead(attrs: Mapping[Any, Any]) -> bool:
    """Tell whether a cube's spot check found errors large enough to change a decision."""
    found = recorded(attrs, SPOT_CHECK) or {}
    faults = [Fault(**fault) for fault in found.get("faults", ())]
    return any(fault.misleads or found["median_error"] > _MISLEADING_MEDIAN for fault in faults)


def spot_check_in_words(attrs: Mapping[Any, Any]) -> str | None:
    """Say what a cube's spot check found: one line if all is well. None if it was swept without one."""
    if is_owed(attrs):
        return "Spot check: not done yet. A sweep does it last."
    if not (found := recorded(attrs, SPOT_CHECK)):
        return None
    if not found["designs"]:
        cause = "would take too long to simulate" if found["too_slow"] else "have no results"
        return f"Spot check: nothing was checked, as the sampled designs {cause}."
    if not found["faults"]:
        return f"Spot check passed. {_comparison(found)}"
    faults = [f"  {_fault_in_words(Fault(**fault))}" for fault in found["faults"]]
    if not would_mislead(attrs):
        return "\n".join([f"Spot check: {_comparison(found)} Take care here:", *faults, _CONFIRM])
    model = "paper's" if attrs["model"] == "paper" else attrs["model"]
    verdict = f"Spot check: the sweep is sound, but the {model} model would mislead you in part of this cube."
    return "\n".join([verdict, _comparison(found), *faults, f"{_ADVICE[attrs['model']]} {_CONFIRM}"])


def _comparison(found: Mapping[str, Any]) -> str:
    median, worst = (_percent(found[key]) for key in ("median_error", "worst_error"))
    if found["designs"] == 1:
        words = f"One design was simulated, and the model's mean wait is within {median} of it."
    else:
        words = (
            f"{found['designs']} designs were simulated, the hardest among them. "
            f"The model's mean wait is typically within {median} of the simulation's, and {worst} at worst."
        )
    slow = found["too_slow"]
    return words + f" {slow} more would have taken too long to simulate." * bool(slow)


def _percent(share: float) -> str:
    return f"{max(share, 0.001):.1%}" if share < 0.0995 else f"{share:,.0%}"


def _fault_in_words(fault: Fault) -> str:
    if fault.result == "mean_wait":
        size = _percent(abs(fault.model / fault.simulated - 1))
    else:
        size = f"{100 * abs(fault.model - fault.simulated):.0f} points"
    model, simulated = (_value_in_words(fault.result, value) for value in (fault.model, fault.simulated))
    direction = "high" if fault.model > fault.simulated else "low"
    several = fault.designs > 1
    return (
        f"The {_WORDS[fault.result]} is {'up to ' * several}{size} too {direction} "
        f"({model}, where simulation gives {simulated}) in {counted(fault.designs, 'design')}"
        f"{_at(fault.ranges) or ', all along the axes' * several}."
    )


def _at(ranges: Ranges) -> str:
    return ", at " * bool(ranges) + ", ".join(_range_in_words(name, *ends) for name, ends in ranges.items())


def _range_in_words(name: str, *ends: Any) -> str:
    if name not in PARAMETERS:
        return f"{name} {' or '.join(map(repr, ends))}"
    span = dict.fromkeys("none" if end is None else _value_in_words(name, end) for end in ends)
    return f"{name} {' to '.join(span)}"


def _value_in_words(name: str, value: float) -> str:
    unit = (PARAMETERS.get(name) or RESULTS[name]).unit
    if name in ("fill_rate", "on_time"):
        return f"{value:.0%}"
    if unit == "1":
        return f"{value:,g}"
    if unit == "h" and value >= 48:
        value, unit = (value / HOURS_PER_YEAR, "yr") if value >= 2 * HOURS_PER_YEAR else (value / 24, "d")
    return f"{float(f'{value:.3g}'):,g} {unit}"
