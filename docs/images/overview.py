"""Draw the README's picture: python docs/images/overview.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import explorer

SUPPLY = {"launch_interval": 1213.4, "lead_time": "90 d"}

curves = explorer.evaluate(
    mtbf=[20000, 10000, 4000], n_modules=50, fill_rate_req=1 - np.geomspace(0.2, 0.001, 24), **SUPPLY
)
plane = explorer.evaluate(
    mtbf=np.geomspace(2000, 200_000, 60), n_modules=range(10, 201, 5), fill_rate_req=0.99, **SUPPLY
)
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
explorer.plot_wait(curves, ax=left).set_title("Where more spares stop paying (50 modules)")
explorer.plot_heatmap(plane, "capacity", ax=right).set_title("The depot for a fill rate of 99%")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
