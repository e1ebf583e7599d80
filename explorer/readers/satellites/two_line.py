"""Two- and three-line element sets, as a table with the columns of an OMM."""

import datetime as dt
import re
from collections.abc import Iterator

from sgp4.alpha5 import from_alpha5
from sgp4.io import compute_checksum

from explorer.errors import InputError
from explorer.readers.columns.dates import full_year
from explorer.readers.tables.cells import Exact, Row, check_size, tidy
from explorer.readers.tables.table import Reading, Table

_LENGTH = 69
_ELEMENT_LINE = re.compile(r"[12] +(?:[\dA-Z]\d{4}(?!\d).*|\d{1,4}[A-Z]? .{20,})")
_SURELY_ELEMENTS = re.compile(
    r"^ *(1 [\dA-Z ]{5}[A-Z ] .*\d{3}\.\d{8}|2 [\dA-Z ]{5} +\d+\.\d{4} )", re.MULTILINE
)
_SECOND_LINE = {
    "INCLINATION": slice(8, 16),
    "RA_OF_ASC_NODE": slice(17, 25),
    "ARG_OF_PERICENTER": slice(34, 42),
    "MEAN_ANOMALY": slice(43, 51),
    "MEAN_MOTION": slice(52, 63),
}
_HEADINGS = ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID", "EPOCH", "ECCENTRICITY", *_SECOND_LINE)

Line = tuple[int, str]


def has_element_sets(text: str) -> bool:
    return bool(_SURELY_ELEMENTS.search(text[:20_000].replace("\xa0", " ")))


def element_table(text: str, source: str, reading: Reading) -> Table:
    """Return a row for each set."""
    check_size(text.count("\n"), 0, source)
    rows, flaws = [], {}
    for name, lines in _sets(text):
        try:
            rows.append(_row(name, lines))
        except InputError as error:  # it matters only if the filters keep it
            rows.append(Row(lines[-1][0], [name, *[""] * (len(_HEADINGS) - 1)]))
            flaws[rows[-1].line] = f"{source}, {error}."
    return Table(source, _HEADINGS, rows, reading, flaws=flaws)


def _sets(text: str) -> Iterator[tuple[str, list[Line]]]:
    """Group the element lines, each group with the name above it, if any."""
    name = ""
    lines: list[Line] = []
    for number, raw in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        line = raw.strip()
        if not line or line.startswith("#"):
            continue
        is_element = _ELEMENT_LINE.fullmatch(line)
        if lines and (len(lines) == 2 or not is_element or line[0] == "1"):
            yield name, lines
            name, lines = "", []
        if is_element:
            lines.append((number, line))
        else:
            name = tidy(line.removeprefix("0 "))
    if lines:
        yield name, lines


def _row(name: str, lines: list[Line]) -> Row:
    for line in lines:
        _check_line(*line)
    if [text[0] for _, text in lines] != ["1", "2"]:
        raise InputError(
            f"line {lines[0][0]}: this line {lines[0][1][0]} of an element set lacks its partner"
        )
    (start, first), (end, second) = lines
    if first[2:7] != second[2:7]:
        raise InputError(f"line {end}: object {second[2:7]!r} follows a line 1 for object {first[2:7]!r}")
    try:
        number, epoch = str(from_alpha5(first[2:7].strip())), _epoch(first[18:32])
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"line {start}: {first[2:32]!r} is not a catalogue number and an epoch") from None
    elements = ["0." + second[26:33].replace(" ", "0"), *(second[part] for part in _SECOND_LINE.values())]
    identity = [name or number, number, _designator(first[9:17].strip()), epoch.isoformat()]
    return Row(end, [*identity, *(Exact(element.strip()) for element in elements)])


def _check_line(number: int, line: str) -> None:
    if len(line) < _LENGTH or not line.isascii():
        raise InputError(
            f"line {number}: {line[:80]!r} is not the {_LENGTH} ASCII characters of an element line"
        )
    if (given := line[_LENGTH - 1]) != str(computed := compute_checksum(line)):
        raise InputError(f"line {number}: the checksum is {given!r}, but the line adds up to {computed}")


def _epoch(field: str) -> dt.datetime:
    if not 0 <= (day := float(field[2:])) < 367:
        raise ValueError("no such day")
    return dt.datetime(full_year(int(field[:2])), 1, 1) + dt.timedelta(days=day - 1)


def _designator(short: str) -> str:
    """Write 01039A as 2001-039A."""
    return f"{full_year(int(short[:2]))}-{short[2:]}" if short[:5].isdigit() else short
