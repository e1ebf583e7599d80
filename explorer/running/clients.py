"""From what a user gives as `client` to a pool that runs tasks."""

import contextlib
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from explorer.errors import InputError, SweepError
from explorer.running.tasks.pool import Pool, Threads, Workers
from explorer.study.loading import load_study

if TYPE_CHECKING:
    from distributed import Client

ClientSource: TypeAlias = "Client | str | os.PathLike[str] | None"

_CONNECT_SECONDS = 30


def pool_of(source: ClientSource, n_tasks: int) -> contextlib.AbstractContextManager[Pool]:
    """Open the pool of a client, of a scheduler's address or file, or of a study's [cluster]."""
    if source is None:
        return contextlib.nullcontext(Threads())
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml":
        return _workers_of_study(Path(source).expanduser().absolute(), n_tasks)
    return scheduler_workers(source)


@contextlib.contextmanager
def scheduler_workers(source: ClientSource) -> Iterator[Workers]:
    """Yield the workers of a scheduler that is running: by its client, its address or its file."""
    from distributed import Client

    if isinstance(source, Client):
        yield Workers(source)
    elif isinstance(source, str | os.PathLike):
        target = _target(os.fspath(source))
        try:
            client = Client(**target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise SweepError(f"Cannot connect to the scheduler {source}: {error}") from None
        with contextlib.closing(client):
            yield Workers(client)
    else:
        raise InputError(
            f"client is a {type(source).__name__}. Give a Dask client, a scheduler's address or file, "
            "or, to an analysis, a study file with a [cluster] table."
        )


def _target(scheduler: str) -> dict[str, Any]:
    """Tell an address from a file. dask-mpi writes its file late, but Dask would wait for it for ever."""
    if "://" in scheduler or (scheduler.rpartition(":")[2].isdecimal() and ":" in scheduler):
        return {"address": scheduler}
    deadline = time.monotonic() + _CONNECT_SECONDS
    while not Path(scheduler).is_file():
        if time.monotonic() > deadline:
            raise SweepError(f"The scheduler file {scheduler} did not appear in {_CONNECT_SECONDS} s.")
        time.sleep(0.2)
    return {"scheduler_file": scheduler}


@contextlib.contextmanager
def _workers_of_study(study: Path, n_tasks: int) -> Iterator[Workers]:
    """Start a study's worker jobs. They get a folder of their own, since its sweep may be running."""
    from explorer.running.batch.cluster import batch_cluster
    from explorer.running.batch.scripts import JobScripts

    if (cluster := load_study(study).cluster) is None:
        raise InputError(f"{study} has no [cluster] table.")
    scripts = JobScripts(cluster, study.with_name(f"{study.stem}.analysis-{secrets.token_hex(8)}"))
    scripts.check_submittable()
    with batch_cluster(cluster, scripts.cube, n_tasks) as workers:
        yield workers
    shutil.rmtree(scripts.folder, ignore_errors=True)  # after a failure, the logs stay
