"""Whatever a study can say about reading a file, a command and a call can too."""

import json
from pathlib import Path

import pandas as pd
import pytest

import explorer
from explorer.cli.file_flags import FileFlags
from explorer.errors import DataWarning
from explorer.study.loading import load_study
from explorer.study.schema import FILE_TABLES

SUPPLY = {"lead_time": 100, "fill_rate_req": 0.9}
FLAGS = ["--lead-time", 100, "--fill-rate-req", 0.9]
PLAIN = ["--mtbf", 1e4, "--n-modules", 20, *FLAGS]
COLUMNS = {"name": "Was", "count": "Wieviel", "mtbf": "Dauer"}
INLINE = {
    "file",
    "types",
    "longitudes",
    "inclinations",
    "nodes",
    "outbound",
    "inbound",
    "delta_v",
    "names",
    "weights",
}


@pytest.fixture(autouse=True)
def _files(_in_a_scratch_directory):
    Path("parts.csv").write_text("Was,Wieviel,Dauer\nwheel,4,2\npump,2,1\nold,1,1")
    Path("each.csv").write_text("Part,Qty (per satellite),MTBF (h)\nwheel,4,400000\npump,2,100000")
    Path("fleet.csv").write_text("name,wo\nSAT A,10.0\nSAT B,0\nSAT C,50\nOTHER,90")
    Path("log.csv").write_text("wann\n01/02/2024\n03/02/2024\n11/02/2024\n01/01/2025")


@pytest.mark.parametrize("table", FILE_TABLES)
def test_every_key_that_is_not_data_has_a_flag(table):
    assert set(FileFlags(table, prefixed=True).keys) == set(FILE_TABLES[table].model_fields) - INLINE


@pytest.mark.filterwarnings("ignore")
def test_a_command_answers_as_a_study_does(command):
    study = {
        "axes": SUPPLY,
        "modules": {
            "file": "parts.csv",
            "columns": COLUMNS,
            "units": {"mtbf": "yr"},
            "exclude": {"Was": "old"},
        },
        "fleet": {"file": "fleet.csv", "longitude_column": "wo", "name": "SAT", "exclude": {"wo": 0}},
        "launches": {
            "file": "log.csv",
            "date_column": "wann",
            "day_first": True,
            "end": 2024,
            "launch_cv": True,
        },
    }
    flags = """--modules parts.csv --modules-column name=Was --modules-column count=Wieviel
        --modules-column mtbf=Dauer --modules-unit mtbf=yr --modules-exclude Was=old
        --fleet fleet.csv --fleet-longitude-column wo --fleet-name SAT --fleet-exclude wo=0
        --launches log.csv --launches-date-column wann --launches-day-first --launches-end 2024
        --launches-launch-cv"""
    answer = json.loads(command("evaluate", *flags.split(), *FLAGS, "--json").stdout)
    problem = load_study(study).problem
    assert problem.fleet.longitudes.tolist() == [10, 50]
    assert (answer["launch_interval"], answer["n_modules"]) == (120, 6)
    cube = explorer.evaluate(
        modules=study["modules"],
        fleet=problem.fleet,
        launch_interval=120,
        launch_cv=answer["launch_cv"],
        **SUPPLY,
    )
    assert (answer["mtbf"], answer["mean_wait"]) == (cube.mtbf.item(), cube.mean_wait.item())
    assert answer["launch_cv"] == problem.space.parameters["launch_cv"].values


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--modules parts.csv", "--modules-column"),
        ("--fleet fleet.csv", "longitude_column is --fleet-longitude-column HEADING"),
        (
            "--fleet fleet.csv --fleet-longitude-column wo --fleet-where wo=SAT",
            "write --fleet-where name=SAT",
        ),
        ("--launches log.csv --launches-date-column wann", "day_first is --launches-day-first"),
        ("--modules-sheet A", "--modules-sheet has no effect without --modules"),
        ("--size-by mass", "--size-by has no effect without --modules"),
        ("--fleet-name A", "--fleet-name has no effect without --fleet"),
        ("--modules parts.csv --modules-column count", "Write KEY=HEADING"),
        ("--modules parts.csv --modules-unit mtbf=h --modules-unit mtbf=d", "gives mtbf twice"),
        ("--launches log.csv --launches-date-column wann --launches-month-first --launch-rate 1", "not both"),
    ],
)
@pytest.mark.parametrize("name", ["evaluate", "simulate"])
def test_a_refusal_names_the_flag(command, name, flags, message):
    result = command(name, *flags.split(), *PLAIN)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_refusal_gives_a_caller_a_way_that_works():
    with pytest.raises(ValueError, match=r"""modules=\{"file": 'parts.csv', "columns": ...\}"""):
        explorer.evaluate(modules="parts.csv", launch_interval=900, **SUPPLY)
    for source in ({"file": Path("parts.csv")}, {"types": pd.read_csv("parts.csv")}):
        modules = {**source, "columns": COLUMNS, "units": {"mtbf": "yr"}}
        assert explorer.evaluate(modules=modules, launch_interval=900, **SUPPLY).n_modules == 7


@pytest.mark.filterwarnings("ignore::explorer.errors.DataWarning")
def test_counts_per_satellite_take_the_fleet_in_use(command):
    axes = SUPPLY | {"launch_interval": 900}
    assert explorer.evaluate(modules="each.csv", fleet=explorer.Fleet(satellites=56), **axes).n_modules == 336
    study = load_study({"axes": axes, "modules": "each.csv", "fleet": {"satellites": 56}})
    assert study.problem.modules.count.tolist() == [224, 112]
    flags = ["--modules", "each.csv", "--fleet-satellites", 56, "--launch-interval", 900, *FLAGS, "--json"]
    assert json.loads(command("evaluate", *flags).stdout)["n_modules"] == 336
    with pytest.warns(DataWarning, match="the paper's"):
        assert explorer.evaluate(modules="each.csv", **axes).n_modules == 60


@pytest.mark.filterwarnings("ignore::explorer.errors.DataWarning")
def test_a_study_keeps_the_caveats_of_its_files():
    Path("tilted.csv").write_text("name,longitude,inclination\nA,10,0\nB,50,55")
    Path("log.csv").write_text("date,success\n2024-01-01,True\n2024-02-01,False\n2024-09-01,True")
    fleet, axes = explorer.Fleet.read("tilted.csv"), SUPPLY | {"mtbf": 1e4, "n_modules": 9}
    caveats = load_study({"axes": axes, "fleet": fleet, "launches": {"file": "log.csv"}}).problem.all_caveats
    assert "inclined" in caveats[0]
    assert "as deliveries" in caveats[1]
