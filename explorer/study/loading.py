"""From a study file, or the same as a dict, to a checked study."""

import itertools
import math
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from explorer.errors import InputError, unknown
from explorer.readers.text import decode, guessed_code_page, looks_garbled, read_bytes
from explorer.study.files import (
    is_frame,
    study_designs,
    study_fleet,
    study_launches,
    study_modules,
)
from explorer.study.options import study_options
from explorer.study.ranges import expand_range
from explorer.study.sampling import draw_sample
from explorer.study.schema import Cluster, Launches, Output, Range, StudyFile, check_not_model, validated
from explorer.vocabulary.fleet import Fleet, fleet_record
from explorer.vocabulary.modules import Modules
from explorer.vocabulary.notices import notify
from explorer.vocabulary.options import Group
from explorer.vocabulary.problem import Problem, chosen_model, own_depot
from explorer.vocabulary.quantities import PARAMETERS, RECIPROCALS
from explorer.vocabulary.settings import simulation_settings
from explorer.vocabulary.space import DESIGN, Labelled, Space, build_space

if TYPE_CHECKING:
    from explorer.readers.launches.summary import LaunchLog

StudySource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

EXAMPLE = Path(__file__).with_name("example.toml")
_LONGEST_RECORDED_LIST = 10_000


@dataclass(frozen=True)
class Study:
    """A checked study."""

    problem: Problem
    output: Output
    cluster: Cluster | None
    record: Mapping[str, Any]  # as the user wrote it, in plain data, without [cluster], with launches.found
    path: Path | None
    launches: "LaunchLog | None" = None

    @property
    def default_cube(self) -> Path:
        return Path(f"{self.path.stem if self.path else 'study'}.zarr")


def load_study(source: StudySource) -> Study:
    """Read and check a study. Its paths start from its file, or from here if it is a dict."""
    if isinstance(source, Mapping):
        return _study(source, None)
    tables = read_toml(source)
    try:
        return _study(tables, Path(source).expanduser().absolute())
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Parse a TOML file, in whatever encoding it was saved."""
    content = read_bytes(path)
    text = decode(content, path).replace("\xa0", " ")
    if looks_garbled(re.sub("#.*", "", text)) and (page := guessed_code_page(content)):
        notify(f"{path} was read as {page}, which seems to garble its text. Save it as UTF-8.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = ' Write a path with "/", or in single quotes.' if "\\" in text else ""
        hint += ' Use straight quotes ("), not curly ones.' if "“" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None


def _study(tables: Mapping[str, Any], path: Path | None) -> Study:
    if misplaced := [key for key in tables if key in PARAMETERS]:
        raise InputError(f"{misplaced[0]} belongs in the [axes] table.")
    plain = {key: _as_table(key, value) for key, value in tables.items()}
    file, folder = validated(StudyFile, plain), path.parent if path else Path()
    record = {key: _plain(value) for key, value in plain.items() if key != "cluster"}
    log = study_launches(file.launches, folder) if file.launches else None
    if log:
        record["launches"]["found"] = _plain(asdict(log))
    fleet = study_fleet(file.fleet, folder)
    modules = (
        study_modules(file.modules, folder, len(fleet) if file.fleet else None) if file.modules else None
    )
    space, caveats = _space(file, folder, log, modules, fleet)
    if isinstance(tables.get("fleet"), Fleet):  # its record has no caveats
        fleet.caveats = tables["fleet"].caveats
    problem = Problem(
        chosen_model(file.model, space, fleet, modules), space, fleet, _settings(file), modules, caveats
    )
    return Study(problem, file.output, file.cluster, record, path, log)


def _as_table(key: str, value: Any) -> Any:
    """A fleet and module types may be given as `evaluate` takes them, which [[modules]] does too."""
    if key == "modules" and not isinstance(value, Mapping | None):
        return {"file" if isinstance(value, str | os.PathLike) else "types": value}
    return fleet_record(value) if isinstance(value, Fleet) else value


def _space(
    file: StudyFile, folder: Path, log: "LaunchLog | None", modules: Modules | None, fleet: Fleet
) -> tuple[Space, tuple[str, ...]]:
    """Return the designs, and the caveats of the launch log that they rest on."""
    if file.designs and file.sample:
        raise InputError("Give [designs] or [sample], not both.")
    listed, names = study_designs(file.designs, folder) if file.designs else ({}, None)
    listed |= draw_sample(file.sample) if file.sample else {}
    by_type = [f"spare_{key}" for key in ("price", "mass") if getattr(modules, key, None) is not None]
    groups, rates = study_options(file.options, file.costs, [*by_type, *file.axes, *listed])
    named = {*file.axes, *listed, *(key for group in groups for key in group.keys)}
    axes = {name: _axis(name, value) for name, value in file.axes.items()}
    logged, caveats = _logged(file.launches, log, axes | listed, groups)
    given = {"axes": axes, "launches": logged, "sample" if file.sample else "designs": listed}
    mass = {"servicer_mass": rates.get("servicer_mass")} if "thrust" in named else {}
    space = build_space(mass | _merged(given), modules, groups, rates | own_depot(fleet))
    if not listed:
        return space, caveats
    labels = {DESIGN: Labelled((DESIGN,), np.arange(space.sizes[DESIGN]), {"long_name": "Design"})}
    if names:
        labels["design_name"] = Labelled(
            (DESIGN,), np.array(names, object), {"long_name": "Name of the design"}
        )
    return replace(space, labels={**space.labels, **labels}), caveats


def _logged(
    table: Launches | None, log: "LaunchLog | None", given: Mapping[str, Any], groups: Sequence[Group]
) -> tuple[dict[str, float], tuple[str, ...]]:
    if table is None or log is None:
        return {}, ()
    from explorer.study.launches import launch_parameters

    given = dict(given)
    for bundle in (bundle for group in groups for bundle in group.alternatives.values()):
        given |= {key: value for key, value in bundle.items() if value or key not in given}  # 0 hides nothing
    return launch_parameters(table, log, given)


def _merged(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Join the parameters of several tables, none of which may overrule another."""
    for (first, ours), (second, theirs) in itertools.combinations(tables.items(), 2):
        if shared := [name for name in ours if name in theirs or RECIPROCALS.get(name) in theirs]:
            raise InputError(f"{shared[0]} is set by both [{first}] and [{second}]. Leave it to one of them.")
    return {name: value for parameters in tables.values() for name, value in parameters.items()}


def _settings(file: StudyFile) -> dict[str, Any]:
    if file.model == "simulation":
        return simulation_settings(**(file.simulation.given() if file.simulation else {}))
    if file.simulation:
        raise InputError('[simulation] has no effect on another model. Set model = "simulation".')
    return {}


def _axis(name: str, value: Any) -> Any:
    if name not in PARAMETERS:
        check_not_model(name, "axes")
        raise unknown("key in [axes]", name, PARAMETERS)
    if isinstance(value, Mapping):
        return expand_range(PARAMETERS[name], validated(Range, value, f"axes.{name}"))
    return value


def _plain(value: Any) -> Any:
    """Return what strict JSON can hold."""
    if is_frame(value):
        return _plain(value.to_dict("split"))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range) or hasattr(value, "dtype"):
        array = np.asarray(value, dtype=None if hasattr(value, "dtype") else object)
        if array.size > _LONGEST_RECORDED_LIST:
            return f"{array.size} values, which are among the cube's coordinates"
        return [_plain(item) for item in array] if array.ndim else _plain(array.item())
    plain = (
        value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
    )
    return value if plain else str(value)
