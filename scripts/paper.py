#!/usr/bin/env python3
"""Print the results table of Ho et al. beside our model and simulation, and draw its three figures."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import explorer

PRINTED = Path(__file__).parents[1] / "tests" / "reference" / "case_study.csv"
CASE: dict[str, Any] = {"n_modules": 50, "launch_interval": 1213.4, "lead_time": 2160}
RUNS = 500
COLUMNS = {
    "mtbf": "MTBF",
    "fill_rate_req": "Φ_req",
    "printed_capacity": "C paper",
    "capacity": "C ours",
    "printed_mean_wait": "W paper",
    "wait": "W ours",
    "wait_at_printed": "W at its C",
    "printed_simulated_wait": "sim. paper",
    "simulated": "sim. ours",
    "error": "±",
    "score": "z",
}


def compare() -> pd.DataFrame:
    """Return the printed table with our columns beside it."""
    table = pd.read_csv(PRINTED).drop(columns=["capacity", "mean_wait"])
    rows = table.to_xarray()
    sized = explorer.evaluate(mtbf=rows["mtbf"], fill_rate_req=rows["fill_rate_req"], **CASE)
    as_printed = {"mtbf": rows["mtbf"], "capacity": rows["printed_capacity"], **CASE}
    runs = explorer.simulate(**as_printed, ordering="stock", runs=RUNS, horizon=200_000, warmup=0)
    return table.assign(
        capacity=sized["capacity"],
        wait=sized["mean_wait"],
        no_stockout=sized["mean_wait_no_stockout"],
        wait_at_printed=explorer.evaluate(**as_printed)["mean_wait"],
        simulated=runs["mean_wait"],
        error=runs["mean_wait_se"],
        # The paper made as many runs, so its standard error is taken to be ours.
        score=(runs["mean_wait"] - rows["printed_simulated_wait"]) / (np.sqrt(2) * runs["mean_wait_se"]),
    )


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 4), layout="constrained")
    for axes, (mtbf, rows) in zip(figure.subplots(1, 3), table.groupby("mtbf", sort=False), strict=True):
        capacity = rows["printed_capacity"]
        axes.errorbar(
            capacity, rows["simulated"], 1.96 * rows["error"], color="black", label="Our simulation, 95%"
        )
        axes.plot(
            capacity,
            rows["printed_simulated_wait"],
            "o",
            color="gray",
            mfc="none",
            label="Paper's simulation",
        )
        axes.plot(rows["capacity"], rows["wait"], "x--", color="tab:blue", label="Model, converged")
        axes.axhline(rows["no_stockout"].iloc[0], linestyle="-.", color="tab:red", label="No stockouts")
        axes.set(title=f"MTBF {mtbf:,} h", xlabel="Depot capacity", ylabel="Mean wait (h)", ylim=(0, None))
    figure.axes[0].legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="paper.png", help="the figures' file; default: %(default)s")
    out, table = parser.parse_args().out, compare()
    shown = table[list(COLUMNS)].rename(columns=COLUMNS)
    print(shown.to_string(index=False, float_format="{:.1f}".format, formatters={"Φ_req": "{:g}".format}))
    draw(table).savefig(out, dpi=80)
    print(f"\nWaits are in hours; z is the difference of the simulations in standard errors. Drew {out}.")


if __name__ == "__main__":
    main()
