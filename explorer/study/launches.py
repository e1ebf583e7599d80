"""The parameters that a [launches] table takes from its log."""

import math
from collections.abc import Mapping
from typing import Any

from explorer.errors import InputError
from explorer.readers.launches.summary import LaunchLog, warn_unless_exponential
from explorer.study.schema import Launches
from explorer.vocabulary.notices import notify
from explorer.vocabulary.quantities import PARAMETERS
from explorer.vocabulary.values import checked_array


def launch_parameters(
    table: Launches, log: LaunchLog, given: Mapping[str, Any]
) -> tuple[dict[str, float], tuple[str, ...]]:
    """Return the parameters that a log sets, and its caveats. `given` has the user's other parameters."""
    logged = {"launch_failure": _failure_rate(table.file, log)} if table.launch_failure else {}
    if table.stand_down and "launch_failure" not in {*given, *logged}:
        raise InputError("stand_down has no effect without launch_failure, the chance of a loss. Set both.")
    has_losses = _is_above_zero("launch_failure", {**given, **logged})
    if table.stand_down:
        logged["stand_down"] = _stand_down(table.file, log) if has_losses else log.stand_down or 0.0
    interval, cv = log.mean_interval, log.cv
    if has_losses and _is_above_zero("stand_down", {**given, **logged}):  # or they would count twice
        if log.ordinary_interval is None:
            raise InputError(f"{table.file}: every interval is a stand-down, so none shows the launch rate.")
        interval, cv = log.ordinary_interval, math.nan if log.ordinary_cv is None else log.ordinary_cv
    caveats = () if has_losses else log.caveats
    if table.launch_cv:
        logged["launch_cv"] = _checked_cv(table.file, log, cv)
    elif "launch_cv" not in given:
        caveats += warn_unless_exponential(log, cv, table.file)
    return {"launch_interval": interval, **logged}, caveats


def _is_above_zero(name: str, parameters: Mapping[str, Any]) -> bool:
    if (value := parameters.get(name)) is None:
        return False
    return bool(checked_array(PARAMETERS[name], value.values if hasattr(value, "dims") else value).any())


def _failure_rate(source: str, log: LaunchLog) -> float:
    if log.failure_rate is None or log.failure_rate_interval is None:
        raise InputError(
            f"{source} shows no outcomes, so it cannot set launch_failure. "
            "Set outcome_column, or give the parameter a value of your own."
        )
    if log.failure_rate > (most := PARAMETERS["launch_failure"].high):
        raise InputError(
            f"{source} lost {log.failures:,} of {log.count:,} launches, and launch_failure is at most "
            f"{most:g}. Set start and end to a time when the vehicle was in service."
        )
    if not log.failures:
        notify(
            f"{source}: none of the {log.count:,} chosen launches was lost, so the study loses none. "
            f"Yet a chance of up to {log.failure_rate_interval[1]:.1%} fits that record."
        )
    return log.failure_rate


def _stand_down(source: str, log: LaunchLog) -> float:
    if log.stand_down is None:
        raise InputError(
            f"{source}: no chosen launch follows a loss, so the log cannot set stand_down. "
            "Widen start and end, or give the parameter a value of your own."
        )
    return log.stand_down


def _checked_cv(source: str, log: LaunchLog, cv: float) -> float:
    if log.count < 3:
        raise InputError(f"{source}: launch_cv needs three launches or more, and {log.count} are chosen.")
    if math.isnan(cv):
        raise InputError(f"{source}: launch_cv needs two intervals or more that are not stand-downs.")
    if cv > (most := PARAMETERS["launch_cv"].high):
        raise InputError(
            f"{source} has a CV of {cv:.1f}, and launch_cv is at most {most:g}. "
            "Set start and end to a time with a steady rate."
        )
    return cv
