"""Values as people type them, wherever they are typed."""

import json
from importlib import metadata

import numpy as np
import pytest
from helpers import ONE_DESIGN, flags

import explorer
from explorer.analysis.subcube import selected
from explorer.errors import InputError
from explorer.study.loading import load_study
from explorer.vocabulary.modules import COLUMNS
from explorer.vocabulary.quantities import PARAMETERS
from explorer.vocabulary.values import checked_array, checked_scalar

KNOWN = PARAMETERS | COLUMNS
TYPED = {"2,5 yr": 21915, "10 000 h": 10000, "1 year 3 months": 10957.5, "50000 FIT": 20000}


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        *(("mtbf", text, hours) for text, hours in TYPED.items()),
        ("mtbf", "10\u202f000\xa0hrs.", 10000),
        ("mtbf", "10'000", 10000),
        ("mtbf", "1,000,000 h", 1e6),
        ("mtbf", "1.000.000 h", 1e6),
        ("mtbf", "1,234.5", 1234.5),
        ("mtbf", "1.234,5", 1234.5),
        ("mtbf", "1.234", 1.234),
        ("mtbf", "1,5e4", 15000),
        ("mtbf", "1.2 × 10⁶ h", 1.2e6),
        ("mtbf", "10⁶ h", 1e6),
        ("mtbf", "2.5 million hours", 2.5e6),
        ("mtbf", "100k hours", 1e5),
        ("mtbf", "50 000 FITs", 20000),
        ("mtbf", "50 FPMH", 20000),
        ("mtbf", "50 failures/10^6 h", 20000),
        ("mtbf", "0,5 failures per year", 17532),
        ("lead_time", "1h30min", 1.5),
        ("lead_time", "1 wk, 2 d and 3 h", 219),
        ("lead_time", "1 yr 18 mo", 21915),
        ("launch_rate", "2,4 d⁻¹", 0.1),
        ("fill_rate_req", "0,950", 0.95),
        ("fill_rate_req", "99,5 %", 0.995),
        ("n_modules", "1,200", 1200),
        ("depot_longitude", "31,5°W", -31.5),
        ("mass", "2500 g", 2.5),
        ("price", "$1.2M", 1.2e6),
        ("price", "400 k€", 4e5),
    ],
)
def test_spellings(name, text, value):
    assert checked_scalar(KNOWN[name], text) == value


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mtbf", "10,000 h", "may mean 10000 h or 10.0 h"),
        ("mtbf", "1,250", "may mean 1250 or 1.25;"),
        ("mtbf", "2000,9000", "several values as a list"),
        ("mtbf", "10 00 h", "not a number"),
        ("mtbf", "0 FIT", "Give a number"),
        ("mtbf", "-5 FIT", "Give a number"),
        ("mtbf", "1 yr 3", "unknown"),
        ("lead_time", "30 d, 60 d", "must get smaller"),
        ("lead_time", "1 yr, 18 mo", "a sum or a list"),
        ("lead_time", "1 yr 3 m", "'m' is unknown"),
        ("lead_time", "50000 FIT", "'FIT' is unknown"),
    ],
)
def test_doubtful_spellings(name, text, message):
    with pytest.raises(InputError, match=message):
        checked_scalar(KNOWN[name], text)


def test_an_array_in_fit():
    assert checked_array(KNOWN["mtbf"], np.array([5e4, 1e3]), "FIT").tolist() == [2e4, 1e6]
    with pytest.raises(InputError, match="mtbf = 0"):
        checked_array(KNOWN["mtbf"], [0], "FIT")


@pytest.mark.parametrize("text", TYPED)
def test_wherever_a_value_is_typed(text, command, tmp_path):
    def in_study(**tables):
        return load_study(tables).problem.space.get("mtbf").values.item()

    design, rest = ONE_DESIGN | {"mtbf": text}, {key: ONE_DESIGN[key] for key in ONE_DESIGN if key != "mtbf"}
    (tmp_path / "designs.csv").write_text(f'mtbf\n"{text}"')
    assert in_study(axes=design) == in_study(axes=rest, designs={"file": "designs.csv"}) == TYPED[text]
    assert json.loads(command("evaluate", *flags(design), "--json").stdout)["mtbf"] == TYPED[text]
    assert explorer.evaluate(**design).mtbf == TYPED[text]


@pytest.mark.parametrize("text", TYPED)
def test_in_a_condition_and_a_selection(text):
    cube = explorer.evaluate(**ONE_DESIGN | {"mtbf": [5000, text, 50000]})
    assert explorer.best(cube, minimize="mtbf", where=f"mtbf >= {text}").mtbf == TYPED[text]
    assert selected(cube, [f"mtbf={text}, 50000"]).mtbf.values.tolist() == [TYPED[text], 50000]
    assert selected(cube, [f"mtbf=..{text}"]).mtbf.values.tolist() == [5000, TYPED[text]]
    assert selected(cube, ["mtbf=5000,50000"]).mtbf.values.tolist() == [5000, 50000]
    with pytest.raises(InputError, match=r"may mean 50000 h or 50\.0 h"):
        selected(cube, ["mtbf=50,000 h"])


def test_a_range_in_fit_has_no_step():
    axes = ONE_DESIGN | {"mtbf": {"start": "5000 FIT", "stop": "1000 FIT", "step": "1000 FIT"}}
    with pytest.raises(InputError, match=r"mtbf.step = '1000 FIT'"):
        load_study({"axes": axes})


@pytest.mark.parametrize("change", [{"lead_time": "30,60"}, {"n_modules": "10,200"}, {"mtbf": "100,200,300"}])
def test_a_list_in_one_flag_does_not_pass_for_a_number(change, command):
    result = command("evaluate", *flags(ONE_DESIGN | change))
    assert (result.exit_code, "repeat the flag" in result.stderr) == (2, True)


def test_a_decimal_comma_in_a_flag(command):
    result = command("evaluate", *flags(ONE_DESIGN | {"fill_rate_req": "0,95"}), "--json")
    assert json.loads(result.stdout)["fill_rate_req"] == 0.95


def test_version(command):
    assert command("--version").stdout == f"oos-explorer {metadata.version('oos-explorer')}\n"
