"""One driver to a cube.

The claim is a lock on a file beside the cube, which the system lifts when its holder dies. Some
cluster file systems keep locks on one node, or have none, so the holder also writes a heartbeat.
"""

import contextlib
import errno
import fcntl
import itertools
import os
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from explorer.errors import SweepError

HEARTBEAT_SECONDS = 2.0
_SILENT_BEATS = 8  # after so many, the holder is taken for dead
_LOCKED = "locked"  # in place of a heartbeat that another's lock hides


@contextlib.contextmanager
def claimed(cube: Path) -> Iterator[None]:
    """Hold the claim on a cube, or raise SweepError if a living driver does."""
    path = _lock_file(cube)
    descriptor = _acquire(path, cube)
    stop = threading.Event()
    heart = threading.Thread(target=_beat, args=(descriptor, stop), daemon=True)
    heart.start()
    try:
        yield
    finally:
        stop.set()
        heart.join()
        path.unlink(missing_ok=True)
        os.close(descriptor)


def living_driver(cube: Path) -> str | None:
    """Name the driver whose heartbeat on this cube is recent. It takes no lock, so it disturbs none."""
    path = _lock_file(cube)
    with contextlib.suppress(OSError):
        if time.time() - path.stat().st_mtime < _SILENT_BEATS * HEARTBEAT_SECONDS:
            with path.open("rb") as file:
                heartbeat = _read(file.fileno())
            if heartbeat == _LOCKED:
                return "a process that holds its lock"
            host, process = _holder(heartbeat)
            if host and (host != socket.gethostname() or _is_running(process)):
                return f"process {process} on {host}"
    return None


def has_lock_file(cube: Path) -> bool:
    """Tell whether a driver is at work on a cube, or was killed at it."""
    return _lock_file(cube).exists()


def _lock_file(cube: Path) -> Path:
    return cube.with_name(f".{cube.name}.oos-lock")


def _acquire(path: Path, cube: Path) -> int:
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            if _is_held(descriptor, path):
                host, process = _holder(_read(descriptor))
                who = f" (process {process} on {host})" if host else ""
                raise SweepError(f"Another sweep{who} is writing {cube}. Wait for it, or stop it.")
            with contextlib.suppress(FileNotFoundError):  # the last holder may just have removed it
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    return os.dup(descriptor)
        finally:
            os.close(descriptor)


def _is_held(descriptor: int, path: Path) -> bool:
    """Take the lock, unless someone shows signs of holding the claim."""
    locked = True
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EWOULDBLOCK, errno.EACCES):
            return True
        locked = False
    last = _read(descriptor)
    host, process = _holder(last)
    if not host or (host == socket.gethostname() and (locked or not _is_running(process))):
        return False
    for _ in range(4 * _SILENT_BEATS):  # content, not times: the nodes' clocks may differ
        time.sleep(HEARTBEAT_SECONDS / 4)
        if (now := _read_afresh(descriptor, path)) != last:
            return bool(now)
    return False


def _beat(descriptor: int, stop: threading.Event) -> None:
    for count in itertools.count():
        with contextlib.suppress(OSError):  # a full disk is reported by whoever writes results
            os.pwrite(descriptor, f"{socket.gethostname()} {os.getpid()} {count}".ljust(300).encode(), 0)
            os.fsync(descriptor)
        if stop.wait(HEARTBEAT_SECONDS):
            return


def _read(descriptor: int) -> str:
    """On an SMB share a lock is mandatory: only the descriptor that holds it can read the file."""
    try:
        return os.pread(descriptor, 1024, 0).decode(errors="replace")
    except PermissionError:
        return _LOCKED


def _read_afresh(descriptor: int, path: Path) -> str:
    try:
        os.close(os.open(path, os.O_RDONLY))  # NFS shows another node's writes only after an open
    except FileNotFoundError:
        return ""
    return _read(descriptor)


def _holder(heartbeat: str) -> tuple[str, int]:
    words = heartbeat.split()
    return (words[0], int(words[1])) if len(words) == 3 and words[1].isdecimal() else ("", 0)


def _is_running(process: int) -> bool:
    import psutil

    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
