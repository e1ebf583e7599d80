"""A cube on disk, as a sweep sees it: what it should hold, and which blocks it does hold."""

import functools
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from explorer.cube.attributes import FORMAT_VERSION, TITLE, recorded
from explorer.cube.layout import Layout
from explorer.cube.shards import PARTIAL, DamageError, check_index, read_chunks
from explorer.cube.skeleton import METADATA, file_checksum
from explorer.errors import InputError
from explorer.vocabulary.fleet import Fleet
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.quantities import STATUS_MEANINGS
from explorer.vocabulary.space import Labelled, Space
from explorer.vocabulary.values import Array

_SMALL_COORDINATE = 2**20  # larger ones are read a block at a time


@dataclass(frozen=True)
class StoredCube:
    """A cube that a sweep began."""

    path: Path
    attrs: dict[str, Any]
    layout: Layout

    @classmethod
    def at(cls, path: Path) -> "StoredCube":
        """Read a cube's description. Anything else, a selection that xarray saved too, is refused."""
        if not path.exists():
            raise InputError(f"There is no cube at {path}.")
        try:
            root = json.loads((path / METADATA).read_bytes())
            attrs = root["attributes"]
            check_format(attrs, path)
            layout = Layout.from_json(attrs["layout"])
            status = root["consolidated_metadata"]["metadata"]["status"]
            ours = (
                attrs["title"] == TITLE and status["chunk_key_encoding"]["configuration"]["separator"] == "."
            )
            ours &= status["shape"] == list(layout.plan.sizes.values())
        except (
            FileNotFoundError,
            NotADirectoryError,
            UnicodeError,
            json.JSONDecodeError,
            LookupError,
            TypeError,
        ):
            ours = False
        if not ours:
            raise InputError(f"{path} is not a cube that a sweep wrote.")
        return cls(path, attrs, layout)

    @property
    def fingerprint(self) -> str:
        """Differs between any two cubes whose blocks could."""
        return hashlib.sha256((self.attrs["identity"] + self.attrs["layout"]).encode()).hexdigest()[:16]

    @functools.cached_property
    def problem(self) -> Problem:
        """The designs, fleet and model, from the cube alone."""
        group = zarr.open_group(str(self.path), mode="r")
        parameters = {name: _lazy(group[name]) for name in recorded(self.attrs, "parameters")}
        space, fleet = Space(self.layout.plan.sizes, parameters), Fleet(**recorded(self.attrs, "fleet"))
        return Problem(self.attrs["model"], space, fleet, recorded(self.attrs, "settings"))

    def is_done(self, index: int) -> bool:
        """Tell whether every file of a block is there and whole. A file's presence proves nothing."""
        try:
            for result, file in reversed(list(self.layout.files(index))):
                check_index(self.path / file, self.layout.chunks_per_file(result))
        except DamageError:
            return False
        return True

    def is_marked(self, index: int) -> bool:
        """Tell whether a block has a status file, which readers take as a sign that it is done."""
        return self._status_file(index).exists()

    def unmark(self, index: int) -> None:
        """Make a block read as not computed."""
        self._status_file(index).unlink(missing_ok=True)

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

    def _status_file(self, index: int) -> Path:
        return self.path / list(self.layout.files(index))[-1][1]


def check_format(attrs: dict[Any, Any], path: Path) -> None:
    """Refuse a cube from a later release."""
    if attrs.get("title") == TITLE and attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has cube format {attrs['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade oos-explorer."
        )


def _is_litter(name: str) -> bool:
    return name.endswith(PARTIAL) or name == ".DS_Store"


def _lazy(array: Any) -> Labelled:
    values = np.asarray(array[...]) if array.size <= _SMALL_COORDINATE else array
    return Labelled(tuple(array.metadata.dimension_names or ()), values)
