"""Launch logs whose columns are nested, or are not what their headings say."""

import ast
import datetime as dt
import json
import re
import tomllib
from pathlib import Path

import pytest

from explorer import read_launches
from explorer.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*exponential")

LAUNCHES = [
    ("2021-01-05", "Heron 2", "Alder"),
    ("2021-02-10", "Wren", "Heron 2 pathfinder"),
    ("2021-03-06", "Heron 2", "Birch"),
    ("2021-05-05", "Heron 2", "Cedar"),
]


def read(text, **settings):
    Path("log.txt").write_text(text)
    return read_launches("log.txt", **settings)


def found(text, **settings):
    log = read(text, **settings)
    return log.count, log.mean_interval


def unix(day):
    return int(dt.datetime.fromisoformat(f"{day}T00:00Z").timestamp())


def as_csv(header, row):
    return "\n".join([header, *(row(*launch) for launch in LAUNCHES)])


SHAPES = {
    "payloads in the rocket": lambda day, rocket, load: {
        "date": day,
        "rocket": {"rocket_name": rocket, "payloads": [{"id": load}, {"id": "Ballast"}]},
    },
    "a configuration": lambda day, rocket, load: {
        "name": f"{rocket} | {load}",
        "net": f"{day}T00:00:00Z",
        "type": "normal",
        "rocket": {
            "id": 7,
            "configuration": {"name": rocket[:4], "full_name": rocket, "launch_date": "2001-01-01"},
        },
        "mission": None if rocket == "Wren" else {"name": load},
    },
    "one date in three forms": lambda day, rocket, load: {
        "static_fire_date_utc": "2020-01-01T00:00:00Z",
        "date_unix": unix(day),
        "date_local": f"{day}T02:00:00+02:00",
        "date_utc": f"{day}T00:00:00.000Z",
        "date_precision": "hour",
        "net": False,
        "vehicle": {"id": 1, "name": rocket},
    },
    "dates of revision": lambda day, rocket, load: {
        "last_wiki_launch_date": "2020-01-01",
        "launch_date_source": "wiki",
        "launch_date_unix": unix(day),
        "launch_date_utc": day,
        "rocket": {"rocket_id": "r1", "rocket_type": "B", "rocket_name": rocket},
    },
    "a nested date": lambda day, rocket, load: {"date": {"utc": day}, "launcher": {"name": rocket}},
    "milliseconds": lambda day, rocket, load: {"timestamp": 1000 * unix(day), "rocket": rocket},
}
ENVELOPES = {
    "none": json.dumps,
    "pages": lambda records: "".join(json.dumps({"results": part}) for part in (records[:2], records[2:])),
    "deep": lambda records: json.dumps(
        {"errors": [], "links": [{"to": 1}] * 9, "data": {"launches": records}}
    ),
    "by id": lambda records: json.dumps({f"L{index}": record for index, record in enumerate(records)}),
    "lines": lambda records: "\n".join(map(json.dumps, records)),
}
NESTED = json.dumps([SHAPES["payloads in the rocket"](*launch) for launch in LAUNCHES])


@pytest.mark.parametrize("envelope", ENVELOPES)
@pytest.mark.parametrize("shape", SHAPES)
def test_nested_json(shape, envelope):
    text = ENVELOPES[envelope]([SHAPES[shape](*launch) for launch in LAUNCHES])
    assert found(text, vehicle="Heron 2") == (3, 1440)


@pytest.mark.parametrize(
    "choice",
    [
        {"where": {"rocket.rocket_name": "Heron"}},
        {"where": {"rocket_name": "Heron"}},
        {"where": {"rocket": "Heron"}},
        {"where": {"payloads": ["=Alder", "=Birch", "=Cedar"]}},
        {"exclude": {"rocket.payloads.id": "pathfinder"}},
    ],
)
def test_filters_reach_inner_fields(choice):
    assert found(NESTED, **choice) == (3, 1440)


def test_a_failed_match_is_short():
    with pytest.raises(InputError, match=r"rocket_name has 'Heron 2', 'Wren'\.$"):
        read(NESTED, vehicle="Swift")


def test_prices_are_not_vehicles_and_the_way_out_works():
    text = as_csv("Datum,Detail, Rocket", lambda day, rocket, _: f"{day},{rocket} | Load,50.0")
    with pytest.raises(InputError, match="no column of vehicles") as caught:
        read(text, vehicle="Heron 2")
    assert found(text, **tomllib.loads(re.search(r"where = \{.*\}", str(caught.value))[0])) == (3, 1440)
    assert found(text.replace("Detail", "Rocket name"), vehicle="Heron 2") == (3, 1440)


