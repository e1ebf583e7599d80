"""A sweep from start to end: claim the cube, find what is missing, and have it computed."""

import contextlib
import errno
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from explorer.cube.attributes import caveats_attribute, recorded
from explorer.cube.preparing import (
    code_change,
    create_cube,
    existing_cube,
    is_finished,
    resume_cube,
    with_attributes,
)
from explorer.cube.reuse import Donor, checked_donor
from explorer.cube.spot_check_record import OWED, SPOT_CHECK, is_owed, spot_check_in_words
from explorer.cube.storage.layout import lay_out
from explorer.cube.storage.lock import claimed, has_lock_file
from explorer.cube.storage.stored import StoredCube
from explorer.cube.storage.survey import missing_blocks
from explorer.errors import InputError, SweepError
from explorer.running.checks.head_start import simulator_compiling
from explorer.running.clients import scheduler_workers
from explorer.running.sweeps.dispatch import write_elsewhere, write_here
from explorer.running.sweeps.estimate import check_room, reused
from explorer.running.tasks.progress import say
from explorer.running.tasks.signals import signals_as_interrupts
from explorer.study.loading import Study, StudySource, load_study
from explorer.vocabulary.notices import notify
from explorer.vocabulary.quantities import Parameter
from explorer.vocabulary.values import checked_scalar

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

WORKERS = Parameter("workers", "1", "Threads", 1, 4096, whole=True)
_SWITCH = "OOS_EXPLORER_SPOT_CHECK"  # 0 turns it off where neither a study nor a call says
_RESUME = "Finished blocks are kept: run the same command again, without --overwrite, to resume."


def sweep(
    study: StudySource,
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    reuse: str | os.PathLike[str] | None = None,
    spot_check: bool | None = None,
) -> "xr.Dataset":
    """Compute what is missing of a study's cube, and return the cube, lazily.

    `study` is a TOML file or the same as a dict; `out` defaults to its name with ".zarr". The work
    runs on a Dask `client`, or else on `workers` threads here, or else on the study's [cluster], or
    else on all local cores. `overwrite` replaces a cube at `out`, but never anything else.
    `reuse` names an earlier cube, from which each design that both studies share is copied.

    An analytical sweep ends with a few seconds of simulation, and says on standard error whether its
    model holds. `spot_check` turns that on or off, whatever the study's [output] says.

    Bad input raises ValueError. A sweep that cannot finish raises RuntimeError, and can be resumed.
    """
    from explorer.cube.opening import open_cube

    loaded = with_spot_check(load_study(study), spot_check)
    path = cube_path(loaded, out)
    run_sweep(loaded, path, client=client, workers=workers, overwrite=overwrite, reuse=reuse)
    cube = open_cube(path)
    cube.attrs |= caveats_attribute(loaded.problem)  # a cube that was finished earlier may lack them
    if _has_other_prices(cube.attrs, loaded):  # it could not be written
        cube.attrs["study"] = json.dumps(loaded.record)
    if _wants_check(loaded) and (words := spot_check_in_words(cube.attrs)):
        say(words)
    return cube


def with_spot_check(study: Study, asked: bool | None) -> Study:
    """Let an argument or a flag overrule the study's key."""
    if asked is None:
        return study
    if not isinstance(asked, bool):
        raise InputError(f"spot_check = {asked!r} is not allowed. Give True or False.")
    return replace(study, output=study.output.model_copy(update={"spot_check": asked}))


def _wants_check(study: Study) -> bool:
    asked = os.environ.get(_SWITCH) != "0" if study.output.spot_check is None else study.output.spot_check
    return asked and study.problem.model != "simulation"


def owes_check(cube: StoredCube, study: Study) -> bool:
    """Tell whether a sweep left its spot check undone, and this one can and should do it."""
    return (
        is_owed(cube.attrs)
        and _wants_check(study)
        and not code_change(cube, study)
        and os.access(cube.path, os.W_OK)
        and os.access(cube.path.parent, os.W_OK)
    )


def cube_path(study: Study, out: str | os.PathLike[str] | None) -> Path:
    """Return the cube's one true path, by which every driver and worker knows it."""
    if out is not None and "://" in str(out):
        raise InputError(f"The cube must be on a file system, and {out} is a URL.")
    return Path(study.default_cube if out is None else out).expanduser().resolve()


