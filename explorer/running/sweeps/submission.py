"""Put the driver itself in a batch job."""

import time
from pathlib import Path
from typing import Any

from explorer.errors import InputError
from explorer.running.batch import system
from explorer.running.batch.addresses import warn_of_loopback
from explorer.running.batch.scripts import JobScripts
from explorer.running.sweeps.driver import cube_path, donor_for, is_complete, owes_check, prepared
from explorer.study.loading import Study


def submit_driver(
    study: Study, path: Path, workers: int | None, overwrite: bool, reuse: str | None = None
) -> tuple[str, Path] | None:
    """Return the job's id and log, or None if the cube is complete.

    The cube is made here, so that faults show at once and a requeued job never overwrites.
    """
    name = time.strftime("driver-%Y%m%d-%H%M%S")
    scripts, job = driver_job(study, path, workers, name, reuse)
    if not overwrite and is_complete(study, path):
        return None
    donor_for(study, path, reuse)
    scripts.check_submittable()
    with prepared(study, path, overwrite) as (cube, missing):
        if not missing and not owes_check(cube, study):
            return None
    if not workers:
        warn_of_loopback(scripts)
    _, tagged = driver_job(study, path, workers, name, reuse, always_tags=True)
    return system.submit(scripts.cluster.kind, job, tagged, scripts.folder / "driver.sh"), scripts.log(name)


def driver_job(
    study: Study,
    path: Path,
    workers: int | None,
    name: str = "driver",
    reuse: str | None = None,
    always_tags: bool = False,
) -> tuple[JobScripts, Any]:
    """Return the job that runs the sweep; with `workers`, on that many cores of its own."""
    if study.cluster is None:
        raise InputError(
            "--submit needs a [cluster] table in the study, with at least kind, cores and memory."
        )
    scripts = JobScripts(study.cluster, path, always_tags)
    if not always_tags:  # the tagged job is only a copy
        scripts.warn_of_unrequested()
    arguments = [
        "sweep",
        str(study.path),
        "--out",
        str(path),
        *(["--workers", str(workers)] if workers else []),
        *(["--reuse", str(cube_path(study, reuse))] if reuse else []),
        *{True: ["--spot-check"], False: ["--no-spot-check"], None: []}[study.output.spot_check],
    ]
    return scripts, scripts.driver(name, arguments, workers)
