"""Studies that name files, and studies that are not grids."""

import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray as xr
from helpers import ROOT

import explorer
from explorer import Fleet
from explorer.errors import DataWarning, InputError
from explorer.study.loading import load_study, read_toml

EXAMPLES = ROOT / "examples"
REST = {"launch_interval": 1000, "lead_time": 2160, "fill_rate_req": 0.95}
RANGES = {"mtbf": {"start": 1e3, "stop": 1e5, "scale": "log"}, "n_modules": {"start": 1, "stop": 8}}


def values_of(study):
    return {
        name: array.values.tolist() for name, array in load_study(study).problem.space.coordinates().items()
    }


def listed(text, axes=REST, **settings):
    Path("designs.csv").write_text(text, encoding="utf-8")
    return {"designs": {"file": "designs.csv", **settings}, "axes": axes}


def sampled(**settings):
    return {"sample": {"num": 64, "ranges": RANGES} | settings, "axes": REST}


def assert_as_evaluated(cube):
    given = {name: cube[name].reset_coords(drop=True) for name in json.loads(cube.attrs["parameters"])}
    fleet = Fleet(**json.loads(cube.attrs["fleet"]))
    expected = explorer.evaluate(fleet=fleet, model=cube.attrs["model"], **given)
    assert (cube.status == 1).all()
    np.testing.assert_array_equal(cube.mean_wait, expected.mean_wait)


def test_the_example_of_a_fleet_and_a_launch_log(command):
    result = command("sweep", EXAMPLES / "fleet.toml")
    assert (result.exit_code, "Warning" in result.stderr) == (0, False)
    assert "34 launches" in result.stdout
    cube = explorer.open_cube("fleet.zarr")
    assert_as_evaluated(cube)
    assert Fleet(**json.loads(cube.attrs["fleet"])) == Fleet.read(EXAMPLES / "fleet.tle")
    found = json.loads(cube.attrs["study"])["launches"]["found"]
    assert (found["count"], found["mean_interval"]) == (34, cube.launch_interval.item())
    assert (
        cube.mean_delta_v.sel(max_delta_v=50).max() <= 100 < cube.mean_delta_v.sel(max_delta_v=np.inf).min()
    )


@pytest.mark.parametrize(
    ("name", "sizes"), [("designs", {"design": 4, "launch_interval": 3}), ("sample", {"design": 4096})]
)
def test_the_examples_of_lists(name, sizes):
    cube = explorer.sweep(EXAMPLES / f"{name}.toml")
    assert cube.sizes == sizes
    assert_as_evaluated(cube)


def test_a_study_from_a_windows_editor():
    shutil.copytree(EXAMPLES, "study/data")
    text = (EXAMPLES / "fleet.toml").read_text().replace('file = "', 'file = "data\\\\')
    Path("study/windows.toml").write_text(text, encoding="utf-16", newline="\r\n")
    assert values_of("study/windows.toml") == values_of(EXAMPLES / "fleet.toml")


def test_a_study_in_a_foreign_code_page_is_pointed_out():
    Path("a.toml").write_text('[fleet]\nnames = ["Экспресс"]', encoding="cp1251")
    with pytest.warns(DataWarning, match="Save it as UTF-8"):
        read_toml("a.toml")


def test_a_fleet_as_a_table_or_an_object():
    settings = {"longitudes": [10, "20W"], "depot_longitude": 5, "weights": [1, 2], "depot_time": "1 d"}
    axes = REST | {"mtbf": 1e4, "n_modules": 5}
    for fleet in (settings, Fleet(**settings)):
        assert load_study({"fleet": fleet, "axes": axes}).problem.fleet == Fleet(**settings)


def test_a_list_with_names_resumes_and_notices_a_changed_file(command):
    rows = "".join(f"Café {n},{5000 + n},{1 + n % 50}\n" for n in range(2000))
    axes = REST | {"lead_time": list(range(0, 2000, 40))}
    study = listed("name,mtbf,n_modules\n" + rows, axes)
    whole = explorer.sweep(study, "list.zarr").load()
    blocks = sorted(Path("list.zarr/status").glob("c*"))
    assert len(blocks) > 1
    blocks[-1].unlink()
    next(Path("list.zarr/design_name").glob("c*")).unlink()
    assert command("status", "list.zarr").exit_code == 1
    xr.testing.assert_equal(explorer.sweep(study, "list.zarr"), whole)
    assert whole.design_name.values[-1] == "Café 1999"
    with pytest.raises(InputError, match="mtbf: 2000 values along design"):
        explorer.sweep(listed("name,mtbf,n_modules\n" + rows.replace(",5007,", ",5008,"), axes), "list.zarr")


