"""The command that draws a cube."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from explorer.cli.decisions import _question, _source
from explorer.cli.options import CubePath, flags_of, with_flags
from explorer.cli.printing import suggest
from explorer.errors import InputError


@with_flags(flags_of(_question), flags_of(_source))
def plot(
    cube: CubePath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .png, .svg or .pdf file.")] = Path(
        "figure.png"
    ),
    **flags: Any,
) -> None:
    """Draw the usual figures of a cube in one image.

    They are the wait against depot capacity, a map, the trade-off and the sensitivity, as far as the
    cube has the axes for them. Axes that a plot does not show are held at their middle values. Ask a
    question as for best, and they are held at the chosen design, which gets a star.
    """
    from explorer.cube.opening import open_cube
    from explorer.report.figure import FORMATS, write_figure

    out = out.expanduser()
    if out.suffix.lower() not in FORMATS:
        raise InputError(f"--out {out} is not allowed. End its name in one of {', '.join(FORMATS)}.")
    if not out.parent.is_dir():
        raise InputError(f"--out {out} is not allowed, as there is no folder {out.parent}.")
    with _source(cube, **flags) as (designs, client):
        subjects = write_figure(designs, open_cube(cube), out, _question(**flags), client)
    print(f"Wrote {out}, which shows:", *(f"  {subject}" for subject in subjects), sep="\n")
    parts = [["report", str(cube)], *_as_flags(flags), ["--out", "report.html"]]
    suggest("Next, write a report that you can send to others:", parts)


def _as_flags(flags: Mapping[str, Any]) -> Iterator[list[str]]:
    """Write the question and the selection again, for the next command."""
    for flag in (*flags_of(_question), *flags_of(_source)):
        if (given := flags[flag.name]) and given != flag.default:
            for value in given if isinstance(given, list) else [given]:
                yield [f"--{flag.name}", str(value)]
