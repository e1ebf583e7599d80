import numpy as np
import pytest
import xarray as xr

import explorer

BASE = {"mtbf": 40000, "n_modules": 20, "launch_interval": 1200, "lead_time": 2000, "capacity": 6}


def with_group(alternatives, **changes):
    return explorer.evaluate(**BASE | changes, options={"kind": alternatives})


def test_each_alternative_is_the_design_that_it_names():
    alternatives = {
        "plain": {},
        "electric": {"thrust": "0.58 N", "servicer_mass": 2400, "servicer_per_year": 2e7},
        "moved": {"depot_longitude": 40, "launch_rate": 0.001, "repair_time": 9, "servicers": 2},
    }
    cube = with_group(alternatives, mtbf=[20000, 40000], model="refined")
    assert cube.mean_wait.dims == ("mtbf", "kind")
    assert cube.kind.values.tolist() == list(alternatives)
    np.testing.assert_array_equal(cube.servicer_per_year, [np.nan, 2e7, np.nan])
    np.testing.assert_array_equal(cube.servicer_mass, [np.nan, 2400, np.nan])
    for name, given in alternatives.items():
        alone = BASE | given | {"servicer_per_year": None}
        alone |= {"launch_interval": None} if "launch_rate" in given else {}
        del alone["servicer_per_year"]
        expected = explorer.evaluate(**alone, model="refined").mean_wait.item()
        assert cube.mean_wait.sel(kind=name, mtbf=40000).item() == pytest.approx(expected, rel=1e-12)


def test_groups_cross_with_lists_and_each_other_and_may_hold_only_prices():
    options = {
        "vendor": {"a": {"spare_price": 1}, "b": {"spare_price": 2}},
        "pace": {"slow": {"max_delta_v": 50}},
    }
    given = BASE | {"mtbf": xr.DataArray([2e4, 3e4, 4e4], dims="design"), "options": options}
    for cube in (explorer.evaluate(**given), explorer.simulate(**given, runs=2, horizon=2e4)):
        assert dict(cube.mean_wait.sizes) == {"design": 3, "vendor": 2, "pace": 1}
        np.testing.assert_array_equal(cube.mean_wait.sel(vendor="a"), cube.mean_wait.sel(vendor="b"))


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({"kind": {"a": {"mtbf": 1e4}}}, {"mtbf": [1e4, 2e4]}, "mtbf is swept, and also set by options.kind"),
        ({"kind": {"a": {"launch_rate": 0.01}}}, {"launch_interval": [9, 10]}, "launch_interval is swept"),
        (
            {"one": {"a": {"spare_price": 1}}, "two": {"b": {"spare_price": 2}}},
            {},
            "options.one and options.two",
        ),
        ({"kind": {"a": {"trust": 1}}}, {}, "options.kind.a: .*thrust"),
        ({"kind": {"a b": {"thrust": -1}}}, {}, 'options.kind."a b": thrust = -1'),
        ({"kind": {"a": {"spare_price": -1}}}, {}, "options.kind.a: spare_price = -1"),
        ({"kind": {"a": {"thrust": [1, 2]}}}, {}, "several values"),
        ({"kind": {"a": {"mtbf": 1e4}, "b": {}}}, {"mtbf": None}, "options.kind.b has no mtbf"),
        ({"kind": {"a": {"capacity": 1}, "b": {"fill_rate_req": 0.9}}}, {}, "all a capacity"),
        ({"kind": {"a": {"thrust": 1}}}, {}, "thrust needs servicer_mass"),
        ({"kind": {}}, {}, "no alternatives"),
        ({"kind": {"thrust": 1}}, {}, "An alternative is a table"),
        ({"kind": {"": {}}}, {}, "one line of text"),
        ({"a/b": {"a": {}}}, {}, "cannot name a dimension"),
        *(({name: {"a": {}}}, {}, "has a meaning") for name in ("mtbf", "status", "spare_price", "design")),
    ],
)
def test_bad_options_are_refused_with_the_cause(options, changes, message):
    with pytest.raises(ValueError, match=message):
        explorer.evaluate(**BASE | changes, options=options)
