"""What we change in a job's Dask worker: this module is its preload, and has its class."""

import os
import threading
from typing import Any

from distributed import Worker
from distributed.comm.addressing import get_address_host
from distributed.utils import get_ip

_GRACE_SECONDS = 3


class OneAddressWorker(Worker):
    """Unless told where to listen, use only the address that reaches the driver. Dask would use all."""

    def __init__(self, scheduler: str, **options: Any) -> None:
        if not (options.get("host") or options.get("interface")):
            options["host"] = get_ip(get_address_host(scheduler))  # asks the routing table; sends nothing
        super().__init__(scheduler, **options)


def dask_teardown(worker: object) -> None:
    """See that a worker that begins to close is gone soon after.

    It can hang in closing when its scheduler goes at the same moment, and would then hold its
    allocation until the wall time. It has nothing to save: finished blocks are on the disk.
    """
    timer = threading.Timer(_GRACE_SECONDS, os._exit, [1])
    timer.daemon = True
    timer.start()
