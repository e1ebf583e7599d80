"""Put the driver itself in a batch job."""

import time
from pathlib import Path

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
    scripts = job_scripts(study, path)
    if not overwrite and is_complete(study, path):
        return None
    donor_for(study, path, reuse)
    scripts.check_submittable()
    with prepared(study, path, overwrite) as (cube, missing):
        if not missing and not owes_check(cube, study):
            return None
    if not workers:
        warn_of_loopback(scripts)
    name, arguments = time.strftime("driver-%Y%m%d-%H%M%S"), driver_arguments(study, path, workers, reuse)
    return system.submit(scripts, name, arguments, workers), scripts.log(name)


def job_scripts(study: Study, path: Path) -> JobScripts:
    """Return the scripts of a study's jobs, having warned of what they fail to request."""
    if study.cluster is None:
        raise InputError(
            "--submit needs a [cluster] table in the study, with at least kind, cores and memory."
        )
    scripts = JobScripts(study.cluster, path)
    scripts.warn_of_unrequested()
    return scripts


def driver_arguments(study: Study, path: Path, workers: int | None, reuse: str | None) -> list[str]:
    """Return the command line that runs the sweep in its job."""
    return [
        "sweep",
        str(study.path),
        "--out",
        str(path),
        *(["--workers", str(workers)] if workers else []),
        *(["--reuse", str(cube_path(study, reuse))] if reuse else []),
        *{True: ["--spot-check"], False: ["--no-spot-check"], None: []}[study.output.spot_check],
    ]
