"""Draw the pictures of the examples: python docs/images/examples.py"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

import explorer

HERE = Path(__file__).resolve().parent
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
RING = {"marker": "o", "markersize": 13, "fillstyle": "none", "color": "black", "linestyle": ""}


def swept(name: str) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as folder:
        study = HERE.parents[1] / "examples" / f"{name}.toml"
        return explorer.sweep(study, Path(folder, "cube.zarr"), spot_check=False).load()


def draw_tours() -> None:
    cube, promise = explorer.add_costs(swept("tours")), "mean_wait <= 14 d"
    each = explorer.best(cube, "total_cost", where=promise, by=["max_delta_v", "spares_per_trip"])
    winner = explorer.best(cube, "total_cost", where=promise)
    figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    panels = {"total_cost": (1e6, "Total cost (million USD a year)"), "mean_wait": (24, "Mean wait (days)")}
    for ax, (name, (unit, label)) in zip(axes, panels.items(), strict=True):
        for limit, colour in zip(each.max_delta_v.values, (BLUE, ORANGE, GREEN), strict=True):
            line = each[name].sel(max_delta_v=limit) / unit
            ax.plot(each.spares_per_trip, line, "o-", color=colour, label=f"{limit:.0f} m/s a leg")
        ax.plot(winner.spares_per_trip, winner[name] / unit, label="Least cost", **RING)
        ax.set(xlabel="Most spares on a trip", ylabel=label, xticks=each.spares_per_trip.values)
    axes[1].legend()
    figure.suptitle("The cheapest depot with a mean wait of at most two weeks")
    figure.savefig(HERE / "tours.png", dpi=100)


def draw_stock() -> None:
    cube = explorer.add_costs(swept("stock"))
    winner = explorer.best(cube, "depot_price", where="availability >= 99.85%")
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    left.plot(cube.depot_price / 1e6, cube.availability, "o-", color=BLUE)
    left.plot(winner.depot_price / 1e6, winner.availability, label="The first to reach 99.85%", **RING)
    left.set(xlabel="Price of the stock (million USD)", ylabel="Module availability")
    left.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    left.set_title("What the stock buys")
    left.legend(loc="lower right")
    bars = right.barh(winner.module_type.values, winner.type_capacity, color=BLUE)
    right.bar_label(bars, [f"fill rate {rate:.1%}" for rate in winner.type_fill_rate.values], padding=4)
    right.set(xlabel="Spares in the depot", title="That list", xlim=(0, 1.35 * winner.type_capacity.max()))
    right.invert_yaxis()
    figure.savefig(HERE / "stock.png", dpi=100)


def draw_servicers() -> None:
    cube, colours = explorer.add_costs(swept("servicers")), (BLUE, ORANGE, GREEN)
    names = cube.servicer.values.tolist()
    winners = explorer.best(cube, "total_cost", where="mean_wait <= 30 d", by=["n_modules", "mtbf"])
    places = [[names.index(name) for name in row] for row in winners.servicer.values]
    figure, ax = plt.subplots(figsize=(7.5, 4.5), layout="constrained")
    ax.imshow(places, ListedColormap(colours), vmin=0, vmax=2, origin="lower", aspect="auto")
    ax.set_xticks(range(cube.mtbf.size), [f"{hours / 8766:.0f}" for hours in cube.mtbf.values])
    ax.set_yticks(range(cube.n_modules.size), cube.n_modules.values)
    ax.set(xlabel="MTBF of one module (years)", ylabel="Number of modules")
    ax.set_title("The cheapest servicer with a mean wait of at most 30 days")
    keys = [Patch(color=colour, label=name) for name, colour in zip(names, colours, strict=True)]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(HERE / "servicers.png", dpi=100)


draw_tours()
draw_stock()
draw_servicers()
