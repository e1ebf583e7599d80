"""What makes two studies the same, as far as a cube's content goes."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from explorer.cube.attributes import recorded
from explorer.cube.storage.layout import Layout
from explorer.cube.storage.stored import StoredCube
from explorer.models import code_hash
from explorer.study.loading import Study
from explorer.vocabulary.fleet import Fleet, fleet_record
from explorer.vocabulary.modules import COLUMNS, Modules
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import PARAMETERS
from explorer.vocabulary.settings import simulation_settings
from explorer.vocabulary.space import Labelled

CODE, RESULT_NAMES, DTYPE = "kernel code", "output.results", "output.dtype"


def identify(problem: Problem, layout: Layout) -> dict[str, str]:
    """Describe each part of a study in words that differ whenever its results could."""
    space = problem.space
    return {
        "model": problem.model,
        CODE: code_hash(problem),
        **{name: summary(name, array) for name, array in {**space.parameters, **space.labels}.items()},
        **_conditions(problem),
        **(_table(problem.modules) if problem.modules else {}),
        RESULT_NAMES: ", ".join(result.name for result in layout.results),
        DTYPE: "float32" if any(item.dtype == "float32" for item in layout.results) else "float64",
    }


def study_changes(cube: StoredCube, study: Study, layout: Layout) -> list[str]:
    """List how a study differs from a cube's own. What it leaves to the release to choose does not count."""
    ignored, written = {CODE}, recorded(cube.attrs, "study")
    if written.get("model") is None and study.record.get("model") is None:
        ignored.add("model")
    same_request = set((written.get("output") or {}).get("results") or ()) == set(study.output.results or ())
    if same_request or {item.name for item in cube.layout.results} == {item.name for item in layout.results}:
        ignored.add(RESULT_NAMES)
    return differences(cube, study.problem, layout, ignored)


def differences(cube: StoredCube, problem: Problem, layout: Layout, ignored: Collection[str]) -> list[str]:
    """List what differs between a cube's identity and a problem's."""
    wanted: Mapping[str, str] = identify(problem, layout)
    # A release that did not know of a parameter or a setting behaved as its default does.
    implied = {key: value for key, value in _defaults(problem).items() if wanted.get(key) == value}
    stored = implied | recorded(cube.attrs, "identity")
    return [
        f"{key}: {stored.get(key, 'not given')} in the cube, {wanted.get(key, 'not given')} now"
        for key in {**stored, **wanted}
        if key not in ignored and stored.get(key) != wanted.get(key)
    ]


def _conditions(problem: Problem) -> dict[str, str]:
    """Describe what holds for all of a problem's designs."""
    return {
        **{f"{problem.model}.{key}": repr(value) for key, value in problem.settings.items()},
        **{f"fleet.{key}": _setting(value) for key, value in fleet_record(problem.fleet).items()},
    }


def _table(modules: Modules) -> dict[str, str]:
    """Describe module types column by column, so that a difference can be named."""
    columns = {key: column.tolist() for key in COLUMNS if (column := getattr(modules, key)) is not None}
    parts = {"name": list(modules.names), **columns, "size_by": modules.size_by}
    return {f"modules.{key}": _setting(value) for key, value in parts.items()}


def only_for_costs(problem: Problem) -> set[str]:
    """Name the parts of an identity that no result of the problem depends on."""
    sized_by = problem.modules.size_by if problem.modules and problem.modules.capacity is None else None
    return {f"modules.{key}" for key in ("price", "mass") if key != sized_by}


def _defaults(problem: Problem) -> dict[str, str]:
    parameters = {
        name: repr(int(parameter.default) if parameter.whole else float(parameter.default))
        for name, parameter in PARAMETERS.items()
        if parameter.default is not None
    }
    return parameters | _conditions(replace(problem, fleet=Fleet(), settings=simulation_settings()))


def summary(name: str, array: Labelled) -> str:
    """Describe the values of a coordinate."""
    values = np.asarray(array.values)
    if not values.ndim:
        return repr(values.item())
    along = "" if array.dims == (name,) else f" along {' × '.join(array.dims)}"
    numeric = values.dtype.kind in "iuf"
    digest = _digest(values.tobytes() if numeric else json.dumps(values.astype(str).tolist()).encode())
    span = f" from {values.flat[0]:g} to {values.flat[-1]:g}" if numeric else ""
    return f"{values.size} values{along}{span} (hash {digest})"


def _setting(value: object) -> str:
    if isinstance(value, list):
        return f"{len(value)} values (hash {_digest(json.dumps(value).encode())})"
    return repr(value)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
