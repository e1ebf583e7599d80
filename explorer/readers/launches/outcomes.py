"""What became of each launch of a log: delivered, lost, or never flown."""

import enum
import functools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from explorer.errors import listing
from explorer.readers.tables.cells import Row, is_missing, key, shown, words
from explorer.readers.tables.table import Table
from explorer.vocabulary.notices import counted, notify


class Outcome(enum.IntEnum):
    """Where the columns of a row differ, the highest holds."""

    BLANK = 0
    DELIVERED = 1
    UNKNOWN = 2
    PARTIAL = 3
    LOST = 4
    UNFLOWN = 5


NO_COLUMN = "none"
TO_MODEL_LOSSES = (
    "To model them, give launch_failure and stand_down, or set both to true in a study's [launches] table."
)

_UNFLOWN = (
    r"scrub\w*|cancel\w*|planned|postponed|abort(ed)?|delayed|upcoming|(re)?scheduled|pending|future"
    r"|slipped|deferred|manifested|withdrawn|(on )?hold|tb[acd]|to be (announced|confirmed|determined)"
)
# What yes and no mean under each kind of heading.
_HEADINGS = {
    r"success\w*|succeeded|delivered|reached orbit|ok|outcome|result|status|state|launch ?code": (
        Outcome.DELIVERED,
        Outcome.LOST,
    ),
    r"fail(ed|ures?)?|lost|loss|unsuccessful": (Outcome.LOST, Outcome.DELIVERED),
    r"scrub(bed)?|cancell?ed|planned|postponed|aborted|upcoming": (Outcome.UNFLOWN, Outcome.DELIVERED),
    r"flown|flew|launched": (Outcome.DELIVERED, Outcome.UNFLOWN),
}
_HEADING = (
    r"((is|was|has|launch|mission|flight|final|overall) )*({})"
    r"( (of|launch|mission|flight|name|abbrev|code|flag|status|or|fail\w*|success|s|f|y|n))*"
)
_OF_SOMETHING_ELSE = re.compile(r"land|recover|booster|core|fairing|stage|reus|catch|test|weather")
_YES = re.compile(r"true|t|yes|y|1([.,]0+)?|[✓✔]|wahr|vrai|ja|oui")
_NO = re.compile(r"false|f|no|n|0([.,]0+)?|[✗✘]|falsch|faux|nein|non")
# GCAT's kind of launch; success, failure, unknown or explosion on the pad; and a score out of 100.
_GCAT = re.compile(r"[ODMTASHRXY]([SFUE]) ?(\d+(?:\.\d*)?)?")
# The first of these that a cell has decides, whatever else it says.
_PHRASES = {
    r"pre ?(launch|flight) fail\w*|failure pre ?(launch|flight)|pad explosion|failed to (launch|lift ?off)"
    r"|(not|never)( yet)? (launch(ed)?|flown|flew|fly)|no launch|unflown|^(no )?go( for launch)?$": (
        Outcome.UNFLOWN
    ),
    r"partial\w*|partly|^p[fs]$": Outcome.PARTIAL,
    r"(not|no) (a )?success\w*|^f$": Outcome.LOST,
    r"^(s|ok|pass(ed)?|nominal|launched|flown|flew|completed?|(in |reached )?orbit|no failure)$": (
        Outcome.DELIVERED
    ),
}
# These decide only if they agree: "in-flight abort" and "success after a scrub" are left to the user.
_WORDS = {
    _UNFLOWN: Outcome.UNFLOWN,
    r"fail(ed|ure)?|lost|loss|unsuccessful|destroyed|exploded": Outcome.LOST,
    r"success\w*|succeeded|delivered|deployed": Outcome.DELIVERED,
    r"no|not|launched|flown|flew|in ?flight|ascent|landing|recovery": Outcome.UNKNOWN,
}


