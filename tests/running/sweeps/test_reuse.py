"""A cube that reuses another is the cube of a fresh sweep, bit for bit."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, contents, listed, write_study

import explorer
from explorer import plan
from explorer.models import MODELS
from explorer.models.simulation.model import SimulationModel

AXES = ONE_DESIGN | {"mtbf": [4000, 10000, 20000], "lead_time": [0, 2160], "fill_rate_req": [0.9, 0.95]}
WIDER = AXES | {"mtbf": [4000, 7000, 10000, 20000]}
LIST = listed({"mtbf": [20000, 5000, 4000, 20000], "lead_time": [0, 0, 2160, 0]}, "mtbf", "lead_time")
SIMULATED = {"model": "simulation", "simulation": {"runs": 2, "horizon": 1e4, "seed": 1}}
RATED = {"fill_rate_req": None, "capacity": [0, 20]}
WAIT = {"results": ["mean_wait"]}
EACH_SHAPE = {"results": ["mean_wait", "mean_wait_no_stockout", "mean_delta_v"]}
SAMPLE = {"num": 8, "ranges": {"mtbf": {"start": 2000, "stop": 9000}}}


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(plan, "_CHUNK_DESIGNS", 4)
    monkeypatch.setattr(plan, "_BLOCK_GROWTH", 2.5)
    monkeypatch.setattr(SimulationModel, "cost", lambda *_: 1)
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


@pytest.fixture
def solved(monkeypatch):
    """The model and the number of designs of each call."""
    counts = []
    for model in map(type, MODELS.values()):

        def solve(self, problem, real=model.solve):
            counts.append((self, problem.space.n_designs))
            return real(self, problem)

        monkeypatch.setattr(model, "solve", solve)
    return counts


def study(axes=AXES, **tables):
    return {"axes": {name: value for name, value in axes.items() if value is not None}, **tables}


def designs_solved(new, solved):
    """Sweep with old.zarr, check the result against a fresh sweep, and count what had to be solved."""
    if not Path("fresh.zarr").exists():
        explorer.sweep(new, "fresh.zarr")
    before = contents("old.zarr")
    solved.clear()
    explorer.sweep(new, "new.zarr", reuse="old.zarr", overwrite=True)
    assert contents("new.zarr") == contents("fresh.zarr")
    assert contents("old.zarr") == before
    return sum(count for model, count in solved if model is MODELS[new.get("model", "paper")])


@pytest.mark.parametrize(
    ("old", "new", "count"),
    [
        ({}, {}, 0),
        ({}, {"mtbf": [1000, 4000, 7000, 10000, 20000], "lead_time": [0, 100, 2160]}, 18),
        ({}, {"mtbf": [20000, 4000], "fill_rate_req": [0.95, 0.99, 0.9]}, 4),
        ({}, {"n_modules": [40, 50]}, 12),
        ({}, {"mtbf": 10000, "lead_time": 0, "fill_rate_req": 0.95}, 0),
        ({"mtbf": 10000, "lead_time": 0, "fill_rate_req": 0.95}, {}, 11),
        ({}, {"n_modules": 51}, 12),
        ({}, {"max_delta_v": [200, "none"], "depot_longitude": [0, 17]}, 36),
        ({"max_delta_v": [200, "none"]}, {}, 0),
        ({"max_delta_v": 200}, {}, 12),
        ({"launch_interval": 1024}, {"launch_interval": None, "launch_rate": [1 / 1024, 1 / 512]}, 12),
        ({}, LIST, 2),
        (LIST, {}, 8),
        (LIST, {name: values[::-1] for name, values in LIST.items()}, 0),
        ({"mtbf": xr.DataArray([[4000, 10000], [7000, 1000]], dims=("a", "b"))}, {}, 4),
    ],
)
def test_only_new_designs_are_solved(old, new, count, solved):
    explorer.sweep(study(AXES | old, output=EACH_SHAPE), "old.zarr")
    assert designs_solved(study(AXES | new, output=EACH_SHAPE), solved) == count


@pytest.mark.parametrize(
    ("old", "new", "count"),
    [
        (study(model="refined"), study(WIDER, model="refined"), 4),
        (study(**SIMULATED), study(WIDER, **SIMULATED), 4),
        (
            study(AXES | RATED, **SIMULATED),
            study(AXES | RATED | {"servicers": [1, 2]}, output=WAIT, **SIMULATED),
            12,
        ),
        (study(), study(WIDER, output=WAIT | {"dtype": "float32"}), 4),
        (
            study(AXES | {"mtbf": None}, sample=SAMPLE),
            study(AXES | {"mtbf": None}, sample=SAMPLE | {"num": 16}),
            32,
        ),
    ],
)
def test_other_models_outputs_and_samples(old, new, count, solved):
    explorer.sweep(old, "old.zarr")
    assert designs_solved(new, solved) == count


def test_whatever_the_old_cube_has_lost_is_solved(solved):
    explorer.sweep(study(output=EACH_SHAPE), "old.zarr")
    for number, file in enumerate(sorted(Path("old.zarr").glob("*/c*"))):
        content = file.read_bytes()
        file.unlink()
        if number % 2:
            file.write_bytes(bytes([content[0] ^ 1]) + content[1:])
        assert 4 <= designs_solved(study(WIDER, output=EACH_SHAPE), solved) <= 12, file
        file.write_bytes(content)


def test_a_list_that_has_lost_a_column_gives_nothing(solved, capsys):
    explorer.sweep(study(AXES | LIST), "old.zarr")
    Path("old.zarr/mtbf/c.0").unlink()
    assert designs_solved(study(), solved) == 12
    assert "lost a coordinate" in capsys.readouterr().err


def test_the_command_plans_reuses_and_resumes(command, solved):
    explorer.sweep(study(), "old.zarr")
    wider = write_study("wider.toml", study(WIDER))
    assert "--reuse" in command("sweep", wider, "--out", "old.zarr").stderr
    planned = command("sweep", wider, "--reuse", "old.zarr", "--dry-run")
    assert re.search("Reused +12 of 16 designs", planned.stdout)
    assert not Path("wider.zarr").exists()
    assert "Reusing 12 of 16" in command("sweep", wider, "--reuse", "old.zarr").stderr
    whole = contents("wider.zarr")
    sorted(Path("wider.zarr/status").glob("c*"))[-1].unlink()
    solved.clear()
    assert "Computed 1 of" in command("sweep", wider, "--reuse", "old.zarr").stdout
    assert (contents("wider.zarr"), sum(count for _, count in solved) < 4) == (whole, True)
    shutil.rmtree("old.zarr")
    assert command("sweep", wider, "--reuse", "old.zarr").exit_code == 0


def test_a_submitted_driver_is_told_what_to_reuse(command, monkeypatch):
    scripts = []
    monkeypatch.setattr("explorer.running.batch.scripts.JobScripts.check_submittable", lambda self: None)
    monkeypatch.setattr(
        "explorer.running.batch.system.submit",
        lambda jobs, *driver: scripts.append(jobs.driver(*driver).job_script()),
    )
    explorer.sweep(study(), "old.zarr")
    cluster = {"kind": "slurm", "cores": 1, "memory": "1 GB"}
    flags = ["--reuse", "old.zarr", "--submit", "--workers", 1]
    other = write_study("other.toml", study(model="refined", cluster=cluster))
    assert (command("sweep", other, *flags).exit_code, scripts) == (2, [])
    command("sweep", write_study("wider.toml", study(WIDER, cluster=cluster)), *flags)
    assert f"--reuse {Path('old.zarr').resolve()}" in scripts[0]


def test_a_dry_run_estimates_the_share_of_a_large_study(command, monkeypatch):
    monkeypatch.setattr("explorer.cube.reuse.MOST_DESIGNS_COUNTED", 1000)
    explorer.sweep(study(), "old.zarr")
    wider = write_study("wider.toml", study(AXES | {"n_modules": list(range(1, 101))}))
    printed = command("sweep", wider, "--reuse", "old.zarr", "--dry-run").stdout
    assert np.isclose(int(re.search(r"(\d+) of 1,200 designs", printed)[1]), 12, atol=10)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (study(), study(model="refined"), "model: paper in the cube, refined now"),
        (study(), study(fleet={"depot_time": 1}), "fleet.depot_time: 0.0 in the cube, 1.0 now"),
        (study(**SIMULATED), study(model="simulation"), "simulation.seed: 1 in the cube, 0 now"),
        (study(), study(AXES | RATED), "fill_rate_req in the cube, capacity now"),
        (study(output={"dtype": "float32"}), study(), "float32 in the cube, float64 now"),
        (study(output={"results": ["capacity"]}), study(), "the cube lacks mean_wait"),
    ],
)
def test_a_mismatch_is_refused_with_what_differs(old, new, message):
    explorer.sweep(old, "old.zarr")
    with pytest.raises(ValueError, match=message):
        explorer.sweep(new, "new.zarr", reuse="old.zarr")
    assert not Path("new.zarr").exists()


def test_other_code_and_wrong_paths_are_refused(monkeypatch):
    explorer.sweep(study(), "old.zarr")
    before = contents(".")
    for out, old in [("old.zarr", "old.zarr"), ("old.zarr/new", "old.zarr"), ("new", "absent"), ("new", 3)]:
        with pytest.raises(ValueError, match=r"only read|no cube at|Give the path"):
            explorer.sweep(study(WIDER), out, reuse=old, overwrite=True)
    monkeypatch.setattr("explorer.cube.identity.code_hash", lambda problem: "edited")
    with pytest.raises(ValueError, match=r"kernel code: \w+ in the cube, edited now"):
        explorer.sweep(study(WIDER), "new.zarr", reuse="old.zarr")
    assert contents(".") == before
