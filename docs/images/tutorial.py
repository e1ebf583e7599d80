"""Draw the tutorial's picture with the tutorial's own code: python docs/images/tutorial.py"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve()

blocks = re.findall(r"```python\n(.*?)```", (HERE.parents[1] / "tutorial.md").read_text("utf-8"), re.DOTALL)
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    Path("examples").symlink_to(HERE.parents[2] / "examples")
    exec("".join(blocks[:2]))
    shutil.copy("promise.png", HERE.with_suffix(".png"))