@pytest.mark.parametrize(
    "text",
    [
        "mtbf,n_modules,launch_rate,lead_time,fill_rate_req,max_delta_v\n2 yr,1200,3 /d,36,95%,none",
        "MTBF [years];Modules;Launch rate (1/d);Lead time, d;Required fill rate (%);Max Δv\n"
        "2;1.200;3;1,5;95;inf",
        "mtbf_yr,nModules,launch_rate_per_day,lead_time_days,fill_rate_req,max_delta_v_m_s\n2,1200.0,3,1.5,.95,none",
        "mtbf,n_modules,launch_rate,lead_time,fill_rate_req,max_delta_v\nyr,-,/d,d,%,m/s\n2,1200,3,1.5,95,none",
    ],
)
def test_units_in_cells_headings_or_a_row(text):
    values = values_of(listed(text, {}))
    expected = {
        "mtbf": 17532,
        "n_modules": 1200,
        "launch_interval": 8,
        "lead_time": 36,
        "fill_rate_req": 0.95,
    }
    assert {name: values[name][0] for name in expected} == expected
    assert values["max_delta_v"] == [np.inf]


@pytest.mark.parametrize(
    ("units", "row"),
    [
        ("y,count,min", "2,5,90"),
        ("FIT,n/a,s", f"{1e9 / 17532!r},5,5400"),
        ("# yr,,h", "2,5,1.5"),
        ("Months,1,Minutes", "24,5,90"),
        ("n/a,pcs,n/a", "2 yr,5,1.5"),
        (",-,-", "2 yr,5,1.5"),
        ("[-],–,(-)", "2 yr,5,1.5"),
        ("-----,---,---", "2 yr,5,1.5"),
    ],
)
def test_a_row_of_units(units, row):
    values = values_of(listed(f"mtbf,n_modules,repair_time\n{units}\n{row}"))
    assert (values["mtbf"], values["repair_time"]) == ([pytest.approx(17532)], [1.5])


def test_a_design_whose_name_is_a_unit():
    axes = REST | {"mtbf": 1e4}
    assert values_of(listed("name,n_modules\nD,1\nE,2", axes))["design_name"] == ["D", "E"]


def launches(days, axes=(), **settings):
    Path("log.csv").write_text("\n".join(["date", *(str(np.datetime64("2020-01-01") + day) for day in days)]))
    rest = {"mtbf": 1e4, "n_modules": 5, "lead_time": 0, "capacity": 3}
    return {"launches": {"file": "log.csv", **settings}, "axes": rest | dict(axes)}


def test_a_log_sets_launch_cv_only_when_asked():
    days = np.cumsum([0, *[20, 30, 40] * 7])
    with pytest.warns(DataWarning, match="more regular.*launch_cv = true"):
        released = load_study(launches(days)).problem
    assert (released.model, "launch_cv" in released.inputs) == ("paper", False)
    values = values_of(launches(days, launch_cv=True))
    assert values["launch_interval"] == 720
    assert values["launch_cv"] == pytest.approx(np.diff(days).std(ddof=1) / 30)
    assert values_of(launches(days, {"launch_cv": [0, 1]}))["launch_cv"] == [0, 1]


@pytest.mark.parametrize(
    ("days", "axes", "message"),
    [
        ([0, 5], {}, "three launches or more"),
        ([0, 5, 9], {"launch_cv": 1}, r"launch_cv is set by both \[axes\] and \[launches\]"),
        ([*range(200), 20000], {}, "at most 10. Set start"),
    ],
)
def test_a_cv_that_cannot_be_taken(days, axes, message):
    with pytest.raises(InputError, match=message):
        load_study(launches(days, axes, launch_cv=True))


