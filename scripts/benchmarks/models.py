"""Designs per second on one core."""

import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

import explorer
from benchmarks.plain import PlainDesign

_PLAIN, _PLAIN_DESIGNS = "plain SciPy solver", 400
_MODELS = ("paper", "refined")
_SATELLITES = 574
_FLEETS = tuple(
    f"list on {_SATELLITES} satellites{detail}"
    for detail in ("", ", max_delta_v 50 to 500", ", max_delta_v 10 to 1000", " with given times")
)
_POPULATIONS = ("list with N about 2,000", "list with N about 20,000")


def box(mtbfs: int = 25, fill_rates: int = 10, launch_rates: int = 20) -> dict[str, Any]:
    """Return the axes of a grid over the ordinary designs; by default a million of them."""
    return {
        "mtbf": np.geomspace(2e3, 2e5, mtbfs),
        "n_modules": np.arange(10, 201, 10),
        "launch_rate": np.geomspace(1 / 240, 1 / 4380, launch_rates),
        "lead_time": np.linspace(240, 8760, 10),
        "fill_rate_req": 1 - np.geomspace(0.2, 0.001, fill_rates),
    }


def rate(
    axes: dict[str, Any], repeat: int = 3, timer: Callable[[], float] = time.process_time, **options: Any
) -> float:
    """Return the designs a second of `evaluate`, at its best; by default in CPU time."""
    explorer.evaluate(**{name: values[0] for name, values in axes.items()}, **options)
    seconds = timeit.repeat(
        lambda: explorer.evaluate(**axes, **options), timer=timer, number=1, repeat=repeat
    )
    return float(np.prod([len(values) for values in axes.values()]) / min(seconds))


def lists(count: int, random: np.random.Generator) -> dict[str, dict[str, Any]]:
    """Return lists of designs from the grid's box, by name: the plain one, and one change to it in each."""

    def draw(low: float, high: float) -> xr.DataArray:
        return xr.DataArray(np.exp(random.uniform(np.log(low), np.log(high), count)), dims="design")

    plain = {
        "mtbf": draw(2e3, 2e5),
        "n_modules": xr.DataArray(random.integers(10, 201, count), dims="design"),
        "launch_rate": draw(1 / 4380, 1 / 240),
        "lead_time": xr.DataArray(random.uniform(240, 8760, count), dims="design"),
        "fill_rate_req": 1 - draw(0.001, 0.2),
    }
    large = plain | {"fleet": explorer.Fleet(random.uniform(-180, 180, _SATELLITES))}
    outbound, inbound = random.uniform(5, 40, (2, _SATELLITES))
    return {
        "list": plain,
        _FLEETS[0]: large,
        _FLEETS[1]: large | {"max_delta_v": draw(50, 500)},
        _FLEETS[2]: large | {"max_delta_v": draw(10, 1000)},
        _FLEETS[3]: plain | {"fleet": explorer.Fleet(outbound=outbound, inbound=inbound)},
        _POPULATIONS[0]: plain | {"n_modules": draw(1500, 2500).round()},
        _POPULATIONS[1]: plain | {"n_modules": draw(15_000, 25_000).round()},
    }


def one_rate(designs: dict[str, Any], model: str) -> float:
    began = time.process_time()
    count = explorer.evaluate(**designs, model=model)["status"].size
    return count / (time.process_time() - began)


def measure(axes: dict[str, Any] | None = None, listed: int = 200_000, rounds: int = 5) -> dict[str, str]:
    """Time all the work once in each round, and give the medians of the ratios within a round."""
    axes, random = axes or box(), np.random.default_rng(0)
    work = {"grid": axes} | lists(listed, random)

    def one_round() -> dict[str, float]:
        ours = {f"{model}, {name}": one_rate(work[name], model) for name in work for model in _MODELS}
        return {_PLAIN: _plain_rate(axes, random)} | ours

    for model in _MODELS:  # compile
        one_rate({name: values[0] for name, values in axes.items()}, model)
    rates = [one_round() for _ in range(rounds)]

    def figure(name: str, yardstick: str | None) -> str:
        own = f"{np.median([each[name] for each in rates]):,.0f} designs/s"
        if yardstick is None:
            return own
        ratio = np.median([each[name] / each[yardstick] for each in rates])
        return f'{own}, {ratio:,.{0 if ratio > 100 else 2}f} times "{yardstick}"'

    return {name: figure(name, yardstick) for name, yardstick in _yardsticks().items()}


def _yardsticks() -> dict[str, str | None]:
    """Return what each rate is compared with."""
    pairs: dict[str, str | None] = {_PLAIN: None}
    for model in _MODELS:
        pairs |= {f"{model}, grid": _PLAIN, f"{model}, list": f"{model}, grid"}
        pairs |= {f"{model}, {name}": f"{model}, list" for name in _FLEETS}
    for name in _POPULATIONS:
        pairs |= {f"paper, {name}": "paper, list", f"refined, {name}": f"paper, {name}"}
    return pairs


def _plain_rate(axes: dict[str, Any], random: np.random.Generator) -> float:
    """Time the plain solver on a sample of the grid, and check that both agree."""
    designs = [{name: random.choice(values) for name, values in axes.items()} for _ in range(_PLAIN_DESIGNS)]
    began = time.process_time()
    answers = [
        PlainDesign(*supply).size(required) for *supply, required in (item.values() for item in designs)
    ]
    seconds = time.process_time() - began
    listed: dict[str, Any] = {
        name: xr.DataArray([item[name] for item in designs], dims="design") for name in axes
    }
    ours = explorer.evaluate(**listed)
    np.testing.assert_allclose(np.transpose([ours["capacity"], ours["mean_wait"]]), answers, rtol=1e-6)
    return _PLAIN_DESIGNS / seconds
