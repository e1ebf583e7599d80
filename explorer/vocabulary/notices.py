"""Tell the user what is doubtful in a file that can still be read."""

import inspect
import warnings

from explorer.errors import DataWarning


def notify(message: str) -> None:
    """Warn, pointing at the user's own call."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("explorer."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