def run_sweep(
    study: Study,
    path: Path,
    *,
    client: "Client | str | None" = None,
    workers: int | None = None,
    overwrite: bool = False,
    reuse: str | os.PathLike[str] | None = None,
) -> int:
    """Finish the cube, and return how many blocks that took. `client` may name a scheduler."""
    if workers is not None:
        workers = int(checked_scalar(WORKERS, workers))
        if client is not None:
            raise InputError("Give workers, to run here, or a scheduler or client; not both.")
    if not overwrite and is_complete(study, path):
        return 0
    donor = donor_for(study, path, reuse)
    cluster = study.cluster if workers is None and client is None else None
    if cluster:
        from explorer.running.batch.cluster import batch_cluster
        from explorer.running.batch.scripts import JobScripts

        JobScripts(cluster, path).check_submittable()
    head_start = simulator_compiling(workers) if _wants_check(study) else contextlib.nullcontext()
    with prepared(study, path, overwrite) as (cube, missing), head_start:
        if missing:
            if _wants_check(study) and SPOT_CHECK not in cube.attrs:  # first, so that no kill can skip it
                cube = with_attributes(cube, {SPOT_CHECK: OWED})
            if done := cube.layout.plan.n_blocks - len(missing):
                say(f"Resuming {path}: {done:,} of {cube.layout.plan.n_blocks:,} blocks are done.")
            if donor:
                say(f"Reusing {reused(study.problem, donor)[1]}.")
            try:
                if cluster:
                    write_elsewhere(cube, missing, donor, batch_cluster(cluster, path, len(missing)))
                elif client is not None:
                    write_elsewhere(cube, missing, donor, scheduler_workers(client))
                else:
                    write_here(cube, missing, donor, workers)
            except SweepError as error:
                raise SweepError(f"{error}\n{_RESUME}") from error
            cube.clear_litter()
        if owes_check(cube, study):
            from explorer.running.checks.spot_check import spot_check

            with_attributes(cube, {SPOT_CHECK: spot_check(study.problem, workers).to_json()})
    return len(missing)


def is_complete(study: Study, path: Path) -> bool:
    """Tell whether the study's cube needs no work. That takes no claim, and no leave to write."""
    layout = lay_out(study)
    cube = existing_cube(path, study, layout, overwrite=False)
    if cube is None or not is_finished(cube) or owes_check(cube, study):
        return False
    if has_lock_file(path) or _has_other_prices(cube.attrs, study):
        try:
            with claimed(path):
                resume_cube(existing_cube(path, study, layout, overwrite=False) or cube, study)
        except OSError as error:
            if _has_other_prices(cube.attrs, study):
                say(f"{path} cannot be written ({error.strerror}), so its files keep their earlier [costs].")
    _note_older_code(cube, study)
    return True


def _has_other_prices(attrs: Mapping[Any, Any], study: Study) -> bool:
    return bool(recorded(attrs, "study").get("costs") != study.record.get("costs"))


def _note_older_code(cube: StoredCube, study: Study) -> None:
    if change := code_change(cube, study):
        notify(
            f"{cube.path} was computed by older or other code ({change}), and is kept as it is. "
            "To compute it again, use --overwrite."
        )


def donor_for(study: Study, path: Path, reuse: str | os.PathLike[str] | None) -> Donor | None:
    """Return the cube to reuse, if one is named, having checked that it suits the study."""
    if reuse is None:
        return None
    if not isinstance(reuse, str | os.PathLike):
        raise InputError(f"reuse is a {type(reuse).__name__}. Give the path of a cube that a sweep wrote.")
    return checked_donor(cube_path(study, reuse), path, study.problem, lay_out(study))


@contextlib.contextmanager
def prepared(study: Study, path: Path, overwrite: bool) -> Iterator[tuple[StoredCube, list[int]]]:
    """Hold the claim on the study's cube, which then exists, and list its missing blocks."""
    layout = lay_out(study)
    existing_cube(path, study, layout, overwrite)  # refuse before anything is written
    with _explained_failures(path), signals_as_interrupts():
        path.parent.mkdir(parents=True, exist_ok=True)
        with claimed(path):
            cube = existing_cube(path, study, layout, overwrite)
            if cube and not overwrite:
                cube = resume_cube(cube, study)
                _note_older_code(cube, study)
                missing = missing_blocks(cube)
                check_room(study.problem, cube.layout, len(missing) / cube.layout.plan.n_blocks, path)
            else:
                freed = sum(file.stat().st_size for file in path.glob("*/*"))
                check_room(study.problem, layout, 1, path, freed)
                cube, missing = create_cube(path, study, layout), list(range(layout.plan.n_blocks))
            yield cube, missing


@contextlib.contextmanager
def _explained_failures(path: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(f"Interrupted. {_RESUME}")
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = f"The disk or the quota is full at {path} ({error.strerror}). Make room."
        else:
            cause = f"Cannot write {path}: {error}."
        raise SweepError(f"{cause}\n{_RESUME}") from error
