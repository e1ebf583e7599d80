"""A cache of compiled kernels that is never stale and never required.

Numba's own misses an edit to a callee in another file. Ours lives in a directory named by a hash
of the model's kernels, outside the install, and any trouble with it only costs a compilation.
"""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from llvmlite import binding as llvm
from numba.core import caching, config

import kernels

Function = TypeVar("Function")


def _hash_sources(*places: Path) -> str:
    """Return a short hash of the code in some files and folders, wherever they are installed."""
    digest = hashlib.sha256()
    for place in places:
        for path in sorted(place.glob("[!.]*.py")) if place.is_dir() else [place]:
            digest.update(path.name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


_KERNELS = Path(kernels.__file__).parent
# By folder, and at import, so that they describe the code that this process runs.
_KERNEL_HASHES = {
    marker.parent.name: _hash_sources(_KERNELS / "common", marker.parent)
    for marker in _KERNELS.glob("*/__init__.py")
}


def model_hash(folder: str, *own: str) -> str:
    """Return a hash of a model's kernels, and of the files and folders of this package that it calls."""
    return _hash_sources(
        _KERNELS / "common", _KERNELS / folder, *(Path(__file__).with_name(name) for name in own)
    )


def cached(entry_point: Function) -> Function:
    """Make a kernel keep its compiled code between runs, and say so when it must compile."""
    dispatcher: Any = entry_point
    if hasattr(dispatcher, "py_func"):  # not so under NUMBA_DISABLE_JIT
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    return entry_point


class _ForgivingCache(caching.NullCache):
    def __init__(self, function: Any) -> None:
        self._function = function
        self._code_hash = _KERNEL_HASHES[function.__module__.split(".")[1]]

    @functools.cached_property
    def _store(self) -> Any:
        directory = _cache_directory(self._code_hash)
        if directory is None:
            return caching.NullCache()
        settings: Any = config
        earlier, settings.CACHE_DIR = settings.CACHE_DIR, str(directory)
        try:
            return caching.FunctionCache(self._function)
        finally:
            settings.CACHE_DIR = earlier

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = self._store.load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            compiled = None
            with contextlib.suppress(OSError):
                self._store.flush()
        if compiled is None:
            _announce(_cache_directory(self._code_hash) is not None)
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            self._store.save_overload(sig, data)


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