def test_remarks_in_headings_and_a_westward_depot():
    values = values_of(listed("MTBF（yr）,Modules (count),Depot longitude (°W)\n1,5,31.5"))
    assert (values["mtbf"], values["n_modules"], values["depot_longitude"]) == ([8766], [5], [-31.5])


def test_a_percentage_in_a_workbook_is_not_divided_twice():
    book = openpyxl.Workbook()
    book.active.append(["MTBF", "Modules", "Required fill rate (%)"])
    book.active.append([1e4, 5, 0.95])
    book.active["C2"].number_format = "0%"
    book.save("designs.xlsx")
    study = {"designs": {"file": Path("designs.xlsx")}, "axes": {"launch_rate": 0.001, "lead_time": 0}}
    assert values_of(study)["fill_rate_req"] == [0.95]


def test_columns_in_the_users_own_words():
    text = "Life in years,modules,repair tme,Keep\n2,5,9,yes\n3,6,9,no"
    settings = {"columns": {"mtbf": "life"}, "where": {"keep": "yes"}}
    with pytest.warns(DataWarning, match=r"not used: 'repair tme' \(meant as repair_time"):
        assert values_of(listed(text, **settings))["mtbf"] == [17532]
    assert values_of(listed(text, **settings, ignore=["repair", "keep"]))["repair_time"] == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mtbf,n_modules\n1000,5\n1000,2.5", "designs.csv, line 3: n_modules = '2.5' is not a whole number"),
        ("mtbf,n_modules\n1000,5\n,5", "line 3: mtbf = ''"),
        ("mtbf (yr),n_modules\nh,-\n1000,5", "has two units"),
        ("mtbf (kg),n_modules\n1000,5", "the unit 'kg' is unknown"),
        ("mtbf (h),mtbf (yr),n_modules\n8766,1,5", "two columns for mtbf"),
        ("mtbf,n_modules,launch_rate\n1000,5,1", r"set by both \[axes\] and \[designs\]"),
        ("mtbf\n1000", "n_modules is required"),
    ],
)
def test_bad_lists(text, message):
    with pytest.raises(InputError, match=message):
        load_study(listed(text))


@pytest.mark.parametrize("method", ["sobol", "latin_hypercube"])
def test_a_sample_is_seeded_and_has_one_point_in_each_stratum(method):
    values = values_of(sampled(method=method))
    assert sorted(np.floor(32 * (np.log10(values["mtbf"]) - 3))) == list(range(64))
    assert np.bincount(values["n_modules"]).tolist() == [0] + [8] * 8
    assert values == values_of(sampled(method=method, seed=0, ranges=dict(reversed(RANGES.items()))))
    assert values != values_of(sampled(method=method, seed=1))


def test_a_sobol_sample_of_another_size_is_the_start_of_the_sequence():
    with pytest.warns(DataWarning, match="such as 64"):
        assert values_of(sampled(num=50))["mtbf"] == values_of(sampled())["mtbf"][:50]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (sampled(num=10**9), "over the limit of 8,388,608"),
        (sampled(seed=-1), "seed = -1"),
        (sampled(method="grid"), "sample.method = 'grid'"),
        (sampled(ranges={"mtfb": {}}), "Did you mean 'mtbf'"),
        (sampled(ranges={"mtbf": {"start": 1}}), "sample.ranges.mtbf.stop is required"),
        (sampled() | {"designs": {"file": "a.csv"}}, "not both"),
        (sampled() | {"launches": {"file": EXAMPLES / "launches.csv"}}, r"both \[axes\] and \[launches\]"),
        (sampled() | {"fleet": {"file": "absent.tle"}}, "Cannot read absent.tle"),
        (sampled() | {"fleet": {"file": "a.tle", "satellites": 3}}, "a file or satellites"),
        (sampled() | {"fleet": {"name": "A"}}, "fleet.name has no effect without fleet.file"),
        (sampled() | {"fleet": {"longitude": [1]}}, "Did you mean 'longitudes'"),
        (sampled() | {"costs": {"spare_prize": 1}}, "Did you mean 'spare_price'"),
    ],
)
def test_bad_studies(study, message):
    with pytest.raises(InputError, match=message):
        load_study(study)
