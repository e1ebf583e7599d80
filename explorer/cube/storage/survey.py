"""How far a cube has come, and whether its files are sound."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.cube.attributes import recorded
from explorer.cube.spot_check_record import SPOT_CHECK
from explorer.cube.storage.lock import living_driver
from explorer.cube.storage.shards import DamageError
from explorer.cube.storage.stored import StoredCube
from explorer.vocabulary.quantities import STATUS_MEANINGS
from explorer.vocabulary.values import Array

_READERS = 4


@dataclass(frozen=True)
class Survey:
    """The state of a cube."""

    designs: int
    blocks: int
    blocks_done: int
    damaged_blocks: list[int]
    damaged_files: list[str]  # of coordinates and metadata
    counts: dict[str, int]  # of designs, by status
    driver: str | None  # of a sweep that is running now
    spot_check: dict[str, Any] | None  # its outcome, if it is done

    @property
    def complete(self) -> bool:
        return self.blocks_done == self.blocks and not self.damaged_files


def survey(cube: StoredCube, check: bool = False) -> Survey:
    """Count blocks and statuses. `check` reads all data, and has the next run redo what is damaged."""
    plan = cube.layout.plan
    with ThreadPoolExecutor(_READERS) as pool:
        blocks = list(pool.map(lambda index: _inspect(cube, index, check), range(plan.n_blocks)))
    counts = sum((block for block in blocks if isinstance(block, np.ndarray)), np.zeros(4, np.int64))
    counts[0] = plan.n_designs - counts.sum()
    return Survey(
        designs=plan.n_designs,
        blocks=plan.n_blocks,
        blocks_done=sum(isinstance(block, np.ndarray) for block in blocks),
        damaged_blocks=[index for index, block in enumerate(blocks) if isinstance(block, DamageError)],
        damaged_files=cube.damaged_skeleton(),
        counts=dict(zip(STATUS_MEANINGS, counts.tolist(), strict=True)),
        driver=living_driver(cube.path),
        spot_check=recorded(cube.attrs, SPOT_CHECK),
    )


def missing_blocks(cube: StoredCube) -> list[int]:
    """List the blocks to compute, and make the damaged among them read as not computed."""
    missing = [index for index in range(cube.layout.plan.n_blocks) if not cube.is_done(index)]
    present = {str(file.relative_to(cube.path)) for file in cube.path.glob("*/c*")}
    for index in missing:
        for _, file in reversed(list(cube.layout.files(index))):
            if file in present:
                (cube.path / file).unlink(missing_ok=True)
    return missing


def _inspect(cube: StoredCube, index: int, check: bool) -> Array | DamageError | None:
    if not cube.is_marked(index):
        return None
    with contextlib.suppress(DamageError):
        if cube.is_done(index):
            return cube.count_statuses(index, check)
    if check:
        with contextlib.suppress(OSError):  # a read-only cube can still be checked
            cube.unmark(index)
    return DamageError(cube.status_file(index))