@pytest.mark.parametrize(
    ("heading", "written"),
    [
        ("date", unix),
        ("Launch time", lambda day: f"{unix(day)}.0"),
        ("Launch_JD", lambda day: unix(day) / 86400 + 2440587.5),
        ("date", lambda day: day.replace("-", "") + "00"),
        ("date", lambda day: day.replace("-", "") + "0000"),
    ],
)
def test_dates_as_numbers(heading, written):
    log = read(as_csv(heading, lambda day, *_: str(written(day))))
    assert (log.first, log.mean_interval) == (dt.datetime(2021, 1, 5), 960)


def test_only_dates_are_offered_as_dates():
    text = json.dumps([{"n": 1, "when": unix(day), "what": rocket} for day, rocket, _ in LAUNCHES])
    with pytest.raises(InputError, match=r"date_column to one of 'when'\.$"):
        read(text)
    assert found(text, date_column="when") == (4, 960)


SAME_DAY = ["2021-01-05", "2021-01-05", "2021-03-06", "2021-05-05"]


def same_day(**columns):
    rows = zip(SAME_DAY, *columns.values(), strict=True)
    return "\n".join(map(",".join, [["launch_date", *columns], *rows]))


@pytest.mark.parametrize(
    ("columns", "count"),
    [
        ({"tag": ["2021-001", "2021-002", "2021-003", "2021-004"], "type": ["Heron 2", "Wren"] * 2}, 4),
        ({"type": ["Heron 2", "Wren"] * 2}, 4),
        ({"ref": ["2021-001", "2021-F01", "2021-003", "2021-004"]}, 4),
        ({"ref": ["2021-001A", "2021-002A", "2021-003A", "2021-004A"]}, 4),
        ({"ref": ["2021-001A", "2021-001B", "2021-003A", "2021-004A"]}, 3),
        ({"order": ["2020-101", "2020-102", "2020-101", "2020-101"]}, 4),
    ],
)
def test_content_tells_launches_apart(columns, count):
    assert found(same_day(**columns)) == (count, 2880 / (count - 1))


def test_the_way_out_of_a_merge_works():
    text = same_day(payload="ABAB", type=["Relay", "Weather"] * 2)
    with pytest.warns(DataWarning, match="same launch") as caught:
        assert read(text).count == 3
    offered = ast.literal_eval(re.search(r"id_column = (\[.*\])", str(caught[0].message))[1])
    assert read(text, id_column=offered).count == 4


DAY_FIRST = "Date,Vehicle\n23-06-2021,Heron\n14-08-2021,Heron\n{},Wren\n19-12-2021,Heron"


def test_an_invalid_row_has_no_say_in_the_order_of_dates():
    with pytest.warns(DataWarning, match="1 invalid row.*line 4"):
        assert found(DAY_FIRST.format("10/27/021"), skip_invalid=True) == (3, 2148)


@pytest.mark.parametrize("cell", ["10/27/021", "10/27/2021", "10-27-2021", "soon", "a, b"])
def test_nor_has_a_row_that_is_filtered_out(cell):
    assert found(DAY_FIRST.format(cell), vehicle="Heron") == (3, 2148)


@pytest.mark.parametrize("cell", ["10/27/2019", "31-02-2019", "2019 Jun?", "01-02-2019,Wren\n01-02-2019"])
def test_nor_has_a_row_outside_the_window(cell):
    assert found(DAY_FIRST.format(cell), start=2021) == (3, 2148)


def test_a_shifted_row_that_may_be_meant_is_refused():
    with pytest.raises(InputError, match="line 4 has 3 cells"):
        read(DAY_FIRST.format("a, b"), vehicle=["Heron", "Wren"])


def test_a_date_written_otherwise_does_not_settle_the_order():
    with pytest.raises(InputError, match="day or its month first"):
        read("Date,Vehicle\n01-02-2021,Heron\n01-03-2021,Heron\n10/27/2021,Wren", vehicle="Heron")


def test_one_unknown_time_of_day_spoils_no_other():
    assert found("Date,Time\n2021-01-01,06:00\n2021-01-02,night\n2021-01-03,18:00") == (3, 30)
