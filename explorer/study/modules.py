"""Module types in any form that a call takes: a list, a DataFrame or a file."""

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from typing import Any

from explorer.errors import InputError
from explorer.vocabulary.modules import Modules, as_modules


def given_modules(modules: Any, size_by: str | None = None) -> Modules | None:
    """Check the `modules` and `size_by` arguments of a call."""
    if modules is None or isinstance(modules, Modules | list | tuple):
        return as_modules(modules, size_by)
    if not (isinstance(modules, str | os.PathLike) or is_frame(modules)):
        raise InputError(
            f"modules is a {type(modules).__name__}. Give a list of dicts, a DataFrame or a file."
        )
    from explorer.readers.modules import read_modules  # on use: the readers are slow to import
    from explorer.readers.tables.table import Reading

    with settings_only_in("[modules]"):
        return read_modules(modules, Reading(), size_by)


def is_frame(value: object) -> bool:
    """Tell a DataFrame without importing pandas."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


@contextlib.contextmanager
def settings_only_in(table: str) -> Iterator[None]:
    """Say where a setting goes, when a reader's error offers one to a caller that has none."""
    try:
        yield
    except InputError as error:
        if not re.search(r"\b[Ss]et [a-z]|\b(in|with) (columns|\w+_column|name)\b", str(error)):
            raise
        raise InputError(f"{error} Such settings go in a study's {table} table.") from None
