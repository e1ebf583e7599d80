"""Numbers as people write them: 1,234.5 and 1.234,5 and 1 234,5 and 1.2 × 10³."""

import re
import unicodedata
from collections.abc import Iterable

from explorer.errors import InputError

MARKS = (".", ",")

_UNMARKED = re.compile(r"[0-9]+( ?[a-z]+)?")
_AS_PYTHON = re.compile(r"-?[0-9]+\.?[0-9]*( ?[a-z]+)?")
_NUMERAL = re.compile(r"[.,]?\d(?:[\d.,'’]|\s(?=\d{3}))*")
_FORMS = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[, '’]\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,\d*)?"),
}
_SUPERSCRIPT = re.compile("[⁺⁻⁰¹²³⁴-⁹]+")
_POWER_OF_TEN = re.compile(r"(?:(?<=\d) ?[x×*·] ?|^)10(?:\^|\*\*)([-+]?\d+)")
_LIST = re.compile(r"[1-9]\d*,[1-9]\d\d+(?<=0)(?![\d.,]).*")  # nobody ends 2000.9000 in zeros


class AmbiguousNumberError(InputError):
    """A comma may be a decimal mark or a thousands mark."""

    def __init__(self, *readings: str) -> None:
        super().__init__(*readings)
        self.readings = [re.sub(r"(\.\d+?)0+(?!\d)", r"\1", reading) for reading in readings]

    def __str__(self) -> str:
        return f"it may mean {' or '.join(self.readings)}; write one of those"


def plain(text: str) -> str:
    """Return a number or a date in ASCII digits and signs."""
    if text.isascii():
        return text
    text = _SUPERSCRIPT.sub(r"^\g<0>", text.replace("º", "°"))  # or 10⁶ would become 106
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")


def spellings(text: str, marks: Iterable[str] = MARKS) -> dict[str, str]:
    """Rewrite the numbers in a text as Python would, for each decimal mark under which all make sense."""
    if _UNMARKED.fullmatch(text):  # most values: spare them the search
        return dict.fromkeys(marks, text)
    text = re.sub(r"^([-+]) +", r"\1", plain(text).strip())
    numerals = _NUMERAL.findall(text)
    return {mark: _respelt(text, mark) for mark in marks if all(map(_FORMS[mark].fullmatch, numerals))}


def typed_spelling(text: str) -> str:
    """Rewrite a value that stands alone, with no others around it to show its decimal mark."""
    if _AS_PYTHON.fullmatch(text):
        return text
    options = list(spellings(text).values())
    if not options or (len(options) == 1 and _LIST.fullmatch(text.strip())):
        hint = "; give several values as a list" if "," in text else ""
        raise InputError(f"it is not a number, or a number with a unit{hint}")
    if len(set(options)) > 1 and re.search(r"\d,\d", plain(text)):
        raise AmbiguousNumberError(*options)
    return options[0]


def _respelt(text: str, mark: str) -> str:
    text = _NUMERAL.sub(lambda numeral: re.sub(rf"[^\d{mark}]", "", numeral[0]).replace(",", "."), text)
    return _POWER_OF_TEN.sub(lambda power: f"{'e' if power.start() else '1e'}{power[1]}", text)
