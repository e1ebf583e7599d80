"""Warnings that stay with a cube."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import explorer
from explorer.cli import COMMANDS, application
from explorer.errors import DataWarning
from tests.helpers import ONE_DESIGN, contents

AXES = ONE_DESIGN | {"fill_rate_req": [0.9, 0.95, 0.99]}
UNPAID = r"^fleet\.csv has 1 satellite inclined.*5,679 m/s at worst"


@pytest.fixture
def fleet():
    Path("fleet.csv").write_text("name,longitude,i (deg)\nA,10,0\n<b>B,118,55\n")
    with pytest.warns(DataWarning):
        return explorer.Fleet.read(Path("fleet.csv").absolute())


def test_answers_repeat_it_after_costs_a_selection_and_a_copy(fleet):
    cube = explorer.sweep({"axes": AXES, "fleet": fleet}, "cube.zarr")
    explorer.add_costs(cube, {"spare_price": 1e6}).isel(fill_rate_req=[0, 1]).to_zarr(
        "copy", consolidated=False
    )
    for designs in (explorer.open_cube("copy"), explorer.evaluate(fleet=fleet, **AXES)):
        with pytest.warns(DataWarning, match=UNPAID):
            explorer.best(designs, "capacity")
        with pytest.warns(DataWarning, match=UNPAID):
            explorer.pareto(designs, ["capacity", "mean_wait"])
    with pytest.warns(DataWarning, match=UNPAID):
        explorer.write_report(cube, "report.html", samples=0)
    assert "no plane change: &lt;b&gt;B" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("always::explorer.errors.DataWarning")
def test_the_command_repeats_it_beside_its_json(fleet):
    explorer.sweep({"axes": AXES, "fleet": fleet}, "cube.zarr")
    result = CliRunner().invoke(application(*COMMANDS), ["best", "cube.zarr", "--json"])
    assert json.loads(result.stdout)["feasible"]
    assert result.stderr.count("Warning: fleet.csv has 1 satellite inclined") == 1


def test_a_cube_without_it_is_the_same_cube_and_gains_it_when_resumed(fleet):
    plain = {"axes": AXES, "fleet": explorer.Fleet(fleet.longitudes, names=fleet.names)}
    assert "caveats" not in explorer.sweep(plain, "cube.zarr").attrs
    before = contents("cube.zarr")
    assert "caveats" in explorer.sweep(plain | {"fleet": fleet}, "cube.zarr").attrs
    assert contents("cube.zarr") == before
    for study in (plain | {"fleet": fleet}, plain):
        Path("cube.zarr/status/c.0").unlink()
        explorer.sweep(study, "cube.zarr")
        assert json.loads(explorer.open_cube("cube.zarr").attrs["caveats"]) == list(fleet.caveats)


def test_the_files_of_a_study_leave_theirs(fleet):
    days = "".join(f"2024-01-{day:02},{day != 5}\n" for day in range(1, 21))
    Path("log.csv").write_text("date,success\n" + days)
    axes = {name: value for name, value in AXES.items() if name != "launch_interval"}
    with pytest.warns(DataWarning):
        explorer.sweep(
            {"axes": axes, "fleet": {"file": "fleet.csv"}, "launches": {"file": "log.csv"}}, "cube"
        )
    kept = explorer.open_cube("cube").attrs["caveats"]
    assert all(text in kept for text in ("no plane change", "1 of its 20 launches", "exponential"))
