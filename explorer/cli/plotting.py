"""The command that draws a cube."""

from pathlib import Path
from typing import Annotated, Any

import typer

from explorer.cli.decisions import QUESTION_FLAGS, SOURCE_FLAGS, opened_designs, question_of, repeated_for
from explorer.cli.options import CubePath, with_flags
from explorer.cli.printing import suggest
from explorer.errors import InputError


@with_flags(QUESTION_FLAGS, SOURCE_FLAGS)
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
    with opened_designs(cube, **flags) as (designs, client):
        subjects = write_figure(designs, open_cube(cube), out, question_of(**flags), client)
    print(f"Wrote {out}, which shows:", *(f"  {subject}" for subject in subjects), sep="\n")
    parts = [*repeated_for("report", cube, flags), ["--out", "report.html"]]
    suggest("Next, write a report that you can send to others:", parts)
