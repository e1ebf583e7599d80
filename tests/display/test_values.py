import json
import math

import pytest
import xarray as xr

from explorer.display.values import Notation
from explorer.vocabulary.units import parse_quantity

STUDY = {
    "axes": {"mtbf": {"start": "6 mo", "stop": "4 yr", "num": 5}, "lead_time": [720, 2160]},
    "options": {"servicer": {"ion": {"thrust": "580 mN"}}},
}


def notation(currency="USD"):
    cost = ((), 0.0, {"units": f"{currency}/yr"})
    return Notation(xr.Dataset({"total_cost": cost}, attrs={"study": json.dumps(STUDY)}))


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("mtbf", 35064.0, "4 yr"),
        ("mtbf", 4383.0, "6 mo"),
        ("lead_time", 2160.0, "2,160 h"),
        ("thrust", 0.58, "580 mN"),
        ("thrust", math.inf, "chemical"),
        ("max_delta_v", math.inf, "no limit"),
        ("mean_wait", 391.234, "16.3 d"),
        ("mean_wait", 30.04, "30 h"),
        ("mean_wait", math.nan, "-"),
        ("capacity", 12345, "12,345"),
        ("fill_rate", 0.999512, "99.951%"),
        ("fill_rate", 1 - 1e-9, ">99.9999%"),
        ("fill_rate", 0.8712, "87.1%"),
        ("fill_rate_req", 0.9995, "99.95%"),
        ("total_cost", 1.24336e8, "$124M a year"),
        ("total_cost", 999_900.0, "$1M a year"),
    ],
)
def test_a_value_is_written_for_people(name, value, text):
    assert notation().text(name, value) == text


def test_a_column_has_one_unit():
    assert notation().column("mean_wait", [12.0, 240.0, 2400.0]) == ["0.500 d", "10.0 d", "100 d"]
    assert notation().scale("mean_wait", [240.0])[:2] == ("d", 1 / 24)


def test_a_currency_is_only_text():
    assert notation("{x}").text("total_cost", 2.5e6) == "2.5M {x} a year"


@pytest.mark.parametrize(("east", "text"), [(-97.0, "97°W"), (19.2, "19.2°E"), (0.0, "0°E")])
def test_a_longitude_is_written_by_the_compass_and_can_be_typed_back(east, text):
    assert notation().text("depot_longitude", east) == text
    assert parse_quantity(text, "degrees_east") == parse_quantity(f"{east}°E", "degrees_east") == east
