"""The parameters that a study takes from a log with losses."""

import json
import warnings
from pathlib import Path

import pytest

from explorer.errors import DataWarning, InputError
from explorer.study.loading import load_study

pytestmark = pytest.mark.filterwarnings("ignore::explorer.errors.DataWarning")

DATES = ["2020-01-01", "2020-01-11", "2020-04-20", "2020-05-10", "2020-06-09", "2020-08-08"]
WHOLE, ORDINARY, STAND_DOWN = 44 * 24, 20 * 24, 80 * 24
AXES = {"mtbf": 20000, "n_modules": 50, "lead_time": 2160, "capacity": 17}
BOTH = {"launch_failure": True, "stand_down": True}


def write(outcomes="SFSSFS"):
    Path("log.csv").write_text("date,outcome\n" + "".join(map("{},{}\n".format, DATES, outcomes)))


def problem(settings, axes=None, outcomes="SFSSFS", **tables):
    write(outcomes)
    return load_study(
        {"launches": {"file": "log.csv", **settings}, "axes": AXES | (axes or {}), **tables}
    ).problem


def values(found, *names):
    return [found.space.parameters[name].values.item() for name in names]


def test_the_switches_set_the_parameters_and_end_the_warnings():
    with warnings.catch_warnings(action="error"):
        found = problem(BOTH | {"launch_cv": True, "share": 0.5})
    expected = [1 / 3, STAND_DOWN, 2 * ORDINARY, 0.625**0.5]
    assert values(found, *BOTH, "launch_interval", "launch_cv") == pytest.approx(expected)
    assert (found.model, found.caveats) == ("refined", ())


@pytest.mark.parametrize(
    ("settings", "axes", "interval", "has_caveat"),
    [
        ({}, {}, WHOLE, True),
        ({}, {"launch_failure": 0, "stand_down": "90 d"}, WHOLE, True),
        ({"launch_failure": True}, {}, WHOLE, False),
        ({"launch_failure": True}, {"stand_down": "0 d"}, WHOLE, False),
        ({"launch_failure": True}, {"stand_down": [0, "90 d"]}, ORDINARY, False),
        ({"stand_down": True}, {"launch_failure": ["1%", "5%"]}, ORDINARY, False),
    ],
)
def test_stand_downs_count_once(settings, axes, interval, has_caveat):
    found = problem(settings, axes)
    assert values(found, "launch_interval") == [interval]
    assert any("launch_failure and stand_down" in caveat for caveat in found.caveats) == has_caveat


def test_alternatives_may_give_the_losses():
    options = {"record": {"poor": {"launch_failure": 0.05}, "perfect": {"launch_failure": 0}}}
    assert values(problem({"stand_down": True}, options=options), "launch_interval") == [ORDINARY]


def test_a_log_without_a_loss_proves_little():
    with pytest.warns(DataWarning, match=r"up to 45\.9%"):
        found = problem(BOTH, outcomes="SSSSSS")
    assert values(found, *BOTH, "launch_interval") == [0, 0, WHOLE]


@pytest.mark.parametrize(
    ("settings", "axes", "outcomes", "cause"),
    [
        ({"stand_down": True}, {}, "SFSSFS", "no effect without launch_failure"),
        (BOTH | {"outcome_column": "none"}, {}, "SFSSFS", "shows no outcomes"),
        (BOTH, {}, "SSSSSF", "no chosen launch follows a loss"),
        (BOTH, {}, "FFFFSS", "lost 4 of 6"),
        (BOTH, {}, "FS", "every interval is a stand-down"),
        (BOTH | {"launch_cv": True}, {}, "SFS", "two intervals or more"),
        (BOTH, {"stand_down": 100}, "SFSSFS", "set by both"),
    ],
)
def test_what_a_log_cannot_set_is_refused(settings, axes, outcomes, cause):
    with pytest.raises(InputError, match=cause):
        problem(settings, axes, outcomes)


def test_the_commands_take_the_same_settings(command):
    write()
    totals = json.loads(command("inspect", "log.csv", "--share", "50%", "--json").stdout)["totals"]
    names = ("failure_rate", "stand_down", "ordinary_interval", "share")
    assert [totals[name] for name in names] == [1 / 3, STAND_DOWN, 2 * ORDINARY, 0.5]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in AXES.items()]
    flags += [
        "--launches=log.csv",
        "--launches-launch-failure",
        "--launches-stand-down",
        "--runs=1",
        "--json",
    ]
    design = json.loads(command("simulate", *flags).stdout)
    assert [design[name] for name in (*BOTH, "launch_interval")] == [1 / 3, STAND_DOWN, ORDINARY]
