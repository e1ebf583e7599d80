"""From the rows of a log, often one for each payload, to its launches."""

import datetime as dt
import functools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from explorer.errors import InputError, listing
from explorer.readers.columns.dates import lacks_day, possible_dates, read_dates
from explorer.readers.launches.columns import DESIGNATOR, designator_column, detail_columns, tag_column
from explorer.readers.tables.cells import Row, is_missing
from explorer.readers.tables.table import Table
from explorer.vocabulary.notices import counted, note_left_out, notify

Dated = list[tuple[dt.datetime, Row]]


class Launch(NamedTuple):
    """When it flew, and its rows in the log."""

    time: dt.datetime
    rows: list[Row]


class Window(NamedTuple):
    """The first and last instant that count."""

    opens: dt.datetime
    closes: dt.datetime

    def holds(self, time: dt.datetime) -> bool:
        return self.opens <= time <= self.closes

    def may_hold(self, cell: str, day_first: bool | None) -> bool:
        """Tell whether any reading of a date is inside. Of one that cannot be read, the year may show."""
        if dates := possible_dates(cell, day_first):
            return any(map(self.holds, dates))
        year = re.search(r"\b(19|20)\d\d\b(?!:)", cell)
        return year is None or self.opens.year <= int(year[0]) <= self.closes.year


def launches_in(
    table: Table, column: int, id_column: str | Sequence[str] | None, window: Window
) -> list[Launch]:
    """Return each launch in the window, in order. Rows outside it raise no error or warning."""
    tags = _tag_columns(table, id_column)
    for tag_at in tags:
        table.note_column(tag_at, "launch id")
    near = _near(table, column, tags, window)
    outside = len(table.rows) - len(near.rows)
    table = near.without(map(lacks_day, near.cells(column)), "no day", notice=" with no day")
    tagged: dict[str, Dated] = defaultdict(list)
    untagged: Dated = []
    for row, time in zip(table.rows, read_dates(table, column), strict=True):
        if time and (tag := _tag(row, tags)):
            tagged[tag].append((time, row))
        elif time and window.holds(time):
            untagged.append((time, row))
        elif time:
            outside += 1
    by_tag = _by_tag(table, tagged)
    if outside := outside + sum(len(rows) for time, rows in by_tag if not window.holds(time)):
        note_left_out(table.source, counted(outside, "row"), "before start or after end")
    launches = [*by_tag, *_by_circumstance(table, column, untagged)]
    return sorted(launch for launch in launches if window.holds(launch.time))


def _tag_columns(table: Table, id_column: str | Sequence[str] | None) -> list[int]:
    if id_column is None:
        return [] if (column := tag_column(table)) is None else [column]
    names = id_column if isinstance(id_column, list | tuple) else [id_column]
    if not names:
        raise InputError("id_column = [] is not allowed. Give a column, or a list of them.")
    return [table.named(name, "id_column") for name in names]


def _tag(row: Row, columns: Sequence[int]) -> str:
    return " ".join(row.cells[column] for column in columns if not is_missing(row.cells[column]))


def _near(table: Table, column: int, tags: Sequence[int], window: Window) -> Table:
    """Keep the rows that may be in the window, and the other rows of their launches."""
    if window == (dt.datetime.min, dt.datetime.max):
        return table
    may_hold = functools.cache(lambda cell: window.may_hold(cell, table.reading.day_first))
    near = {_tag(row, tags) for row in table.rows if may_hold(row.cells[column])} - {""}
    return table.keep(may_hold(row.cells[column]) or _tag(row, tags) in near for row in table.rows)


def _by_tag(table: Table, tagged: dict[str, Dated]) -> list[Launch]:
    counts = {tag: Counter(time for time, _ in dated) for tag, dated in tagged.items()}
    if doubtful := [tag for tag, times in counts.items() if max(times) - min(times) > dt.timedelta(days=1)]:
        notify(f"{table.source}: took the commonest of several dates for launch {listing(doubtful)}.")
    return [
        Launch(counts[tag].most_common(1)[0][0], [row for _, row in dated]) for tag, dated in tagged.items()
    ]


def _by_circumstance(table: Table, column: int, dated: Dated) -> list[Launch]:
    """Rows with one time, vehicle and site are one launch, unless their designators say otherwise."""
    if not dated:
        return []
    details, designators = detail_columns(table), designator_column(table)
    table.note_column(designators, "designator")
    groups = defaultdict(list)
    for time, row in dated:
        groups[time, tuple(row.cells[detail].casefold() for detail in details)].append(row)
    designated: dict[tuple[str, dt.date], Launch] = {}
    others, merged = [], []
    for (time, _), rows in groups.items():
        launches = {_launch_of(row, designators) for row in rows}
        for launch in launches - {""}:
            own = [row for row in rows if _launch_of(row, designators) in (launch, "")]
            designated.setdefault((launch, time.date()), Launch(time, [])).rows.extend(own)
        if launches == {""}:
            others.append(Launch(time, rows))
        if rows[1:] and "" in launches:
            merged.append(rows)
    _warn_of_merges(table, [column, *details], merged)
    return [*designated.values(), *others]


def _launch_of(row: Row, designators: int | None) -> str:
    match = None if designators is None else DESIGNATOR.fullmatch(row.cells[designators])
    return f"{match[1]}-{match[2]}" if match else ""


def _warn_of_merges(table: Table, identity: list[int], groups: list[list[Row]]) -> None:
    if not groups:
        return
    later = sorted(row for rows in groups for row in rows[1:])
    splits = {
        column: sum(len({row.cells[column] for row in rows}) - 1 for rows in groups)
        for column, heading in enumerate(table.headings)
        if heading and table.headings.count(heading) == 1 and column not in identity
    }
    hint = ""
    if any(splits.values()):
        names = [table.headings[at] for at in (*identity, max(splits, key=splits.__getitem__))]
        hint = f" If they are separate launches, set id_column = {names!r}."
    notify(
        f"{table.source}: {counted(len(later), 'row')} with the time of an earlier row "
        f"counted as the same launch ({table.places(later)}).{hint}"
    )
