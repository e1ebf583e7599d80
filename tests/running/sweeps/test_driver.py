import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, PAPER_CASE, contents, grid_study, listed, reference, start_sweep, write_study
from hypothesis import given
from hypothesis import strategies as st

import explorer
from explorer.plan import make_plan


def test_with_no_study_it_sweeps_the_papers_example():
    output, progress = start_sweep().communicate()
    assert "designs/s" in progress
    assert "\r" not in progress
    assert "the paper's example" in output.splitlines()[0]
    cube, table = explorer.open_cube("example.zarr"), reference("case_study")
    assert cube.capacity.size >= 10**6
    assert len(cube.capacity.squeeze().dims) == 5
    cases = cube.sel(PAPER_CASE).sel(listed(table, "mtbf", "fill_rate_req"))
    np.testing.assert_array_equal(cases.capacity, table.capacity)
    np.testing.assert_allclose(cases.mean_wait, table.mean_wait, rtol=1e-8)


@pytest.mark.parametrize("model", ["paper", "refined"])
def test_a_cube_equals_evaluate(model):
    study = grid_study(7, model=model)
    study["axes"]["max_delta_v"] = [200, "none"]
    explorer.sweep(study, "cube.zarr")
    cube = xr.open_zarr("cube.zarr")
    expected = explorer.evaluate(**{name: cube[name].values for name in study["axes"]}, model=model)
    xr.testing.assert_equal(cube, expected)
    assert {name: cube[name].dtype for name in cube} == {name: expected[name].dtype for name in expected}
    assert cube.sel(fill_rate_req=0.95).fill_rate.min() >= 0.95
    assert json.loads(cube.attrs["study"]) == study
    assert explorer.Fleet(**json.loads(cube.attrs["fleet"])) == explorer.Fleet()
    assert "numba" in json.loads(cube.attrs["package_versions"])


def test_a_single_design():
    cube = explorer.sweep({"axes": ONE_DESIGN}, "cube.zarr")
    xr.testing.assert_equal(cube, explorer.evaluate(**ONE_DESIGN))


def test_chosen_results_in_float32():
    cube = explorer.sweep(grid_study(1, output={"results": ["mean_wait"], "dtype": "float32"}), "cube.zarr")
    assert {name: cube[name].dtype for name in cube} == {"mean_wait": np.float32, "status": np.uint8}
    assert cube.mean_wait.chunks is not None


@pytest.mark.parametrize(
    ("name", "spec", "values"),
    [
        ("fill_rate_req", {"start": 0.8, "stop": 0.95, "step": 0.05}, [0.8, 0.85, 0.9, 0.95]),
        ("lead_time", {"start": "3 d", "stop": 0, "step": "-1 d"}, [72, 48, 24, 0]),
        ("n_modules", {"start": 10, "stop": 35, "step": 10}, [10, 20, 30]),
        ("mtbf", {"start": 100, "stop": 1e5, "num": 4, "scale": "log"}, [100, 1000, 1e4, 1e5]),
        ("n_modules", {"start": 1, "stop": 3, "num": 6, "scale": "log", "round": True}, [1, 2, 3]),
        ("depot_longitude", {"start": -0.3, "stop": 0.1, "step": 0.1}, [-0.3, -0.2, -0.1, 0, 0.1]),
    ],
)
def test_ranges(name, spec, values):
    assert explorer.sweep({"axes": ONE_DESIGN | {name: spec}}, "cube.zarr")[name].values.tolist() == values


