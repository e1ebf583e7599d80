#!/usr/bin/env python3
"""Measure the safeguards of docs/checking.md on fresh random designs in the box of docs/accuracy.md."""

import argparse
import contextlib
import functools
import io
import json
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from accuracy import BOX, draw_designs

import explorer


def warning(count: int, seed: int) -> None:
    """Count the designs of which `evaluate` warns, by how far the paper's model is from simulation."""
    designs = draw_designs(count, seed, starved=False)
    runs, warned, wait_errors, fill_errors = explorer.simulate(**designs, seed=seed), [], [], []
    for index in range(count):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", explorer.ModelWarning)
            model = explorer.evaluate(**{name: values[index].item() for name, values in designs.items()})
        warned.append(bool(caught))
        wait_errors.append(abs(model["mean_wait"].item() / runs["mean_wait"].values[index] - 1))
        fill_errors.append(model["fill_rate"].item() - runs["fill_rate"].values[index])
    far = (np.array(wait_errors) > 0.2) | (np.array(fill_errors) > 0.05)
    close = (np.array(wait_errors) < 0.02) & ~far
    for title, group in {"far off": far, "within 2%": close, "between": ~far & ~close}.items():
        print(f"{title}: warned of {_share(np.array(warned)[group])}")


def alarms(count: int, seed: int, values: int = 2) -> None:
    """Sweep random grids with the refined model, and count the spot checks that fail."""
    random, outcomes, began = np.random.default_rng(seed), [], time.process_time()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        for _ in range(count):
            study = {"model": "refined", "axes": _random_grid(random, values)}
            cube = explorer.sweep(study, Path(folder, "cube.zarr"), overwrite=True, spot_check=True)
            outcomes.append(json.loads(cube.attrs["spot_check"]))
    print(f"alarms: {_share([outcome['alarm'] for outcome in outcomes])}")
    print(f"designs simulated, median: {np.median([outcome['designs'] for outcome in outcomes]):g}")
    print(f"largest error in a wait: {max(outcome['worst_error'] for outcome in outcomes):.1%}")
    print(f"CPU time for each sweep and its check: {(time.process_time() - began) / count:.1f} s")


def confirming(count: int, seed: int) -> None:
    """Ask for the least capacity with a wait under X, and simulate the answers at length."""
    designs, random = draw_designs(count, seed, starved=False), np.random.default_rng(seed)
    misses: dict[bool, list[bool]] = {False: [], True: []}
    extra, seconds, unconfirmed = [], 0.0, 0
    for index in range(count):
        design = {name: designs[name][index].item() for name in BOX}
        cube = explorer.evaluate(**design, capacity=np.arange(2 * designs["capacity"][index].item() + 500))
        limit = cube["mean_wait_no_stockout"].item() * np.exp(random.uniform(np.log(1.1), np.log(10)))
        began, where = time.process_time(), f"mean_wait <= {limit}"
        answers = {each: explorer.best(cube, "capacity", where=where, confirm=each) for each in misses}
        seconds += time.process_time() - began
        if not answers[True]["confirmed"]:
            unconfirmed += 1
            del answers[True]
        capacities = {confirm: answer["capacity"].item() for confirm, answer in answers.items()}
        over = {
            each: _is_over(design | {"capacity": each}, 1.02 * limit, seed) for each in {*capacities.values()}
        }
        for confirm, capacity in capacities.items():
            misses[confirm].append(over[capacity])
        extra += [capacities[True] - capacities[False]] if True in capacities else []
    print(f"not confirmed: {unconfirmed} of {count}")
    print(f"over X by more than 2%: {_share(misses[True])} confirmed, {_share(misses[False])} without")
    print(f"confirming changed the capacity in {_share(np.array(extra) != 0)}, by {max(extra)} at most")
    print(f"CPU time for each question: {seconds / count:.1f} s")


def _is_over(design: dict[str, Any], limit: float, seed: int) -> bool:
    """Simulate with other random numbers than `confirm` uses, and at length unless the answer is plain."""
    runs = explorer.simulate(**design, runs=32, seed=seed)
    if abs(runs["mean_wait"] - limit) < 5 * runs["mean_wait_se"]:
        runs = explorer.simulate(**design, runs=512, seed=seed + 1)
    return bool(runs["mean_wait"] > limit)


def _random_grid(random: np.random.Generator, values: int) -> dict[str, Any]:
    """Return so many values on each axis, drawn as the box's designs are."""
    designs = {
        name: np.exp(random.uniform(np.log(low), np.log(high), values)) for name, (low, high) in BOX.items()
    }
    required = 1 - np.exp(random.uniform(np.log(0.001), np.log(0.2), values))
    return designs | {"n_modules": np.unique(designs["n_modules"].round()), "fill_rate_req": required}


def _share(flags: Any) -> str:
    return f"{np.count_nonzero(flags)} of {len(flags)} ({np.count_nonzero(flags) / max(len(flags), 1):.1%})"


SECTIONS: dict[str, tuple[Callable[[int, int], None], int]] = {
    "warning": (warning, 1000),
    "alarms": (alarms, 100),
    "large-alarms": (functools.partial(alarms, values=10), 10),
    "confirming": (confirming, 200),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", choices=SECTIONS, help="each takes some minutes")
    parser.add_argument("--count", type=int, help="designs, sweeps or questions; default: as in the docs")
    parser.add_argument("--seed", type=int, default=2027)
    arguments = parser.parse_args()
    measure, count = SECTIONS[arguments.section]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        measure(arguments.count or count, arguments.seed)


if __name__ == "__main__":
    main()
