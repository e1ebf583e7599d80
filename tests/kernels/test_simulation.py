import json

import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, PAPER_CASE, SUPPLY, flags, listed, reference
from scipy import special, stats

import explorer
from kernels.simulation.containers import pick

ENDLESS_DEPOT = {"launch_interval": 1, "lead_time": 0, "capacity": 1000}
QUICK = {"runs": 8, "horizon": 1e5, "warmup": 1e4}


def scores(runs, name, expected, their_error=0.0):
    return np.asarray(
        (runs[name] - np.asarray(expected)) / np.hypot(runs[f"{name}_se"], np.asarray(their_error))
    )


def exponential_trips(mean):
    """10,000 targets at the means of as many equally likely slices of an exponential time."""
    above = np.linspace(1, 0, 10001)
    times = -np.diff(above - special.xlogy(above, above)) * 10000 * mean
    return explorer.Fleet(outbound=times, inbound=np.zeros(10000))


def test_the_papers_simulated_waits():
    table = reference("case_study").rename(columns={"capacity": "ours", "printed_capacity": "capacity"})
    runs = explorer.simulate(
        **listed(table, "mtbf", "capacity"), **PAPER_CASE, ordering="stock", runs=500, horizon=2e5, warmup=0
    )
    assert np.abs(scores(runs, "mean_wait", table.printed_simulated_wait, runs.mean_wait_se)).max() < 3.5


def test_another_simulator():
    table = reference("simulated").query("fill_rate < 0.98")[::4]
    runs = explorer.simulate(**listed(table, *SUPPLY, "capacity"), runs=32)
    for name in ("mean_wait", "fill_rate"):
        assert np.abs(scores(runs, name, table[name], table[f"{name}_se"])).max() < 3.5


@pytest.mark.parametrize(("servicers", "mtbf", "exact"), [(1, 1e4, 65.9488789473), (2, 4000, 54.8682559899)])
def test_exponential_service_against_the_exact_markov_chain(servicers, mtbf, exact):
    runs = explorer.simulate(
        mtbf=mtbf,
        n_modules=50,
        **ENDLESS_DEPOT,
        repair_time=0,
        servicers=servicers,
        fleet=exponential_trips(50),
    )
    assert abs(scores(runs, "mean_wait", exact)) < 3.5
    assert runs.utilization.item() == pytest.approx(50 / (mtbf + exact) * 50 / servicers, rel=0.01)
    assert runs.availability.item() == pytest.approx(mtbf / (mtbf + exact), rel=1e-4)


@pytest.mark.parametrize(
    ("n_modules", "service", "servicers", "down", "wait"),
    [
        (22, 0.2, 1, 12.0040, 2.2018 + 0.2),  # Taha, Operations Research, the machine-servicing example
        (22, 0.2, 2, 4.3677, 0.2954 + 0.2),
        (22, 0.2, 3, 2.4660, 0.0525 + 0.2),
        (22, 0.2, 4, 2.1001, 0.0111 + 0.2),
        (3, 0.25, 2, 0.33516, 0.25154),  # the exact chain of the LINE solver
    ],
)
def test_several_servicers_against_published_values(n_modules, service, servicers, down, wait):
    fleet = exponential_trips(service)
    runs = explorer.simulate(
        mtbf=2, n_modules=n_modules, **ENDLESS_DEPOT, repair_time=0, servicers=servicers, fleet=fleet, runs=32
    )
    assert abs(scores(runs, "mean_wait", wait)) < 3.5
    assert (runs.demand_rate * runs.mean_wait).item() == pytest.approx(down, rel=0.01)


def test_percentiles_of_one_module():
    runs = explorer.simulate(
        mtbf=1e12, n_modules=1, **ENDLESS_DEPOT, repair_time=0, fleet=exponential_trips(50)
    )
    for percent in (50, 95, 99):
        assert runs[f"wait_p{percent}"].item() == pytest.approx(
            stats.expon(scale=50).ppf(percent / 100), rel=0.01
        )


def test_intervals_cover_a_known_value():
    """With one module, instant trips and no lead time, a stockout needs C failures before a launch."""
    intervals, mtbf, capacity = np.linspace(1000, 3000, 400), 1000, 2
    runs = explorer.simulate(
        mtbf=mtbf, n_modules=1, launch_interval=intervals, lead_time=0, capacity=capacity, repair_time=0,
        fleet=explorer.Fleet(satellites=1), horizon=5e5,
    )  # fmt: skip
    rise = intervals / (intervals + mtbf)
    missed = rise ** (capacity + 1) / sum(rise**count for count in range(1, capacity + 2))
    for name, exact in (("fill_rate", 1 - missed), ("mean_wait", missed * intervals)):
        assert 0.92 < np.mean(np.abs(scores(runs, name, exact)) < 1.96) < 0.98


def test_repairs_beyond_the_horizon_still_count():
    runs = explorer.simulate(
        mtbf=10, n_modules=1, launch_interval=0.01, lead_time=5000, capacity=0,
        fleet=explorer.Fleet(satellites=1), runs=20, horizon=100, warmup=0,
    )  # fmt: skip
    assert runs.mean_wait.item() == pytest.approx(5004, abs=0.1)


