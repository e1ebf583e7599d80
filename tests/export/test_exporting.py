"""`oos-explorer export`."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyarrow import parquet

import explorer
from explorer.export import exporting as export
from explorer.export import formats as export_formats

NAMES = ["=1+1", "-2", "@home", 'Café, "two"']
ONE = {"mtbf": 2e4, "n_modules": 50, "launch_interval": 1000, "lead_time": 0, "fill_rate_req": 0.9}
GRID = ONE | {
    "mtbf": {"start": 1000, "stop": 40000, "step": 1000},
    "n_modules": list(range(1, 31)),
    "launch_interval": ["30 d", "60 d"],
    "lead_time": list(range(0, 2000, 100)),
}


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cubes")
    pd.DataFrame({"name": NAMES, "mtbf": [1e3, 2e3, 2e3, 4e3]}).to_csv(folder / "list.csv", index=False)
    axes = {name: value for name, value in ONE.items() if name != "mtbf"} | {"max_delta_v": [100, "none"]}
    studies = {
        "grid": {"axes": GRID, "output": {"results": ["capacity", "mean_wait", "mean_wait_no_stockout"]}},
        "list": {"designs": {"file": folder / "list.csv"}, "axes": axes, "output": {"dtype": "float32"}},
        "one": {"axes": ONE},
    }
    for name, study in studies.items():
        explorer.sweep(study, folder / name)
    return folder


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(export, "PIECE_DESIGNS", 1000)


def printed(command, *words):
    result = command("export", *words)
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.BytesIO(result.stdout_bytes), engine="pyarrow")


@pytest.mark.parametrize("name", ["grid", "list", "one"])
def test_netcdf_holds_the_cube(command, cubes, name):
    assert command("export", cubes / name, "--out", "cube.nc").stderr == ""
    cube, exported = explorer.open_cube(cubes / name), xr.load_dataset("cube.nc")
    xr.testing.assert_equal(exported, cube)
    assert exported.mean_wait.attrs == cube.mean_wait.attrs
    assert (exported.attrs["fleet"], exported.capacity.dtype) == (cube.attrs["fleet"], np.int32)


@pytest.mark.parametrize("out", ["grid.csv", "grid.PARQUET"])
def test_a_table_has_each_design_once_with_every_digit(command, cubes, out):
    assert command("export", cubes / "grid", "--out", out).stdout == f"Wrote 48,000 designs to {out}.\n"
    table = pd.read_csv(out, engine="pyarrow") if "csv" in out else pd.read_parquet(out)
    cube = explorer.open_cube(cubes / "grid")
    dims = list(cube.status.dims)
    expected = cube.to_dataframe(dims).reset_index()
    table = table.sort_values(dims, ignore_index=True)
    pd.testing.assert_frame_equal(table, expected, check_like=True, check_dtype=False, check_exact=True)


def test_parquet_is_written_in_pieces_and_keeps_units(command, cubes):
    command("export", cubes / "grid", "--out", "grid.parquet")
    file = parquet.ParquetFile("grid.parquet")
    assert file.num_row_groups > 1
    assert file.schema_arrow.field("mean_wait").metadata[b"units"] == b"h"
    assert file.schema_arrow.metadata[b"model"] == b"paper"


def test_names_stay_text(command, cubes):
    for out in ("names.csv", "names.parquet"):
        command("export", cubes / "list", "--sel", "max_delta_v=none", "--out", out)
    assert pd.read_csv("names.csv").design_name.tolist() == ["'=1+1", "'-2", "'@home", NAMES[3]]
    assert Path("names.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert pd.read_parquet("names.parquet").design_name.tolist() == NAMES


def test_selections_in_a_grid(command, cubes):
    selections = [
        "mtbf=2000,9000",
        "mtbf=4.5 yr..",
        "n_modules=..2",
        "launch_rate=12.175 /yr",
        "lead_time=100",
    ]
    flags = [word for selection in [*selections, "fill_rate_req=90%"] for word in ("--sel", selection)]
    table = printed(command, cubes / "grid", *flags, "--result", "mean_wait")
    chosen = {"mtbf": [2000, 9000, 40000], "n_modules": [1, 2], "launch_interval": 720, "lead_time": 100}
    assert (
        table.mean_wait.tolist()
        == explorer.open_cube(cubes / "grid").mean_wait.sel(chosen).values.ravel().tolist()
    )
    assert list(table)[-2:] == ["mean_wait", "status"]
    assert "capacity" not in table


@pytest.mark.parametrize(
    ("selection", "designs"),
    [("mtbf=2000", {1, 2}), (f"design_name={NAMES[3]}", {3}), ("design=..1", {0, 1})],
)
def test_selections_in_a_list(command, cubes, selection, designs):
    assert set(printed(command, cubes / "list", "--sel", selection).design) == designs


def test_a_single_design_is_one_row(command, cubes):
    assert printed(command, cubes / "one").mean_wait.tolist() == [explorer.evaluate(**ONE).mean_wait.item()]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--sel", "mtbf"], "Write it like"),
        (["--sel", "mtfb=1"], "Did you mean 'mtbf'"),
        (["--sel", "mtbf=1500"], "no mtbf of '1500'. It has 1000.0, 2000.0"),
        (["--sel", "mtbf=soon"], "not a number"),
        (["--sel", "mtbf=1000", "--sel", "design=3"], "No design has all of"),
        (["--result", "wait"], "Unknown result"),
        (["--out", "cube.xlsx"], "names no format"),
        (["--out", "absent/cube.csv"], "directory that exists"),
    ],
)
def test_bad_requests(command, cubes, words, message):
    result = command("export", cubes / "list", *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_nothing_is_replaced_unasked_and_no_input_ever(command, cubes):
    Path("mine.csv").write_text("mine")
    before = (cubes / "list.csv").read_bytes()
    assert command("export", cubes / "list", "--out", "mine.csv").exit_code == 2
    assert Path("mine.csv").read_text() == "mine"
    assert command("export", cubes / "list", "--out", "mine.csv", "--overwrite").exit_code == 0
    for out in (cubes / "list.csv", cubes / "list" / "inside.csv"):
        assert command("export", cubes / "list", "--out", out, "--overwrite").exit_code == 2
    assert (cubes / "list.csv").read_bytes() == before


def test_a_failure_leaves_the_old_file_and_no_litter(command, cubes, monkeypatch):
    def fail(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(export_formats, "_columns", fail)
    Path("old.csv").write_text("old")
    assert command("export", cubes / "one", "--out", "old.csv", "--overwrite").exit_code == 1
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"old.csv": "old"}


def test_an_incomplete_cube_is_pointed_out(cubes):
    shutil.copytree(cubes / "list", "cube")
    for result in explorer.open_cube("cube").data_vars:
        next(Path("cube", result).glob("c*")).unlink()
    with pytest.warns(UserWarning, match="8 of the designs are not computed"):
        export.export_cube(Path("cube"), Path("cube.csv"), (), (), overwrite=False)


def test_a_damaged_cube_is_a_message(command, cubes):
    shutil.copytree(cubes / "list", "cube")
    next(Path("cube/mean_wait").glob("c*")).write_bytes(b"damaged" * 20)
    result = command("export", "cube", "--out", "cube.nc")
    assert (result.exit_code, Path("cube.nc").exists()) == (1, False)
    assert "--check" in result.stderr


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".nc"])
def test_a_name_that_the_locale_cannot_spell(cubes, suffix):
    out = Path("caf\udcc3\udca9" + suffix)  # as Python sees "café" under LC_ALL=C
    assert export.export_cube(cubes / "one", out, (), (), False) == 1
    assert out.stat().st_size > 0
