import gc
import os
import signal

import pytest
from distributed import Client, LocalCluster
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from explorer import cli

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["OOS_EXPLORER_SPOT_CHECK"] = "0"  # it takes seconds; its own tests ask for it
os.environ["OOS_EXPLORER_UNCOMPILED_SECONDS"] = "0"  # or the last digits would depend on the order of tests
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # in each new process, its idle threads would spin for a while
gc.set_threshold(50_000)  # or it walks the libraries' million objects too often
# A run in the background, or under nohup, inherits these as ignored, and some tests send them.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)

# Processes take these in turns, so that each compiles other kernels and no long file is left for the end.
FIRST = (
    "slurm",
    "refined_wider",
    "simulation",
    "refined_types",
    "refined_losses",
    "resuming",
    "page",
    "dispatch",
)


def pytest_collection_modifyitems(items):
    ranks = {f"test_{name}.py": rank for rank, name in enumerate(FIRST)}
    items.sort(key=lambda item: ranks.get(item.path.name, len(ranks)))


@pytest.fixture(autouse=True)
def _in_a_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def client():
    """One worker process with two threads, on loopback."""
    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def command():
    """Run `oos-explorer` in this process; the result has exit_code, stdout and stderr."""
    program = cli.application(*cli.COMMANDS)
    return lambda *words: CliRunner().invoke(program, list(map(str, words)), catch_exceptions=False)
