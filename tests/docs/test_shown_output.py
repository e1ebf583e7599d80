"""The README and the guides show what the product prints.

The fenced blocks of a page are run in order, in this process, in a folder that holds only `examples`:

    console   A line after "$ " is run, and must print the lines under it. A last "..." cuts them short.
    sh        Each line is run, and must succeed.
    python    The code is run. A `text` block that comes next is what it must print.
    toml      If the first line is a comment that names a file, the block is saved as that file.

Progress, run times and the report's size, which is mostly Plotly's, are ignored. A decimal or a percentage
may be off by one in its last digit, as processors round differently. After a change to what the product
prints, rewrite the pages, and then read the prose around the output:

    REWRITE_DOCS=1 pytest tests/docs/test_shown_output.py
"""

import contextlib
import io
import os
import re
import shlex
import shutil
from decimal import Decimal
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT

GUIDES = ("tutorial", "examples", "analysis", "checking", "uncertain-lives")
PAGES = ("README.md", *(f"docs/{name}.md" for name in GUIDES))
WITH_SPOT_CHECK = PAGES[:2]  # it takes seconds, and the other pages do not show it

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)  # a command and its output
PROGRESS = re.compile(r"^(?:Compiling |.*%, .*/s\b).*\n", re.MULTILINE)
TIME_OR_SIZE = re.compile(r"\bin [\d.]+ (?:s|min)\b|\([\d.]+ MB\)")
ROUNDED = re.compile(r"(\d+\.\d+|\d+(?=%))")


def agree(shown, printed):
    ours, theirs = (ROUNDED.split(TIME_OR_SIZE.sub("*", " ".join(text.split()))) for text in (shown, printed))
    return ours[::2] == theirs[::2] and all(
        abs(one - other) <= Decimal(1).scaleb(one.as_tuple().exponent)
        for one, other in zip(map(Decimal, ours[1::2]), map(Decimal, theirs[1::2]), strict=True)
    )


def updated(shown, printed):
    """Return the output that the page should show, which is `shown` if that is still right."""
    if shown.endswith("...\n"):
        printed = "".join(printed.splitlines(keepends=True)[: shown.count("\n") - 1]) + "...\n"
    return shown if agree(shown, printed) else printed


class Reader:
    """Someone who types in the blocks of a page, one after another."""

    def __init__(self, command):
        self.command, self.names, self.printed = command, {}, ""

    def type_in(self, line):
        words = shlex.split(line.replace("\\\n", "").replace("python scripts/sweep.py", "oos-explorer sweep"))
        if words[0] == "cat":
            return Path(words[1]).read_text(encoding="utf-8")
        assert words[0] == "oos-explorer"
        result = self.command(*words[1:])
        assert result.exit_code == 0, f"{line}\n{result.output}"
        return PROGRESS.sub("", result.output).replace(f"{Path.cwd()}{os.sep}", "")

    def follow(self, block):
        language, body = block.groups()
        if language == "console":
            steps = STEP.findall(body)
            body = "".join(f"$ {line}\n{updated(shown, self.type_in(line))}" for line, shown in steps)
        elif language == "sh":
            for line in body.splitlines():
                self.type_in(line)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(body, self.names)
            self.printed = output.getvalue()
        elif language == "text":
            body = updated(body, self.printed)
        elif named := re.match(r"# (\S+\.toml)\n", body):
            Path(named[1]).write_text(body, encoding="utf-8")
        return f"```{language}\n{body}```"


@pytest.mark.filterwarnings("always::explorer.errors.DataWarning")
@pytest.mark.parametrize("page", PAGES)
def test_a_page_shows_what_the_product_prints(page, command, monkeypatch):
    shutil.copytree(ROOT / "examples", "examples")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("OOS_EXPLORER_SPOT_CHECK", str(int(page in WITH_SPOT_CHECK)))
    plt.switch_backend("agg")
    shown = (ROOT / page).read_text(encoding="utf-8")
    right = BLOCK.sub(Reader(command).follow, shown)
    plt.close("all")
    if os.environ.get("REWRITE_DOCS"):
        (ROOT / page).write_text(right, encoding="utf-8")
    else:
        assert shown == right, "If the product is right, run this test with REWRITE_DOCS=1."


@pytest.mark.parametrize(
    ("printed", "is_accepted"),
    [
        ("Done in 41 s: 17 spares, 3.8 d, 95%\n", True),
        ("Done in 2.5 s: 17 spares, 3.9 d, 94%\n", True),
        ("Done in 2.5 s: 18 spares, 3.8 d, 95%\n", False),
        ("Done in 2.5 s: 17 spares, 4.0 d, 95%\n", False),
        ("Done in 2.5 s: 17 spares, 3.8 h, 95%\n", False),
        ("", False),
    ],
)
def test_only_run_times_and_rounding_may_differ(printed, is_accepted):
    assert agree("Done in 2.5 s: 17 spares, 3.8 d, 95%\n", printed) == is_accepted