class Outcomes(NamedTuple):
    """The columns of a log that tell outcomes, and what each of their cells means."""

    table: Table
    meanings: dict[int, dict[str, Outcome]]

    def of_row(self, row: Row) -> Outcome:
        found = (meaning[row.cells[column]] for column, meaning in self.meanings.items())
        return max(found, default=Outcome.DELIVERED)

    def of_launch(self, rows: Sequence[Row]) -> Outcome:
        """A launch that lost some payloads and delivered others is a partial failure."""
        found = set(map(self.of_row, rows))
        return Outcome.PARTIAL if {Outcome.LOST, Outcome.DELIVERED} <= found else max(found)

    def cells(self, rows: Sequence[Row], *outcomes: Outcome) -> dict[str, list[str]]:
        """Return, by heading, the different cells of some rows that mean one of the outcomes."""
        found = {
            self.table.headings[column]: [
                cell for cell in dict.fromkeys(row.cells[column] for row in rows) if meaning[cell] in outcomes
            ]
            for column, meaning in self.meanings.items()
        }
        return {heading: cells for heading, cells in found.items() if cells}

    def quote(self, rows: Sequence[Row], *outcomes: Outcome) -> str:
        found = self.cells(rows, *outcomes)
        return "; ".join(f"{heading} = {listing(map(shown, cells))}" for heading, cells in found.items())


def read_outcomes(table: Table, named: str | None) -> Outcomes:
    """Read the column that the user names, or else all that tell outcomes."""
    if named is None:
        columns = _outcome_columns(table)
    else:
        columns = [] if named in (NO_COLUMN, "") else [table.named(named, "outcome_column")]
    for column in columns:
        table.note_column(column, "outcome")
    return Outcomes(table, {column: _meanings(table, column) for column in columns})


def report_outcomes(
    outcomes: Outcomes, launches: Sequence[Sequence[Row]], models_losses: bool
) -> list[bool] | None:
    """Tell the user of the launches that are taken to deliver but may not have.

    Return whether each launch was lost, or None if the log gives the outcome of none.
    """
    table, verdicts = outcomes.table, [outcomes.of_launch(rows) for rows in launches]
    for kinds, what in {
        (Outcome.LOST,): "a loss",
        (Outcome.PARTIAL,): "a partial failure",
        (Outcome.UNKNOWN, Outcome.BLANK): "an outcome that is not understood",
    }.items():
        chosen = [rows for rows, kind in zip(launches, verdicts, strict=True) if kind in kinds]
        if not chosen or (models_losses and Outcome.LOST in kinds):
            continue
        rows = [row for rows in chosen for row in rows]
        telling = (*kinds, Outcome.LOST) if Outcome.PARTIAL in kinds else kinds
        setting = ", ".join(
            f"{heading!r} = {['=' + cell for cell in cells[:10]]!r}"
            for heading, cells in outcomes.cells(rows, *telling).items()
        )
        other = " If another column has the outcomes, set outcome_column." if Outcome.BLANK in kinds else ""
        unless = f", unless the losses are modelled. {TO_MODEL_LOSSES}" if Outcome.LOST in kinds else "."
        notify(
            f"{table.source} shows {what} for {len(chosen):,} of {len(launches):,} launches "
            f"({outcomes.quote(rows, *telling)}; {table.places([rows[0] for rows in chosen])}). "
            f"Such launches count as deliveries{unless} "
            f"To leave them out, set exclude = {{ {setting} }}.{other}"
        )
    if not outcomes.meanings or not {Outcome.DELIVERED, Outcome.PARTIAL, Outcome.LOST} & set(verdicts):
        return None
    return [kind == Outcome.LOST for kind in verdicts]


