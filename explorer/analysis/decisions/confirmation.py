"""Simulate the best designs in turn until one meets its conditions (docs/checking.md)."""

import functools
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from explorer.analysis.checks import Estimates, Measurements, build_keys, check_rebuildable
from explorer.analysis.decisions import dominance
from explorer.analysis.decisions.conditions import Comparison, Condition, Named
from explorer.analysis.decisions.robust.uncertainty import Uncertainty
from explorer.analysis.decisions.search import Found, Search
from explorer.analysis.joins import check_origin
from explorer.analysis.out_of_core import Scan, fetch
from explorer.analysis.stock_totals import TOTALS
from explorer.analysis.variables import attribute, attrs_of, variable
from explorer.errors import DataWarning, InputError
from explorer.vocabulary.notices import counted, notify
from explorer.vocabulary.quantities import OK
from explorer.vocabulary.space import DESIGN
from explorer.vocabulary.values import Array

_RUNS = (64, 256, 1024)  # of a design's first, second and last simulation
_BUDGET, _BUDGET_FOR_LENGTHENING = 8192, 6144  # runs for one answer, in each scenario of `across`
_STANDARD_ERRORS = 3
_MOST_WINNERS, _LONGEST_SHORTLIST, _MOST_SHORTLISTED = 2**12, 2**12, 2**17

_PASSED, _FAILED, _CLOSE = "passed", "failed", "too close to call"
_HOPELESS, _NO_RESULT = "ruled out by the refined model", "could not be simulated"
_CONFIRMED = {"long_name": "The conditions hold in simulation"}
# A stock is sized to meet its requirement by a hair, which no simulation could settle.
_STOCKOUTS_ALLOWED = 1.05
_AS_REQUIRED = Comparison(
    Named("fill_rate"),
    lambda rate, required: 1 - rate <= _STOCKOUTS_ALLOWED * (1 - required),
    Named("fill_rate_req"),
)
# The requirement is for the stated lives. A log scale may miss a factor of 1 in its last digit.
_AT_OTHER_LIVES = Comparison(Named("mtbf_factor"), lambda factor, one: ~np.isclose(factor, one), 1.0)


