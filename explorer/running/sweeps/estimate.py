"""What a sweep will take, from a timed sample of its designs."""

import math
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from dask.utils import format_bytes

from explorer.cube.reuse import MOST_DESIGNS_COUNTED, Donor
from explorer.cube.storage.layout import Layout
from explorer.cube.storage.shards import encode
from explorer.errors import SweepError
from explorer.models import model_for
from explorer.running.sweeps.blocks import padded
from explorer.vocabulary.problem import Problem

_SAMPLE_SECONDS = 1.0
_MOST_CHUNKS = 24


@dataclass(frozen=True)
class Estimate:
    """For the whole cube."""

    core_seconds: float
    stored_bytes: float


def estimate(problem: Problem, layout: Layout) -> Estimate:
    """Solve and compress chunks from all over the space, for about a second. It writes nothing."""
    plan, model, random = layout.plan, model_for(problem), np.random.default_rng(0)
    model.solve(problem.select(dict.fromkeys(plan.sizes, slice(1))))  # compile
    designs = raw = stored = 0
    began = time.process_time()
    for _ in range(min(_MOST_CHUNKS, math.ceil(plan.n_designs / math.prod(plan.chunk.values())))):
        starts = {dim: random.integers(size - plan.chunk[dim] + 1) for dim, size in plan.sizes.items()}
        sample = problem.select({dim: slice(start, start + plan.chunk[dim]) for dim, start in starts.items()})
        solved = model.solve(sample)
        chunks = [
            padded(result, solved[result.name].expanded(result.dims), result.along(plan.chunk))
            for result in layout.results
        ]
        designs += sample.space.n_designs
        raw += sum(chunk.nbytes for chunk in chunks)
        stored += sum(len(encode(chunk)) for chunk in chunks)
        if time.process_time() - began > _SAMPLE_SECONDS:
            break
    return Estimate((time.process_time() - began) * plan.n_designs / designs, layout.raw_bytes * stored / raw)


def reused(problem: Problem, donor: Donor) -> tuple[float, str]:
    """Return the share of the designs that need no solving, and say it in words."""
    total, share = problem.space.n_designs, donor.share_held(problem.space)
    about = "about " if total > MOST_DESIGNS_COUNTED else ""
    why = "" if donor.index else ", which has lost a coordinate that its own sweep would mend"
    return share, f"{about}{round(share * total):,} of {total:,} designs from {donor.cube.path}{why}"


def free_bytes(path: Path) -> int:
    """Return the room on the disk that holds, or will hold, `path`. Quotas do not show here."""
    return shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free


def check_room(problem: Problem, layout: Layout, share: float, path: Path, freed: int = 0) -> None:
    """Refuse to compute a `share` of the cube that clearly cannot fit: twice the room, or more."""
    free = free_bytes(path) + freed
    if share * layout.raw_bytes <= 2 * free:
        return
    if (needed := share * estimate(problem, layout).stored_bytes) > 2 * free:
        raise SweepError(
            f"{path} needs about {format_bytes(int(needed))} more, "
            f"and its disk has {format_bytes(free)} free. "
            'Choose another path, or store less: [output] takes results = [...] and dtype = "float32".'
        )
