import json
import re

import numpy as np
import pytest

from explorer.vocabulary.modules import MAX_TYPES, checked_modules, modules_record
from explorer.vocabulary.space import build_space

WHEEL = {"name": "wheel", "count": 40, "mtbf": "6 yr", "repair_time": 3, "mass": "28 kg", "price": 4e5}
BATTERY = {"name": "battery", "count": 10, "mtbf": 20000, "mass": 33, "price": 1e5}
SUPPLY = {"launch_interval": 1000, "lead_time": 0}


def test_a_record_is_plain_and_makes_the_same_table():
    table = checked_modules([WHEEL, BATTERY], "mass")
    assert checked_modules(**json.loads(json.dumps(modules_record(table), allow_nan=False))) == table
    assert table.unit_costs.tolist() == [28, 33]
    assert table.repair_times([4, 8]).tolist() == [[3, 4], [3, 8]]


def test_the_mix_is_sized_by_price_if_there_are_prices():
    assert checked_modules([WHEEL]).size_by == "price"
    assert checked_modules([WHEEL | {"price": None}]).unit_costs.tolist() == [1]


def test_scaling_keeps_the_totals_and_the_ratio_of_lives():
    table = checked_modules([WHEEL, BATTERY, BATTERY | {"name": "cell"}])
    counts, lives = table.scaled([[1e3], [1e5]], [1, 3, 60, 100])
    assert counts[0].tolist() == [[1, 0, 0], [2, 1, 0], [40, 10, 10], [67, 17, 16]]
    np.testing.assert_allclose(counts.sum(-1) / (counts / lives).sum(-1), [[1e3] * 4, [1e5] * 4])
    np.testing.assert_allclose(lives[..., 0] / lives[..., 1], 6 * 8766 / 20000)
    np.testing.assert_allclose(table.scaled(**table.own_parameters), [table.count, table.mtbf])


def test_a_table_stands_in_for_parameters():
    space = build_space(SUPPLY, checked_modules([WHEEL | {"capacity": 3}]))
    values = {name: array.values.item() for name, array in space.parameters.items()}
    assert values == {"mtbf": 6 * 8766, "n_modules": 40, **SUPPLY}
    with pytest.raises(ValueError, match="fill_rate_req or capacity is required"):
        build_space(SUPPLY, checked_modules([WHEEL]))


@pytest.mark.parametrize("given", [{"fill_rate_req": 0.9}, {"capacity": 3}, {"repair_time": 5}])
def test_a_parameter_cannot_overrule_the_table(given):
    with pytest.raises(ValueError, match=f"Give {next(iter(given))}, or a .* not both"):
        build_space(SUPPLY | given, checked_modules([WHEEL | {"capacity": 3}]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": " wheel "}, "line 6: the name 'wheel' is repeated"),
        ({"name": " "}, "line 6: the name is empty"),
        ({"count": 2.5}, "line 6: count = 2.5 is not allowed. Give a whole number"),
        ({"mtbf": np.nan}, "line 6: the mtbf of 'battery' is missing"),
        ({"capacity": 3}, "line 5: 'wheel' has no capacity, but other types have"),
        ({"price": ""}, "line 6: 'battery' has no price"),
        ({"price": 0}, "line 6: a price of 0"),
        ({"mtfb": 1}, "line 6: Unknown key 'mtfb'. Did you mean 'mtbf'?"),
        ({"count": 10**6}, "a total count of 1,000,040"),
    ],
)
def test_a_bad_row_is_named(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        checked_modules([WHEEL, BATTERY | change], where=lambda index: f"line {index + 5}")


@pytest.mark.parametrize(
    ("types", "size_by", "message"),
    [
        ([], None, "0 types"),
        ([WHEEL] * (MAX_TYPES + 1), None, "Give 1 to 1,000"),
        (["wheel"], None, "modules, row 1: 'wheel' is not a type"),
        ([WHEEL], "weight", "Unknown size_by"),
        ([WHEEL | {"mass": None}], "mass", "needs a mass"),
    ],
)
def test_a_bad_table_is_refused(types, size_by, message):
    with pytest.raises(ValueError, match=message):
        checked_modules(types, size_by)
