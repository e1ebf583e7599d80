"""Tell what a file is: a study, or the file of one of a study's tables.

Headings decide, and not which reader succeeds: a faulty fleet with launch dates must not pass for a log.
"""

import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from explorer.errors import InputError
from explorer.readers.formats.detection import is_binary, parse_table
from explorer.readers.satellites.two_line import has_element_sets
from explorer.readers.tables.cells import words
from explorer.readers.tables.header import Wanted
from explorer.readers.tables.table import Reading
from explorer.readers.text import decode, read_bytes
from explorer.study.schema import StudyFile

_TABLES = "|".join(StudyFile.model_fields)
_STUDY = re.compile(rf"(?m)^[ \t]*(\[\[? *({_TABLES})(\.[\w.]+)? *\]\]? *(#.*)?$|({_TABLES})(\.\w+)* *=)")
_LIFE = r"mt[bt]f|mean time (between|to) fail\w*|failures?( rate| per)|λ|lambda|fits?|fpmh"
_COUNT = r"count|qty|quantity|qpa|installed|number"
_PARAMETER = (
    r"lead time|launch (rate|interval|cv|limit)|fill rate|servicers|deadline|max (delta v|δv|dv)"
    r"|min order|spares per trip|depot longitude"
)
_DESIGN = r"^(design|case|scenario|candidate|option)( name| id| label)?$"
_ORBIT = (
    r"mean (motion|anomaly)|outbound|^(?!.*\b(pad|site|launch|depot)\b).*\b(longitudes?|lon|lng|slot)|^long$"
)
_DATE = r"dates?|datetime|datum|ldate|launchdate|launched|lift ?off|timestamp|^net$|^t0$|window (start|open)"
# The first kind for which every pattern is found in some heading is the file's.
_CLUES = (
    ("designs", (_DESIGN, f"{_LIFE}|{_PARAMETER}")),
    ("modules", (_LIFE, _COUNT)),
    ("fleet", (_ORBIT,)),
    ("designs", (_PARAMETER,)),
    ("modules", (_LIFE,)),
    ("launches", (_DATE,)),
    ("modules", (_COUNT, r"part|module|component|item|[lo]ru|name")),
    ("fleet", (r"position|location",)),
    ("designs", (r"n modules|capacity|repair time",)),
    ("launches", (r"time|day|vehicle|rocket|outcome",)),
)
_NO_CLUE = "heading that tells whether it is a fleet, a launch log, module types or designs; give --kind"


def kind_of(path: Path, possible: Sequence[str], sheet: str | None, encoding: str | None) -> str:
    """Return "study", or the likeliest of the `possible` tables."""
    content = read_bytes(path)
    if not is_binary(content):
        text = decode(content, path, encoding)
        if _STUDY.search(text[:100_000]) or path.suffix == ".toml":
            return "study"
        if has_element_sets(text):
            return "fleet"
    if len(possible) == 1:
        return possible[0]
    patterns = [clues[0] for _, clues in _CLUES]
    wanted = Wanted(lambda cell: _found("|".join(patterns), [cell]), _NO_CLUE)
    with warnings.catch_warnings(action="ignore"):  # the file's own reader gives them again
        headings = parse_table(content, str(path), wanted, Reading(sheet, encoding)).headings
    kinds = [kind for kind, clues in _CLUES if all(_found(clue, headings) for clue in clues)]
    if not kinds:
        raise InputError(f"{path} has no {_NO_CLUE}.")
    return next((kind for kind in kinds if kind in possible), kinds[0])


def _found(pattern: str, headings: Iterable[str]) -> bool:
    return any(re.search(rf"\b(?:{pattern})\b", words(heading)) for heading in headings)
