"""The work on one block. A task needs only the cube's path and the block's number."""

import contextlib
import functools
import socket
import threading
from pathlib import Path
from typing import NamedTuple

import numpy as np

from explorer.cube.reuse import Donor
from explorer.cube.storage.layout import Stored
from explorer.cube.storage.shards import ShardWriter
from explorer.cube.storage.skeleton import METADATA
from explorer.cube.storage.stored import StoredCube, reopened
from explorer.errors import SweepError
from explorer.models import code_hash, model_for
from explorer.running.sweeps.partial_reuse import copy_or_solve
from explorer.running.tasks.backend import Tick
from explorer.vocabulary.quantities import RESULTS
from explorer.vocabulary.space import Labelled
from explorer.vocabulary.values import Array


class Order(NamedTuple):
    """What the driver tells a worker elsewhere."""

    path: str
    fingerprint: str
    kernel_hash: str
    donor: tuple[str, str] | None = None  # the path and fingerprint of a cube to reuse


def write_block(
    cube: StoredCube, donor: Donor | None, index: int, tick: Tick, cores: threading.Semaphore | None = None
) -> None:
    """Compute a block and publish its files, `status` last. It is safe to repeat.

    It holds one of `cores` only while it computes, so another block can use the wait for the disk.
    """
    with contextlib.ExitStack() as cleanup:
        with cores or contextlib.nullcontext():
            if cube.is_done(index):
                return
            writers = {}
            for result, file in cube.layout.files(index):
                writers[result] = ShardWriter(cube.path / file, cube.layout.chunks_per_file(result))
                cleanup.callback(writers[result].discard)
            _fill(cube, donor, index, tick, writers)
        for writer in writers.values():
            writer.finish()
        for writer in writers.values():
            writer.publish()


def _fill(
    cube: StoredCube, donor: Donor | None, index: int, tick: Tick, writers: dict[Stored, ShardWriter]
) -> None:
    """Solve a block into its files, a few chunks at a time."""
    plan = cube.layout.plan
    block = cube.problem.select(plan.region(index))
    model = model_for(block)
    for region, chunks in plan.batches(index, model.cost(block)):
        tick(0)  # raises if the sweep is stopping
        batch, corner = block.select(region), chunks[0][0]
        results = [result for result in writers if result.belongs_to(corner)]
        solved = copy_or_solve(batch, results, donor) if donor else model.solve(batch)
        for result in results:
            whole = Labelled(result.dims, solved[result.name].filling(result.dims, batch.space.sizes))
            for place, part in chunks:
                if result.belongs_to(place):
                    chunk = padded(result, whole.select(part).values, result.along(plan.chunk))
                    writers[result].add(result.at(place), chunk)


def padded(result: Stored, values: Array, shape: tuple[int, ...]) -> Array:
    """Return a result as a stored chunk: zarr's chunks have their full shape at the edges too."""
    if values.shape == shape:
        return values.astype(result.dtype, order="C", copy=False)
    chunk = np.full(shape, RESULTS[result.name].missing, result.dtype)
    chunk[tuple(map(slice, values.shape))] = values
    return chunk


def carry_out(order: Order, index: int, tick: Tick) -> None:
    """Write a block on a worker, having checked that it sees the driver's cubes and runs its code."""
    cube = _seen(order.path, order.fingerprint)
    if order.kernel_hash != (ours := code_hash(cube.problem)):
        raise SweepError(
            f"A worker on {socket.gethostname()} runs other kernel code ({ours}) than the driver "
            f"({order.kernel_hash}). Install the same oos-explorer for both, and restart the workers."
        )
    write_block(cube, _donor(_seen(*order.donor)) if order.donor else None, index, tick)


def _seen(path: str, fingerprint: str) -> StoredCube:
    worker = f"A worker on {socket.gethostname()}"
    try:
        Path(path, METADATA).stat()
    except OSError as error:
        raise SweepError(
            f"{worker} cannot see the cube {path} ({error.strerror}). "
            "Put it on a file system that the driver and all workers share."
        ) from None
    try:
        return reopened(Path(path), fingerprint)
    except SweepError:
        raise SweepError(f"{worker} sees another cube at {path} than the driver does.") from None


@functools.lru_cache(maxsize=1)
def _donor(cube: StoredCube) -> Donor:
    """Keep the donor's index from one block to the next."""
    return Donor(cube)