def test_a_launch_limit_caps_the_demand():
    runs = explorer.simulate(mtbf=1000, **PAPER_CASE, capacity=10, launch_limit=[2, 1000, None], runs=16)
    assert runs.demand_rate[0].item() == pytest.approx(2 / 1213.4, rel=0.01)
    assert abs(scores(runs.isel(launch_limit=1), "mean_wait", runs.mean_wait[2], runs.mean_wait_se[2])) < 3.5


def test_what_cannot_be_simulated_gets_a_status():
    assert explorer.simulate(mtbf=1e4, **PAPER_CASE, capacity=0, ordering="stock").status == 2
    assert explorer.simulate(**ONE_DESIGN, horizon=1e17).status == 3
    assert explorer.simulate(**ONE_DESIGN, horizon=0.01, warmup=0, runs=2).status == 3


def test_a_seed_fixes_the_results_in_any_block(command):
    design = {"mtbf": 1e4, **PAPER_CASE, "capacity": 31}
    axes = design | {"mtbf": [5000, 1e4, 2e4], "servicers": [1, 2], "max_delta_v": [200, 900]}
    cube = explorer.sweep(
        {"model": "simulation", "axes": axes, "simulation": QUICK | {"seed": 5}}, "cube.zarr"
    )
    xr.testing.assert_equal(cube, explorer.simulate(**axes, **QUICK, seed=5))
    alone = design | {"servicers": 2, "max_delta_v": 900}
    printed = json.loads(command("simulate", *flags(alone | QUICK), "--seed", 5, "--json").stdout)
    assert printed["mean_wait"] == cube.mean_wait.sel(mtbf=1e4, servicers=2, max_delta_v=900)
    assert explorer.simulate(**alone, **QUICK, seed=6).mean_wait != printed["mean_wait"]


def test_a_seed_keeps_its_released_numbers():
    runs = explorer.simulate(**ONE_DESIGN, max_delta_v=900, **QUICK, seed=5)
    assert runs.capacity == explorer.evaluate(**ONE_DESIGN, max_delta_v=900).capacity
    assert runs.mean_wait.item() == pytest.approx(110.30303084256641, rel=1e-12)


@pytest.mark.parametrize("setting", [{"runs": 0}, {"seed": -1}, {"ordering": "fifo"}, {"warmup": "soon"}])
def test_bad_settings(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        explorer.simulate(**ONE_DESIGN, **setting)


def test_verify_finds_where_the_model_is_worst(command):
    axes = {
        "mtbf": 5e4,
        "n_modules": 100,
        "launch_interval": 240,
        "lead_time": [100, 8000],
        "capacity": [0, 21],
    }
    cube = explorer.sweep({"axes": axes}, "cube.zarr")
    check = explorer.verify(cube)
    assert check.lead_time.values.tolist() == [8000, 100]  # capacity 0 is outside the model
    assert check.wait_error[0] > 0.3
    assert abs(check.wait_error[1]) < 3.5 * check.wait_error_se[1] + 0.001
    assert check.worst_error == check.wait_error[0]
    printed = json.loads(command("verify", "cube.zarr", "--sel", "lead_time=8000", "--json").stdout)
    assert printed["worst_error"] == check.worst_error
    assert "worst" in command("verify", "cube.zarr", "--samples", 1).stdout


def test_verify_uses_the_cubes_fleet_and_takes_lists_and_points():
    fleet = explorer.Fleet(outbound=[300.0], inbound=[1.0])
    designs = listed({"mtbf": [3e4, 4e4, 5e4]}, "mtbf")
    cube = explorer.evaluate(**ONE_DESIGN | designs | {"fill_rate_req": 0.999}, fleet=fleet, model="refined")
    for selection, count in ((cube, 2), (cube.isel(design=0), 1)):
        check = explorer.verify(selection, samples=2)
        assert (check.sizes["design"], check.worst_error < 0.02) == (count, True)


def test_verify_refuses_what_it_cannot_check():
    with pytest.raises(ValueError, match="simulation already"):
        explorer.verify(explorer.simulate(**ONE_DESIGN, **QUICK))
    with pytest.raises(ValueError, match="nothing to verify"):
        explorer.verify(explorer.evaluate(mtbf=[1e4], **PAPER_CASE, capacity=0))


@pytest.mark.parametrize("weights", [[1], [1] * 10, [5, 1, 1, 3], [0, 1, 0, 0, 2, 0]])
def test_a_draw_picks_the_satellite_whose_share_holds_it(weights):
    cumulative = np.cumsum(weights) / sum(weights)
    edges = np.concatenate([cumulative, np.nextafter(cumulative, 0), np.linspace(0, 1, 41)])
    draws, in_python = edges[edges < 1], getattr(pick, "py_func", pick)
    assert [in_python(cumulative, draw) for draw in draws] == list(cumulative.searchsorted(draws, "right"))
