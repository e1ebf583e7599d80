"""Rows of a parts list that sum other rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from explorer.vocabulary.values import Array

_SURE_NAME = re.compile(
    r"(.* )?((sub|grand) ?)?totals?( \d+)?|(sub ?|grand )totals? .*|(total|sum) (of|for) .*|sum|summe|gesamt"
)
_LIKELY_NAME = re.compile(r"\b(totals?|sum|overall|all|average|mean|pooled|summe|gesamt\w*|σ)\b")
_ROUNDING = 0.002  # a sum written to three digits, mostly
_COARSE_ROUNDING = 0.02
_SHORT_LIST = 30  # in a longer one, two neighbours add up to a third by chance


@dataclass(frozen=True)
class Amounts:
    """A column that totals add up. NaN stands for an empty cell."""

    written: Array
    of_row: Array  # for all the modules of each row


def totals_among(labels: Sequence[str], counts: Array, amounts: Mapping[str, Amounts]) -> tuple[Array, Array]:
    """Tell which rows are totals, and which others may be. `amounts` has the failure "rate", and any others.

    A total stands next to the rows that it sums, or sums them all. Counts add up by chance too often to
    count alone, so the failure rates must add up as well, and no other column may disagree.
    """
    totals = np.array([bool(_SURE_NAME.fullmatch(label)) for label in labels], dtype=bool)
    doubtful = np.zeros_like(totals)
    blank = np.isnan(counts) & np.isnan(amounts["rate"].written)
    judge = _Judge(counts, amounts, totals, blank)
    while True:  # a total of totals shows only once those are known
        known = totals.sum()
        for row in np.flatnonzero(~totals & ~blank).tolist():
            totals[row], doubtful[row] = judge.verdict(row, named=bool(_LIKELY_NAME.search(labels[row])))
        if totals.sum() == known:
            return totals, doubtful & ~totals


@dataclass
class _Judge:
    counts: Array
    amounts: Mapping[str, Amounts]
    totals: Array  # those found so far
    blank: Array

    def verdict(self, row: int, named: bool) -> tuple[bool, bool]:
        """Tell whether a row is a total, and whether it looks like one."""
        count, rate, doubtful = self.counts[row], self.amounts["rate"], False
        for run, sizes, is_whole in self._runs(row):
            sums = np.nancumsum(self.counts[run])
            same_count = (sums == count) | np.isnan(count)
            if not (same_count.any() or named):
                continue
            weighted = np.nancumsum(rate.of_row[run])
            near, nearly = (
                _near(rate.written[row], weighted, within) for within in (_ROUNDING, _COARSE_ROUNDING)
            )
            plain = _near(rate.written[row], np.nancumsum(rate.written[run]), _ROUNDING)
            others = [self._adds_up(name, row, run) for name in self.amounts if name != "rate"]
            given = [adds_up for adds_up in others if adds_up is not None]
            agree = np.all(given, axis=0) & same_count
            several = sizes > 1
            if np.isnan(rate.written[row]):
                found = same_count & (named | (agree & several & bool(given)))
            elif named:
                pooled = _near(rate.written[row] * sums, weighted, _COARSE_ROUNDING)
                found = (nearly & (same_count | several)) | ((plain | pooled) & same_count & several)
            else:
                unlikely = is_whole | (sizes > 2) | (len(self.counts) <= _SHORT_LIST)
                alone = (sizes == 1) & is_whole & (count > 1) & (rate.written is not rate.of_row)
                found = agree & near & ((several & unlikely) | (alone & self.totals.any()))
                found |= agree & several & (nearly | plain) & (bool(given) | np.isnan(count))
            if found.any():
                return True, False
            doubtful |= bool((agree & several & (near | (is_whole & (nearly | plain)))).any())
        return False, doubtful

    def _runs(self, row: int) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the rows above, below and all around, nearest first.

        With them come the size of each leading part, or 0 if it is no candidate, and whether it is
        a whole group: one that ends at a total, a title or an end of the list.
        """
        is_part = ~self.totals & ~self.blank
        parts = np.flatnonzero(is_part)
        is_edge = np.concatenate([[True], ~is_part, [True]])
        for run, step in ((parts[parts < row][::-1], -1), (parts[parts > row], 1)):
            yield run, np.arange(1, len(run) + 1), is_edge[run + 1 + step]
        run = parts[parts != row]
        is_last = np.arange(len(run)) == len(run) - 1
        yield run, is_last * len(run), is_last

    def _adds_up(self, name: str, row: int, run: Array) -> Array | None:
        column = self.amounts[name]
        if not column.written[row] > 0:
            return None
        sums = (np.nancumsum(values[run]) for values in (column.of_row, column.written))
        return np.asarray(
            np.any([_near(column.written[row], sum_, _COARSE_ROUNDING) for sum_ in sums], axis=0)
        )


def _near(value: float | Array, sums: Array, within: float) -> Array:
    return np.asarray(abs(value - sums) <= within * sums)
