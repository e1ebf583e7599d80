"""A cache of compiled kernels that is never stale and never required.

Numba's own misses an edit to a callee in another file. Ours lives in a directory named by a hash
of the model's kernels, outside the install, and any trouble with it only costs a compilation.
"""

import contextlib
import fcntl
import functools
import hashlib
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, cast

import numba
import platformdirs
from llvmlite import binding as llvm

import kernels
from explorer.errors import InputError
from kernels.common.numba_internals import keep_compiled
from kernels.common.options import UNCOMPILED, Function
from kernels.common.variants import uncompiled

_KERNELS = Path(kernels.__file__).parent
_PATIENCE = "OOS_EXPLORER_UNCOMPILED_SECONDS"
_LONGEST_WAIT = 300  # s, for a process that may have been stopped
_may_compile = ContextVar("may_compile", default=True)
_may_run_uncompiled = ContextVar("may_run_uncompiled", default=False)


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


def sooner_than_compiled() -> contextlib.AbstractContextManager[None]:
    """Let Python run the kernels that are not compiled yet, for a few seconds in all of this process."""
    return _setting(_may_run_uncompiled, True)


def cached(entry_point: Function, subject: str) -> Function:
    """Make a kernel keep its compiled code between runs, and say so when it must compile `subject`."""
    # Hashed at import, so that it describes the code that this process runs.
    directory = functools.partial(_cache_directory, model_hash(entry_point.__module__.split(".")[1]))
    dispatcher: Any = entry_point

    def on_miss() -> None:
        if not _may_compile.get():
            raise _NotCompiledError
        _announce(directory() is not None)

    def call(*arguments: Any) -> Any:
        if UNCOMPILED:
            return uncompiled(entry_point, math.inf)(*arguments)
        with contextlib.suppress(_NotCompiledError), _setting(_may_compile, False):
            return dispatcher(*arguments)
        if _may_run_uncompiled.get():
            # Python's own floats may raise where compiled ones give ∞. A kernel can always start again.
            with contextlib.suppress(TimeoutError, ArithmeticError):
                return _patience.run(entry_point, arguments)
        with _turn(directory(), dispatcher.py_func.__qualname__), _progress(subject):
            dispatcher.compile(tuple(map(numba.typeof, arguments)))  # or load what another has compiled
        return dispatcher(*arguments)

    keep_compiled(entry_point, directory, on_miss)
    return cast(Function, call)


def lacks_compiled_code(folder: str) -> bool:
    """Tell whether the cache could hold a folder of kernels, and does not."""
    directory = _cache_directory(model_hash(folder))
    return not UNCOMPILED and directory is not None and not any(directory.rglob("*.nbc"))


class _NotCompiledError(Exception):
    """Neither this process nor the cache has a kernel's compiled code."""


class _Patience:
    """The CPU time that uncompiled kernels have taken. Past its limit, compiling pays."""

    spent = 0.0

    def run(self, entry_point: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """Run a kernel uncompiled, or raise TimeoutError."""
        text = os.environ.get(_PATIENCE) or "5"
        try:
            left = float(text) - self.spent
        except ValueError:
            raise InputError(f"{_PATIENCE}={text} is not allowed. Give a number of seconds.") from None
        if left <= 0:
            raise TimeoutError
        began = time.thread_time()
        try:
            return uncompiled(entry_point, left)(*arguments)
        finally:
            self.spent += time.thread_time() - began


_patience = _Patience()


@contextlib.contextmanager
def _setting(variable: ContextVar[bool], value: bool) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextlib.contextmanager
def _turn(directory: Path | None, name: str) -> Iterator[None]:
    """Wait while another process compiles a kernel, so that the workers of a cluster do it once."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # without locks, each compiles for itself
            if directory:
                file = stack.enter_context((directory / f"{name}.lock").open("a"))
                for _ in range(10 * _LONGEST_WAIT):
                    with contextlib.suppress(BlockingIOError):
                        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.1)
        yield


@contextlib.contextmanager
def _progress(subject: str) -> Iterator[None]:
    """In a terminal, show what is being compiled and for how long."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), "{task.description}", TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        progress.add_task(f"Compiling {subject}", total=None)
        yield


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
