"""The command that writes a cube in other formats."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from explorer.cli.options import Command, CubePath


def export(
    cube: CubePath,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .csv, .parquet or .nc file. Default: CSV on standard output."),
    ] = None,
    sel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Keep one value, several (a,b) or a range (low..high)."),
    ] = None,
    result: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Keep this result; repeat for more. Default: all."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a cube, or a selection of it, as CSV, Parquet or netCDF."""
    from explorer.export.exporting import export_cube
    from explorer.vocabulary.notices import counted

    target = out.expanduser() if out else sys.stdout.buffer
    designs = export_cube(cube.expanduser(), target, sel or (), result or (), overwrite)
    if out:
        print(f"Wrote {counted(designs, 'design')} to {out}.")


COMMANDS: tuple[Command, ...] = (export,)
