"""Module types from a study, a file or a DataFrame."""

import io
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xarray as xr
from helpers import flags

import explorer
from explorer.errors import DataWarning, InputError
from explorer.study.loading import load_study
from explorer.study.modules import given_modules
from explorer.vocabulary.modules import checked_modules

TYPES = [
    {"name": "007", "count": 40, "mtbf": 20000, "repair_time": 3, "mass": 28, "price": 4e5, "capacity": 9},
    {"name": "7", "count": 1200, "mtbf": 1e6, "mass": 0.5, "price": 1.25e6, "capacity": 0},
]
EXPECTED = checked_modules(TYPES)
HEADER = "name,count,mtbf,repair_time,mass,price,capacity\n"
CLEAN = HEADER + "007,40,20000,3,28,400000,9\n7,1200,1e6,,0.5,1250000,0\n"
SUPPLY = {"launch_interval": 1000, "lead_time": 500}
QUICK = {"runs": 2, "horizon": 20000, "warmup": 0}


def saved(text):
    Path("types.csv").write_text(text, encoding="utf-8")
    return "types.csv"


def in_study(modules):
    return load_study({"modules": modules, "axes": SUPPLY}).problem.modules


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        HEADER + '007,40,50000 FIT,180 min,28 kg,$400k,9\n7,"1,200",1 000 FIT,n/a,500 g,"$1,250,000",0',
        "Spares list\n\nComponent;Qty;MTBF (FIT);MTTR [min];Unit mass, g;Unit cost (FY24 k€);Stock\n"
        "007;40;50.000;180;28.000;400;9\n7;1.200;1.000;-;500;1.250,0;0",
        "Module,Quantity,FIT,repair_time_h,mass_kg,Price $M,Spares\n"
        "007,40,50000,3,28,0.4,9\n7,1200,1000,,.5,1.25,0",
        HEADER.replace("mtbf", "Failure rate") + ",pcs,1/h,h,t,kUSD,\n007,40,5e-5,3,.028,400,9\n"
        "7,1200,1e-6,,.0005,1250,0",
        CLEAN.replace("mtbf", "λ (per 10⁶ h)").replace("20000", "50").replace("1e6", "1"),
        CLEAN.replace("mtbf", "Failure rate").replace("20000", "50 FPMH").replace("1e6", "1000 FIT"),
        json.dumps({"types": TYPES}),
    ],
)
def test_a_table_as_people_write_it(text):
    assert given_modules(saved(text)) == EXPECTED


def test_a_workbook_keeps_the_zeros_that_it_shows():
    book = openpyxl.Workbook()
    for row in [
        HEADER.strip().split(","),
        [7, 40, 20000, 3, 28, 4e5, 9],
        [7, 1200, 1e6, None, 0.5, 1.25e6, 0],
    ]:
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save("types.xlsx")
    assert given_modules(Path("types.xlsx")) == EXPECTED


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(TYPES),
        pd.DataFrame(TYPES).convert_dtypes(),
        pd.DataFrame(TYPES).set_index("name"),
        pd.DataFrame(TYPES).set_index("name").rename_axis(None),
        pd.DataFrame(TYPES, index=[5, 3]).assign(repair_time=pd.to_timedelta(["3h", None])),
        pd.DataFrame(TYPES).assign(mtbf=[5e4, 1e3]).rename(columns={"mtbf": "MTBF (FIT)"}),
        pd.read_csv(io.StringIO(CLEAN.replace(HEADER, HEADER + ",,h,h,kg,,\n")), dtype=str),
    ],
)
def test_a_data_frame(frame):
    assert given_modules(frame) == in_study(frame) == EXPECTED
    json.dumps(load_study({"modules": frame, "axes": SUPPLY}).record, allow_nan=False)


def test_a_study_lists_its_types_or_names_a_file_beside_it():
    Path("study").mkdir()
    Path(saved(CLEAN)).rename("study/types.csv")
    rows = ["".join(f"{key} = {value!r}\n" for key, value in row.items()) for row in TYPES]
    for table in [
        '[modules]\nfile = "types.csv"',
        *("".join(f"[[{name}]]\n{row}" for row in rows) for name in ("modules", "modules.types")),
    ]:
        Path("study/a.toml").write_text(f"[axes]\nlaunch_interval = 1000\nlead_time = 500\n{table}")
        problem = load_study("study/a.toml").problem
        assert (problem.modules, problem.model) == (EXPECTED, "refined")
        assert problem.space.get("n_modules").values == 1240


