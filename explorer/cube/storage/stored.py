"""A cube on disk, as a sweep sees it: what it should hold, and which blocks it does hold."""

import functools
import hashlib
import json
import math
import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from explorer.cube.attributes import FORMAT_VERSION, TITLE, recorded, recorded_problem
from explorer.cube.storage.arrays import StoredArray
from explorer.cube.storage.layout import Layout
from explorer.cube.storage.shards import PARTIAL, DamageError, check_index, read_chunks
from explorer.cube.storage.skeleton import METADATA, file_checksum
from explorer.errors import InputError, SweepError
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import STATUS_MEANINGS
from explorer.vocabulary.space import Labelled, Space
from explorer.vocabulary.values import Array

_SMALL_COORDINATE = 2**20  # larger ones are read a block at a time


@dataclass(frozen=True, eq=False)
class StoredCube:
    """A cube that a sweep began."""

    path: Path
    attrs: dict[str, Any]
    layout: Layout
    arrays: dict[str, StoredArray]  # all but text

    @staticmethod
    def at(path: Path) -> "StoredCube":
        """Read a cube's description. Anything else, a selection that xarray saved too, is refused."""
        if not path.exists():
            raise no_cube(path)
        if cube := sweeps_cube(path):
            return cube
        check_root(path)
        raise InputError(f"{path} is not a cube that a sweep wrote.")

    @functools.cached_property
    def fingerprint(self) -> str:
        """Differs between any two cubes whose blocks could."""
        return hashlib.sha256((self.attrs["identity"] + self.attrs["layout"]).encode()).hexdigest()[:16]

    @functools.cached_property
    def coordinate_names(self) -> set[str]:
        names = {file.partition("/")[0] for file in recorded(self.attrs, "checksums")}
        return names - {result.name for result in self.layout.results}

    @functools.cached_property
    def problem(self) -> Problem:
        """The designs, fleet and model, from the cube alone."""
        parameters = {name: _lazy(self.arrays[name]) for name in recorded(self.attrs, "parameters")}
        return recorded_problem(self.attrs, Space(self.layout.plan.sizes, parameters))

    def is_done(self, index: int) -> bool:
        """Tell whether every file of a block is there and whole. A file's presence proves nothing."""
        try:
            self._check_block(index)
        except DamageError:
            return False
        return True

    def is_marked(self, index: int) -> bool:
        """Tell whether a block has a status file, which readers take as a sign that it is done."""
        return self.status_file(index).exists()

    def is_pending(self, index: int) -> bool:
        """Tell a block that no sweep has finished from one that is done, or has lost its status file.

        A task publishes `status` last, and until then that file lies beside its place as a partial one.
        """
        status = self.status_file(index)
        if any((self.path / file).exists() for _, file in self.layout.files(index)):
            return not status.exists() and any(status.parent.glob(f"{status.name}.*{PARTIAL}"))
        return True

    def count_marked(self) -> int:
        names = (file.name for file in (self.path / "status").glob("c*"))
        return sum(not name.strip("c.0123456789") for name in names)

    def unmark(self, index: int) -> None:
        """Have the next sweep redo a block."""
        self.status_file(index).unlink(missing_ok=True)

    def status_file(self, index: int) -> Path:
        return self.path / list(self.layout.files(index))[-1][1]

    def check_files(self) -> None:
        """Raise DamageError if a file is lost or cut short. It reads only the end of each result's."""
        self.check_coordinates(self.coordinate_names)
        for index in range(self.layout.plan.n_blocks):
            if not self.is_pending(index):
                self._check_block(index)

    def check_coordinates(self, names: Collection[str]) -> None:
        """Raise DamageError unless the values of these coordinates are as the driver wrote them."""
        for file, checksum in recorded(self.attrs, "checksums").items():
            name, _, rest = file.partition("/")
            if name in names and rest != METADATA and file_checksum(self.path / file) != checksum:
                raise DamageError(self.path / file)

    def count_statuses(self, index: int, check: bool = False) -> Array:
        """Count a block's designs by status; `check` reads every result too. May raise DamageError."""
        counts = np.zeros(len(STATUS_MEANINGS), np.int64)
        files = list(self.layout.files(index))
        for result, file in files if check else files[-1:]:
            for chunk in read_chunks(self.path / file, self.layout.chunks_per_file(result)):
                if result.name == "status":
                    codes = np.frombuffer(chunk, np.uint8)
                    counts[1:] += [np.count_nonzero(codes == code) for code in range(1, len(counts))]
        return counts

    def damaged_skeleton(self) -> list[str]:
        """List the coordinate and metadata files that are not as the driver wrote them."""
        expected = recorded(self.attrs, "checksums")
        return [file for file, checksum in expected.items() if file_checksum(self.path / file) != checksum]

    def foreign_entries(self) -> list[str]:
        """List what someone else has put in the cube's directory."""
        ours = {METADATA, *(Path(file).parts[0] for file in recorded(self.attrs, "checksums"))}
        names = (entry.name for entry in self.path.iterdir())
        return sorted(name for name in names if name not in ours and not _is_litter(name))

    def clear_litter(self) -> None:
        """Remove the temporary files of tasks that were killed."""
        for pattern in (f"*{PARTIAL}", f"*/*{PARTIAL}"):
            for file in self.path.glob(pattern):
                file.unlink(missing_ok=True)

    def _check_block(self, index: int) -> None:
        for result, file in reversed(list(self.layout.files(index))):
            check_index(self.path / file, self.layout.chunks_per_file(result))


