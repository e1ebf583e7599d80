"""A cube of every released format must open for good. Never regenerate the files in tests/cubes."""

import tarfile

import numpy as np
import pytest
from helpers import ROOT

import explorer
from explorer.cube.attributes import FORMAT_VERSION


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_cube_opens_whole(version, command):
    with tarfile.open(ROOT / "tests" / "cubes" / f"format-{version}.tar.gz") as archive:
        archive.extractall("cube.zarr", filter="data")
    cube = explorer.open_cube("cube.zarr").load()
    assert cube.capacity.values.tolist() == [[12, 17, 31], [48, 72, 134]]
    assert cube.mean_wait.sel(mtbf=4000, fill_rate_req=0.95) == pytest.approx(148.0566272276091)
    assert all(np.isfinite(values).all() for values in cube.variables.values())
    assert command("status", "cube.zarr", "--check").exit_code == 0
