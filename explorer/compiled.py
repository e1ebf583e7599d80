"""A cache of compiled kernels that is never stale and never required.

Numba's own misses an edit to a callee in another file. Ours lives in a directory named by a hash
of the model's kernels, outside the install, and any trouble with it only costs a compilation.
"""

import functools
import hashlib
import os
import sys
import tempfile
from pathlib import Path

import numba
import platformdirs
from llvmlite import binding as llvm

import kernels
from kernels.common.numba_internals import keep_compiled
from kernels.common.options import Function

_KERNELS = Path(kernels.__file__).parent


@functools.cache
def model_hash(folder: str, *own: str) -> str:
    """Return a short hash of a folder of kernels, and of the parts of this package that it needs."""
    digest = hashlib.sha256()
    places = [_KERNELS / name for name in ("common", "flight", folder)]
    for place in places + [Path(__file__).parent / name for name in own]:
        for path in sorted(place.rglob("[!.]*.py")) if place.is_dir() else [place]:
            name = path.relative_to(place.parent).as_posix()  # the same wherever it is installed
            digest.update(name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def cached(entry_point: Function) -> Function:
    """Make a kernel keep its compiled code between runs, and say so when it must compile."""
    # Hashed at import, so that it describes the code that this process runs.
    directory = functools.partial(_cache_directory, model_hash(entry_point.__module__.split(".")[1]))
    keep_compiled(entry_point, directory, lambda: _announce(directory() is not None))
    return entry_point


@functools.cache
def _cache_directory(code_hash: str) -> Path | None:
    """Return a writable directory for this code and processor; cluster nodes differ in the latter."""
    toolchain = (
        numba.__version__,
        sys.version,
        llvm.get_host_cpu_name(),
        llvm.get_host_cpu_features().flatten(),
    )
    name = f"{code_hash}-{hashlib.sha256(repr(toolchain).encode()).hexdigest()[:8]}"
    try:
        directory = Path(
            os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("oos-explorer"), name
        )
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return None
    return directory


@functools.cache
def _announce(kept: bool) -> None:
    later = "later runs reuse them" if kept else "set NUMBA_CACHE_DIR to a writable folder to keep them"
    print(f"Compiling the kernels, which takes some seconds; {later}.", file=sys.stderr, flush=True)
