"""Tell the user how a file was understood, and what is doubtful in it."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import NamedTuple

from explorer.errors import DataWarning


class UsedColumn(NamedTuple):
    """A column of a file, and what it became."""

    heading: str
    meaning: str  # such as "mtbf" or "longitude"
    unit: str  # as it was understood, such as "failures in 1e+06 h"; empty if there is none


class LeftOut(NamedTuple):
    """Rows or a column that were not used."""

    what: str
    why: str


@dataclass
class Account:
    """How one file was understood."""

    columns: list[UsedColumn] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


_ACCOUNTS: ContextVar[dict[str, Account]] = ContextVar("accounts")


@contextlib.contextmanager
def keeping_accounts() -> Iterator[dict[str, Account]]:
    """Collect the account of each file that is read meanwhile, by the name that messages give the file."""
    token = _ACCOUNTS.set({})
    try:
        yield _ACCOUNTS.get()
    finally:
        _ACCOUNTS.reset(token)


def note_column(source: str, heading: str, meaning: str, unit: str = "", first: bool = False) -> None:
    """Enter a column in a file's account, once."""
    if (column := UsedColumn(heading, meaning, unit)) not in (columns := _account_of(source).columns):
        columns.insert(0 if first else len(columns), column)


def note_left_out(source: str, what: str, why: str) -> None:
    """Enter rows or a column that were not used in a file's account, once."""
    if (entry := LeftOut(what, why)) not in (entries := _account_of(source).left_out):
        entries.append(entry)


def _account_of(source: str) -> Account:
    """The account is dropped unless somebody keeps accounts."""
    return _ACCOUNTS.get({}).setdefault(source, Account())


def caveat(source: str, text: str) -> str:
    """Warn of something in a file that bears on the answer, and return the words for a cube to keep.

    `text` follows the file's name. The folder is not kept, because reports are for mailing.
    """
    notify(source + text)
    return PureWindowsPath(source).name + text  # which splits at either slash


def notify(message: str) -> None:
    """Warn, pointing at the user's own call."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("explorer."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
