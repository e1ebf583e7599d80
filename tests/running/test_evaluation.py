import datetime
import json
import re

import numpy as np
import pytest
import xarray as xr
from helpers import ONE_DESIGN, flags

import explorer


def evaluate(**changes):
    return explorer.evaluate(**ONE_DESIGN | changes)


def test_lists_become_dimensions_in_the_order_of_the_table():
    cube = evaluate(repair_time=[4, 8], fill_rate_req=[0.9, 0.95], launch_interval=[900], mtbf=[2e4, 1e4])
    assert cube.mean_wait.dims == ("mtbf", "launch_interval", "fill_rate_req", "repair_time")
    assert cube.mean_wait_no_stockout.dims == ("mtbf", "repair_time")
    assert cube.launch_rate.dims == ("launch_interval",)
    assert cube.n_modules.dims == ()
    assert cube.mtbf.values.tolist() == [2e4, 1e4]
    assert (cube.capacity.dtype.kind, cube.status.dtype) == ("i", np.uint8)
    assert all({"units", "long_name"} <= set(cube[name].attrs) for name in cube.variables)


def test_a_fixed_capacity_is_a_coordinate():
    cube = evaluate(fill_rate_req=None, capacity=[20, 30])
    assert "capacity" in cube.indexes
    assert "fill_rate_req" not in cube.variables


def test_data_arrays_broadcast_by_their_own_dimensions():
    names = {"design": ["low", "high"]}
    cube = evaluate(
        mtbf=xr.DataArray([4000, 2e4], names), n_modules=xr.DataArray([50, 20], names), lead_time=[0, 9]
    )
    assert dict(cube.sizes) == {"design": 2, "lead_time": 2}
    assert (
        cube.mean_wait.sel(design="high", lead_time=9)
        == evaluate(mtbf=2e4, n_modules=20, lead_time=9).mean_wait
    )


def test_a_cubes_own_arrays_can_be_passed_back():
    sized = evaluate(mtbf=[4000, 2e4])
    rated = evaluate(mtbf=sized.mtbf, fill_rate_req=None, capacity=sized.capacity)
    np.testing.assert_allclose(rated.mean_wait, sized.mean_wait, rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("lead_time", "90 d", 2160),
        ("lead_time", "90days", 2160),
        ("lead_time", "2160", 2160),
        ("lead_time", datetime.timedelta(days=90), 2160),
        ("lead_time", np.timedelta64(90, "D"), 2160),
        ("lead_time", xr.DataArray(90, attrs={"units": "d"}), 2160),
        ("mtbf", "2.5 years", 21915),
        ("launch_rate", "7 /yr", 7 / 8766),
        ("launch_rate", "7 per year", 7 / 8766),
        ("fill_rate_req", "95%", 0.95),
        ("fill_rate_req", np.float32(0.95), 0.95),
        ("n_modules", 50.0, 50),
        ("max_delta_v", "0.2 km/s", 200),
    ],
)
def test_spellings(name, given, meant):
    alone = {"launch_interval": None} if name == "launch_rate" else {}
    assert evaluate(**{name: given}, **alone)[name] == meant


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mtbf": -5}, "mtbf = -5 is not allowed. Give a number from 0.01"),
        ({"lead_time": [1, np.nan]}, "lead_time = nan"),
        ({"lead_time": np.inf}, "lead_time = inf"),
        ({"fill_rate_req": 1}, "fill_rate_req = 1 is not allowed. Give a number above 0 and below 1"),
        ({"fill_rate_req": 95}, "fill_rate_req = 95"),
        ({"n_modules": 2.5}, "n_modules = 2.5 is not allowed. Give a whole number"),
        ({"n_modules": 10**400}, "n_modules = 1000"),
        ({"n_modules": [10, True]}, "n_modules = True"),
        ({"lead_time": "3 parsecs"}, "the unit 'parsecs' is unknown"),
        ({"lead_time": "1,500 d"}, "lead_time = '1,500 d'"),
        ({"lead_time": "7 /yr"}, "the unit '/yr' is unknown"),
        ({"mtfb": 1}, "Did you mean 'mtbf'?"),
        ({"mtbf": []}, "mtbf is empty"),
        ({"mtbf": None}, "mtbf is required"),
        ({"mtbf": [[1, 2]]}, "mtbf has 2 dimensions"),
        ({"mtbf": range(1, 10**9)}, "the limit for an axis"),
        ({"lead_time": [24, "1 d"]}, "lead_time has the value 24 twice"),
        ({"launch_rate": 0.001}, "launch_rate or launch_interval, not both"),
        ({"capacity": 3}, "fill_rate_req or capacity, not both"),
        ({"model": "refind"}, "Did you mean 'refined'?"),
        ({"servicers": 2, "model": "paper"}, "'paper' has no parameter servicers"),
        ({"deadline": 100, "model": "paper"}, "or leave the model out"),
        ({"launch_cv": -1}, "launch_cv = -1 is not allowed"),
        ({"size_by": "mass"}, "size_by has no effect without modules"),
        ({"spares_per_trip": [1, 2], "modules": [{"name": "a", "count": 5, "mtbf": 1e4}]}, "with modules"),
        (
            {"spares_per_trip": 2, "fleet": explorer.Fleet(outbound=[1], inbound=[1])},
            "spares_per_trip above 1",
        ),
        ({"fleet": "geo.tle"}, "explorer.Fleet.read"),
        (
            {"mtbf": xr.DataArray([1, 2], dims="a"), "lead_time": xr.DataArray([1], dims="a")},
            "1 values along 'a'",
        ),
        ({"mtbf": xr.DataArray([1], {"a": [0]}), "lead_time": xr.DataArray([1], {"a": [1]})}, "Align them"),
        (dict.fromkeys(["mtbf", "n_modules", "lead_time"], np.arange(1, 10001)), "explorer.sweep"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        evaluate(**changes)


def test_command_prints_one_design(command):
    result = command("evaluate", *flags(ONE_DESIGN), "--json")
    assert json.loads(result.stdout)["mean_wait"] == evaluate().mean_wait
    assert command("evaluate", *flags(ONE_DESIGN)).stdout.startswith("With 31 spares")
    assert re.search(r"^capacity +31$", command("evaluate", *flags(ONE_DESIGN), "--all").stdout, re.MULTILINE)


def test_command_prints_a_grid(command):
    result = command("evaluate", *flags(ONE_DESIGN), "--mtbf", "20000 h", "--json")
    assert [design["capacity"] for design in json.loads(result.stdout)] == [31, 17]


def test_command_refuses_bad_input(command):
    result = command("evaluate", *flags(ONE_DESIGN | {"fill_rate_req": 95}))
    assert (result.exit_code, result.stdout) == (2, "")
    assert "fill_rate_req = '95'" in result.stderr
