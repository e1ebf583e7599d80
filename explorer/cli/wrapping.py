"""Fit text to a terminal, without breaking what a user would copy."""

import os
import re

WIDTH = 100

# A command in backticks, a flag with its value, a key with its value, or else a word. Quotes hold together.
_WORD = r"""(?:`[^`]*`|"[^"]*"|(?<!\w)'[^']*'|\S)+"""
_UNBROKEN = re.compile(
    rf"(?:oos-explorer +)?(?:\S+ = |\(?--[\w-]+ (?!-))?{_WORD}(?: (?:h|d|yr|kg|m/s)\b\S*)?"
)
_MOST_SPACES_IN_A_PATH = 6


def wrapped(text: str, hanging: str = "") -> str:
    """Wrap each line of a message under its own indent and `hanging`."""
    return "\n".join(line if len(line) <= WIDTH else _filled(line, hanging) for line in text.splitlines())


def _filled(line: str, hanging: str) -> str:
    indent, pieces = line.removesuffix(line.lstrip()), _pieces(line)
    lines = [indent + "".join(pieces[:1])]
    for piece in pieces[1:]:
        if len(lines[-1]) + 1 + len(piece) <= WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(indent + hanging + piece)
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