def flown(outcomes: Outcomes, matters: Callable[[Row], bool]) -> Table:
    """Leave out what never flew, unless `where` asks for just that: the log is then a manifest."""
    table, where = outcomes.table, outcomes.table.reading.where
    kept = table.keep(outcomes.of_row(row) != Outcome.UNFLOWN for row in table.rows)
    if not kept.rows and any(table.named(name, "where") in outcomes.meanings for name in where or ()):
        return table
    if rows := [row for row in table.rows if outcomes.of_row(row) == Outcome.UNFLOWN and matters(row)]:
        what, cells = counted(len(rows), "row"), outcomes.quote(rows, Outcome.UNFLOWN)
        notify(f"{table.source}: left out {what} that never flew ({cells}; {table.places(rows)}).")
        table.note_left_out(rows, f"never flew ({cells})")
    return kept


def _outcome_columns(table: Table) -> list[int]:
    """Go by the heading, or else by plain words. A vague heading, such as "status", needs known cells."""
    keys = {at: key(heading) for at, heading in enumerate(table.headings) if any(table.cells(at))}

    def headed(form: str) -> list[int]:
        return [at for at in keys if re.fullmatch(_HEADING.format(form), keys[at])]

    def is_understood(column: int) -> bool:
        meanings = _meanings(table, column)
        known = {cell for cell in meanings if meanings[cell] not in (Outcome.UNKNOWN, Outcome.BLANK)}
        return any(map(_is_plain_word, known)) or table.holds(column, known.__contains__)

    candidates, plain = headed("|".join(_HEADINGS)), headed("success|outcome|result")
    columns = [at for at in candidates if at in plain or is_understood(at)]
    vague = headed("status|launch ?code|fail(ed|ure)?|lost")
    if not set(columns) & {*plain, *vague}:
        others = (at for at in keys if at not in candidates and not _OF_SOMETHING_ELSE.search(keys[at]))
        columns += [at for at in others if table.holds(at, _is_plain_word)][:1]
    return columns or vague[:1]


def _is_plain_word(cell: str) -> bool:
    plain = r"(launch |partial )?(success(ful)?|fail(ed|ure))|scrubbed|cancell?ed|planned|postponed|aborted"
    return bool(re.fullmatch(plain, cell.lower()))


def _meanings(table: Table, column: int) -> dict[str, Outcome]:
    heading = key(table.headings[column])
    said = [
        (found.start(), kind)
        for form, kind in _HEADINGS.items()
        if (found := re.search(rf"\b({form})\b", heading))
    ]
    yes, no = min(said)[1] if said else (Outcome.DELIVERED, Outcome.LOST)
    cells = {row.cells[column] for row in (*table.all_rows, *table.rows)}
    marks_exceptions = yes != Outcome.DELIVERED  # a column such as "failed" may be blank for all others

    def meaning(cell: str) -> Outcome:
        text = cell.lower()
        if _YES.fullmatch(text) or (marks_exceptions and text == "x"):
            return yes
        if _NO.fullmatch(text) and not (text == "f" and cells & {"S", "s"}):
            return no
        if is_missing(cell) and not text.startswith("tb"):
            return no if marks_exceptions and text in ("", "-") else Outcome.BLANK
        return _in_words(cell)

    return {cell: meaning(cell) for cell in cells}


@functools.lru_cache(1024)
def _in_words(cell: str) -> Outcome:
    if code := _GCAT.fullmatch(cell):
        if code[1] in "UE":
            return Outcome.UNKNOWN if code[1] == "U" else Outcome.UNFLOWN
        if code[2] and 0 < float(code[2]) < 100:
            return Outcome.PARTIAL
        return Outcome.DELIVERED if code[1] == "S" else Outcome.LOST
    for phrase, outcome in _PHRASES.items():
        if re.search(rf"\b({phrase})\b", words(cell)):
            return outcome
    whole, start = _said(cell), _said(re.split(r"[(\[;,:]| [-–] ", cell)[0])
    if len(whole) > 1 and start in ({Outcome.DELIVERED}, {Outcome.LOST}):  # "Success (landing failed)"
        return start.pop()
    return whole.pop() if len(whole) == 1 else Outcome.UNKNOWN


def _said(text: str) -> set[Outcome]:
    return {outcome for form, outcome in _WORDS.items() if re.search(rf"\b({form})\b", words(text))}
