"""What a sweep's spot check found, as a cube keeps it and in words."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias

from explorer.cube.attributes import recorded
from explorer.vocabulary.notices import counted
from explorer.vocabulary.quantities import PARAMETERS

Ranges: TypeAlias = dict[str, list[Any]]  # two ends by parameter, where None is no limit; names by group

SPOT_CHECK = "spot_check"  # the attribute: absent if no check was asked for, and OWED until it is done
OWED = json.dumps(None)

_WORDS = {"mean_wait": "mean wait", "fill_rate": "fill rate", "on_time": "share on time"}
_ADVICE = {
    "paper": 'Sweep with model = "refined" before you decide, or confirm your choice with best --confirm',
    "refined": 'Sweep those ranges with model = "simulation" before you decide, or use best --confirm here',
}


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


def spot_check_in_words(attrs: Mapping[Any, Any]) -> str | None:
    """Say what a cube's spot check found: one line if all is well. None if it was swept without one."""
    if is_owed(attrs):
        return "Spot check: not done yet. A sweep does it last."
    if not (found := recorded(attrs, SPOT_CHECK)):
        return None
    if not found["designs"]:
        cause = "would take too long to simulate" if found["too_slow"] else "are not ok"
        return f"Spot check: nothing was checked, as the sampled designs {cause}."
    sample = counted(found["designs"], "design")
    sample += f" ({found['too_slow']} more were too slow to simulate)" if found["too_slow"] else ""
    errors = (
        f"the mean wait is off by {found['median_error']:.1%} in the median, "
        f"and {found['worst_error']:.1%} ± {found['worst_error_se']:.1%} at worst"
    )
    if not found["faults"]:
        return f"Spot check passed: in a simulation of {sample}, {errors}."
    return "\n".join(
        [
            f"Spot check FAILED: model {attrs['model']!r} is far off in part of this cube.",
            f"  In a simulation of {sample}, chosen to include the hardest, {errors}.",
            *(f"  {_fault_in_words(Fault(**fault))}" for fault in found["faults"]),
            f"  {_ADVICE[attrs['model']]}.",
        ]
    )


def _fault_in_words(fault: Fault) -> str:
    if fault.result == "mean_wait":
        size = f"{abs(fault.model / fault.simulated - 1):.0%}"
        worst = f"{fault.model:,.1f} h against {fault.simulated:,.1f} ± {fault.simulated_se:,.1f} h"
    else:
        size = f"{abs(fault.model - fault.simulated):.2f}"
        worst = f"{fault.model:.3f} against {fault.simulated:.3f} ± {fault.simulated_se:.3f}"
    what = f"The {_WORDS[fault.result]} is too {'high' if fault.model > fault.simulated else 'low'}"
    if fault.designs == 1:
        return f"{what} in 1, by {size}: {worst}{_at(fault.worst_at)}."
    return (
        f"{what} in {fault.designs}, by up to {size}{_at(fault.ranges) or ', all along the axes'}.\n"
        f"    Worst: {worst}{_at(fault.worst_at)}."
    )


def _at(ranges: Ranges) -> str:
    return ", at " * bool(ranges) + ", ".join(_range_in_words(name, *ends) for name, ends in ranges.items())


def _range_in_words(name: str, *ends: Any) -> str:
    if name not in PARAMETERS:
        return f"{name} {' or '.join(map(repr, ends))}"
    unit = PARAMETERS[name].unit
    span = " to ".join(dict.fromkeys("none" if end is None else f"{end:,g}" for end in ends))
    return f"{name} {span}" + ("" if unit == "1" or ends[-1] is None else f" {unit}")
