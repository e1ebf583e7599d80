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


def wrapped(text: str, hanging: str = "", first: str = "") -> str:
    """Wrap each line under its own indent and `hanging`, after a heading `first`. Commands stay whole."""
    lines = []
    for line in text.splitlines():
        if len(first + line) <= WIDTH or line.lstrip().startswith("oos-explorer "):
            lines.append(first + line)
        else:
            start = first + line.removesuffix(line.lstrip())
            lines += _filled(_pieces(line), start, " " * len(start) + hanging, WIDTH)
    return "\n".join(lines)


def command_lines(parts: list[str]) -> str:
    """Write an indented shell command, continued with backslashes between its parts."""
    return " \\\n".join(_filled(parts, " " * 4, " " * 8, WIDTH - 2))


def _filled(pieces: list[str], first: str, later: str, width: int) -> list[str]:
    lines = [first + "".join(pieces[:1])]
    for piece in pieces[1:]:
        if len(lines[-1]) + 1 + len(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(later + piece)
    return lines


def _pieces(line: str) -> list[str]:
    """Only the file system can tell that several words are one path."""
    words, pieces = _UNBROKEN.findall(line), []
    while words:
        spans = range(min(len(words), _MOST_SPACES_IN_A_PATH + 1), 1, -1)
        count = next((n for n in spans if os.path.lexists(" ".join(words[:n]).rstrip(".,:;"))), 1)
        pieces.append(" ".join(words[:count]))
        del words[:count]
    return pieces
