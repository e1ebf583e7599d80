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


def named_as_totals(labels: Sequence[str]) -> Array:
    """Tell which names can only be those of totals."""
    return np.array([bool(_SURE_NAME.fullmatch(label)) for label in labels], dtype=bool)


def totals_among(labels: Sequence[str], counts: Array, amounts: Mapping[str, Amounts]) -> tuple[Array, Array]:
    """Tell which rows are totals, and which others may be. `amounts` has the failure "rate", and any others.

    A total stands next to the rows that it sums, or sums them all. Counts add up by chance too often to
    count alone, so the failure rates must add up as well, and no other column may disagree.
    """
    totals = named_as_totals(labels)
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
        verdicts = [self._against(row, named, *run) for run in self._runs(row)]
        return any(sure.any() for sure, _ in verdicts), any(maybe.any() for _, maybe in verdicts)

    def _against(self, row: int, named: bool, run: Array, sizes: Array, whole: Array) -> tuple[Array, Array]:
        """Tell which leading parts of a run the row surely sums, and which it may."""
        count, rates = self.counts[row], self.amounts["rate"]
        rate, members, several = rates.written[row], rates.written[run], sizes > 1
        counts, weighted = np.nancumsum(self.counts[run]), np.nancumsum(rates.of_row[run])
        same_count = (counts == count) | np.isnan(count)
        others = [self._adds_up(name, row, run) for name in self.amounts if name != "rate"]
        given = [adds_up for adds_up in others if adds_up is not None]
        agree = np.all(given, axis=0) & same_count
        if np.isnan(rate):
            return same_count & (named | (agree & several & bool(given))), np.zeros_like(whole)
        near, nearly = (_near(rate, weighted, within) for within in (_ROUNDING, _COARSE_ROUNDING))
        # A spreadsheet's SUM of rates or of lives ignores the counts.
        plain = _near(rate, np.nancumsum(members), _ROUNDING) | _near(
            1 / rate, np.nancumsum(1 / members), _ROUNDING
        )
        pooled = _near(rate * counts, weighted, _ROUNDING)
        if named:
            return (nearly & (same_count | several)) | (
                (plain | pooled) & same_count & several
            ), near & several
        varied = np.fmax.accumulate(members) > 1.1 * np.fmin.accumulate(members)
        alone = (sizes == 1) & whole & (count > 1) & (rates.written is not rates.of_row) & self.totals.any()
        sure = near & (alone | (several & (whole | (sizes > 2) | (len(self.counts) <= _SHORT_LIST))))
        sure |= several & (nearly | plain) & (bool(given) | (whole & np.isnan(count)))
        sure |= several & whole & varied & (plain | (pooled & (sizes > 2)))
        maybe = agree & (near | (whole & (nearly | plain | (pooled & varied))))
        return agree & sure, several & (maybe | (whole & near & (count == 1)))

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
