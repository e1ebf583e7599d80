"""This checkout against an earlier commit, in turns, since a machine's speed drifts."""

import shutil
import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks import models, simulator, wider
from benchmarks.trees import ROOT, Call, Tree, tree_at, working_tree


def measure(folder: Path, commit: str) -> dict[str, str]:
    ours, earlier = working_tree(folder), tree_at(commit, folder)
    before, now = _main_job(earlier, folder), _main_job(ours, folder)  # first, as it fills the caches
    return {
        "the main job, from an empty cache": f"{now:.1f} s, {now / before:.2f} of {commit}'s {before:.1f} s"
    } | compare(ours, earlier, commit, work())


def _main_job(tree: Tree, folder: Path) -> float:
    """Return the seconds of the README's sweep, with its spot check and all compiling."""
    shutil.rmtree(tree.cache, ignore_errors=True)
    study, cube = ROOT / "examples" / "depot.toml", folder / "depot.zarr"
    shutil.rmtree(cube, ignore_errors=True)
    return tree.seconds(tree.source / "scripts" / "sweep.py", study, "--out", cube)


def work() -> dict[str, Call]:
    """Return calls that take about half a second each."""
    random, listed = np.random.default_rng(0), 10_000
    sampled = models.lists(listed, random)["list"] | {
        "launch_cv": xr.DataArray(random.uniform(0, 1.5, listed), dims="design"),
        "deadline": xr.DataArray(random.uniform(100, 1000, listed), dims="design"),
    }
    refined = {"model": "refined"}
    return {
        "the paper's grid": ("evaluate", models.box() | {"model": "paper"}),
        "the refined grid": ("evaluate", models.box() | refined),
        "a grid with 8 types": ("evaluate", wider.grids(np.random.default_rng(0))["8 types"] | refined),
        "a list with launch_cv and deadline sampled": ("evaluate", sampled | refined),
        "the simulator, 5,000 runs of the paper's case": (
            "simulate",
            simulator.DESIGN | {"runs": 5000, "horizon": simulator.HORIZON, "warmup": 0},
        ),
    }


def compare(
    ours: Tree, earlier: Tree, commit: str, calls: dict[str, Call], rounds: int = 3
) -> dict[str, str]:
    """Give the medians of our rates in CPU time, and of their ratios to the earlier tree's within a turn."""
    with ours._replace(always_compiles=True).worker() as now, earlier.worker() as before:
        with ThreadPoolExecutor() as pool:  # both compile at once
            list(pool.map(lambda rate: [rate(call) for call in calls.values()], (now, before)))
        turns = {name: [(now(call), before(call)) for _ in range(rounds)] for name, call in calls.items()}

    def figure(pairs: list[tuple[float, float]]) -> str:
        own, ratios = statistics.median(new for new, _ in pairs), [new / old for new, old in pairs]
        return (
            f"{own:,.{0 if own > 100 else 2}f} designs/s, {statistics.median(ratios):.2f} times {commit} "
            f"({min(ratios):.2f} to {max(ratios):.2f})"
        )

    return {name: figure(pairs) for name, pairs in turns.items()}
