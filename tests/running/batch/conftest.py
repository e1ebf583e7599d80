import types

import pytest
from fake_batch import COMMANDS, FakeSystem

from explorer.running.batch import dialects, system, workers


@pytest.fixture
def fake_system(monkeypatch, tmp_path):
    """Return a function that puts a fake batch system in the place of any real one."""

    def install(kind, **settings):
        fake = FakeSystem(kind, **settings)
        for module in (dialects, system):
            monkeypatch.setattr(module, "run", fake.run)
        for name in COMMANDS[kind]:  # to be found, but never run
            (tmp_path / "bin").mkdir(exist_ok=True)
            (tmp_path / "bin" / name).touch(0o700)
        monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=":")
        for name in ("SBATCH_CLUSTERS", "SLURM_CLUSTERS"):
            monkeypatch.delenv(name, raising=False)
        return fake

    return install


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only in `sleep`, which also makes the calls in `alarms` that are due."""
    clock = types.SimpleNamespace(now=1000.0, alarms={}, strftime=workers.time.strftime)

    def sleep(seconds):
        clock.now += seconds
        for when in [when for when in clock.alarms if when <= clock.now]:
            clock.alarms.pop(when)()

    clock.monotonic, clock.sleep = lambda: clock.now, sleep
    for module in (system, workers):
        monkeypatch.setattr(module, "time", clock)
    return clock
