"""Inclined satellites, and orbits that the model cannot place."""

from pathlib import Path

import pytest

from explorer import Fleet
from explorer.errors import DataWarning
from explorer.vocabulary.notices import keeping_accounts

ELEMENTS = (
    "OBJECT_NAME,EPOCH,MEAN_MOTION,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY\n"
    "LOW,2026-01-01T00:00:01,2.0056,55,10,20,30\nHIGH,2026-01-01T00:00:01,1.0027,60,10,20,30\n"
)


def read(text, **settings):
    Path("fleet.csv").write_text(text, encoding="utf-8")
    return Fleet.read("fleet.csv", **settings)


def pair(heading, first, second, **settings):
    return read(f"name,longitude,{heading}\nA,10,{first}\nB,118,{second}\n", **settings)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((heading, "60") for heading in ("i (deg)", "i", "i_deg", "Incl.", "Orbital inclination [°]")),
        ("inc", "60°"),
        ("inclination_rad", "1.0471976"),
    ],
)
def test_the_unpaid_delta_v(heading, cell):
    # A turn of 60° takes the orbit's own speed, 3,074.8 m/s, on each leg.
    with pytest.warns(DataWarning, match="1,537 m/s on average and 6,150 m/s at worst") as caught:
        fleet = pair(heading, 0, cell, weights=[3, 1])
    assert fleet.caveats == (str(caught[0].message),)
    assert fleet == Fleet([10, 118], names="AB", weights=[3, 1])


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("class", "GEO", "IGSO"),
        ("OType", "GEO/S", "GEO/I"),
        ("type", "", "Inclined GEO"),
        ("inclined", "no", "yes"),
    ],
)
def test_an_inclined_class(heading, first, second):
    with pytest.warns(DataWarning, match="no plane change: B.*each degree leaves about 107 m/s"):
        assert pair(heading, first, second).caveats


@pytest.mark.parametrize(("heading", "first", "second"), [("i", 1, 2), ("inclination", 0.1, 1)])
def test_nothing_is_inclined(heading, first, second):
    assert pair(heading, first, second).caveats == ()


def test_a_satellite_without_a_name_is_known_by_its_line():
    with pytest.warns(DataWarning, match="no plane change: line 3"):
        read("name,longitude,inclination\nA,10,0\n,20,5\n")


def test_a_radius_must_match_the_orbits_that_the_file_shows():
    mismatch = r"orbit_radius = 26560 km does not match.*1 satellite there, and 1 in other.*table of trips"
    with pytest.raises(ValueError, match=mismatch):
        read(ELEMENTS, orbit_radius=26560)
    with pytest.raises(ValueError, match=mismatch):
        pair("class", "MEO", "GEO", orbit_radius="26560 km")
    assert pair("class", "GEO", "GEO", orbit_radius=42464).orbit_radius == 42464
    assert pair("owner", "x", "y", orbit_radius=26560).orbit_radius == 26560


def test_a_fleet_in_another_orbit_is_shown_the_way_on():
    with pytest.warns(DataWarning), pytest.raises(ValueError, match=r"0\.9 to 1\.1 times.*table of trips"):
        read(ELEMENTS, name="LOW")


def test_the_account_of_elements():
    with keeping_accounts() as accounts, pytest.warns(DataWarning):
        read(ELEMENTS)
    columns = accounts["fleet.csv"].columns
    assert sorted(column.heading for column in columns) == sorted(ELEMENTS.split("\n")[0].split(","))
    assert ("INCLINATION", "inclination", "degrees") in columns
    assert accounts["fleet.csv"].left_out == [("1 row (line 2)", "not geosynchronous")]


def planes(headings, first, second, **settings):
    fleet = pair(headings, first, second, planes=True, **settings)
    assert fleet.caveats == ()
    return fleet.inclinations.round(5).tolist(), fleet.nodes.round(5).tolist()


@pytest.mark.parametrize(
    ("headings", "second"),
    [
        ("Inclination (degrees),RAAN [°]", "60,90"),
        ("i_deg,Right ascension of the ascending node (deg; 0-360)", "60°,90 deg"),
        ("Incl. (rad),node_rad", "1.04719755,1.57079633"),
        ("Inclination / º,RAAN (J2000)", "60,1.57079633 rad"),
    ],
)
def test_planes_are_read_on_request(headings, second):
    assert planes(headings, "0,", second) == ([0, 60], [0, 90])


def test_elements_have_both_angles():
    with pytest.warns(DataWarning, match="not geosynchronous"):
        fleet = read(ELEMENTS, planes=True)
    assert (fleet.inclinations.tolist(), fleet.nodes.tolist()) == ([60], [10])


def test_nodes_are_read_for_all_inclined_satellites_or_none():
    assert planes("inclination", 2, 3) == ([2, 3], [])
    with pytest.warns(DataWarning, match=r"'raan' is not used.*\(line 2\)"):
        assert planes("inclination,raan", "2,", "3,70") == ([2, 3], [])


@pytest.mark.parametrize(
    ("headings", "first", "second", "message"),
    [
        ("owner", "x", "y", "has no inclinations"),
        ("inclination", 1, "", "line 3.*is missing.*skip_invalid"),
        ("inclination", 1, -2, "line 3.*0 to 180"),
        ("inclination,raan", "1,2", "1,400", "line 3: raan"),
        ("inclination (arcmin)", 1, 2, "'arcmin' is unknown"),
        ("inclination (deg/yr)", 1, 2, "left over"),
        ("inclination,inclination (rad)", "1,0.1", "2,0.2", "several columns"),
    ],
)
def test_no_angle_is_guessed(headings, first, second, message):
    with pytest.raises(ValueError, match=message):
        planes(headings, first, second)


def test_a_row_without_an_inclination_may_be_left_out():
    with pytest.warns(DataWarning, match="Left out 1 invalid row"):
        assert planes("inclination,raan", ",", "3,70", skip_invalid=True) == ([3], [70])


def test_trips_have_paid_for_their_planes():
    with pytest.raises(ValueError, match="table of trips"):
        read("outbound,inbound,inclination\n1,2,3\n", planes=True)


def test_the_warning_names_the_setting():
    with pytest.warns(DataWarning, match="set planes=True"):
        assert not len(pair("inclination", 0, 5).inclinations)
