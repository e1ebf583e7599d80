"""Have a sweep's blocks written, from the first on: by threads here, or by workers elsewhere."""

import functools
import os
import threading
from collections.abc import Sequence
from contextlib import AbstractContextManager

from dask.system import CPU_COUNT

from explorer.cube.reuse import Donor
from explorer.cube.storage.stored import StoredCube
from explorer.errors import SweepError
from explorer.models import code_hash, model_for
from explorer.running.sweeps.blocks import Order, carry_out, write_block
from explorer.running.tasks.backend import Task
from explorer.running.tasks.pool import Pool, Threads
from explorer.running.tasks.progress import Progress


def write_here(cube: StoredCube, blocks: Sequence[int], donor: Donor | None, threads: int | None) -> None:
    """When it returns or raises, no thread is writing any more."""
    if not donor:  # with one, there may be nothing to solve
        first = cube.problem.select(dict.fromkeys(cube.layout.plan.sizes, slice(1)))
        model_for(first).solve(first)  # compile before the clock starts
    threads = threads or CPU_COUNT
    task = functools.partial(write_block, cube, donor, cores=threading.Semaphore(threads))
    _write(Threads(2 * threads), task, cube, blocks)  # as many again may be waiting for the disk


def write_elsewhere(
    cube: StoredCube, blocks: Sequence[int], donor: Donor | None, workers: AbstractContextManager[Pool]
) -> None:
    """The workers get only paths and block numbers, and send nothing back."""
    source = (str(donor.cube.path), donor.cube.fingerprint) if donor else None
    order = Order(str(cube.path), cube.fingerprint, code_hash(cube.problem), source)
    with workers as pool:
        try:
            _write(pool, functools.partial(carry_out, order), cube, blocks)
        except (OSError, SweepError):
            raise
        except Exception as error:
            raise SweepError(f"A worker failed: {error!r}") from error
    if unseen := [index for index in blocks if not cube.is_marked(index)]:
        os.listdir(cube.path / "status")  # noqa: PTH208 - makes NFS forget that these files were missing
        if any(not cube.is_done(index) for index in unseen):
            raise SweepError(f"The workers wrote blocks that the driver cannot see at {cube.path}.")


def _write(pool: Pool, task: Task[None], cube: StoredCube, blocks: Sequence[int]) -> None:
    with Progress(cube.layout.plan, blocks) as progress:  # it counts whole blocks, so the jobs count no work
        pool.run(task, ((index, 0) for index in blocks), progress, progress.finished)
