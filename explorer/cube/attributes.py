"""What a cube says about itself, and how to read that back."""

import functools
import json
from collections.abc import Mapping
from importlib import metadata
from typing import Any

from explorer.models import code_hash
from explorer.vocabulary.fleet import Fleet, fleet_record
from explorer.vocabulary.modules import Modules, checked_modules, modules_record
from explorer.vocabulary.notices import notify
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import MODULES
from explorer.vocabulary.space import Space

FORMAT_VERSION = 1
TITLE = "oos-explorer cube"
CAVEATS = "caveats"
OF_THE_STORE = ("identity", "layout", "checksums")  # attributes that only a sweep needs

_PACKAGES = ("oos-explorer", "numba", "numpy", "xarray", "zarr", "dask")


def describe(problem: Problem) -> dict[str, Any]:
    """Return the attributes of a cube. Nested ones are JSON text, which netCDF can hold too."""
    return {
        "title": TITLE,
        "format_version": FORMAT_VERSION,
        "model": problem.model,
        "parameters": json.dumps(list(problem.space.parameters)),
        "settings": json.dumps(problem.settings),
        "fleet": json.dumps(fleet_record(problem.fleet)),
        **({MODULES: json.dumps(modules_record(problem.modules))} if problem.modules else {}),
        **caveats_attribute(problem),
        "kernel_hash": code_hash(problem),
        "package_versions": json.dumps({name: _version(name) for name in _PACKAGES}),
    }


def caveats_attribute(problem: Problem) -> dict[str, str]:
    """Return the attribute that keeps a problem's caveats, if it has any."""
    return {CAVEATS: json.dumps(problem.all_caveats)} if problem.all_caveats else {}


def repeat_caveats(attrs: Mapping[Any, Any]) -> None:
    """Warn again of what a cube's files showed."""
    for text in recorded(attrs, CAVEATS) or ():
        notify(text)


def recorded(attrs: Mapping[Any, Any], name: str) -> Any:
    """Return an attribute that is stored as JSON text, or None."""
    return json.loads(attrs[name]) if name in attrs else None


def recorded_problem(attrs: Mapping[Any, Any], space: Space) -> Problem:
    """Return the problem of some designs, under all else that `describe` recorded."""
    fleet, settings = Fleet(**recorded(attrs, "fleet")), recorded(attrs, "settings") or {}
    return Problem(attrs["model"], space, fleet, settings, recorded_modules(attrs))


def recorded_modules(attrs: Mapping[Any, Any]) -> Modules | None:
    """Return the table of module types that `describe` recorded, if there is one."""
    return checked_modules(**recorded(attrs, MODULES)) if MODULES in attrs else None


@functools.cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
