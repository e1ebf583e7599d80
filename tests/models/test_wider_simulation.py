import numpy as np
import pytest
import xarray as xr
from helpers import PAPER_CASE, reference
from scipy import stats

import explorer
from explorer.models.simulation.designs import sizing
from explorer.vocabulary.modules import as_modules
from explorer.vocabulary.problem import Problem
from explorer.vocabulary.space import build_space

FIGURES = ("mean_wait", "fill_rate", "on_time", "order_rate", "mean_delta_v", "utilization")
BY_TYPE = {"count": "n_modules", "mtbf": "mtbf", "repair_time": "repair_time", "capacity": "capacity"}
QUICK = {"runs": 8, "horizon": 1e5, "warmup": 1e4}
RATED = {"mtbf": 1e4, **PAPER_CASE, "capacity": 31}
SUPPLY = {"launch_interval": 1213.4, "lead_time": 2160}
WHEEL = {"name": "wheel", "count": 40, "mtbf": 2e4, "capacity": 12}
BATTERY = {"name": "battery", "count": 10, "mtbf": 5e3, "repair_time": 9, "capacity": 6}
INSTANT = {"repair_time": 0, "fleet": explorer.Fleet(satellites=1)}


def arguments(row):
    """A row of the wide table, as `simulate` takes it."""
    given = row["n_modules":"capacity"].to_dict()
    if given.pop("fleet", None):
        given["servicer_mass"] = 3000
    if " " not in str(row.capacity):
        return given
    columns = zip(*(given.pop(column).split() for column in BY_TYPE.values()), strict=True)
    types = [
        {"name": f"type {index}", **dict(zip(BY_TYPE, values, strict=True))}
        for index, values in enumerate(columns)
    ]
    return given | {"modules": types}


def wide_scores(row, **settings):
    """The z-score of each figure. The table has six digits, which counts where its error is smaller."""
    runs = explorer.simulate(**arguments(row), **settings)
    errors = {
        name: np.linalg.norm([runs[f"{name}_se"], row[f"{name}_se"], 3e-6 * row[name]]) for name in FIGURES
    }
    return {name: (runs[name].item() - row[name]) / errors[name] for name in FIGURES}


def test_another_simulator_in_every_family():
    scores = [wide_scores(row, runs=24) for _, row in reference("wide")[::20].iterrows()]
    assert np.abs([list(row.values()) for row in scores]).max() < 4


def test_another_simulator_on_flight():
    rows = reference("flight").query("fleet == 'paper'")[::10]
    scores = [wide_scores(row, runs=24) for _, row in rows.iterrows()]
    assert np.abs([list(row.values()) for row in scores]).max() < 4


@pytest.mark.parametrize("launch_cv", [0, 0.3, 1, 2, 10])
@pytest.mark.parametrize("mtbf", [1e5, 1e12])
def test_a_rare_failure_waits_out_the_rest_of_an_interval(launch_cv, mtbf):
    """Its mean is (1 + cv²)/2 intervals, however many opportunities pass unused."""
    runs = explorer.simulate(
        mtbf=mtbf, n_modules=1, launch_interval=0.1, lead_time=0, capacity=0, launch_cv=launch_cv, **INSTANT,
        horizon=300 * mtbf, warmup=0,
    )  # fmt: skip
    assert abs(runs.mean_wait - 0.1 * (1 + launch_cv**2) / 2) < 3.5 * runs.mean_wait_se


@pytest.mark.parametrize("launch_cv", [0, 0.5, 2])
def test_a_schedule_has_no_phase_at_the_start(launch_cv):
    """Under a launch limit that is always reached, even a short first window has its share of launches."""
    runs = explorer.simulate(
        mtbf=0.01, n_modules=100, launch_interval=100, lead_time=0, capacity=0, launch_cv=launch_cv,
        launch_limit=1, **INSTANT, runs=2000, horizon=30, warmup=0,
    )  # fmt: skip
    assert abs(runs.order_rate - 1 / 100) < 3.5 * runs.order_rate_se


@pytest.mark.parametrize("batch", [5, 3000])
def test_a_fixed_order_quantity_has_its_textbook_fill_rate(batch):
    """Under (s, Q), the units unordered are uniform below Q, and those in flight Poisson."""
    capacity, design = (
        batch,
        {"mtbf": 1e9, "n_modules": 10**6, "launch_interval": 0.01, "lead_time": 1e3 * batch / 2},
    )
    runs = explorer.simulate(
        **design, capacity=capacity, min_order=batch, launch_limit=batch, **INSTANT, runs=16
    )
    exact = stats.poisson(batch / 2).cdf(capacity - 1 - np.arange(batch)).mean()
    assert abs(runs.fill_rate - exact) < 3.5 * runs.fill_rate_se
    assert abs(runs.order_rate - runs.demand_rate / batch) < 3.5 * runs.order_rate_se


