#!/usr/bin/env python3
"""Reproduce the figures in docs/performance.md. Run nothing else on the machine meanwhile."""

import argparse
import functools
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

from benchmarks import analysis, dispatch, flight, models, release, simulator, startup, sweeps, wider

import explorer

SECTIONS: dict[str, Callable[..., dict[str, str]]] = {
    "release": release.measure,
    "models": lambda folder: models.measure(),
    "wider": lambda folder: wider.measure(),
    "flight": lambda folder: flight.measure(),
    "startup": startup.measure,
    "simulator": lambda folder: simulator.measure(),
    "sweep": sweeps.measure,
    "reuse": sweeps.measure_reuse,
    "reading": sweeps.measure_reading,
    "analysis": lambda folder: analysis.measure(sweeps.large_cube(folder)),
    "dispatch": dispatch.measure,
    "billion": sweeps.measure_billion,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all but billion")
    parser.add_argument("--scratch", help="a folder with 10 GB free; default: the system's temporary one")
    parser.add_argument(
        "--against", default="c704610", metavar="COMMIT", help="for release; default: %(default)s"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()!r}")
    sections = SECTIONS | {"release": functools.partial(release.measure, commit=arguments.against)}
    warnings.simplefilter("ignore", explorer.ModelWarning)
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        for name in arguments.sections or list(SECTIONS)[:-1]:
            print(f"\n{name}", flush=True)
            for label, figure in sections[name](Path(folder)).items():
                print(f"  {label}: {figure}", flush=True)


if __name__ == "__main__":
    main()
