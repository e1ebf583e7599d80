"""Fleets from element sets and catalogues."""

import datetime as dt
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from explorer import Fleet
from explorer.errors import DataWarning, InputError

EPOCH = dt.datetime(2026, 4, 26, 18)
# Greenwich mean sidereal time by the linear formula, independently of the code under test.
SIDEREAL = (
    280.46061837 + 360.98564736629 * (EPOCH - dt.datetime(2000, 1, 1, 12)) / dt.timedelta(days=1)
) % 360


def omm(name, longitude, number=90001, **changes):
    return {
        "OBJECT_NAME": name,
        "EPOCH": EPOCH.isoformat(timespec="microseconds"),
        "MEAN_MOTION": 1.00271,
        "ECCENTRICITY": 0.0002,
        "INCLINATION": 0.05,
        "RA_OF_ASC_NODE": 80.0,
        "ARG_OF_PERICENTER": 310.0,
        "MEAN_ANOMALY": round((longitude + SIDEREAL - 390) % 360, 4),
        "NORAD_CAT_ID": number,
    } | changes


def element_lines(longitude, number="90001"):
    anomaly = omm("", longitude)["MEAN_ANOMALY"]
    return [
        fix_checksum(f"1 {number}U 25901A   26116.75000000 -.00000290  00000+0  00000+0 0  999 "),
        fix_checksum(f"2 {number}   0.0500  80.0000 0002000 310.0000 {anomaly:8.4f}  1.00271000  123 "),
    ]


def read(text, **settings):
    Path("fleet.txt").write_bytes(text.encode("mac_roman"))
    return Fleet.read("fleet.txt", **settings)


def as_csv(records):
    return "\n".join(",".join(map(str, row)) for row in [records[0], *map(dict.values, records)])


def as_kvn(records):
    units = {"MEAN_MOTION": " [rev/day]", "MEAN_ANOMALY": "[deg]"}
    return "".join(
        "CCSDS_OMM_VERS = 2.0\nCOMMENT a = b\nORIGINATOR =\n\n"
        + "".join(f"{key:<18} = {value}{units.get(key, '')}\n" for key, value in record.items())
        for record in records
    )


def as_xml(records):
    def message(record):
        name, *rest = (f"<{key}>{value}</{key}>" for key, value in record.items())
        data = f"<data><meanElements><COMMENT>a</COMMENT>{''.join(rest)}</meanElements></data>"
        return f"<omm><header/><body><segment><metadata>{name}</metadata>{data}</segment></body></omm>"

    return (
        '<?xml version="1.0"?>\n<ndm xmlns="urn:ccsds:schema:ndmxml">'
        + "".join(map(message, records))
        + "</ndm>"
    )


