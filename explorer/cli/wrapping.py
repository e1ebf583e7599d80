"""Fit text to a terminal, without breaking what a user would copy."""

import os
import re
import shutil
import sys

_NARROWEST, _WIDEST = 60, 100

# A command in backticks, a flag with its value, a key with its value, or else a word. Quotes hold together.
_WORD = r"""(?:`[^`]*`|"[^"]*"|(?<!\w)'[^']*'|\S)+"""
_UNITS = r"(?: (?:h|d|yr|kg|m/s|a year)\b\S*)*"
_UNBROKEN = re.compile(rf"(?:oos-explorer +)?(?:\S+ = |\(?--[\w-]+ (?!-))?{_WORD}{_UNITS}")
_MOST_SPACES_IN_A_PATH = 6


def line_width() -> int:
    """Return the terminal's width, within what reads well. Text for a file or a pipe has the greatest."""
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else _WIDEST
    return max(_NARROWEST, min(_WIDEST, columns))


def wrapped(text: str, hanging: str = "", start: str = "") -> str:
    """Wrap each line of a message under its own indent and `hanging`. `start` may be a bullet or label."""
    return "\n".join(_filled(line, hanging, start) for line in text.splitlines())


def _filled(line: str, hanging: str, start: str) -> str:
    width = line_width()
    if len(start + line) <= width:
        return start + line
    indent, pieces = line.removesuffix(line.lstrip()), _pieces(line)
    lines = [start + indent + "".join(pieces[:1])]
    for piece in pieces[1:]:
        if len(lines[-1]) + 1 + len(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(" " * len(start) + indent + hanging + piece)
    return "\n".join(lines)


def _pieces(line: str) -> list[str]:
    """Only the file system can tell that several words are one path."""
    words, pieces = _UNBROKEN.findall(line), []
    while words:
        spans = range(min(len(words), _MOST_SPACES_IN_A_PATH + 1), 1, -1)
        count = next((n for n in spans if os.path.lexists(" ".join(words[:n]).rstrip(".,:;"))), 1)
        pieces.append(" ".join(words[:count]))
        del words[:count]
    return pieces
