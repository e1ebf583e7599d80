"""What the launches of a log show: their rate, their regularity and their losses."""

import datetime as dt
import math
from dataclasses import dataclass, replace

import numpy as np

from explorer.readers.launches.outcomes import TO_MODEL_LOSSES
from explorer.vocabulary.notices import caveat
from explorer.vocabulary.values import Array

_CONFIDENCE = 0.95
_TAIL = (1 - _CONFIDENCE) / 2
_LEAST_DEPARTURE = 1.25  # a long log can prove a departure from the exponential too small to matter


@dataclass(frozen=True)
class LaunchLog:
    """What a launch log shows. Times are in hours, and dates in UTC. None marks what it cannot show."""

    count: int
    mean_interval: float  # from the first launch to the last, over the number of intervals and `share`
    confidence_interval: tuple[float, float]  # 95%, for the mean of exponential intervals
    cv: float  # the intervals' sample standard deviation over their mean; 1 if exponential
    first: dt.datetime
    last: dt.datetime
    failures: int = 0  # launches that were lost outright; they are among `count`
    failure_rate: float | None = None  # `failures` / `count`
    failure_rate_interval: tuple[float, float] | None = None  # 95%, exact (Clopper and Pearson)
    stand_down: float | None = None  # the mean time from a loss to the next launch
    ordinary_interval: float | None = None  # `mean_interval` without the stand-downs
    ordinary_cv: float | None = None  # and `cv`
    share: float = 1.0  # intervals and CVs are those of this random share of the launches

    @property
    def caveats(self) -> tuple[str, ...]:
        """The warnings that should stay with a cube that uses this log, and does not model its losses."""
        if not self.failures:
            return ()
        return (
            f"The launch log counts losses as deliveries: {self.failures:,} of its {self.count:,} launches "
            f"failed. So spares arrive less often than the model takes them to. {TO_MODEL_LOSSES}",
        )

    def __str__(self) -> str:
        low, high = self.confidence_interval
        whose = "" if self.share == 1 else f", for a share of {_percent(self.share)}"
        return (
            f"{self.count:,} launches from {self.first:%Y-%m-%d} to {self.last:%Y-%m-%d}{whose}: mean "
            f"interval {self.mean_interval:.1f} h ({_CONFIDENCE:.0%} confidence: {low:.1f} to {high:.1f} h), "
            f"CV {self.cv:.2f}{self._losses()}"
        )

    def _losses(self) -> str:
        if self.failure_rate is None or self.failure_rate_interval is None:
            return ""
        span = " to ".join(map(_percent, self.failure_rate_interval))
        text = (
            f"; {self.failures:,} lost, a failure rate of {_percent(self.failure_rate)} "
            f"({_CONFIDENCE:.0%} confidence: {span})"
        )
        if self.stand_down is None:
            return text + (", and no launch after the loss to show a stand-down" if self.failures else "")
        text += f", and a mean stand-down of {self.stand_down:.1f} h ({self.stand_down / 24:.0f} d)"
        if self.ordinary_interval is not None:
            text += f"; without stand-downs, mean interval {self.ordinary_interval:.1f} h"
        return text + ("" if self.ordinary_cv is None else f", CV {self.ordinary_cv:.2f}")


def summarize(times: list[dt.datetime], lost: list[bool] | None, share: float) -> LaunchLog:
    """Sum up launches that are in order. `lost` is None if their outcomes are not known."""
    from scipy.special import gammaincinv

    intervals = np.diff(np.array(times, dtype="M8[us]")) / np.timedelta64(1, "h")
    # The sum of n exponential intervals, over their true mean, has a gamma distribution of shape n.
    low, high = (intervals.sum() / share / gammaincinv(len(intervals), [1 - _TAIL, _TAIL])).tolist()
    mean, cv = _mean_and_cv(intervals, share)
    log = LaunchLog(len(times), mean, (low, high), cv, times[0], times[-1], share=share)

    # A launch with the time of a loss, as in a log of days, does not end the stand-down.
    losses = {time for time, is_lost in zip(times, lost or (), strict=False) if is_lost}
    grounded = np.array([time in losses for time in times[:-1]]) & (intervals > 0)
    if intervals[~grounded].any():
        mean, cv = _mean_and_cv(intervals[~grounded], share)
        log = replace(log, ordinary_interval=mean, ordinary_cv=None if math.isnan(cv) else cv)
    if lost is None:
        return log
    return replace(
        log,
        failures=sum(lost),
        failure_rate=sum(lost) / len(lost),
        failure_rate_interval=_binomial_interval(sum(lost), len(lost)),
        stand_down=float(intervals[grounded].mean()) if grounded.any() else None,
    )


def warn_unless_exponential(log: LaunchLog, cv: float, source: str) -> tuple[str, ...]:
    """Return the caveat that was given for one of the log's CVs, if any.

    The logarithm of the CV of n exponential intervals has a standard error of about 1/√n.
    """
    chance = math.exp(2 / math.sqrt(log.count - 1))
    if cv > max(_LEAST_DEPARTURE, _shared_cv(chance, log.share)):
        effect = "They come in bunches, or the rate has changed: the models may understate stockouts"
    elif cv < min(1 / _LEAST_DEPARTURE, _shared_cv(1 / chance, log.share)):
        effect = "They are more regular than that: the models may overstate stockouts"
    else:
        return ()
    text = (
        ": the models take launch intervals to be exponential, with a CV of 1, "
        f"and these have {cv:.2f}. {effect}. To use this CV, give launch_cv={cv:.2f}, "
        "or in a study's [launches] table launch_cv = true."
    )
    return (caveat(source, text),)


def _mean_and_cv(intervals: Array, share: float) -> tuple[float, float]:
    mean = float(intervals.mean())
    cv = float(intervals.std(ddof=1)) / mean if len(intervals) > 1 else math.nan
    return mean / share, _shared_cv(cv, share)


def _shared_cv(cv: float, share: float) -> float:
    """An interval between the user's launches is the sum of a geometric number of the log's."""
    return cv if share == 1 else math.sqrt(share * cv**2 + 1 - share)


def _binomial_interval(failures: int, count: int) -> tuple[float, float]:
    """Its ends are quantiles of beta distributions. `scipy.stats` has the same, but is slow to import."""
    from scipy.special import betaincinv

    successes = count - failures
    low = float(betaincinv(failures, successes + 1, _TAIL)) if failures else 0.0
    return low, float(betaincinv(failures + 1, successes, 1 - _TAIL)) if successes else 1.0


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