@pytest.mark.parametrize(
    ("axes", "tables", "message"),
    [
        ({"lead_tme": 1}, {}, "Did you mean 'lead_time'?"),
        ({}, {"outptu": {}}, "Did you mean 'output'?"),
        ({}, {"mtbf": 3}, "belongs in the [axes] table"),
        ({}, {"output": {"results": ["mean_wiat"]}}, "Did you mean 'mean_wait'?"),
        ({}, {"output": {"dtype": "float16"}}, "output.dtype = 'float16'"),
        ({}, {"cluster": {"kind": "slurm", "qeue": "a"}}, "Did you mean 'queue'?"),
        ({}, {"simulation": {"runs": 3}}, "[simulation] has no effect"),
        ({"mtbf": {"start": 1, "stpo": 2, "num": 2}}, {}, "Did you mean 'stop'?"),
        ({"mtbf": {"start": 1, "stop": 2, "num": 2, "step": 1}}, {}, "num or step"),
        ({"mtbf": {"start": 1, "stop": 2, "step": -1}}, {}, "does not lead from 1 to 2"),
        ({"mtbf": {"start": 1, "stop": 1e9, "step": 1}}, {}, "the limit for an axis"),
        ({"mtbf": {"start": 5, "stop": 5, "num": 2}}, {}, "twice"),
        ({"lead_time": {"start": 0, "stop": 5, "num": 2, "scale": "log"}}, {}, "a log scale cannot reach 0"),
        ({"n_modules": {"start": 1, "stop": 2, "num": 3}}, {}, "n_modules = 1.5"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(command, axes, tables, message):
    result = command("sweep", write_study("study.toml", {"axes": ONE_DESIGN | axes, **tables}))
    assert result.exit_code == 2
    assert message in result.stderr
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


def test_dry_run_of_a_trillion_designs_writes_nothing(command):
    axes = {
        name: {"start": 1000, "stop": 9000, "num": 1000} for name in ("mtbf", "launch_interval", "lead_time")
    }
    axes |= {"n_modules": {"start": 1, "stop": 100, "step": 1}, "capacity": list(range(10, 110, 10))}
    study = write_study("study.toml", {"axes": axes})
    result = command("sweep", study, "--dry-run")
    assert re.search(r"Designs +1,000,000,000,000\n", result.stdout)
    assert all(word in result.stdout for word in ("Blocks", "files", "Size", "core-hours"))
    assert list(contents(".")) == ["study.toml"]


def test_a_cube_that_cannot_fit_is_refused(command, monkeypatch):
    monkeypatch.setattr("explorer.running.sweeps.estimate.free_bytes", lambda path: 1000)
    result = command("sweep", write_study("study.toml", grid_study(1)))
    assert result.exit_code == 1
    assert "needs about" in result.stderr
    assert not Path("study.zarr").exists()


def test_open_cube_refuses_what_it_cannot_read():
    explorer.sweep({"axes": ONE_DESIGN}, "cube.zarr")
    metadata = Path("cube.zarr/zarr.json")
    metadata.write_text(metadata.read_text().replace('"format_version": 1', '"format_version": 99'))
    for path, message in [("cube.zarr", "Upgrade"), ("nothing", "no cube at"), (".", "does not open")]:
        with pytest.raises(ValueError, match=message):
            explorer.open_cube(path)


@given(st.lists(st.integers(1, 12), max_size=4), st.sampled_from([1, 3e3, 1e5, 1e8]))
def test_chunks_cover_every_design_once(shape, cost):
    plan, covered = make_plan(dict(zip("abcd", shape, strict=False)), cost), np.zeros(shape, int)
    for index in range(plan.n_blocks):
        block = covered[(*plan.region(index).values(), ...)]
        for batch, chunks in plan.batches(index, cost):
            for place, region in chunks:
                block[(*batch.values(), ...)][(*region.values(), ...)] += 1
                assert all(
                    batch[dim].start + region[dim].start == place[dim] * plan.chunk[dim] for dim in place
                )
    assert (covered == 1).all()


@pytest.mark.parametrize("shape", [(100, 100, 50, 20, 10), (1000, 1000, 5, 5, 4), (200, 100, 100, 50, 10)])
def test_a_large_plan_has_few_files_and_thin_slices(shape):
    plan = make_plan(dict(zip("abcde", shape, strict=True)))
    pieces = sorted(math.ceil(size / plan.chunk[dim]) for dim, size in plan.sizes.items())
    assert plan.n_blocks <= 1000
    assert math.prod(pieces[:-2]) >= 50