def sweeps_cube(path: Path) -> StoredCube | None:
    """Return the cube at a path, if a sweep wrote what is there."""
    try:
        root = json.loads((path / METADATA).read_bytes())
        attrs, members = root["attributes"], root["consolidated_metadata"]["metadata"]
        check_format(attrs, path)
        layout, status = Layout.from_json(attrs["layout"]), members["status"]
        ours = attrs["title"] == TITLE and status["chunk_key_encoding"]["configuration"]["separator"] == "."
        if not ours or status["shape"] != list(layout.plan.sizes.values()):
            return None
        arrays = {
            name: StoredArray.described(path / name, member)
            for name, member in members.items()
            if str(member.get("data_type")).startswith(("bool", "int", "uint", "float"))
        }
    except (
        FileNotFoundError,
        NotADirectoryError,
        UnicodeError,
        json.JSONDecodeError,
        LookupError,
        TypeError,
    ):
        return None
    return StoredCube(path, attrs, layout, arrays)


def reopened(path: Path, fingerprint: str) -> StoredCube:
    """Return a cube that was opened earlier, perhaps in another process, if it is still the same."""
    try:
        stat = (path / METADATA).stat()
        cube = _remembered(path, fingerprint, stat.st_ino, stat.st_ctime_ns)
    except (FileNotFoundError, NotADirectoryError):
        cube = None
    if cube is None or cube.fingerprint != fingerprint:
        fate = "has been replaced by another" if cube else "is gone or damaged"
        raise SweepError(
            f"The cube that was opened at {path} {fate}, as seen from {os.uname().nodename}. Open it again."
        )
    return cube


def no_cube(path: object) -> InputError:
    return InputError(
        f"There is no cube at {path}. Make one with `oos-explorer sweep STUDY`. "
        "If you have no study yet, `oos-explorer init` writes one."
    )


def check_root(path: Path) -> None:
    """Explain a directory that has a cube's files, but not the one that describes them."""
    try:
        json.loads((path / METADATA).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        if (path / "status" / METADATA).exists():
            raise InputError(
                f"{path} is damaged: its {METADATA} is missing or cut short, and cannot be rebuilt. "
                "Restore that file from a copy, or sweep the study into a new cube."
            ) from None


def check_format(attrs: dict[Any, Any], path: Path) -> None:
    """Refuse a cube from a later release."""
    if attrs.get("title") == TITLE and attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has cube format {attrs['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade oos-explorer."
        )


def _is_litter(name: str) -> bool:
    return name.endswith(PARTIAL) or name == ".DS_Store"


def _lazy(array: StoredArray) -> Labelled:
    return Labelled(array.dims, array[...] if math.prod(array.shape) <= _SMALL_COORDINATE else array)


@functools.lru_cache(maxsize=8)
def _remembered(path: Path, *version: object) -> StoredCube | None:
    return sweeps_cube(path)
