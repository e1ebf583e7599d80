"""Write and check the files of a block, in zarr's `sharding_indexed` format.

zarr reads them, but cannot write them as a sweep needs: it holds a whole shard in memory, reads
an edge shard before replacing it, and never syncs. A shard is its encoded chunks, then an index
of (offset, length) pairs, then the index's CRC-32C. A 0-d array's file is a single bare chunk.
"""

import contextlib
import math
import os
import secrets
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Final

import google_crc32c
import numpy as np
from numcodecs import Blosc

from explorer.errors import SweepError
from explorer.vocabulary.values import Array

BLOSC_NAME: Final = "lz4"
BLOSC_LEVEL = 5
PARTIAL = ".partial"

_BLOSC = Blosc(BLOSC_NAME, BLOSC_LEVEL, Blosc.SHUFFLE)
_ABSENT = 2**64 - 1
_CHECKSUM_BYTES = 4


class DamageError(SweepError):
    """A file of a cube, whose path is the one argument, is not as it was written."""

    def __str__(self) -> str:
        file = Path(self.args[0])
        cube = file.parents[1]
        return (
            f"{cube} is damaged: {file.relative_to(cube)} is missing, cut short or altered. To mend it, "
            f"run `oos-explorer status --check {shlex.quote(str(cube))}` and then its sweep again."
        )


class ShardWriter:
    """Streams chunks to a temporary file, which takes its real name only when it is whole."""

    def __init__(self, path: Path, grid: tuple[int, ...]) -> None:
        self._path = path
        self._index = np.full((*grid, 2), _ABSENT, dtype="<u8")
        self._temporary = path.with_name(f"{path.name}.{secrets.token_hex(4)}{PARTIAL}")
        self._file = self._temporary.open("xb")

    def add(self, place: tuple[int, ...], chunk: Array) -> None:
        encoded = encode(chunk)
        self._index[place] = self._file.tell(), len(encoded)
        self._file.write(encoded)

    def finish(self) -> None:
        """Put the whole file on the disk, still under its temporary name."""
        if self._index.ndim > 1:
            self._file.write(_with_checksum(self._index.tobytes()))
        self._file.flush()
        os.fsync(self._file.fileno())
        self._file.close()

    def publish(self) -> None:
        self._temporary.replace(self._path)
        sync(self._path.parent)

    def discard(self) -> None:
        """Remove whatever was not published."""
        with contextlib.suppress(OSError):  # closing flushes, which a full disk refuses again
            self._file.close()
        self._temporary.unlink(missing_ok=True)


def encode(chunk: Array) -> bytes:
    """Compress a chunk, and append its checksum."""
    return _with_checksum(_BLOSC.encode(np.ascontiguousarray(chunk)))


def check_index(path: Path, grid: tuple[int, ...]) -> None:
    """Raise DamageError if the file is missing, empty or cut short. It reads only the end."""
    with _opened(path) as file:
        _read_index(file, grid)


def read_chunks(path: Path, grid: tuple[int, ...]) -> Iterator[bytes]:
    """Yield the decoded bytes of every chunk, or raise DamageError."""
    with _opened(path) as file:
        for offset, length in _read_index(file, grid).reshape(-1, 2).tolist():
            if offset != _ABSENT:
                yield _decoded(file, offset, length)


def read_chunk(path: Path, grid: tuple[int, ...], place: tuple[int, ...]) -> bytes | None:
    """Return the decoded bytes of one chunk, or None if the index lists none; or raise DamageError."""
    with _opened(path) as file:
        offset, length = _read_index(file, grid)[place].tolist() if grid else (0, -1)
        return None if offset == _ABSENT else _decoded(file, offset, length)


def sync(path: Path) -> None:
    """Put a file, or a directory's entries, on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        if not path.is_dir():  # some network file systems cannot sync a directory
            raise
    finally:
        os.close(descriptor)


def _opened(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise DamageError(path) from None


def _read_index(file: BinaryIO, grid: tuple[int, ...]) -> Array:
    if not grid:
        return np.array([0, len(_read_verified(file, 0)) + _CHECKSUM_BYTES])
    start = file.seek(0, os.SEEK_END) - 16 * math.prod(grid) - _CHECKSUM_BYTES
    if start <= 0:
        raise DamageError(file.name)
    pairs = np.frombuffer(_read_verified(file, start), "<u8").reshape(*grid, 2)
    if pairs[..., 1].sum(where=pairs[..., 0] != _ABSENT) != start:
        raise DamageError(file.name)
    return pairs


def _decoded(file: BinaryIO, offset: int, length: int) -> bytes:
    content: bytes = _BLOSC.decode(_read_verified(file, offset, length))
    return content


def _with_checksum(content: bytes) -> bytes:
    checksum: int = google_crc32c.value(content)
    return content + checksum.to_bytes(_CHECKSUM_BYTES, "little")


def _read_verified(file: BinaryIO, offset: int, length: int = -1) -> bytes:
    file.seek(offset)
    stored = file.read(length)
    content, checksum = stored[:-_CHECKSUM_BYTES], int.from_bytes(stored[-_CHECKSUM_BYTES:], "little")
    if not content or google_crc32c.value(content) != checksum:
        raise DamageError(file.name)
    return content
