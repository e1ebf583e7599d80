"""What a fleet, a launch log, a module table or a list of designs adds up to."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from explorer.display.values import Notation
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.modules import Modules, modules_record
from explorer.vocabulary.notices import counted
from explorer.vocabulary.space import Labelled, Space

if TYPE_CHECKING:
    from explorer.readers.launches.summary import LaunchLog
    from explorer.study.loading import Study

_BY_SIZE = Notation(xr.Dataset())  # for a file, whose values get the units that suit them


class Totals(NamedTuple):
    """An input in words and in figures, with its rows as they were understood."""

    subject: str
    words: str  # continues "The fleet has "
    figures: dict[str, Any]
    rows: list[dict[str, Any]]
    notation: Notation = _BY_SIZE


def study_totals(study: "Study") -> dict[str, Totals]:
    """Return the totals of those inputs that a study gives."""
    problem, totals = study.problem, {}
    if study.record.get("fleet"):
        totals["fleet"] = fleet_totals(problem.fleet, problem.space.parameters.get("depot_longitude"))
    if problem.modules:
        totals["modules"] = module_totals(problem.modules)
    if study.launches:
        totals["launches"] = launch_totals(study.launches)
    return totals


def whole_study_totals(study: "Study") -> Totals:
    """Return a study's designs, then a line for each input, with a row for each parameter."""
    problem, parts = study.problem, study_totals(study)
    space = problem.space
    notation = Notation(xr.Dataset(attrs={"study": json.dumps(study.record, default=str)}))
    lines = [f"{counted(space.n_designs, 'design')}, for the {problem.model} model"]
    lines += [f"The {part.subject} has {part.words}" for part in parts.values()]
    if "fleet" not in parts:
        parts["fleet"] = fleet_totals(problem.fleet, space.parameters.get("depot_longitude"))
        lines.append(f"It gives no fleet, so the paper's is used: {parts['fleet'].words}")
    options = _options(space)
    for group, alternatives in options.items():
        lines.append(f"The option {group} has {counted(len(alternatives), 'alternative')}")
        lines += [
            f"{group} {name!r} has {_settings(values, notation)}" for name, values in alternatives.items()
        ]
    rows = [
        {
            "parameter": name,
            "values": array.values.size,
            "least": np.fmin.reduce(array.values, axis=None).item(),
            "most": np.fmax.reduce(array.values, axis=None).item(),
            "unit": "" if array.attrs.get("units", "1") == "1" else array.attrs["units"],
        }
        for name, array in space.parameters.items()
    ]
    figures = {"designs": space.n_designs, "model": problem.model, "axes": dict(space.sizes)}
    figures |= {"options": options} if options else {}
    figures |= {key: part.figures for key, part in parts.items()}
    return Totals("study", "\n".join(lines), figures, rows, notation)


def _options(space: Space) -> dict[str, dict[str, dict[str, float]]]:
    """Return the parameters and prices of each alternative of each group."""
    options = {}
    for group in space.groups:
        columns = {
            key: array.values.tolist()
            for key, array in {**space.parameters, **space.labels}.items()
            if array.dims == (group,) and key != group
        }
        options[group] = {
            str(name): {key: column[at] for key, column in columns.items() if not np.isnan(column[at])}
            for at, name in enumerate(space.labels[group].values)
        }
    return options


def _settings(values: Mapping[str, float], notation: Notation) -> str:
    words = [
        f"{key} = {'none' if np.isinf(value) else notation.text(key, value)}" for key, value in values.items()
    ]
    return ", ".join(words) or "the defaults"


def fleet_totals(fleet: Fleet, depots: Labelled | None = None) -> Totals:
    """`depots` is the parameter `depot_longitude`, which overrules the fleet's own."""
    places = [fleet.depot_longitude] if depots is None else sorted(set(depots.values.ravel().tolist()))
    depot = places[0] if len(places) == 1 else None
    if len(places) > 1:
        where = f"the depot at each of {len(places):,} longitudes"
    elif depot is None:
        where = "travel times of their own from the depot"
    else:
        where = f"the depot at {abs(depot):.2f}°{'W' if depot < 0 else 'E'}"
        if fleet.names and depot in fleet.longitudes:
            where += f", beside {fleet.names[fleet.longitudes.tolist().index(depot)]}"
    columns = {
        "name": list(fleet.names),
        "longitude": fleet.longitudes.tolist(),
        "inclination": fleet.inclinations.tolist(),
        "node": fleet.nodes.tolist(),
        **{key: getattr(fleet, key).tolist() for key in ("outbound", "inbound", "delta_v")},
        "weight": fleet.weights.tolist() if (fleet.weights != 1).any() else [],
    }
    figures: dict[str, Any] = {"satellites": len(fleet), "depot_longitude": depot}
    if len(fleet.inclinations):
        most, has_nodes = float(fleet.inclinations.max()), bool(len(fleet.nodes))
        where += f", and planes inclined by up to {most:.1f}°{'' if has_nodes else ', without nodes'}"
        figures["planes"] = {"max_inclination": most, "nodes": has_nodes}
    return Totals("fleet", f"{counted(len(fleet), 'satellite')}, with {where}", figures, _rows(columns))


def module_totals(modules: Modules) -> Totals:
    """The pooled MTBF is that of one module, such that the fleet fails as often as the table's."""
    count, mtbf = int(modules.own_parameters["n_modules"]), modules.own_parameters["mtbf"]
    words = (
        f"{counted(len(modules), 'type')} and {counted(count, 'module')}, "
        f"with a pooled MTBF of {_BY_SIZE.text('mtbf', mtbf)}"
    )
    figures = {"types": len(modules), "modules": count, "pooled_mtbf": mtbf, "size_by": modules.size_by}
    return Totals("module table", words, figures, modules_record(modules)["types"])


def launch_totals(log: "LaunchLog") -> Totals:
    figures = {
        "launches": log.count,
        "mean_interval": log.mean_interval,
        "confidence_interval": list(log.confidence_interval),
        "cv": log.cv,
        "first": log.first.isoformat(),
        "last": log.last.isoformat(),
        "failures": log.failures,
        "failure_rate": log.failure_rate,
        "failure_rate_interval": log.failure_rate_interval and list(log.failure_rate_interval),
        "stand_down": log.stand_down,
        "ordinary_interval": log.ordinary_interval,
        "ordinary_cv": log.ordinary_cv,
        "share": log.share,
    }
    return Totals("launch log", str(log), figures, [])


def design_totals(parameters: Mapping[str, Labelled], names: list[str] | None) -> Totals:
    rows = _rows({"name": names or [], **{key: array.values.tolist() for key, array in parameters.items()}})
    words = f"{counted(len(rows), 'design')}, each with {', '.join(parameters)}"
    return Totals("list", words, {"designs": len(rows), "parameters": list(parameters)}, rows)


def _rows(columns: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    filled = {key: column for key, column in columns.items() if column}
    return [dict(zip(filled, row, strict=True)) for row in zip(*filled.values(), strict=True)]
