"""dask-jobqueue's classes of job, imported without its handler for Ctrl-C.

That handler exits with 0, as if the sweep were complete. Setting it also fails outside the main thread.
"""

import contextlib
import signal
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def _without_its_handler() -> Iterator[None]:
    install = signal.signal

    def install_others(number: int, handler: Any) -> Any:
        is_its = getattr(handler, "__module__", "").startswith("dask_jobqueue")
        return signal.getsignal(number) if is_its else install(number, handler)

    signal.signal = install_others  # type: ignore[assignment]
    try:
        yield
    finally:
        signal.signal = install


with _without_its_handler():
    from dask_jobqueue import core, htcondor, lsf, pbs, sge, slurm

__all__ = ["JOB_CLASSES", "core"]

JOB_CLASSES = {
    "slurm": slurm.SLURMJob,
    "pbs": pbs.PBSJob,
    "sge": sge.SGEJob,
    "lsf": lsf.LSFJob,
    "htcondor": htcondor.HTCondorJob,
}
