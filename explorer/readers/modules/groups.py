"""The groups of a parts list, which tell apart names that repeat."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

from explorer.readers.tables.table import Table

_GROUP = r"(sub ?)?(group|system|assembly|category|section|module)( name)?|parent|location|segment|element"


def group_columns(table: Table, taken: Collection[int]) -> list[int]:
    """List the columns that name groups, outermost first."""
    return sorted(column for column in table.matching(_GROUP) if column not in taken)


def with_groups_filled(table: Table, columns: Sequence[int]) -> Table:
    """Where groups are named only on their first row, name them on every row."""
    outer: list[tuple[str, ...]] = [()] * len(table.rows)
    for column in columns:
        cells = table.cells(column)
        if not any(above and above == below for above, below in pairwise(cells)):
            for at in range(1, len(cells)):
                cells[at] = cells[at] or (cells[at - 1] if outer[at] == outer[at - 1] else "")
            table = table.with_cells(column, cells)
        outer = [(*path, cell) for path, cell in zip(outer, cells, strict=True)]
    return table


def distinct_names(names: Sequence[str], groups: Sequence[Sequence[str]]) -> list[str]:
    """Put as few of its groups before a repeated name as tell it apart, and number what still repeats."""
    rows = defaultdict(list)
    for at, name in enumerate(names):
        rows[name].append(at)
    result = list(names)
    for name, same in rows.items():
        options = [
            [" / ".join(filter(None, [*(group[at] for group in groups[start:]), name])) for at in same]
            for start in range(len(groups), -1, -1)
        ]
        for at, longer in zip(same, max(options, key=lambda option: len(set(option))), strict=True):
            result[at] = longer if name else ""
    times, taken = Counter(result), set(result)
    for at, name in enumerate(result):
        if name and times[name] > 1:
            numbered = (f"{name} ({number})" for number in range(1, 2 * len(names) + 1))
            result[at] = next(option for option in numbered if option not in taken)
            taken.add(result[at])
    return result
