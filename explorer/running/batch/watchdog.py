"""A Dask preload for our workers: one that begins to close is gone soon after.

A worker can hang in closing when its scheduler goes at the same moment, and would then hold its
allocation until the wall time. It has nothing to save: finished blocks are on the disk.
"""

import os
import threading

_GRACE_SECONDS = 3


def dask_teardown(worker: object) -> None:
    timer = threading.Timer(_GRACE_SECONDS, os._exit, [1])
    timer.daemon = True
    timer.start()
