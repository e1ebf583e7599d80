"""Commands that run a sweep and look at its progress."""

import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from explorer.cli.options import AsJson, CubePath
from explorer.cli.printing import cell_text, print_json, print_pairs
from explorer.errors import InputError, listing

if TYPE_CHECKING:
    from explorer.cube.storage.stored import StoredCube
    from explorer.cube.storage.survey import Survey
    from explorer.study.loading import Study

_MOST_DESIGNS_COUNTED = 2 * 10**9  # in the closing summary; `status` counts any cube


def sweep(
    study: Annotated[
        Path | None, typer.Argument(help="A TOML study. Default: an example of a million designs.")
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
    """Sweep a study into a zarr cube. Run it again to finish a cube that was cut short."""
    from explorer.cli.totals import study_totals
    from explorer.running.sweeps.driver import cube_path, run_sweep, with_spot_check
    from explorer.study.loading import EXAMPLE, load_study

    if scheduler and (submit or workers):
        raise InputError(f"Give --scheduler or --{'submit' if submit else 'workers'}, not both.")
    loaded = with_spot_check(load_study(study or EXAMPLE), spot_check)
    path = cube_path(loaded, out)
    for totals in study_totals(loaded).values():
        print(cell_text("", f"The {totals.subject} has {totals.words}."), flush=True)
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
    """Show how far a cube has come. Exits with 1 unless it is complete and sound."""
    from explorer.cube.storage.stored import StoredCube
    from explorer.cube.storage.survey import survey

    stored = StoredCube.at(cube.resolve())
    state = survey(stored, check)
    if as_json:
        print_json({"complete": state.complete, **asdict(state)})
    else:
        _print_survey(state)
        _print_spot_check(stored)
    if not state.complete:
        raise typer.Exit(1)


def _print_survey(state: "Survey") -> None:
    idle = "complete" if state.complete else "incomplete; run its sweep again to finish it"
    percent = 100 * (state.designs - state.counts["not_computed"]) // state.designs
    pairs = {
        "state": f"running ({state.driver})" if state.driver else idle,
        "blocks": f"{state.blocks_done:,} of {state.blocks:,} done ({percent}% of {state.designs:,} designs)",
        **{name.replace("_", " "): f"{count:,}" for name, count in state.counts.items()},
        "damaged blocks": listing(state.damaged_blocks, 20),
        "damaged files": listing(state.damaged_files),
    }
    print_pairs({name: value for name, value in pairs.items() if value})


def _print_spot_check(cube: "StoredCube") -> None:
    from explorer.cube.spot_check_record import spot_check_in_words

    if words := spot_check_in_words(cube.attrs):
        print(words)


def _print_summary(path: Path, shown: str, computed: int, seconds: float) -> None:
    from explorer.cube.storage.stored import StoredCube
    from explorer.cube.storage.survey import survey
    from explorer.running.tasks.progress import duration

    cube = StoredCube.at(path)
    plan = cube.layout.plan
    axes = " × ".join(f"{size} {dim}" for dim, size in plan.sizes.items()) or "no axes"
    print(f"{shown} is complete: {plan.n_designs:,} designs ({axes}).")
    print(f"Computed {computed:,} of {plan.n_blocks:,} blocks in {duration(seconds)}.")
    if plan.n_designs <= _MOST_DESIGNS_COUNTED:
        counts = survey(cube).counts
        print(
            "Status: " + ", ".join(f"{n:,} {name.replace('_', ' ')}" for name, n in counts.items() if n) + "."
        )
    _print_spot_check(cube)
    print(f"\nTo open it:\n\n    import explorer\n    cube = explorer.open_cube({shown!r})")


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
    hours = guess.core_seconds * (1 - share) / 3600
    print_pairs(
        {
            "cube": path,
            "designs": f"{plan.n_designs:,}",
            **({"reused": copied} if donor else {}),
            "blocks": f"{plan.n_blocks:,}" + (f", of which {done:,} are done" if done else ""),
            "files": f"about {n_files:,}",
            "bytes": f"about {stored} ({raw} uncompressed)",
            "free on disk": format_bytes(free)
            + (", which is too little" if guess.stored_bytes > free else ""),
            "core-hours": f"about {hours:,.3g}, from a sample timed on this machine",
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
