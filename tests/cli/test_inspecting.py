"""`inspect`, and the totals that a sweep prints."""

import json
from pathlib import Path

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::explorer.errors.DataWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {
    "fleet": "name,longitude,launch date,mass\nA,10,2020-01-01,3\nB,-75.2,2021-03-04,4\nC,,2022-03-04,5",
    "launches": "date,success,pad longitude\n2024-01-01,True,-80\n2024-02-01,False,-80\n2024-04-01,True,-80",
    "modules": "Part,Qty,MTBF (yr),Lead time,Date\nwheel,4,10,3,2024-01-01\npump,2,2.5,4,2024-02-02",
    "designs": "Name,MTBF (yr),Modules,Lead time (d)\nLean,2,40,60\nLarge,3,90,60",
    "study": "fleet.satellites = 3\n[axes]\nmtbf = [1e4, 2e4]\nn_modules = 9\n"
    "launch_interval = 900\nlead_time = 0\ncapacity = 3",
}
PER_SATELLITE = "Part,Qty (per satellite),MTBF (h)\nwheel,4,400000\npump,2,100000"


@pytest.fixture
def inspected(command):
    def inspect(text, *flags):
        Path("file.txt").write_text(text, encoding="utf-8")
        result = command("inspect", "file.txt", "--json", *flags)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return inspect


@pytest.mark.parametrize(
    ("kind", "totals"),
    [
        ("fleet", {"satellites": 2, "depot_longitude": 10}),
        ("launches", {"launches": 3, "mean_interval": 91 * 12, "failures": 1}),
        ("modules", {"types": 2, "modules": 6, "pooled_mtbf": 5 * 8766}),
        ("designs", {"designs": 2}),
        ("study", {"designs": 2}),
    ],
)
def test_the_content_tells_the_kind(inspected, kind, totals):
    found = inspected(FILES[kind])
    assert found["kind"] == kind
    assert {key: found["totals"][key] for key in totals} == pytest.approx(totals)


def test_columns_and_what_was_left_out(inspected):
    found = inspected(FILES["fleet"])
    assert ("longitude", "longitude") in [(item["heading"], item["meaning"]) for item in found["columns"]]
    assert any("without a longitude" in item["why"] for item in found["left_out"])
    assert found["rows"] == [{"name": "A", "longitude": 10}, {"name": "B", "longitude": -75.2}]


def test_the_text_leads_with_the_result_and_fits(command, monkeypatch):
    monkeypatch.setattr("explorer.cli.wrapping._WIDEST", 60)
    Path("parts.csv").write_text(FILES["modules"].replace("wheel", "a very long wheel \x1b[2J" * 9))
    text = command("inspect", "parts.csv").stdout
    assert text.startswith("parts.csv is a module table of 2 types and 6 modules")
    assert max(map(len, text.splitlines())) <= 60
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (FILES["fleet"].replace("-75.2", "999"), [], "line 3: longitude = '999'"),
        (FILES["fleet"].replace("-75.2", "999"), [], "skip_invalid is --skip-invalid"),
        (FILES["modules"].replace(",4,10", ",-4,10"), [], "line 2"),
        (FILES["study"] + "\nlead_time =", [], "not valid TOML"),
        (FILES["study"], ["--sheet", "A"], "--sheet has no effect"),
        (FILES["fleet"], ["--kind", "fleet", "--vehicle", "A"], "--vehicle has no effect"),
        (FILES["fleet"], ["--kind", "flet"], "Did you mean 'fleet'"),
        ("a,b\n1,2", [], "give --kind"),
        ("a,b\n1,2", ["--kind", "fleet"], "--longitude-column HEADING"),
    ],
)
def test_a_refusal_is_that_of_the_files_own_kind(command, text, flags, message):
    Path("file.txt").write_text(text)
    result = command("inspect", "file.txt", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_flags_settle_a_file_and_its_kind(inspected):
    flags = ["--column", "name=a", "--column", "count=b", "--column", "mtbf=c", "--unit", "mtbf=yr"]
    found = inspected("a,b,c\nwheel,4,2\npump,1,2\ngyro,2,2", *flags, "--exclude", "a=pump")
    assert (found["totals"]["modules"], found["totals"]["pooled_mtbf"]) == (6, 2 * 8766)


def test_counts_per_satellite(inspected):
    Path("fleet.csv").write_text(FILES["fleet"])
    assert inspected(PER_SATELLITE, "--satellites", 56)["totals"]["modules"] == 336
    assert inspected(PER_SATELLITE, "--fleet", "fleet.csv")["totals"]["modules"] == 12
    alone = inspected(PER_SATELLITE)
    assert alone["totals"]["modules"] == 60
    assert any("paper's" in notice and "--satellites" in notice for notice in alone["notices"])


@pytest.mark.parametrize("example", ["fleet.tle", "launches.csv", "designs.csv", "fleet.toml", "stock.toml"])
def test_the_examples(command, example):
    assert command("inspect", EXAMPLES / example).exit_code == 0


def test_a_dry_run_begins_with_the_totals_of_what_is_given(command):
    Path("log.csv").write_text(FILES["launches"])
    Path("study.toml").write_text(
        FILES["study"].replace("launch_interval = 900\n", "") + "\n[launches]\nfile = 'log.csv'"
    )
    text = command("sweep", "study.toml", "--dry-run").stdout
    fleet, log, after, *_ = text.replace("\n  ", " ").splitlines()
    assert fleet == "The fleet has 3 satellites, with the depot at 0.00°E."
    assert log.startswith("The launch log has 3 launches")
    assert "1 lost" in log
    assert after.startswith("This is a dry run")


def test_a_sweep_prints_the_totals_first(command):
    Path("study.toml").write_text(FILES["study"])
    text = command("sweep", "study.toml", "--workers", 1).stdout
    assert text.startswith("The fleet has 3 satellites")
    assert "\nstudy.zarr is complete: 2 designs." in text


def test_planes_are_shown(inspected):
    found = inspected("name,longitude,inclination\nA,10,0\nB,20,3.5", "--planes")
    assert found["totals"]["planes"] == {"max_inclination": 3.5, "nodes": False}
    assert [row["inclination"] for row in found["rows"]] == [0, 3.5]
    listed = "fleet = { longitudes = [1, 2], inclinations = [0, 2], nodes = [0, 70] }"
    study = inspected(FILES["study"].replace("fleet.satellites = 3", listed))
    assert study["totals"]["fleet"]["planes"] == {"max_inclination": 2, "nodes": True}


def test_a_study_shows_values_as_they_were_typed(command):
    Path("a.toml").write_text(
        'model = "refined"\n[axes]\nmtbf = ["4 yr", "12.5 yr"]\nmax_delta_v = [150, "none"]\n'
        "launch_failure = [0.01, 0.016666666666]\n"
        "n_modules = 9\nlaunch_interval = 900\nlead_time = 0\ncapacity = 3"
    )
    text = " ".join(command("inspect", "a.toml").stdout.split())
    for row in ("mtbf 2 4 yr 12.5 yr", "max_delta_v 2 150 m/s no limit", "launch_failure 2 1% 1.7%"):
        assert row in text


def test_a_study_shows_its_options(inspected):
    options = '\n[options.servicer]\nold = {}\nnew = { thrust = 0.5, servicer_mass = "2 t", spare_price = 3 }'
    found = inspected(FILES["study"] + options)
    alternatives = found["totals"]["options"]["servicer"]
    assert alternatives["new"] == {"thrust": 0.5, "servicer_mass": 2000, "spare_price": 3}
    assert list(alternatives["old"]) == ["thrust"]
    assert found["rows"][-1]["least"] == 2000
