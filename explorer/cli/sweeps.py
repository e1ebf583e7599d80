"""Commands that run a sweep and look at its progress."""

import time
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from explorer.cli.options import AsJson, CubePath
from explorer.cli.printing import cell_text, print_json, print_lines, suggest
from explorer.cli.wrapping import wrapped
from explorer.errors import InputError, listing
from explorer.vocabulary.notices import counted

if TYPE_CHECKING:
    from explorer.cube.storage.stored import StoredCube
    from explorer.cube.storage.survey import Survey
    from explorer.study.loading import Study

_MOST_DESIGNS_COUNTED = 2 * 10**9  # in the closing summary; `status` counts any cube
_PAPERS_EXAMPLE = (
    "Sweeping the paper's example, to reproduce Ho et al. For decisions, start with `oos-explorer init`."
)
_STATUSES = {
    "ok": "with results",
    "not_computed": "not computed yet",
    "outside_model": "outside the model",
    "not_converged": "not converged",
}


def sweep(
    study: Annotated[
        Path | None, typer.Argument(help="A study file, as init writes. Default: the paper's example.")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="CUBE", help="Default: the study's name, with .zarr.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Run on N threads here, whatever [cluster] says.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask scheduler: its address or file.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what it would take; write nothing.")
    ] = False,
    submit: Annotated[
        bool, typer.Option("--submit", help="Run the driver as a batch job, and return.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the cube; do not resume.")] = False,
    reuse: Annotated[
        str | None, typer.Option(metavar="CUBE", help="Copy the designs that this earlier cube holds.")
    ] = None,
    spot_check: Annotated[
        bool | None,
        typer.Option(
            help="End by checking the model against simulation. Default: as the study says, or yes."
        ),
    ] = None,
) -> None:
    """Compute every design of a study, and store them in a cube.

    A cube is a folder in the zarr format. If a sweep is cut short, the same command finishes it.
    """
    from explorer.cli.totals import study_totals
    from explorer.running.sweeps.driver import cube_path, run_sweep, with_spot_check
    from explorer.study.loading import EXAMPLE, load_study

    if scheduler and (submit or workers):
        raise InputError(f"Give --scheduler or --{'submit' if submit else 'workers'}, not both.")
    if study and not study.expanduser().exists():
        raise InputError(f"There is no study at {study}. To write an example here, run `oos-explorer init`.")
    loaded = with_spot_check(load_study(study or EXAMPLE), spot_check)
    path = cube_path(loaded, out)
    if not study:
        print(_PAPERS_EXAMPLE, flush=True)
    for totals in study_totals(loaded).values():
        print(wrapped(cell_text("", f"The {totals.subject} has {totals.words}."), "  "), flush=True)
    if dry_run:
        _print_estimate(loaded, path, overwrite, reuse)
        _print_job_scripts(loaded, path, workers, submit, reuse, own_jobs=not (workers or scheduler))
    elif submit:
        _submit(loaded, path, workers, overwrite, reuse)
    else:
        began = time.monotonic()
        computed = run_sweep(
            loaded, path, client=scheduler, workers=workers, overwrite=overwrite, reuse=reuse
        )
        _print_summary(path, out or str(loaded.default_cube), computed, time.monotonic() - began)


