"""The time to a first answer, for a whole process and by the wall clock."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.trees import working_tree

_HUNDRED_DESIGNS = """
import sys, explorer
explorer.evaluate(
    mtbf=[5e3, 1e4, 2e4, 5e4, 1e5], n_modules=[20, 50, 80, 110, 140], launch_interval=1213.4,
    lead_time=2160, fill_rate_req=[0.8, 0.9, 0.95, 0.99], model=sys.argv[1],
)
"""


def measure(folder: Path, rounds: int = 3) -> dict[str, str]:
    """Time a first run and a later one in turns, and give the medians."""
    tree = working_tree(folder)
    compiled = tree._replace(always_compiles=True)
    imports = min(tree.seconds("-c", "import numba, xarray") for _ in range(rounds))
    figures: dict[str, str] = {}
    for model in ("paper", "refined"):
        question = ("-c", _HUNDRED_DESIGNS, model)
        compiled.seconds(*question)  # fills the cache
        empty = [tree._replace(cache=Path(tempfile.mkdtemp(dir=folder))) for _ in range(rounds)]
        turns = [(fresh.seconds(*question), compiled.seconds(*question)) for fresh in empty]
        first, later = map(statistics.median, zip(*turns, strict=True))
        ratio = statistics.median(cold / warm for cold, warm in turns)
        figures |= {
            f"{model}, 100 designs from an empty cache": f"{first:.2f} s, {ratio:.2f} times a later run",
            f"{model}, a later run": f"{later:.2f} s, {later / imports:.2f} times importing numba and xarray",
        }
    return figures
