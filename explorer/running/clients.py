"""From what a user gives as `client` to a pool that runs tasks."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from explorer.errors import InputError
from explorer.running.tasks.pool import Pool, Threads, Workers

if TYPE_CHECKING:
    from distributed import Client

ClientSource: TypeAlias = "Client | str | os.PathLike[str] | None"


@contextlib.contextmanager
def pool_of(source: ClientSource, n_tasks: int) -> Iterator[Pool]:
    """Yield the pool of a client, of a scheduler's address or file, or of a study's [cluster]."""
    if source is None:
        yield Threads()
    elif not isinstance(source, str | os.PathLike):
        yield Workers(_checked_client(source))
    elif Path(source).suffix.lower() == ".toml":
        with _batch_workers(Path(source).expanduser().absolute(), n_tasks) as pool:
            yield pool
    else:
        from explorer.running.tasks.scheduler import connected

        with connected(os.fspath(source)) as client:
            yield Workers(client)


def _checked_client(client: object) -> "Client":
    from distributed import Client

    if not isinstance(client, Client):
        raise InputError(
            f"client is a {type(client).__name__}. Give a Dask client, a scheduler's address or file, "
            "or a study file with a [cluster] table."
        )
    return client


@contextlib.contextmanager
def _batch_workers(study: Path, n_tasks: int) -> Iterator[Workers]:
    """Start a study's worker jobs. They get a folder of their own, since its sweep may be running."""
    from explorer.running.batch.cluster import batch_cluster
    from explorer.running.batch.scripts import JobScripts
    from explorer.study.loading import load_study

    if (cluster := load_study(study).cluster) is None:
        raise InputError(f"{study} has no [cluster] table.")
    scripts = JobScripts(cluster, study.with_name(f"{study.stem}.analysis-{secrets.token_hex(8)}"))
    scripts.check_submittable()
    with batch_cluster(cluster, scripts.cube, n_tasks) as (client, supervisor):
        yield Workers(client, supervisor)
    shutil.rmtree(scripts.folder, ignore_errors=True)  # after a failure, the logs stay