def confirmed_choice(
    cube: xr.Dataset, search: Search, uncertainty: Uncertainty | None, find: Callable[[Search], Found]
) -> Found:
    """Return one design for each scenario that has any, with what simulation says, and those scenarios."""
    is_sized = "fill_rate_req" in check_rebuildable(cube, "confirm") and has_stated_lives(cube)
    required = Condition((_AS_REQUIRED, *[_AT_OTHER_LIVES] * ("mtbf_factor" in cube.coords)), np.logical_or)
    condition = Condition((search.condition, *[required] * is_sized))
    trials = _Trials(Measurements(cube, [*condition.names, *search.signs]), condition, uncertainty)
    winners = _Shortlist(*find(search), trials)
    if winners.n_rows > _MOST_WINNERS:
        raise InputError(
            f"confirm would simulate {winners.n_rows:,} designs, and the limit is {_MOST_WINNERS:,}. "
            "Name fewer parameters in by and across, or select part of the cube."
        )
    check_origin(cube, "Confirm a choice in each before joining them.", winners.sample())
    winners.simulate_all()
    answer, numbers = winners.choose(most=1)
    if not answer["confirmed"].all():
        most = min(_LONGEST_SHORTLIST, _MOST_SHORTLISTED // winners.n_rows)
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the first search has said it
            found = find(replace(search, survivors=functools.partial(dominance.leaders, most=most)))
        answer, numbers = _Shortlist(*found, trials).choose(most)
    _warn(answer, trials.unmeasured(cube), is_sized)
    return answer, numbers


def has_stated_lives(designs: xr.Dataset) -> bool:
    """Tell whether any scenario has the lives for which the stock was chosen."""
    if "mtbf_factor" not in designs.coords:
        return True
    return not _AT_OTHER_LIVES.holds({"mtbf_factor": designs["mtbf_factor"].values}).all()


class _Trials:
    """What holds for all candidates: the conditions, the simulations so far, and the runs spent."""

    def __init__(self, measured: Measurements, condition: Condition, uncertainty: Uncertainty | None) -> None:
        self.measured, self.condition = measured, condition
        self.across = uncertainty.sizes if uncertainty else {}
        self.weights = uncertainty.weights.values.ravel() if uncertainty else np.ones(1)
        self._allowed_to_fail = uncertainty.allowed_to_fail if uncertainty else 0.0
        self.spent: Counter[int] = Counter()  # by scenario of `by`

    def often_enough(self, holds: Array) -> Array:
        """Tell for each candidate whether something holds in enough of its scenarios."""
        missed = ~holds.reshape(-1, len(self.weights)) @ self.weights
        return np.asarray(missed <= self._allowed_to_fail)

    def unmeasured(self, cube: xr.Dataset) -> list[str]:
        """Name the variables of the conditions that are neither simulated nor certain."""
        known = {*self.measured.names, *TOTALS, "capacity", "status"}
        return [name for name in dict.fromkeys(self.condition.names) if name in cube.data_vars.keys() - known]


class _Shortlist:
    """Candidates, best first in each scenario of `by`. Each has a row for each scenario of `across`."""

    def __init__(self, designs: xr.Dataset, numbers: Array, trials: _Trials) -> None:
        self._designs, self._numbers, self._trials = designs, numbers, trials
        self._measured, self.n_rows = trials.measured, len(numbers) * len(trials.weights)
        self._rows = fetch(Scan(designs), np.arange(self.n_rows)) if self.n_rows else designs
        self._keys = np.array(build_keys(self._rows) if self.n_rows else [], object)
        self._ok = self._column("status") == OK if "status" in designs else np.ones(self.n_rows, bool)
        self._given = {
            name: self._column(name) for name in {*trials.condition.names} - {*self._measured.names}
        }

    def sample(self) -> xr.Dataset:
        return self._rows.isel({DESIGN: np.flatnonzero(self._ok)})

    def simulate_all(self) -> None:
        """Take every first look at once, which keeps all cores busy."""
        if self._ok.any():
            self._measured.simulate(self.sample(), _RUNS[0])
        self._trials.spent.update(dict.fromkeys(self._numbers.tolist(), _RUNS[0] * len(self._trials.weights)))

    def choose(self, most: int) -> Found:
        """Return the answer in each scenario, from a shortlist that has at `most` so many for one."""
        numbers, starts, counts = np.unique(self._numbers, return_index=True, return_counts=True)
        choices = [
            self._first_to_pass(range(start, start + count), is_all=count < most)
            for start, count in zip(starts, counts, strict=True)
        ]
        chosen, words = np.array([choice for choice, _ in choices], int), [text for _, text in choices]
        verdicts = {
            "confirmed": (DESIGN, np.array([text.startswith(_PASSED) for text in words], bool), _CONFIRMED),
            "verdict": (DESIGN, np.array(words, object), {"long_name": "What simulation says"}),
        }
        return self._designs.isel({DESIGN: chosen}).assign(self._simulated(chosen) | verdicts), numbers

    def _first_to_pass(self, candidates: range, is_all: bool) -> tuple[int, str]:
        """Return the first that passes, or else the first that is too close to call, or else the first."""
        verdicts: dict[int, str] = {}
        has_failed = False
        for candidate in candidates:
            verdict = _HOPELESS if has_failed and self._hopeless[candidate] else self._verdict(candidate)
            if verdict == _PASSED:
                return candidate, _PASSED + (f"; of better designs, {_tally(verdicts)}" if verdicts else "")
            if verdict is None:
                break
            verdicts[candidate], has_failed = verdict, has_failed or verdict == _FAILED
        ending = "" if is_all and len(verdicts) == len(candidates) else ", and the budget allows no more"
        if close := [candidate for candidate, verdict in verdicts.items() if verdict == _CLOSE]:
            return close[0], f"{_CLOSE}; of all candidates, {_tally(verdicts)}{ending}"
        return candidates[0], f"none passes; of all candidates, {_tally(verdicts)}{ending}"

    def _verdict(self, candidate: int) -> str | None:
        """Simulate a candidate until it is settled. None if the budget allows no first look."""
        trials, rows, number = self._trials, self._rows_of(candidate), int(self._numbers[candidate])
        unsettled = rows[self._ok[rows]]
        for runs in _RUNS:
            due = unsettled[self._measured.runs(self._keys[unsettled]) < runs]
            is_first = runs == _RUNS[0]
            if len(due):
                budget = _BUDGET if is_first else _BUDGET_FOR_LENGTHENING
                if trials.spent[number] + runs * len(due) > budget * len(trials.weights):
                    return None if is_first else _CLOSE
                self._measured.simulate(self._rows.isel({DESIGN: due}), runs)
                trials.spent[number] += runs * len(due)
            estimates = self._measured.estimates(self._keys[rows])
            surely, possibly = self._holds(rows, estimates, _STANDARD_ERRORS)
            if trials.often_enough(surely):
                return _PASSED
            if not trials.often_enough(possibly):
                return _FAILED
            unsettled = rows[possibly & ~surely & (trials.weights > 0) & ~np.isnan(estimates["mean_wait"][0])]
            if not len(unsettled):
                return _NO_RESULT
        return _CLOSE

    @functools.cached_property
    def _hopeless(self) -> Array:
        """Mark what the refined model is sure of, since the paper's errs alike in many candidates."""
        if self._rows.attrs["model"] != "paper" or "capacity" not in self._rows.variables:
            return np.zeros(len(self._numbers), bool)
        rows, possibly = np.flatnonzero(self._ok), np.zeros(self.n_rows, bool)
        possibly[rows] = self._holds(rows, self._measured.by_refined_model(self.sample()), 1)[1]
        return ~self._trials.often_enough(possibly)

    def _holds(self, rows: Array, estimates: Estimates, margin: float) -> tuple[Array, Array]:
        """Tell where the conditions surely hold, and where they possibly do."""
        ends = {name: [values[rows]] for name, values in self._given.items()}
        ends |= {
            name: [mean - margin * error, mean + margin * error] for name, (mean, error) in estimates.items()
        }
        surely, possibly = (_holds_at(self._trials.condition, ends, join) for join in (np.all, np.any))
        unknown = np.isnan(estimates["mean_wait"][0])
        return surely & ~unknown & self._ok[rows], (possibly | unknown) & self._ok[rows]

    def _simulated(self, chosen: Array) -> dict[str, tuple[object, ...]]:
        sizes, variables = {DESIGN: len(chosen), **self._trials.across}, {}
        for name, pair in self._measured.estimates(self._keys[self._rows_of(chosen)]).items():
            title = f"{attribute(self._designs, name, 'long_name', name)} in simulation"
            for (ending, aside), values in zip(
                {"": "", "_se": ", standard error"}.items(), pair, strict=True
            ):
                attrs = attrs_of(self._measured.units[name], title + aside)
                variables[f"simulated_{name}{ending}"] = (list(sizes), values.reshape(*sizes.values()), attrs)
        return dict(variables)

    def _rows_of(self, candidates: int | Array) -> Array:
        count = len(self._trials.weights)
        return np.asarray(np.add.outer(candidates * count, np.arange(count)).ravel())

    def _column(self, name: str) -> Array:
        return np.broadcast_to(variable(self._rows, name).values, self.n_rows) if self.n_rows else np.zeros(0)


def _holds_at(
    part: Condition | Comparison, ends: Mapping[str, list[Array]], join: Callable[..., Array]
) -> Array:
    """Judge each comparison at all, or at any, of the ends of its variables' ranges."""
    if isinstance(part, Condition):
        parts = (_holds_at(inner, ends, join) for inner in part.parts)
        return np.asarray(functools.reduce(part.join, parts, part.join.identity), bool)
    corners = itertools.product(*(ends[name] for name in part.names))
    return join([part.holds(dict(zip(part.names, corner, strict=True))) for corner in corners], axis=0)


def _tally(verdicts: Mapping[int, str]) -> str:
    return ", ".join(f"{count:,} {verdict}" for verdict, count in Counter(verdicts.values()).items())


def verdict_words(verdict: str) -> str:
    """Put a `verdict` into sentences. There are none for a first choice that passed."""
    outcome, _, rest = verdict.partition("; ")
    counts = {
        words: int(count.replace(",", "")) for count, words in re.findall(r"(\d[\d,]*) ([a-z ]+)", rest)
    }
    total = sum(counts.values())
    fates = " and ".join(
        f"{count:,} {('was ' if count == 1 else 'were ') * (words in (_CLOSE, _HOPELESS))}{words}"
        for words, count in counts.items()
    )
    if outcome == _PASSED:
        return f"The model preferred {counted(total, 'other design')}, of which {fates}." if total else ""
    opening = (
        "This design is too close to a limit for simulation to tell."
        if outcome == _CLOSE
        else "No design was shown to meet the conditions."
    )
    ending = ", and the budget allows no more simulation" * ("budget" in rest)
    return f"{opening} Of {counted(total, 'design')} tried, {fates}{ending}."


def _warn(answer: xr.Dataset, unmeasured: list[str], is_sized: bool) -> None:
    if unmeasured:
        notify(f"Simulation does not measure {' or '.join(unmeasured)}, which is taken from the cube.")
    if len(verdicts := answer["verdict"].values[~answer["confirmed"].values]):
        total = answer.sizes[DESIGN]
        which = "The answer is" if total == 1 else f"{len(verdicts):,} of {total:,} answers are"
        advice = (
            "A design must also reach its fill_rate_req. Sweep capacity in its place, with the refined model"
            if is_sized
            else "Sweep larger depots, with the refined model"
        )
        outcome = verdicts[0].partition("; ")[0]
        notify(
            f"{which} not confirmed by simulation{'' if total == 1 else '. The first'}: {outcome}. "
            f"{verdict_words(verdicts[0]).partition('. ')[2]} {advice}, or relax the conditions."
        )
