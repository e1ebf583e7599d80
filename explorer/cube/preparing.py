"""Make a path ready for a study: create its cube, resume it, or replace it.

A cube appears and disappears by a rename, so a kill never leaves half of one under its name.
"""

import json
import shlex
import shutil
from pathlib import Path

from explorer.cube.attributes import caveats_attribute, describe, recorded
from explorer.cube.identity import identify, study_changes
from explorer.cube.storage.layout import Layout
from explorer.cube.storage.shards import PARTIAL, sync
from explorer.cube.storage.skeleton import METADATA, file_checksum, write_skeleton
from explorer.cube.storage.stored import StoredCube
from explorer.errors import InputError, listing
from explorer.models import code_hash
from explorer.study.loading import Study


def existing_cube(path: Path, study: Study, layout: Layout, overwrite: bool) -> StoredCube | None:
    """Return the cube at `path`, if any, having checked that we may resume or replace it."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return None
    try:
        cube = StoredCube.at(path)
    except InputError as error:
        raise InputError(f"{error} It is left alone; choose another path.") from None
    if overwrite:
        if foreign := cube.foreign_entries():
            raise InputError(
                f"{path} also holds {listing(foreign)}, which no sweep wrote. Move that out first."
            )
    elif changes := study_changes(cube, study, layout):
        lines = "".join(f"\n  {change}" for change in changes)
        raise InputError(
            f"{path} was begun for another study, and is not resumed:{lines}\n"
            f"Choose another path, and add --reuse {shlex.quote(str(path))} to copy the designs that both "
            "studies share. Or replace the cube with --overwrite."
        )
    elif (change := code_change(cube, study)) and not _has_every_block(cube):
        raise InputError(
            f"{path} is unfinished or damaged, and is not resumed, because its model's code has changed "
            f"({change}). Finish it with the oos-explorer that began it "
            f"({recorded(cube.attrs, 'package_versions')['oos-explorer']}), choose another path, "
            "or replace the cube with --overwrite."
        )
    return cube


def code_change(cube: StoredCube, study: Study) -> str | None:
    """Say how the code of the study's model differs from that which began the cube, if it does."""
    then, now = cube.attrs["kernel_hash"], code_hash(study.problem)
    return None if then == now else f"kernel code: {then} in the cube, {now} now"


def is_finished(cube: StoredCube) -> bool:
    return _has_every_block(cube) and not cube.damaged_skeleton()


def _has_every_block(cube: StoredCube) -> bool:
    return all(map(cube.is_done, reversed(range(cube.layout.plan.n_blocks))))


def create_cube(path: Path, study: Study, layout: Layout) -> StoredCube:
    """Put an empty cube at `path`, in place of the cube or the empty directory that may be there."""
    fresh, old = _siblings(path)
    _remove_siblings(path)
    try:
        _write_empty(fresh, study, layout)
        if path.exists():
            path.rename(old)
        fresh.rename(path)
        sync(path.parent)
    finally:
        _remove_siblings(path)
    return StoredCube.at(path)


def resume_cube(cube: StoredCube, study: Study) -> StoredCube:
    """Mend the cube's coordinates, and note a change to the study that leaves its results alone."""
    _remove_siblings(cube.path)
    cube.clear_litter()
    attrs = {"study": json.dumps(study.record), **caveats_attribute(study.problem)}
    if damaged := cube.damaged_skeleton():
        attrs["checksums"] = json.dumps(recorded(cube.attrs, "checksums") | _restore(cube, study, damaged))
    return with_attributes(cube, attrs)


def with_attributes(cube: StoredCube, attrs: dict[str, str]) -> StoredCube:
    """Set some attributes of a cube whose claim we hold, all or none of them."""
    if any(cube.attrs.get(name) != value for name, value in attrs.items()):
        root = json.loads((cube.path / METADATA).read_bytes())
        root["attributes"] |= attrs
        temporary = cube.path / (METADATA + PARTIAL)
        temporary.write_text(json.dumps(root, indent=2))
        sync(temporary)
        temporary.replace(cube.path / METADATA)
    return StoredCube.at(cube.path)


def _restore(cube: StoredCube, study: Study, files: list[str]) -> dict[str, str | None]:
    """Write some files again, and return their checksums: another zarr may spell them differently."""
    fresh, _ = _siblings(cube.path)
    try:
        _write_empty(fresh, study, cube.layout)
        for file in files:
            (cube.path / file).parent.mkdir(exist_ok=True)
            (fresh / file).replace(cube.path / file)
    finally:
        _remove_siblings(cube.path)
    return {file: file_checksum(cube.path / file) for file in files}


def _write_empty(path: Path, study: Study, layout: Layout) -> None:
    attrs = describe(study.problem) | {
        "study": json.dumps(study.record),
        "identity": json.dumps(identify(study.problem, layout)),
        "layout": layout.to_json(),
    }
    write_skeleton(path, layout, study.problem.coordinates(), attrs)


def _siblings(path: Path) -> tuple[Path, Path]:
    return path.with_name(f".{path.name}.oos-new"), path.with_name(f".{path.name}.oos-old")


def _remove_siblings(path: Path) -> None:
    for sibling in _siblings(path):
        shutil.rmtree(sibling, ignore_errors=True)
