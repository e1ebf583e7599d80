import numpy as np
import pytest
import xarray as xr

import explorer
from explorer.analysis.decisions import knees

SUPPLY = {"n_modules": 50, "launch_interval": 1213.4, "lead_time": 2160}
FILL_RATES = [0.8, 0.85, 0.9, 0.95, 0.99, 0.995, 0.999]


def capacity_at_knee(curve):
    """Find the point furthest from the chord, with both axes scaled to the unit square."""
    ok = curve.status.values == 1
    capacity, wait = curve.capacity.values[ok], curve.mean_wait.values[ok]
    x, y = ((values - values.min()) / np.ptp(values) for values in (capacity, wait))
    return capacity[np.argmax(1 - x - y)]


@pytest.mark.parametrize("depot", [{"fill_rate_req": FILL_RATES[::-1]}, {"capacity": range(0, 150, 3)}])
@pytest.mark.parametrize("lazy", [False, True])
def test_the_knee_is_furthest_below_the_chord(depot, lazy):
    cube = explorer.evaluate(mtbf=[20000, 10000, 4000], **SUPPLY, **depot)
    found = explorer.knee(cube.chunk(2) if lazy else cube)
    assert found.found.all()
    assert not found.chunks
    for mtbf in cube.mtbf.values:
        curve, chosen = cube.sel(mtbf=mtbf), found.sel(mtbf=mtbf)
        assert chosen.capacity == capacity_at_knee(curve)
        assert chosen.mean_wait == curve.sel({name: chosen[name].item() for name in depot}).mean_wait
        assert explorer.knee(curve).capacity == chosen.capacity


@pytest.mark.parametrize(
    "waits",
    [[4, 3, 2, 1], [5, 5, 5, 5], [9, 8, 6, 1], [9, np.nan, np.nan, 1], [np.nan] * 4, [0.4, 0.3, 0.2, 0.1]],
)
def test_a_curve_that_never_dips_below_its_chord_has_no_knee(waits):
    found = explorer.knee(xr.Dataset({"mean_wait": ("capacity", waits)}, {"capacity": [1, 2, 3, 4]}))
    assert not found.found
    assert found.capacity == -1
    assert np.isnan(found.mean_wait)


def test_a_list_gives_the_knees_of_the_same_grid():
    cube = explorer.evaluate(mtbf=[20000, 4000], **SUPPLY, fill_rate_req=FILL_RATES)
    designs = cube.stack(design=["fill_rate_req", "mtbf"]).reset_index("design").drop_isel(design=2)
    found = explorer.knee(designs.chunk(5))
    assert found.mtbf.dims == ("scenario",)
    np.testing.assert_array_equal(found.mtbf, cube.mtbf)
    np.testing.assert_array_equal(found.capacity, explorer.knee(cube).capacity)
    with pytest.raises(ValueError, match="no three designs"):
        explorer.knee(designs.isel(design=[0, 1]))


def test_many_scenarios_stay_lazy(monkeypatch):
    cube = explorer.evaluate(mtbf=[20000, 4000], **SUPPLY, fill_rate_req=FILL_RATES)
    monkeypatch.setattr(knees, "_MOST_LOADED", 1)
    found = explorer.knee(cube.chunk(1))
    assert found.capacity.chunks
    xr.testing.assert_identical(found.compute(), explorer.knee(cube))


def test_a_cube_without_curves_is_refused():
    with pytest.raises(ValueError, match="sweep fill_rate_req or capacity"):
        explorer.knee(explorer.evaluate(mtbf=[20000, 4000], **SUPPLY, fill_rate_req=0.9))
