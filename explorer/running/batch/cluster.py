"""A scheduler in the driver, which only our own jobs can talk to."""

import contextlib
import logging
import math
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import dask.config
from distributed import Client, Scheduler, Security, SpecCluster

from explorer.errors import SweepError
from explorer.running.batch.addresses import listening_options, warn_of_loopback
from explorer.running.batch.scripts import JobScripts
from explorer.running.batch.workers import WorkerJobs
from explorer.running.tasks.pool import Workers
from explorer.running.tasks.progress import say
from explorer.running.tasks.signals import signals_as_interrupts
from explorer.study.schema import Cluster

_CLOSING_SECONDS = 0.3
_DASK_SETTINGS: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],  # its HTTP server cannot be turned off, but can serve nothing
    "distributed.scheduler.idle-timeout": None,  # jobs may wait in the queue for days
    "distributed.scheduler.no-workers-timeout": None,
}


@contextlib.contextmanager
def batch_cluster(cluster: Cluster, cube: Path, n_tasks: int) -> Iterator[Workers]:
    """Start a scheduler, and yield its workers, whose supervisor submits their jobs."""
    scripts = JobScripts(cluster, cube)
    wanted = min(cluster.jobs, math.ceil(n_tasks / scripts.setting("cores")))
    warn_of_loopback(scripts)
    scripts.warn_of_unrequested()
    with signals_as_interrupts(), contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        security, certificates = stack.enter_context(temporary_certificates(scripts.folder))
        host = stack.enter_context(_scheduler(listening_options(scripts), security))
        client = stack.enter_context(
            contextlib.closing(Client(host, security=security, set_as_default=False))
        )
        jobs = WorkerJobs(scripts, host.scheduler_address, certificates, wanted)
        stack.callback(jobs.cancel_all)
        say(f"Running on {cluster.kind}, with {wanted} worker jobs. Their logs are in {scripts.folder}.")
        known = cast(Scheduler, host.scheduler).workers  # copied below: another thread changes it
        yield Workers(client, lambda: jobs.supervise({str(each.name) for each in dict.copy(known).values()}))
        client.retire_workers(list(client.nthreads()), close_workers=True)  # so that their logs end cleanly
        time.sleep(_CLOSING_SECONDS)


def _scheduler(options: dict[str, Any], security: Security) -> SpecCluster:
    options |= {
        "protocol": "tls",
        "security": security,
        "dashboard": False,
        "dashboard_address": "127.0.0.1:0",
    }
    try:
        return SpecCluster(
            scheduler={"cls": Scheduler, "options": options}, security=security, silence_logs=logging.CRITICAL
        )
    except RuntimeError as error:
        raise SweepError(
            f"The driver cannot listen on {options['host']}: {error}. Set cluster.interface."
        ) from None


@contextlib.contextmanager
def temporary_certificates(folder: Path) -> Iterator[tuple[Security, Path]]:
    """Make a certificate for this run, in a directory that only the user can enter."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for stale in folder.glob("tls-*"):  # of a driver that was killed
        shutil.rmtree(stale, ignore_errors=True)
    security = Security.temporary()
    with tempfile.TemporaryDirectory(prefix="tls-", dir=folder, ignore_cleanup_errors=True) as directory:
        for name, content in (("cert.pem", security.tls_worker_cert), ("key.pem", security.tls_worker_key)):
            path = Path(directory, name)
            path.touch(mode=0o600)
            path.write_text(content)
        yield security, Path(directory)
