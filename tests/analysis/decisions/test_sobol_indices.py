import numpy as np
import pytest
import xarray as xr

import explorer
from explorer.analysis.out_of_core import boxes


def test_the_ishigami_function_has_its_known_indices():
    a, b, points = 7, 0.1, 160
    midpoints = (np.arange(points) + 0.5) / points * 2 * np.pi - np.pi
    x1, x2, x3 = (xr.DataArray(midpoints, {name: midpoints}, name) for name in ("x1", "x2", "x3"))
    cube = (np.sin(x1) + a * np.sin(x2) ** 2 + b * x3**4 * np.sin(x1)).to_dataset(name="y")
    v1, v2, v13 = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    indices = explorer.sensitivity(cube, "y")
    assert indices.parameter.values.tolist() == ["x1", "x2", "x3"]
    # The midpoint rule's error, which falls with the square of the step, sets the tolerance.
    np.testing.assert_allclose(indices.first_order, np.array([v1, v2, 0]) / (v1 + v2 + v13), atol=3e-4)
    np.testing.assert_allclose(indices.total, np.array([v1 + v13, v2, v13]) / (v1 + v2 + v13), atol=3e-4)


@pytest.mark.parametrize(("chunk", "box"), [(None, 7), (2, 30), (3, 1), (4, 10**6)])
def test_indices_equal_their_definition_in_any_chunks(chunk, box, monkeypatch):
    monkeypatch.setattr(boxes, "BOX_CELLS", box)
    noise = xr.DataArray(np.random.default_rng(0).integers(0, 99, (3, 7, 1, 5)), dims=list("abcd"))
    cube = (noise + 1e12).to_dataset(name="y")  # an offset that a plain sum of squares would not survive
    indices = explorer.sensitivity(cube.chunk(chunk) if chunk else cube, "y")
    for dim in noise.dims:
        first_order = noise.mean(set(noise.dims) - {dim}).var() / noise.var()
        total = noise.var(dim).mean() / noise.var()
        found = indices.sel(parameter=dim)
        np.testing.assert_allclose([found.first_order, found.total], [first_order, total], atol=1e-12)


@pytest.fixture(scope="module")
def grid():
    return explorer.evaluate(
        mtbf=[20000, 4000], n_modules=50, launch_rate=["7 /yr", "9 /yr"], lead_time=2160, fill_rate_req=0.9
    )


def test_an_axis_that_a_result_ignores_explains_none_of_it(grid):
    indices = explorer.sensitivity(grid, "mean_wait_no_stockout")
    assert indices.total.to_series().to_dict() == pytest.approx({"mtbf": 1, "launch_rate": 0})


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda cube: cube.stack(design=cube.dims).reset_index("design"), "list of designs"),
        (lambda cube: cube.assign_coords(lead_time=("mtbf", [1, 2])), "list of designs"),
        (lambda cube: cube.where(cube.mtbf > 5000), r"2 of 4 designs \(50%\) are not ok"),
        (lambda cube: cube.assign(status=cube.status * 2), "4 of 4 designs"),
        (lambda cube: cube.assign(status=cube.status * (cube.mtbf > 5000)), "unfinished: 2 of 4"),
        (lambda cube: cube.assign(mean_wait=cube.mean_wait * np.inf), "no finite mean_wait"),
        (lambda cube: cube.assign(mean_wait=cube.mean_wait * 0 + 0.1), "same in every design"),
        (lambda cube: cube.isel(mtbf=0, launch_rate=0), "single design"),
    ],
)
def test_meaningless_indices_are_refused_with_the_reason(grid, spoil, reason):
    with pytest.raises(ValueError, match=reason):
        explorer.sensitivity(spoil(grid), "mean_wait")
