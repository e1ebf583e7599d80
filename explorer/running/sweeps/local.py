"""Run blocks on this machine, on Dask's threaded scheduler. It opens no port."""

import functools
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import dask.threaded
from dask.system import CPU_COUNT

from explorer.cube.reuse import Donor
from explorer.cube.storage.stored import StoredCube
from explorer.running.sweeps.blocks import write_block
from explorer.running.tasks.progress import Progress

_BLOCKS_PER_GRAPH = 2**14


def run_locally(
    cube: StoredCube, blocks: Sequence[int], progress: Progress, threads: int | None, donor: Donor | None
) -> None:
    """Write the blocks. When it returns or raises, no thread is writing any more."""
    threads = threads or CPU_COUNT
    stop, cores = threading.Event(), threading.Semaphore(threads)
    # Dask takes the greatest key first, and a partial cube is of most use if it fills from the start.
    numbers = {f"block-{len(blocks) - place:09}": index for place, index in enumerate(blocks)}
    keys = list(numbers)
    on_done = (None, None, None, lambda key, *_: progress.finished(numbers[key]), None)
    progress.begin()
    with ThreadPoolExecutor(2 * threads) as pool:  # as many again may be waiting for the disk
        try:
            for start in range(0, len(blocks), _BLOCKS_PER_GRAPH):
                graph = {
                    key: (functools.partial(write_block, cube, numbers[key], donor, stop, cores),)
                    for key in keys[start : start + _BLOCKS_PER_GRAPH]
                }
                dask.threaded.get(graph, list(graph), pool=pool, callbacks=[on_done], chunksize=1)
        finally:
            stop.set()
