"""What a finished cube shows, and the command to try on it."""

import math
import shlex
from collections.abc import Mapping

import xarray as xr

from explorer.analysis.subcube import selected
from explorer.analysis.variables import count_designs, sizes_of, without_types
from explorer.cli.wrapping import command_lines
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
_GOALS = {"capacity": "smallest depot", "depot_price": "cheapest stock", "total_cost": "cheapest design"}


def first_look(cube: xr.Dataset, path: str) -> tuple[dict[str, str], str]:
    """Return some findings by their headings, and a suggestion for the cube at `path`."""
    quoted = shlex.quote(f"./{path}" if path.startswith("-") else path)
    if not (look := overview(cube)):
        advice = "No design that was read has a result. The depots may be too small for the demand."
        return {}, _suggestion(f"{advice} To count them", [f"oos-explorer status {quoted}"])
    middle = without_types(cube).isel(look.middle).compute()
    return _findings(cube, look, middle), _next_command(cube, look.middle, middle, quoted)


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


def _next_command(cube: xr.Dataset, places: Mapping[str, int], middle: xr.Dataset, path: str) -> str:
    if recorded(cube.attrs, "study").get("output", {}).get("results"):  # `best` may lack what it needs
        return _suggestion(
            "To get the results as a table", [f"oos-explorer export {path}", "--out designs.csv"]
        )
    given = circumstances(cube)
    if all(size == 1 or dim in given for dim, size in sizes_of(cube).items()):  # nothing to choose
        return _suggestion("To draw the results", [f"oos-explorer plot {path}", "--out figure.png"])
    objective, (condition, meaning) = objective_of(cube), _condition(middle)
    parts = [f"oos-explorer best {path}", f'--where "{condition}"']
    parts[1:1] = [] if objective == "capacity" else [f"--minimize {objective}"]
    parts += [f"--sel {_selection(cube, dim, places[dim])}" for dim in given]
    where = ", in that mid-range case" if given else ""
    return _suggestion(f"Next, find the {_GOALS[objective]} that {meaning}{where}", parts)


def _suggestion(purpose: str, parts: list[str]) -> str:
    return f"{purpose}:\n\n{command_lines(parts)}"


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
    units = {"h": {"yr": HOURS_PER_YEAR, "d": 24, "h": 1}, "1/h": {"/yr": 1 / HOURS_PER_YEAR}}
    texts = [f"{value / size:.4g}{unit}" for unit, size in units.get(PARAMETERS[dim].unit, {}).items()]
    for text in (*texts, f"{value:.6g}"):
        try:
            if selected(axis, [f"{dim}={text}"])[dim].values.tolist() == [value]:
                return f"{dim}={text}"
        except InputError:
            continue
    return f"{dim}={value!r}"
