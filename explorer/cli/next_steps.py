"""What a finished cube shows, and the command to try on it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import xarray as xr

from explorer.analysis.subcube import selected
from explorer.analysis.variables import count_designs, sizes_of, without_types
from explorer.cube.attributes import recorded
from explorer.display.card import varying
from explorer.display.values import Notation
from explorer.errors import InputError
from explorer.report.overview import Overview, circumstances, objective_of, overview, setting_in_words
from explorer.vocabulary.quantities import PARAMETERS
from explorer.vocabulary.units import HOURS_PER_YEAR

_ROUND_WAITS = {
    "h": (1, 2, 3, 4, 6, 8, 12),
    "d": (1, 2, 3, 4, 5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 180, 270),
}
_ROUND_SHARES = (99, 95, 90, 80, 70, 50)  # per cent
_MARGIN = 1.05  # so that the suggested limit also holds in simulation
_UNITS: dict[str, dict[str, float]] = {
    "h": {"yr": HOURS_PER_YEAR, "d": 24, "h": 1},
    "1/h": {"/yr": 1 / HOURS_PER_YEAR},
}
_GOALS = {"capacity": "smallest depot", "depot_price": "cheapest stock", "total_cost": "cheapest design"}


class Step(NamedTuple):
    """A command to suggest."""

    purpose: str
    parts: list[list[str]]


def first_look(cube: xr.Dataset, path: str) -> tuple[dict[str, str], Step]:
    """Return some findings by their headings, and the next step for the cube at `path`."""
    path = f"./{path}" if path.startswith("-") else path
    if not (look := overview(cube)):
        findings = {"Results": "none among the designs that were read"}
        return findings, Step("To count the designs that have none:", [["status", path]])
    middle = without_types(cube).isel(look.middle).compute()
    return _findings(cube, look, middle), _next_step(cube, look.middle, middle, path)


def _findings(cube: xr.Dataset, look: Overview, middle: xr.Dataset) -> dict[str, str]:
    findings, notation = {}, Notation(cube)
    for name, (low, high) in look.ranges.items():
        ends = " to ".join(dict.fromkeys(notation.text(name, end) for end in (low, high)))
        heading, noun = ("Depot", " spare" + "s" * (high != 1)) if name == "capacity" else ("Mean wait", "")
        findings[heading] = ends + noun + ", in a sample of the designs" * look.is_sample
    if count_designs(cube) > 1:
        axes = [name for name in varying(cube) if name not in ("capacity", "design")]
        given, results = (
            [setting_in_words(middle, name, notation) for name in names] for names in (axes, look.ranges)
        )
        findings["Mid-range"] = ", ".join(given or results)
        if given and results:
            findings[""] = "gives " + " and ".join(results)
    return findings


def _next_step(cube: xr.Dataset, places: Mapping[str, int], middle: xr.Dataset, path: str) -> Step:
    if (recorded(cube.attrs, "study").get("output") or {}).get("results"):  # `best` may lack what it needs
        return Step("Next, get the results as a table:", [["export", path], ["--out", "results.csv"]])
    given = circumstances(cube)
    if all(size == 1 or dim in given for dim, size in sizes_of(cube).items()):  # nothing to choose
        return Step("Next, draw the results:", [["plot", path], ["--out", "figure.png"]])
    objective, (condition, meaning) = objective_of(cube), _condition(middle)
    aim = [] if objective == "capacity" else [["--minimize", objective]]
    selections = [["--sel", _selection(cube, dim, places[dim])] for dim in given]
    case = ", in the mid-range case" if given else ""
    return Step(
        f"Next, find the {_GOALS[objective]} that {meaning}{case}:",
        [["best", path], *aim, ["--where", condition], *selections],
    )


def _condition(design: xr.Dataset) -> tuple[str, str]:
    """Return a round requirement that this design meets, as a condition and in words."""
    if "on_time" in design:
        missed = _MARGIN * 100 * (1 - design["on_time"].item())
        if share := next((share for share in _ROUND_SHARES if share <= 100 - missed), None):
            return f"on_time >= {share}%", f"does {share}% of repairs on time"
    hours = _MARGIN * design["mean_wait"].item()
    limits = (
        f"{n} {unit}" for unit, size in (("h", 1), ("d", 24)) for n in _ROUND_WAITS[unit] if n * size >= hours
    )
    limit = next(limits, f"{math.ceil(hours / HOURS_PER_YEAR)} yr")
    return f"mean_wait <= {limit}", f"keeps the mean wait within {limit}"


def _selection(cube: xr.Dataset, dim: str, place: int) -> str:
    """Return the plainest text for --sel that picks exactly this value."""
    axis, value = cube[[dim]], cube[dim].values[place].item()
    if math.isinf(value):
        return f"{dim}=none"
    texts = [f"{value / size:.4g}{unit}" for unit, size in _UNITS.get(PARAMETERS[dim].unit, {}).items()]
    for text in (*texts, f"{value:.6g}"):
        try:
            if selected(axis, [f"{dim}={text}"])[dim].values.tolist() == [value]:
                return f"{dim}={text}"
        except InputError:
            continue
    return f"{dim}={value!r}"
