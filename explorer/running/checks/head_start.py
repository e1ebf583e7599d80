"""Compile the simulator on another core while a sweep compiles and runs its own model."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator

from dask.system import CPU_COUNT

from explorer.compiled import lacks_compiled_code

_PROGRAM = """
import explorer
explorer.simulate(mtbf=1e4, n_modules=2, launch_interval=720, lead_time=720, capacity=2, runs=2)
"""


@contextlib.contextmanager
def simulator_compiling(cores: int | None) -> Iterator[None]:
    """Have a process fill the cache. If it fails, the spot check compiles the simulator itself."""
    with contextlib.ExitStack() as stack:
        if (cores or CPU_COUNT) > 1 and sys.executable and lacks_compiled_code("simulation"):
            with contextlib.suppress(OSError):
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                stack.enter_context(process)
                stack.callback(process.kill)
        yield