WEST, EAST = element_lines(-75.2), element_lines(140.7, "A0002")
RECORDS = [omm("WEST 1", -75.2), omm("EAST 2", 140.7, 100002)]
FORMATS = {
    "three lines": "\r\n".join(["WEST 1      ", *WEST, "EAST 2      ", *EAST]),
    "names after 0": "\n".join(["0 WEST 1", *WEST, "", "0 EAST 2", *EAST]),
    "json": json.dumps(RECORDS),
    "quoted json": json.dumps([{key: str(value) for key, value in item.items()} for item in RECORDS]),
    "csv": as_csv(RECORDS).replace("0.0002", ".2E-3"),
    "kvn": as_kvn(RECORDS),
    "kvn with days of the year": as_kvn(RECORDS).replace("04-26", "116"),
    "kvn with an axis": as_kvn(RECORDS).replace(
        "MEAN_MOTION        = 1.00271 [rev/day]", "SEMI_MAJOR_AXIS = 42165 [km]"
    ),
    "xml": as_xml(RECORDS),
    "xml with units": as_xml(RECORDS).replace("<MEAN_ANOMALY>", '<MEAN_ANOMALY units="deg">'),
    "joined xml": "\n".join(re.sub("</?ndm.*?>", "", as_xml([record])) for record in RECORDS),
    "nested json": json.dumps([{"OBJECT_NAME": item["OBJECT_NAME"], "data": item} for item in RECORDS]),
    "european csv": as_csv(RECORDS).replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("form", FORMATS)
def test_elements_give_slots(form):
    fleet = read(FORMATS[form])
    assert fleet.names == ("WEST 1", "EAST 2")
    assert fleet.longitudes == pytest.approx([-75.2, 140.7], abs=1e-3)


def test_two_line_sets_are_named_by_their_numbers_alpha_5_too():
    assert read("\n".join(WEST + EAST)).names == ("90001", "100002")


def test_the_slot_is_under_the_satellite_as_sgp4_flies_it():
    satellite = Satrec.twoline2rv(*WEST)
    _, (x, y, _), _ = satellite.sgp4(satellite.jdsatepoch, satellite.jdsatepochF)
    below = (math.degrees(math.atan2(y, x)) - SIDEREAL + 180) % 360 - 180
    assert read("\n".join(WEST)).longitudes[0] == pytest.approx(below, abs=0.05)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([EAST[0], EAST[1].replace("310.0", "311.0")], "line 4: the checksum"),
        ([EAST[0], EAST[1][:40]], "line 4: .* not the 69"),
        ([EAST[0]], "line 3: .* lacks its partner"),
        ([EAST[1]], "line 3: .* lacks its partner"),
        ([EAST[0], WEST[1]], "line 4: object '90001' follows"),
        ([fix_checksum(EAST[0].replace("26116", "26416")), EAST[1]], "line 3: .* an epoch"),
    ],
)
def test_a_damaged_set_is_reported_with_its_line(lines, message):
    text = "\n".join(WEST + lines)
    with pytest.raises(InputError, match=f"fleet.txt, {message}"):
        read(text)
    with pytest.warns(DataWarning, match=message):
        assert read(text, skip_invalid=True).names == ("90001",)