def test_a_studys_settings():
    file = saved("Gerät,Anzahl,Life in years,Weight lb,Stock,Bus\nA,2,1,100,1,x\nB,3,2,1,1,y\nC,2.5,2,1,1,x")
    columns = {"name": "Gerät", "count": "Anzahl", "mtbf": "life"}
    table = {"file": file, "columns": columns, "where": {"bus": "x"}, "ignore": "bus", "size_by": "mass"}
    with pytest.warns(DataWarning, match="1 invalid row.*line 4"):
        found = in_study(table | {"skip_invalid": True})
    only = {"name": "A", "count": 2, "mtbf": 8766, "mass": 45.359237, "capacity": 1}
    assert found == checked_modules([only], "mass")


def test_a_misspelt_heading_is_reported():
    with pytest.warns(DataWarning, match="'repair tme' .meant as repair_time"):
        given_modules(saved(CLEAN.replace("repair_time", "repair tme")))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",1,100,,1,1,1", "the name is empty"),
        ("C,2.5,100,,1,1,1", "count = '2.5' is not a whole number"),
        ("C,1,,,1,1,1", "the mtbf of 'C' is missing"),
        ("C,1,TBD,,1,1,1", "the mtbf of 'C' is missing"),
        ("C,1,0 FIT,,1,1,1", "mtbf = '0 FIT' is not a number from"),
        ("C,1,100,,1,1,", "'C' has no capacity, but other types have"),
    ],
)
def test_a_bad_row(row, message):
    with pytest.raises(InputError, match=f"types.csv, line 5: {message}"):
        given_modules(saved(f"{CLEAN}\n{row}"))
    with pytest.raises(InputError, match=f"modules, row 3: {message}"):
        given_modules(pd.read_csv("types.csv", dtype=str))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,count\nA,1", r"no column for each type's mtbf.*a study's \[modules\]"),
        ("count,mtbf\n1,1", "no column for each type's name"),
        ("name,count,Failure rate\nA,1,50", "needs the unit of a rate"),
        ("name,count,Failure rate (h)\nA,1,50", "needs the unit of a rate"),
        ("name,count,mtbf,price\nA,1,50,$5\nB,1,50,5 kEUR", "line 3: .* second currency"),
        ("name,count,mtbf\n" + "A,1,1\n" * 1001, "1,001 types; the limit is 1,000"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_table(text, message):
    with pytest.raises(InputError, match=message):
        given_modules(saved(text))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "a file or a list of types"),
        ({"file": "a.csv", "types": TYPES}, "not both"),
        ({"types": TYPES, "sheet": "A"}, "modules.sheet has no effect"),
        ({"type": TYPES}, "Did you mean 'types'"),
        ({"types": TYPES * 2}, "modules, row 3: the name '007' is repeated"),
    ],
)
def test_a_bad_study(table, message):
    with pytest.raises(InputError, match=message):
        in_study(table)


def test_calls_and_commands_take_a_file(command):
    design = SUPPLY | QUICK | {"lead_time": [0, 500]}
    expected = explorer.simulate(modules=TYPES, **design)
    xr.testing.assert_equal(explorer.simulate(modules=saved(CLEAN), **design), expected)
    words = ["simulate", "--modules", "types.csv", "--lead-time", 0, *flags(SUPPLY | QUICK)]
    records = json.loads(command(*words, "--json").stdout)
    assert [record["module_type"] for record in records] == [["007", "7"]] * 2
    assert [record["type_mean_wait"] for record in records] == expected.type_mean_wait.values.tolist()
    rows = [line.split()[:3] for line in command(*words, "--all").stdout.splitlines()[-4:]]
    assert rows == [[lead, *stock] for lead in ("0", "500") for stock in (["007", "9"], ["7", "0"])]


def test_evaluate_reads_the_file_too(command):
    with pytest.raises(InputError, match="line 4: the name is empty"):
        explorer.evaluate(modules=saved(CLEAN + ",1,1"), **SUPPLY)
    result = command("evaluate", "--modules", "types.csv", *flags(SUPPLY))
    assert (result.exit_code, "types.csv, line 4" in result.stderr) == (2, True)
