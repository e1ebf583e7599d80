import numpy as np
import pytest
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

import explorer


@pytest.fixture(scope="module")
def cube():
    cube = explorer.evaluate(
        mtbf=[20000, 4000, 10000],
        n_modules=50,
        launch_interval=[720, 1213.4],
        lead_time=2160,
        capacity=[2, 20, 40, 60, 80, 120],
        max_delta_v=[200, "none"],
    )
    cube.mtbf.attrs["scale"] = "log"
    return cube


@pytest.fixture
def ax():
    ax = Figure().subplots()
    yield ax
    ax.figure.draw_without_rendering()


def test_the_wait_is_drawn_with_its_knee_and_its_floor(cube, ax):
    one = cube.isel(mtbf=1, launch_interval=0, max_delta_v=1)
    assert explorer.plot_wait(one, ax=ax) is ax
    curve, knee, floor = ax.lines
    np.testing.assert_array_equal(curve.get_ydata(), one.mean_wait[one.status == 1])
    assert knee.get_xdata() == explorer.knee(one).capacity.item()
    assert floor.get_ydata()[0] == one.mean_wait_no_stockout
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Depot capacity", "Mean wait for a repair (h)")


def test_the_heat_map_follows_the_scale_and_hides_designs_that_are_not_ok(cube, ax):
    plane = cube.isel(launch_interval=0, max_delta_v=0)
    assert explorer.plot_heatmap(plane, "mean_wait", y="mtbf", ax=ax) is ax
    mesh, contours = ax.collections
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), plane.mean_wait.sortby("mtbf"))
    assert mesh.get_array().mask.any()
    assert isinstance(contours, ContourSet)
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "MTBF of one module (h)")


def test_a_heat_map_takes_a_reciprocal_and_an_axis_without_limit(cube, ax):
    plane = cube.isel(mtbf=0, capacity=-1)
    explorer.plot_heatmap(plane, "mean_wait_no_stockout", x="launch_rate", ax=ax)
    assert ax.get_xlabel() == "Launch rate (1/h)"
    assert [text.get_text() for text in ax.get_yticklabels()] == ["200", "no limit"]


def test_each_scenario_gets_its_front(cube, ax):
    front = explorer.pareto(cube, ["capacity", "mean_wait"], by="mtbf")
    explorer.plot_pareto(front, ax=ax)
    assert len(ax.lines) == 3
    np.testing.assert_array_equal(np.concatenate([line.get_ydata() for line in ax.lines]), front.mean_wait)


def test_a_third_objective_is_a_colour(cube, ax):
    front = explorer.pareto(cube, ["capacity", "mean_wait"], "launch_interval")
    explorer.plot_pareto(front, ax=ax)
    np.testing.assert_array_equal(ax.collections[0].get_array(), front.launch_interval)


def test_the_bars_are_the_indices(cube, ax):
    indices = explorer.sensitivity(cube.sel(capacity=[80, 120]), "mean_wait")
    explorer.plot_sensitivity(indices, ax=ax)
    np.testing.assert_array_equal(ax.containers[0].datavalues, np.sort(indices.total))
    assert ax.get_yticklabels()[-1].get_text() == cube[indices.total.idxmax().item()].long_name


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        ("plot_wait", "12 curves are too many"),
        ("plot_heatmap", "needs two axes"),
        ("plot_pareto", "what explorer.pareto returns"),
        ("plot_sensitivity", "what explorer.sensitivity returns"),
    ],
)
def test_what_cannot_be_plotted_is_refused(cube, plot, message):
    with pytest.raises(ValueError, match=message):
        getattr(explorer, plot)(cube)


def test_an_objective_without_limit_keeps_its_designs_on_the_plot(cube, ax):
    front = explorer.pareto(cube, ["max_delta_v", "mean_wait"])
    explorer.plot_pareto(front, ax=ax)
    assert ax.lines[0].get_xdata().tolist() == [0, 1]
    assert [text.get_text() for text in ax.get_xticklabels()] == ["200", "no limit"]
