"""Source trees that run in processes of their own, each with its own cache of compiled kernels."""

import compileall
import contextlib
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

ROOT = Path(__file__).resolve().parents[2]

Call = tuple[str, dict[str, Any]]  # a public function's name, and its arguments


class Tree(NamedTuple):
    source: Path
    cache: Path
    always_compiles: bool = False  # even for a question so small that it would run uncompiled

    def seconds(self, *arguments: str | Path) -> float:
        """Return the time of a whole Python process, by the wall clock."""
        began = time.perf_counter()
        ended = subprocess.run(**self._python(*arguments), capture_output=True, text=True, check=False)
        if ended.returncode:
            raise SystemExit(f"A run in {self.source} failed:\n{ended.stdout}{ended.stderr}")
        return time.perf_counter() - began

    @contextlib.contextmanager
    def worker(self) -> Iterator[Callable[[Call], float]]:
        """Yield a function that makes a call in one lasting process, and returns designs a CPU second."""
        python = self._python(Path(__file__).with_name("worker.py"))
        with subprocess.Popen(**python, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            calls, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)

            def rate(call: Call) -> float:
                pickle.dump(call, calls)
                calls.flush()
                if not (answer := answers.readline()):
                    raise SystemExit(f"{call[0]} failed in {self.source}, with the error above.")
                designs, seconds = map(float, answer.split())
                return designs / seconds

            yield rate

    def _python(self, *arguments: str | Path) -> dict[str, Any]:
        environment = os.environ | {"PYTHONPATH": str(self.source), "NUMBA_CACHE_DIR": str(self.cache)}
        environment.pop("OOS_EXPLORER_UNCOMPILED_SECONDS", None)
        if self.always_compiles:
            environment["OOS_EXPLORER_UNCOMPILED_SECONDS"] = "0"
        # Without -P, the working folder's `explorer` would come before this tree's.
        return {"args": [sys.executable, "-P", *arguments], "env": environment}


def working_tree(folder: Path) -> Tree:
    """Return this checkout as it stands. The sections of a run share its cache."""
    return Tree(ROOT, folder / "cache")


def tree_at(commit: str, folder: Path) -> Tree:
    """Take a commit's source out of this checkout's history."""
    source, archive = folder / "earlier", folder / "earlier.tar"
    if subprocess.run(
        ["git", "-C", ROOT, "archive", "-o", archive.resolve(), commit], check=False
    ).returncode:
        raise SystemExit(f"Cannot take commit {commit} out of {ROOT}. Name another with --against.")
    source.mkdir(exist_ok=True)
    subprocess.run(["tar", "-xf", archive, "-C", source], check=True)
    for package in ("explorer", "kernels"):  # as an install does
        compileall.compile_dir(source / package, quiet=1)
    return Tree(source, folder / "earlier-cache")