def status(
    cube: CubePath,
    check: Annotated[
        bool, typer.Option("--check", help="Read all data; the next run redoes damage.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show how far a sweep has come.

    It exits with 1 unless the cube is complete and sound.
    """
    from explorer.cube.storage.stored import StoredCube
    from explorer.cube.storage.survey import survey

    stored = StoredCube.at(cube.resolve())
    state = survey(stored, check)
    if as_json:
        print_json({"complete": state.complete, **asdict(state)})
    else:
        _print_survey(state, cube)
        _print_spot_check(stored)
    if not state.complete:
        raise typer.Exit(1)


def _print_survey(state: "Survey", path: Path) -> None:
    if state.driver:
        print(f"The sweep of {path} is running ({state.driver}).")
    elif state.complete:
        print(f"{path} is complete.")
    else:
        print(f"{path} is incomplete. Run its sweep again to finish it; what is done is kept.")
    percent = 100 * (state.designs - state.counts["not_computed"]) // state.designs
    _print_rows(
        {
            "Progress": f"{percent}% of {counted(state.designs, 'design')}, "
            f"in {state.blocks_done:,} of {counted(state.blocks, 'block')}",
            "Designs": _statuses(state.counts),
            "Damaged blocks": listing(state.damaged_blocks, 20),
            "Damaged files": listing(state.damaged_files),
        }
    )


def _statuses(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{counts[name]:,} {words}" for name, words in _STATUSES.items() if counts[name])


def _print_rows(rows: Mapping[str, str]) -> None:
    """Print headings and their values, after a blank line. A row without a value is left out."""
    print()
    print_lines({heading: text for heading, text in rows.items() if text}, indent="  ")


def _print_spot_check(cube: "StoredCube") -> None:
    from explorer.cube.spot_check_record import spot_check_in_words

    if words := spot_check_in_words(cube.attrs):
        print(f"\n{wrapped(words)}")


def _print_summary(path: Path, shown: str, computed: int, seconds: float) -> None:
    from explorer.cli.next_steps import Step, first_look
    from explorer.cube.opening import open_cube
    from explorer.cube.storage.shards import DamageError
    from explorer.cube.storage.stored import StoredCube
    from explorer.cube.storage.survey import survey
    from explorer.running.tasks.progress import duration

    cube = StoredCube.at(path)
    plan = cube.layout.plan
    work = f"Computed {computed:,} of {counted(plan.n_blocks, 'block')} in {duration(seconds)}."
    print(wrapped(f"{shown} is complete: {counted(plan.n_designs, 'design')}. {work}"))
    rows = {"Axes": " × ".join(f"{size} {dim}" for dim, size in plan.sizes.items())}
    if plan.n_designs <= _MOST_DESIGNS_COUNTED and (counts := survey(cube).counts)["ok"] < plan.n_designs:
        rows["Designs"] = _statuses(counts)
    try:
        findings, step = first_look(open_cube(path), shown)
    except DamageError:  # in a block that an earlier run wrote
        purpose = "A file of the cube is damaged. Run this, and then the sweep again to mend it:"
        findings, step = {}, Step(purpose, [["status", shown, "--check"]])
    _print_rows(rows | findings)
    _print_spot_check(cube)
    suggest(*step)


def _submit(study: "Study", path: Path, workers: int | None, overwrite: bool, reuse: str | None) -> None:
    from explorer.running.sweeps.submission import submit_driver

    if submitted := submit_driver(study, path, workers, overwrite, reuse):
        print(f"Submitted job {submitted[0]}\nLog: {submitted[1]}")
    else:
        print(f"{path} is complete; nothing was submitted.")


def _print_estimate(study: "Study", path: Path, overwrite: bool, reuse: str | None) -> None:
    from dask.utils import format_bytes

    from explorer.cube.preparing import existing_cube
    from explorer.cube.storage.layout import lay_out
    from explorer.running.sweeps.driver import donor_for
    from explorer.running.sweeps.estimate import estimate, free_bytes, reused

    layout = lay_out(study)
    cube = existing_cube(path, study, layout, overwrite)
    donor = donor_for(study, path, reuse)
    share, copied = reused(study.problem, donor) if donor else (0.0, "")
    plan = cube.layout.plan if cube and not overwrite else layout.plan
    guess, free = estimate(study.problem, layout), free_bytes(path)
    done = sum(map(cube.is_done, range(plan.n_blocks))) if cube and not overwrite else 0
    n_files = layout.n_files + len(layout.results) + 2 * len(study.problem.coordinates()) + 1
    stored, raw = format_bytes(int(guess.stored_bytes)), format_bytes(layout.raw_bytes)
    seconds = guess.core_seconds * (1 - share)
    work = f"{seconds / 3600:,.0f} core-hours" if seconds > 36_000 else f"{seconds / 3600:.2g} core-hours"
    work = f"{max(seconds, 1):.0f} s on one core" if seconds < 360 else work
    print(f"This is a dry run, so nothing is written. The sweep would make {path}.")
    _print_rows(
        {
            "Designs": f"{plan.n_designs:,}",
            "Reused": copied,
            "Blocks": f"{plan.n_blocks:,}" + (f", of which {done:,} are done" if done else ""),
            "Time": f"about {work}, from a sample timed on this machine",
            "Size": f"about {stored} in {n_files:,} files ({raw} uncompressed)",
            "Free on disk": format_bytes(free) + ", which is too little" * (guess.stored_bytes > free),
        }
    )


def _print_job_scripts(
    study: "Study", path: Path, workers: int | None, submit: bool, reuse: str | None, own_jobs: bool
) -> None:
    if not submit and not (study.cluster and own_jobs):
        return
    from explorer.running.sweeps.submission import driver_arguments, job_scripts

    scripts = job_scripts(study, path)
    if submit:
        driver = scripts.driver("driver", driver_arguments(study, path, workers, reuse), workers)
        print(f"\nThe driver's job script:\n\n{driver.job_script()}")
    if own_jobs:
        print(
            f"\nThe job script of each of up to {scripts.cluster.jobs} "
            f"workers:\n\n{scripts.sample().job_script()}"
        )
