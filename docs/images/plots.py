"""Draw the pictures of the README and the tutorial with the `plot` command: python docs/images/plots.py"""

import contextlib
import tempfile
from pathlib import Path

from explorer import cli

HERE = Path(__file__).resolve().parent
QUESTIONS = {
    "depot": [],
    "programme": ["--minimize", "total_cost", "--where", "on_time >= 90%", "--across", "mtbf_factor"],
}

run = cli.application(*cli.COMMANDS)
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    for name, question in QUESTIONS.items():
        run(["init", name], standalone_mode=False)
        run(["sweep", f"{name}.toml", "--no-spot-check"], standalone_mode=False)
        run(["plot", f"{name}.zarr", "--out", str(HERE / f"{name}.png"), *question], standalone_mode=False)