@pytest.mark.parametrize(
    ("change", "message", "kept"),
    [
        ({"MEAN_MOTION": 15.5}, r"1 row, not geosynchronous \(record 3\)", 2),
        ({"MEAN_ANOMALY": None}, "1 row, without full elements", 2),
        ({"MEAN_MOTION": 1.0031}, "1 satellite drifting.*ODD", 3),
        ({"INCLINATION": 7}, "1 satellite inclined.*no plane change: ODD", 3),
        ({"ECCENTRICITY": 0.4}, "1 satellite with an eccentricity", 3),
    ],
)
def test_orbits_that_the_model_does_not_fit(change, message, kept):
    with pytest.warns(DataWarning, match=message) as caught:
        assert len(read(json.dumps([*RECORDS, omm("ODD", 10, 3, **change)]))) == kept
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"REF_FRAME": "EME2000"}, "record 2: REF_FRAME = 'EME2000' is not converted"),
        ({"TIME_SYSTEM": "TT"}, "TIME_SYSTEM = 'TT' is not converted"),
        ({"CENTER_NAME": "MARS"}, "1 row, not geosynchronous"),
    ],
)
def test_a_message_under_other_conventions(change, message):
    with pytest.warns(DataWarning, match=message):
        read(as_kvn([RECORDS[0], RECORDS[1] | change]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (as_xml(RECORDS)[:-40], "not valid XML.*line 2"),
        (as_kvn(RECORDS) + "MEAN_ANOM", "line 27: 'MEAN_ANOM' is not of the form"),
        (as_kvn(RECORDS).replace("[deg]", "[rad]"), "record 1: MEAN_ANOMALY = .* rad"),
    ],
)
def test_a_damaged_message(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_damaged_set_stops_only_those_who_chose_it():
    text = FORMATS["three lines"][:-5]
    assert read(text, name="WEST").names == ("WEST 1",)
    with pytest.raises(InputError, match="line 6"):
        read(text, where={"NORAD_CAT_ID": [90001, 100002]})


def test_a_history_gives_its_latest_set():
    older = omm("WEST 1", 20, EPOCH="2026-01-01T00:00:00")
    with pytest.warns(DataWarning, match="1 earlier or repeated"):
        assert read(
            json.dumps(
                [
                    older,
                    *RECORDS,
                ]
            )
        ) == read(FORMATS["json"])


def test_epochs_that_a_spreadsheet_shortened():
    with pytest.raises(InputError, match="line 2: EPOCH = '4/26/2026' has no time of day"):
        read(as_csv([omm("A", 0, EPOCH="4/26/2026")]))
    with pytest.warns(DataWarning, match="no seconds"):
        read(as_csv([omm("A", 0, EPOCH="4/26/2026 18:00")]))


CATALOGUE = "\r\n".join(
    "\t".join(row)
    for row in [
        ['"Name of Satellite, Alternate Names"', "Current Official Name of Satellite",
         "Country of Operator/Owner", "Operator/Owner", "Class of Orbit", "Longitude of GEO (degrees)",
         "Perigee (km)", "", "Source", "Source"],
        ['"Aster 1 (Old 9, X)"', "Aster 1", "France", "Société Aster", "GEO", "359", '"35,778"'],
        ["Aster 12", "Aster 12", "France", "Joint/Aster", "GEO", "-75.2", '"35,778"'],
        ["Master", "Master", "Chile", "Master Ltd.", "GEO", "19.2", '"35,778"'],
        ["Low", "Low", "Chile", "Other", "LEO", "0", "500"],
        ["Blank", "Blank", "Chile", "Other", "GEO", "", ""],
        *([f"Secret {n}", f"Secret {n}", "Peru", "Other", "GEO", "0", ""] for n in range(3)),
    ]
)  # fmt: skip


def test_a_catalogue_says_what_it_leaves_out_and_doubts():
    with pytest.warns(DataWarning) as caught:
        fleet = read(CATALOGUE)
    assert fleet.longitudes.tolist() == [-1, -75.2, 19.2, 0, 0, 0]
    parts = ["1 row, not geosynchronous (line 5)", "1 row, without a longitude (line 6)", "3 satellites at a"]
    assert all(part in str(warning.message) for part, warning in zip(parts, caught, strict=True))


@pytest.mark.parametrize(
    ("choice", "names"),
    [
        ({"name": "aster"}, ("Aster 1", "Aster 12")),
        ({"name": "=Aster 1"}, ("Aster 1",)),
        ({"name": ["Old 9", "master"]}, ("Aster 1", "Master")),
        ({"where": {"operator": "Aster"}}, ("Aster 1", "Aster 12")),
        ({"where": {"operator": "société", "country": "France"}}, ("Aster 1",)),
        ({"exclude": {"longitude": 0, "official name": ["Blank", "Aster"]}}, ("Master",)),
    ],
)
def test_filters(choice, names):
    assert read(CATALOGUE, **choice).names == names


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "Astra"}, "'Astra' matches no row.*Aster 1"),
        ({"where": {"colour": "red"}}, "no column 'colour'.*Operator/Owner"),
        ({"where": "Aster"}, "where = 'Aster' is not allowed"),
        ({"name": []}, r"name = \[\] is not allowed"),
        ({"depot": 5}, "Did you mean 'depot_"),
        ({"decimal": ";"}, "decimal = ';' is not allowed"),
        ({"sheet": "Data"}, "not a workbook"),
        ({"weights": [1], "weight_column": "Perigee"}, "not both"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        read(CATALOGUE, **settings)


def test_options_go_to_the_fleet():
    fleet = read("longitude\n10\n20", depot_longitude="5W", depot_time="1 d", weights=[1, 3])
    assert fleet == Fleet([10, 20], -5, depot_time=24, weights=[1, 3])


def test_a_column_of_weights_is_not_taken_unasked():
    with pytest.warns(DataWarning, match="set weight_column"):
        np.testing.assert_array_equal(read("longitude,Weight\n10,3000\n20,5000").weights, [1, 1])


def test_a_table_of_trips():
    fleet = read("name,Outbound (d),inbound_h,Delta-v (km/s)\nA,1,30,0.5\nB,2 h,3,0.25")
    assert fleet == Fleet(outbound=[24, 2], inbound=[30, 3], delta_v=[500, 250], names="AB")
