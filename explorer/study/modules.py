"""Module types in any form that a call takes: a list, a DataFrame, a file or a study's table."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from explorer.errors import InputError
from explorer.vocabulary.fleet import as_fleet
from explorer.vocabulary.modules import Modules, as_modules


def given_modules(modules: Any, size_by: str | None = None, fleet: object = None) -> Modules | None:
    """Check the `modules` and `size_by` arguments of a call, beside its `fleet`."""
    if modules is None or isinstance(modules, Modules | list | tuple):
        return as_modules(modules, size_by)
    from explorer.study import files  # on use: it is slow to import

    if isinstance(modules, Mapping):
        settings = dict(modules)
    elif isinstance(modules, str | os.PathLike) or files.is_frame(modules):
        settings = {"types" if files.is_frame(modules) else "file": modules}
    else:
        raise InputError(
            f"modules is a {type(modules).__name__}. Give a list of dicts, a DataFrame or a file."
        )
    if size_by is not None and settings.setdefault("size_by", size_by) != size_by:
        raise InputError("size_by is given twice, once inside modules. Keep one.")
    file = settings.pop("file") if isinstance(settings.get("file"), str | os.PathLike) else None
    table = files.file_table("modules", file, settings)
    try:
        return files.study_modules(table, Path(), None if fleet is None else len(as_fleet(fleet)))
    except InputError as error:
        offered = [key for key in files.settings_offered(str(error), "modules") if key != "size_by"]
        if isinstance(modules, Mapping) or not offered:
            raise
        source = '"types": frame' if file is None else f'"file": {table.file!r}'
        raise InputError(
            f'{error} To do so, give modules={{{source}, "{offered[0]}": ...}}, '
            "which takes the keys of a study's [modules] table."
        ) from None
