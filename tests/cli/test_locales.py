"""Commands in a locale that knows only ASCII."""

import io
import os
import subprocess
import sys
from pathlib import Path

from explorer.cli.locales import print_in_any_locale

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}


def test_both_streams_write_the_nearest_text(monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(
            sys, name, io.TextIOWrapper(io.BytesIO(), "ascii", newline="", write_through=True)
        )
    print_in_any_locale()
    for stream in (sys.stdout, sys.stderr):
        print("Réacteur 2 × 3 Δv ± 輪 \udcc3\udca9", end="", file=stream)
        assert stream.buffer.getvalue() == "Reacteur 2 x 3 delta-v +/- \\u8f2a é".encode()


def test_accents_in_a_path_a_flag_and_a_name():
    Path("pièces.csv").write_text("name,count,mtbf\nRéacteur,4,9000\nGyro,2,9000", encoding="utf-8")
    words = [sys.executable, "-m", "explorer", "inspect", "pièces.csv", "--where", "name=Réacteur"]
    result = subprocess.run(words, env=os.environ | ASCII, capture_output=True, check=True, encoding="utf-8")
    assert result.stdout.startswith("pieces.csv is a module table of 1 type and 4 modules")
    assert "Reacteur" in result.stdout