def test_a_tour_of_one_satellite_shares_one_round_trip():
    fleet = explorer.Fleet([40.0], depot_longitude=0, depot_time=7)
    design = {
        "mtbf": 1e5,
        "n_modules": 10,
        "launch_interval": 1,
        "lead_time": 0,
        "capacity": 99,
        "fleet": fleet,
    }
    runs = explorer.simulate(**design, spares_per_trip=[1, 4], max_delta_v=300, runs=8)
    np.testing.assert_allclose(runs.mean_delta_v[1], runs.mean_delta_v[0] / 4, rtol=1e-3)
    travel = runs.utilization / runs.demand_rate - 4
    np.testing.assert_allclose(travel[1], travel[0] / 4, rtol=1e-3)


def test_defaults_and_a_deadline_leave_the_numbers_as_they_are():
    plain = explorer.simulate(**RATED, **QUICK)
    wider = explorer.simulate(
        **RATED, **QUICK, launch_cv=1, min_order=1, spares_per_trip=1, deadline=[0, 100, None]
    )
    assert all((wider[name] == plain[name]).all() for name in plain.data_vars)
    assert 0 == wider.on_time[0] < wider.on_time[1] < wider.on_time[2] == 1
    assert not {"on_time", "order_rate"} & set(plain.data_vars)


def test_one_type_gives_the_results_of_no_table():
    axes = {"mtbf": [7e3, 2e4], "n_modules": [40, 55], "launch_cv": [0.5, 1], **SUPPLY, **QUICK}
    plain, typed = explorer.simulate(**axes, capacity=12), explorer.simulate(**axes, modules=[WHEEL])
    assert all((typed[name] == plain[name]).all() for name in plain.data_vars)
    np.testing.assert_allclose(typed.type_mean_wait.sel(module_type="wheel"), plain.mean_wait)


def test_types_add_up_to_the_whole():
    runs = explorer.simulate(modules=[WHEEL, BATTERY], **SUPPLY, runs=16)
    assert runs.type_capacity.to_series().to_dict() == {"wheel": 12, "battery": 6}
    assert (runs.capacity, runs.n_modules, runs.mtbf.item()) == (18, 50, pytest.approx(12500))
    shares = runs.type_demand_rate / runs.demand_rate
    for name in ("fill_rate", "mean_wait"):
        np.testing.assert_allclose((shares * runs[f"type_{name}"]).sum(), runs[name])
    np.testing.assert_allclose(
        runs.type_demand_rate * (runs.type_mean_wait + np.array([2e4, 5e3])), [40, 10], rtol=0.01
    )


def test_a_type_without_modules_never_fails():
    runs = explorer.simulate(modules=[WHEEL, BATTERY], n_modules=1, **SUPPLY, **QUICK)
    battery = runs.sel(module_type="battery")
    assert (battery.status, battery.type_demand_rate, battery.type_mean_wait.isnull()) == (1, 0, True)


@pytest.mark.parametrize(
    ("design", "most"),
    [
        (RATED, 31 + 50),
        (RATED | {"launch_limit": 2, "launch_cv": 0}, 31 + 50),
        (RATED | {"ordering": "stock", "spares_per_trip": 5, "servicers": 3}, 31),
        (SUPPLY | {"modules": [WHEEL, BATTERY]}, 18 + 50),
        (SUPPLY | {"modules": [WHEEL, BATTERY], "ordering": "stock"}, 18),
        (SUPPLY | {"modules": [WHEEL, BATTERY], "n_modules": 1}, 12 + 1),
    ],
)
def test_a_least_order_that_is_never_reached_gets_a_status(design, most):
    runs = explorer.simulate(**design, min_order=[most, most + 1, 10**9], runs=2)
    assert runs.status.values.tolist() == [1, 2, 2]
    assert runs.mean_wait.notnull().values.tolist() == [True, False, False]


def test_a_type_that_is_never_reordered_gets_a_status():
    assert (
        explorer.simulate(modules=[WHEEL, BATTERY | {"capacity": 0}], **SUPPLY, ordering="stock").status == 2
    )


def test_a_design_does_not_depend_on_its_neighbours():
    axes = {"spares_per_trip": [1, 3], "max_delta_v": [200, 900], "min_order": [1, 4]}
    grid = explorer.simulate(**RATED, **axes, **QUICK)
    last = {name: values[-1] for name, values in axes.items()}
    xr.testing.assert_equal(grid.sel(last), explorer.simulate(**RATED, **last, **QUICK))


@pytest.mark.parametrize(
    ("given", "types", "expected"),
    [
        (RATED | {"servicers": 2}, None, None),
        (RATED | {"capacity": None, "fill_rate_req": 0.9}, None, "paper"),
        (RATED | {"capacity": None, "fill_rate_req": 0.9, "servicers": 2}, None, "refined"),
        (SUPPLY, [WHEEL], None),
        (SUPPLY | {"capacity": 9}, [WHEEL | {"capacity": None}], "refined"),
    ],
)
def test_a_stock_is_sized_by_a_model_that_knows_the_design(given, types, expected):
    modules = as_modules(types)
    sizer = sizing(Problem("simulation", build_space(given, modules), explorer.Fleet(), modules=modules))
    assert (sizer and sizer[1].model) == expected
