"""Which rows of a catalogue are geosynchronous, whichever column shows it."""

import json
from pathlib import Path

import pytest

from explorer import Fleet
from explorer.errors import DataWarning

NAMES, LONGITUDES = ["Alder", "Birch", "Cedar", "Elm"], [" 41.20E", " 12.50W", "100.10E", " 77.70W"]
# In each, Birch is too low, Cedar too high, and Elm drifts.
SIGNS = {
    "Period": [1436.1, 1250.0, 1610.0, 1456.0],
    "Orbital period": [23.9, 20.8, 26.8, 24.27],
    "period_s": [86164, 75000, 96600, 87360],
    "Period (min)": ["1436,1", "1250,0", "1610,0", "1456,0"],
    "Nodal period": ["23 h 56 min", "12 h", "2 d", "24 h 16 min"],
    "Mean motion": [1.0027, 2.0, 0.5, 0.99],
    "DriftRate": [" +   0.004E", " +  53.000E", " +  39.000W", " +   4.900W"],
    "Drift (deg/week)": [0.5, 400, -300, -30],
    "OType": ["GEO/S", "MEO", "VHEO", "GEO/D"],
    "Orbit": ["Geostationary (low inclination)", "Navigation", "Cislunar", "Drifting"],
    "Kind": ["GEO", "LLEO/I", "DSO", "GEO/DR"],
}


def read(columns, **settings):
    columns = {"#Name": NAMES, "Longitude": LONGITUDES} | columns
    rows = [columns, *zip(*columns.values(), strict=True)]
    Path("fleet.tsv").write_text("\n".join("\t".join(map(str, row)) for row in rows))
    return Fleet.read("fleet.tsv", **settings)


@pytest.mark.parametrize("headings", [*([heading] for heading in SIGNS), ["Period", "OType", "DriftRate"]])
def test_any_one_column_is_enough(headings):
    with pytest.warns(DataWarning) as caught:
        fleet = read({heading: SIGNS[heading] for heading in headings})
    assert (fleet.names, fleet.longitudes.tolist()) == (("Alder", "Elm"), [41.2, -77.7])
    left_out, drifting = (str(warning.message) for warning in caught)
    assert "2 rows, not geosynchronous (lines 3, 4)" in left_out
    assert "1 satellite drifting" in drifting
    assert drifting.endswith("Elm.")


@pytest.mark.parametrize(
    "columns",
    [
        {"Perigee": ["35,780", "500", "250", "35,790"], "Apogee": ["35,792.5", "520", "35,786", "35,800"]},
        {"Altitude (mi)": [22236, 300, 12000, 22240]},
        {"Semi-major axis (m)": [42164e3, 7e6, 26e6, 42166e3]},
    ],
)
def test_heights(columns):
    with pytest.warns(DataWarning, match="2 rows, not geosynchronous"):
        assert read(columns).names == ("Alder", "Elm")


def test_a_class_outweighs_a_mistyped_period():
    with pytest.warns(DataWarning, match="1 satellite whose columns disagree.*Birch"):
        assert len(read({"Orbit": ["GEO"] * 4, "Period": [1436.1, 143.61, 1436, 0]})) == 4


@pytest.mark.parametrize(
    "columns",
    [
        {"Injection orbit": ["GTO", "GTO", "GEO", "GTO"]},
        {"Dropped in": ["GTO"] * 4},
        {"Period (yr)": [15, 12, 15, 1]},
        {"Period": ["2010-2025"] * 4},
        {"Period": [2020] * 4},
        {"Period (h)": [24, 23.9, 23.93, 24]},
        {"Orbit": ["GEO", "GSO", "Non-inclined", ""]},
        {"Position": ["a", "b", "c", "d"], "Longitude source": ["a", "b", "c", "d"]},
    ],
)
def test_columns_that_only_look_telling(columns):
    assert len(read(columns)) == 4


def test_rows_that_are_filtered_out_raise_no_doubt():
    assert read({"Period": SIGNS["Period"]}, name="Alder").names == ("Alder",)


def test_low_orbits_alone_are_no_fleet():
    with (
        pytest.warns(DataWarning, match="4 rows, not geo"),
        pytest.raises(ValueError, match="no geosynchronous"),
    ):
        read({"Period": [95, 101, 718, 96]})


def test_nested_records():
    records = [
        {"name": name, "owner": {"name": "Ash"}, "orbit": {"longitude": east, "period_min": period}}
        for name, east, period in [("Alder", 41.2, 1436.1), ("Birch", 3, 95)]
    ]
    Path("fleet.json").write_text(json.dumps({"data": {"satellites": records}}))
    with pytest.warns(DataWarning, match=r"not geosynchronous \(record 2\)"):
        assert Fleet.read("fleet.json", where={"owner": "Ash"}) == Fleet([41.2], names=["Alder"])
