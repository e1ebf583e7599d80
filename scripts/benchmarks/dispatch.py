"""How many blocks a second one driver can hand out, and how many cores that would keep busy."""

import contextlib
import io
import math
import operator
import subprocess
import sys
import time
from pathlib import Path

from distributed import Client, LocalCluster

from benchmarks.models import box, rate
from explorer.plan import Plan, make_plan
from explorer.running.batch.cluster import temporary_certificates
from explorer.running.tasks.pool import Workers
from explorer.running.tasks.progress import Progress

_BLOCKS, _THREADS = 10_000, 250
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--no-nanny")


def measure(folder: Path) -> dict[str, str]:
    blocks_per_second, per_core = _dispatch_rate(folder), rate(box())
    figures = {"empty blocks, over TLS": f"{blocks_per_second:,.0f} a second"}
    for exponent in (10, 11, 12):
        plan = make_plan(dict.fromkeys("abcde", round(10 ** (exponent / 5))))
        seconds = plan.n_designs / plan.n_blocks / per_core
        # With n cores for b blocks, the last round leaves n/2 idle on average: 10% if n = b/5.
        cores = math.floor(min(blocks_per_second * seconds / 0.9, plan.n_blocks / 5))
        figures[f"1e{exponent} designs"] = (
            f"{plan.n_blocks:,} blocks of {seconds:.1f} s; "
            f"the driver could feed {blocks_per_second * seconds:,.0f} "
            f"cores, and keep about {cores:,} of them 90% busy from start to end (an estimate)"
        )
    return figures


def _dispatch_rate(folder: Path) -> float:
    """Run the real dispatch loop, with the scheduler in this process as in a sweep."""
    with contextlib.ExitStack() as stack:
        security, keys = stack.enter_context(temporary_certificates(folder))
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tls"}
        cluster = stack.enter_context(LocalCluster(n_workers=0, security=security, **options))
        client = stack.enter_context(Client(cluster, security=security))
        tls = [f"--tls-ca-file={keys}/cert.pem", f"--tls-cert={keys}/cert.pem", f"--tls-key={keys}/key.pem"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, *tls]
        worker = subprocess.Popen([*command, *_LOOPBACK, f"--nthreads={_THREADS}"], stderr=subprocess.DEVNULL)
        stack.callback(worker.wait)
        stack.callback(worker.kill)
        client.wait_for_workers(1, timeout=60)
        stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
        plan = Plan({"block": _BLOCKS}, {"block": 1}, {"block": 1})
        jobs, progress = ((index, 0) for index in range(_BLOCKS)), Progress(plan, range(_BLOCKS))
        began = time.perf_counter()
        Workers(client).run(operator.is_, jobs, progress, progress.finished)  # a task that does nothing
        return _BLOCKS / (time.perf_counter() - began)
