"""A cube of every released format must open for good. Never regenerate the files in tests/cubes."""

import errno
import json
import tarfile
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, ROOT, contents

import explorer
from explorer.cube.attributes import FORMAT_VERSION
from explorer.cube.storage.layout import Layout, Stored
from explorer.plan import make_plan
from explorer.vocabulary.quantities import PARAMETERS


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_cube_opens_whole(version, command):
    with tarfile.open(ROOT / "tests" / "cubes" / f"format-{version}.tar.gz") as archive:
        archive.extractall("cube.zarr", filter="data")
    cube = explorer.open_cube("cube.zarr").load()
    assert cube.capacity.values.tolist() == [[12, 17, 31], [48, 72, 134]]
    assert cube.mean_wait.sel(mtbf=4000, fill_rate_req=0.95) == pytest.approx(148.0566272276091)
    assert all(np.isfinite(values).all() for values in cube.variables.values())
    assert command("status", "cube.zarr", "--check").exit_code == 0


# Two releases called themselves 0.1.0. The second is named for its commit.
RELEASES = {
    **dict.fromkeys(["paper", "refined", "simulation"], "0.1.0"),
    **dict.fromkeys(["tours", "types", "files"], "0.1.0-c704610"),
}
pytestmark = pytest.mark.filterwarnings("ignore:launches.csv.*more regular")


@pytest.fixture(params=RELEASES)
def released(request):
    """The name of a study, its cube and the cube's values, as a release wrote and read them."""
    with tarfile.open(ROOT / "tests" / "cubes" / f"release-{RELEASES[request.param]}.tar.gz") as archive:
        archive.extractall(".", filter="data")
    return request.param


def assert_as_released(cube, name):
    values = json.loads(Path(f"{name}.json").read_text())
    assert set(cube.variables) == set(values)
    for key, expected in values.items():
        assert list(cube[key].dims) == expected["dims"]
        np.testing.assert_array_equal(cube[key], expected["values"])


def sweep_with_notice(name):
    with warnings.catch_warnings(record=True, action="always") as notices:
        cube = explorer.sweep(f"{name}.toml")
    assert any("older or other code" in str(notice.message) for notice in notices)
    return cube


def test_a_released_cube_is_returned_as_it_is(released):
    before = contents(".")
    assert_as_released(explorer.open_cube(f"{released}.zarr"), released)
    assert_as_released(sweep_with_notice(released), released)
    assert contents(".") == before


def test_a_released_cube_is_analysed_with_its_own_fleet(released):
    cube = explorer.open_cube(f"{released}.zarr").load()
    priced = explorer.add_costs(cube, ROOT / "examples/costs.toml", servicer_per_year=1)
    winner = explorer.best(priced, minimize="total_cost")
    assert winner.feasible
    if released != "simulation":
        assert explorer.verify(winner).worst_error < 0.2


def test_a_cube_tells_which_release_made_it(released):
    old, new = explorer.open_cube(f"{released}.zarr"), explorer.sweep({"axes": ONE_DESIGN}, "new.zarr")
    versions = [json.loads(cube.attrs["package_versions"])["oos-explorer"] for cube in (old, new)]
    current = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert versions == ["0.1.0", current]
    assert current != "0.1.0"


def test_a_released_cube_is_saved_in_either_format(released):
    cube = explorer.open_cube(f"{released}.zarr")
    cube.to_netcdf("copy.nc")
    with warnings.catch_warnings(action="ignore"):  # zarr's, about types of text
        cube.to_zarr("copy.zarr", consolidated=False)
    assert_as_released(xr.load_dataset("copy.nc"), released)
    assert_as_released(explorer.open_cube("copy.zarr"), released)


def test_also_by_a_release_with_other_results_parameters_and_blocks(released, monkeypatch):
    monkeypatch.setitem(PARAMETERS, "min_order", replace(PARAMETERS["min_order"], default=1))
    monkeypatch.setattr("explorer.cube.identity.code_hash", lambda problem: "edited")
    monkeypatch.setattr("explorer.cube.preparing.code_hash", lambda problem: "edited")
    later = Layout(make_plan({"design": 1}), (Stored("order_rate", (), stored_dtype(released)),))
    monkeypatch.setattr("explorer.running.sweeps.driver.lay_out", lambda study: later)
    assert_as_released(sweep_with_notice(released), released)


def stored_dtype(name):
    return "float32" if name == "refined" else "float64"


def test_a_released_cube_has_its_coordinates_mended_but_not_its_results(released):
    next(Path(f"{released}.zarr/lead_time").glob("c*")).unlink()
    assert_as_released(sweep_with_notice(released), released)
    next(Path(f"{released}.zarr/mean_wait").glob("c*")).unlink()
    before = contents(".")
    with pytest.raises(ValueError, match=r"Finish it with the oos-explorer that began it .*--overwrite"):
        explorer.sweep(f"{released}.toml")
    assert contents(".") == before


def test_a_released_cube_is_not_returned_for_another_study(released):
    study = Path(f"{released}.toml")
    study.write_text(study.read_text().replace("n_modules = 50", "n_modules = 51"))
    with pytest.raises(ValueError, match="n_modules: 50 in the cube, 51 now"):
        explorer.sweep(study)


def test_a_finished_cube_needs_neither_leave_to_write_nor_its_cluster(monkeypatch):
    study = {"axes": ONE_DESIGN}
    expected = explorer.sweep(study, "cube.zarr").load()

    def refuse(*_):  # permissions would not stop root
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("explorer.cube.storage.lock._acquire", refuse)
    cluster = {"kind": "lsf", "cores": 1, "memory": "1 GB"}
    xr.testing.assert_identical(explorer.sweep(study | {"cluster": cluster}, "cube.zarr"), expected)
    priced = explorer.sweep(study | {"costs": {"capacity_per_year": 2}}, "cube.zarr")
    assert explorer.add_costs(priced).total_cost == 2 * expected.capacity
