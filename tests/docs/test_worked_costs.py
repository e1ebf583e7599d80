"""The worked case of docs/costs.md is the product's."""

import re
import shutil

from helpers import ROOT


def test_the_worked_costs_are_ours():
    shutil.copytree(ROOT / "examples", "examples")
    page, names = (ROOT / "docs/costs.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    worked = dict(re.findall(r"^\| `(\w+_cost)` \|.*\| ([\d.]+) \|$", page, re.MULTILINE))
    assert len(worked) == 6
    assert {name: f"{names['worked'][name] / 1e6:.2f}" for name in worked} == worked
