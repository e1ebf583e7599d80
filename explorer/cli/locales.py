"""Text in and out of a terminal whose encoding lacks some letters, as in a batch job under LC_ALL=C."""

import codecs
import io
import sys
import unicodedata
from typing import Any

_HANDLER = "explorer.nearest"
_SYMBOLS = {"×": "x", "Δ": "delta-", "±": "+/-", "°": " deg ", "−": "-", "…": "...", "λ": "lambda"}
_SYMBOLS |= {"≥": ">=", "≤": "<=", "·": "*"}


def print_in_any_locale() -> None:
    """Make standard output and error write the nearest text for a letter that they lack."""
    codecs.register_error(_HANDLER, _nearest)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def as_typed(argument: Any) -> Any:
    """Read as UTF-8 the bytes of a text argument that the locale could not decode."""
    if isinstance(argument, list):
        return [as_typed(item) for item in argument]
    if type(argument) is not str:
        return argument
    return argument.encode(errors="surrogateescape").decode(errors="replace")


def _nearest(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter, after = error.object[error.start], error.start + 1
    if "\udc80" <= letter <= "\udcff":  # a byte of a file's name, which goes out as it came in
        return letter.encode(errors="surrogateescape"), after
    plain = "".join(part for part in unicodedata.normalize("NFD", letter) if not unicodedata.combining(part))
    nearest = _SYMBOLS.get(letter, plain if plain.isascii() else letter)
    return nearest.encode("ascii", "backslashreplace").decode(), after
