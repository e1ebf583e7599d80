"""What makes two studies the same, as far as a cube's content goes."""

import hashlib
import json
from collections.abc import Mapping

import numpy as np

from explorer.cube.layout import Layout
from explorer.models import code_hash
from explorer.vocabulary.fleet import fleet_record
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import Labelled


def identify(problem: Problem, layout: Layout) -> dict[str, str]:
    """Describe each part of a study in words that differ whenever its results could."""
    space = problem.space
    return {
        "model": problem.model,
        "kernel code": code_hash(problem),
        **{name: _summary(name, array) for name, array in {**space.parameters, **space.labels}.items()},
        **{f"{problem.model}.{key}": repr(value) for key, value in problem.settings.items()},
        **{f"fleet.{key}": _setting(value) for key, value in fleet_record(problem.fleet).items()},
        "output.results": ", ".join(result.name for result in layout.results),
        "output.dtype": "float32" if any(item.dtype == "float32" for item in layout.results) else "float64",
    }


def differences(stored: Mapping[str, str], wanted: Mapping[str, str]) -> list[str]:
    """List what differs between a cube's identity and a study's."""
    return [
        f"{key}: {stored.get(key, 'not given')} in the cube, {wanted.get(key, 'not given')} now"
        for key in {**stored, **wanted}
        if stored.get(key) != wanted.get(key)
    ]


def _summary(name: str, array: Labelled) -> str:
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
