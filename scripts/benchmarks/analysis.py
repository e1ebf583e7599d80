"""Time and peak memory of the analyses, and the bytes that they bring to a cluster's driver."""

import functools
import statistics
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import dask.config
import moocore
import numpy as np
import psutil
import xarray as xr
from distributed import Client, LocalCluster
from distributed.comm import tcp, utils

import explorer
from benchmarks.memory import in_own_process, peak_memory
from explorer.analysis.variables import spread


def _report(cube: xr.Dataset, client: Client | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        explorer.write_report(cube, Path(folder, "report.html"), samples=0, client=client)


def _best(cube: xr.Dataset, **options: Any) -> xr.Dataset:
    return explorer.best(cube, "capacity", where="mean_wait <= 3 d", **options)


def _mean(*names: str) -> Callable[[xr.Dataset], object]:
    return lambda cube: cube[[*names, "status"]].mean().compute()


Call = Callable[..., object]
_OF_THREE = "xarray's mean", _mean("capacity", "mean_wait")
# Each call, with what it is compared to: the mean of the variables that it reads, or else `best`.
ANALYSES: dict[str, tuple[Call, tuple[str, Call]]] = {
    "best": (_best, _OF_THREE),
    "best by mtbf and n_modules": (functools.partial(_best, by=["mtbf", "n_modules"]), _OF_THREE),
    "pareto, 2 objectives": (
        functools.partial(explorer.pareto, minimize=["capacity", "mean_wait"]),
        _OF_THREE,
    ),
    "sensitivity": (explorer.sensitivity, ("xarray's mean", _mean("mean_wait"))),
    "report, without simulation": (_report, ("best", _best)),
}
OBJECTIVES = ("capacity", "mean_wait", "lead_time")  # the last is maximised
MILLION = 10**6

_CORES = 2
_LOOPBACK: dict[str, Any] = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


def measure(cube: Path, repeat: int = 5, timer: Callable[[], float] = time.perf_counter) -> dict[str, str]:
    """Return each figure under its label. Every analysis runs in a process of its own."""
    figures = {task: in_own_process(_beside_yardstick, cube, task, repeat, timer) for task in ANALYSES}
    return figures | _traffic(cube, repeat) | in_own_process(_beside_moocore, cube)


def _beside_yardstick(path: Path, task: str, repeat: int, timer: Callable[[], float]) -> str:
    """Time the two in turns, because a shared machine's speed drifts, and take the median ratio."""
    cube, (analyse, (name, yardstick)) = explorer.open_cube(path), ANALYSES[task]
    with dask.config.set(num_workers=_CORES):
        analyse(cube)
        peak = peak_memory()  # before the yardstick, which needs memory of its own
        calls = [functools.partial(call, cube) for call in (analyse, yardstick)]
        turns = [[timeit.timeit(call, timer=timer, number=1) for call in calls] for _ in range(repeat)]
    ours, theirs = np.median(turns, axis=0)
    ratio = statistics.median(one / other for one, other in turns)
    return f"{ours:.1f} s, {ratio:.2f} times {name} ({theirs:.1f} s); peak {peak:.2f} GiB"


def _traffic(path: Path, repeat: int) -> dict[str, str]:
    """Compare what reaches the driver with what its worker processes read from the disk."""
    cube, figures = explorer.open_cube(path), {}
    with (
        LocalCluster(n_workers=_CORES, threads_per_worker=1, **_LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for task, (analyse, _) in ANALYSES.items():
            call = functools.partial(analyse, cube, client=client)
            call()  # importing reads files too
            turns = [_bytes_moved(call, client) for _ in range(repeat)]
            received, read = np.median(turns, axis=0) / 1e6
            share = statistics.median(one / other for one, other in turns)
            figures[f"{task}, bytes to the driver"] = (
                f"{share:.2%} of those read ({received:.2f} of {read:,.0f} MB)"
            )
    return figures


def _bytes_moved(call: Callable[[], object], client: Client) -> tuple[int, int]:
    """Count every message to the client and to the scheduler beside it, and what the workers read."""
    received = []

    async def counted(frames: Any, *arguments: Any, **options: Any) -> Any:
        received.append(sum(memoryview(frame).nbytes for frame in frames))
        return await utils.from_frames(frames, *arguments, **options)

    before = _bytes_read(client)
    with mock.patch.object(tcp, "from_frames", counted):
        call()
    return sum(received), _bytes_read(client) - before


def _bytes_read(client: Client) -> int:
    return sum(client.run(lambda: psutil.Process().io_counters().read_chars).values())


def _beside_moocore(path: Path) -> dict[str, str]:
    """Compare on designs in memory. moocore is handed its table ready made, and returns only a mask."""
    designs = _about_a_million(explorer.open_cube(path))
    ok = designs["status"].values == 1
    table = np.stack([designs[name].broadcast_like(designs["status"]).values[ok] for name in OBJECTIVES], 1)
    figures = {}
    for count in (2, 3):
        points = table[:, :count] * [1, 1, -1][:count]
        ours = functools.partial(explorer.pareto, designs, OBJECTIVES[:2], OBJECTIVES[2:count])
        theirs = functools.partial(moocore.is_nondominated, points, keep_weakly=True)
        if ours().sizes["design"] != theirs().sum():
            raise RuntimeError(f"pareto and moocore find different fronts for {count} objectives.")
        our_time, their_time = (min(timeit.repeat(call, number=1, repeat=5)) for call in (ours, theirs))
        figures[f"pareto of {len(points):,} designs, {count} objectives"] = (
            f"{our_time:.3f} s; moocore alone {their_time:.3f} s"
        )
    return figures


def _about_a_million(cube: xr.Dataset) -> xr.Dataset:
    """Thin the axes in turn, each by its share of what is still too much."""
    for place, dim in enumerate(sorted(cube.dims, key=cube.sizes.__getitem__)):
        factor = (MILLION / cube["status"].size) ** (1 / (len(cube.dims) - place))
        cube = cube.isel({dim: spread(cube.sizes[dim], max(1, round(cube.sizes[dim] * factor)))})
    return cube[["capacity", "mean_wait", "status"]].compute()
