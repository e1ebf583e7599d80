#!/usr/bin/env python3
"""Set both models against simulation on fresh random designs, and draw where each fails."""

import argparse
import warnings
from typing import Any

import numpy as np
import wide_accuracy
import xarray as xr
from matplotlib.figure import Figure
from wide_box import FAMILIES, inclined_fleet

import explorer

BOX = {"mtbf": (2e3, 2e5), "n_modules": (10, 200), "launch_interval": (240, 4380), "lead_time": (240, 8760)}
MODELS = ("paper", "refined")
MEAN_TRIP = 49.469  # h, on the paper's fleet


def draw_designs(count: int, seed: int, starved: bool) -> dict[str, Any]:
    """Draw each parameter, and 1 − Φ_req, log-uniformly; the paper's model gives the capacity."""
    random = np.random.default_rng(seed)

    def log_uniform(low: float, high: float) -> xr.DataArray:
        return xr.DataArray(np.exp(random.uniform(np.log(low), np.log(high), count)), dims="design")

    designs: dict[str, Any] = {name: log_uniform(*ends) for name, ends in BOX.items()}
    designs["n_modules"] = designs["n_modules"].round()
    required = 1 - (log_uniform(0.2, 0.9) if starved else log_uniform(0.001, 0.2))
    return designs | {"capacity": explorer.evaluate(**designs, fill_rate_req=required)["capacity"].variable}


def summary(errors: xr.DataArray, form: str) -> str:
    return " / ".join(format(value, form) for value in np.quantile(np.abs(errors), [0.5, 0.95, 1]))


def draw(runs: xr.Dataset, errors: dict[str, xr.DataArray]) -> Figure:
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    load, in_flight = runs["n_modules"] * MEAN_TRIP / runs["mtbf"], runs["lead_time"] * runs["launch_rate"]
    for axes, (model, error) in zip(figure.subplots(1, 2, sharey=True), errors.items(), strict=True):
        percent, order = 100 * error.values, np.argsort(np.abs(error.values))
        colours: dict[str, Any] = {"c": percent[order], "cmap": "RdBu_r", "vmin": -30, "vmax": 30}
        dots = axes.scatter(load[order], in_flight[order], 28, edgecolors="0.7", linewidths=0.4, **colours)
        axes.set(xscale="log", yscale="log", xlabel="Offered load on the servicer, N × mean trip / MTBF")
        axes.set_title(f'model="{model}": worst {percent[order[-1]]:+.0f}%')
    figure.axes[0].set_ylabel("Launches in flight, lead time × launch rate")
    figure.colorbar(dots, label="Error in mean wait against simulation (%)", extend="both")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=1000, help="about 0.1 s each; default: %(default)s")
    parser.add_argument("--seed", type=int, default=2027)
    parser.add_argument("--starved", action="store_true", help="require fill rates of 0.1 to 0.8 instead")
    parser.add_argument("--out", default="accuracy.png", help="the picture's file; default: %(default)s")
    parser.add_argument(
        "--wide", nargs="*", choices=FAMILIES, help="try these families of the wider system, or all"
    )
    parser.add_argument(
        "--fleet",
        help="with --wide: a file of satellites; default: the paper's fleet, or a made-up one with planes",
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", explorer.ModelWarning)  # these designs are meant to reach that far
    if arguments.wide is None:
        compare_models(arguments)
    else:
        compare_wider(arguments)


def compare_wider(arguments: argparse.Namespace) -> None:
    print("Size of the error: median / 95th percentile / worst, or the 95th percentile alone")
    for family in arguments.wide or FAMILIES:
        seed = arguments.seed + 100 * list(FAMILIES).index(family)
        planes = "planes" in FAMILIES[family]
        fleet = inclined_fleet(56) if planes else explorer.Fleet()
        fleet = explorer.Fleet.read(arguments.fleet, planes=planes) if arguments.fleet else fleet
        table = wide_accuracy.compare(family, arguments.designs, seed, fleet)
        print(f"{family}: {wide_accuracy.summary(table)}", flush=True)


def compare_models(arguments: argparse.Namespace) -> None:
    designs = draw_designs(arguments.designs, arguments.seed, arguments.starved)
    runs, errors = explorer.simulate(**designs, seed=arguments.seed), {}
    print("Size of the error: median / 95th percentile / worst")
    for model in MODELS:
        cube = explorer.evaluate(**designs, model=model)
        errors[model] = cube["mean_wait"] / runs["mean_wait"] - 1
        fill = summary(cube["fill_rate"] - runs["fill_rate"], ".4f")
        print(f"{model}: mean wait {summary(errors[model], '.1%')}; fill rate {fill}")
    print(f"standard error of the simulated wait: {summary(runs['mean_wait_se'] / runs['mean_wait'], '.1%')}")
    draw(runs, errors).savefig(arguments.out, dpi=80)


if __name__ == "__main__":
    main()
