"""A log's losses and stand-downs, and a share of its launches."""

import datetime as dt
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

from explorer import read_launches
from explorer.errors import DataWarning

pytestmark = pytest.mark.filterwarnings("ignore::explorer.errors.DataWarning")

DAYS = [0, 10, 110, 130, 160, 220]


def read(outcomes, days=DAYS, **settings):
    dates = [dt.datetime(2020, 1, 1) + dt.timedelta(days=float(day)) for day in days]
    rows = [
        f"{at},{date:%Y-%m-%d %H:%M},{cell}\n"
        for at, (date, cell) in enumerate(zip(dates, outcomes, strict=True))
    ]
    Path("log.csv").write_text("Launch ID,date,outcome\n" + "".join(rows))
    return read_launches("log.csv", **settings)


def test_stand_downs_are_told_from_ordinary_intervals():
    log = read("SFSSFS")
    assert (log.failures, log.failure_rate, log.stand_down) == (2, 1 / 3, 80 * 24)
    assert (log.mean_interval, log.ordinary_interval, log.ordinary_cv) == (44 * 24, 20 * 24, 0.5)
    assert "2 lost, a failure rate of 33.3% (95% confidence: 4.33% to 77.7%)" in str(log)
    assert "stand-down of 1920.0 h (80 d)" in str(log)


@pytest.mark.parametrize("outcomes", ["SSSSSS", "SFSSFS", "FFFFFF"])
def test_the_interval_of_the_rate_is_the_exact_one(outcomes):
    expected = binomtest(outcomes.count("F"), 6).proportion_ci(method="exact")
    assert read(outcomes).failure_rate_interval == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("outcomes", "settings", "rate", "days"),
    [
        ("SSSSSS", {}, 0, None),
        ("SSSSSF", {}, 1 / 6, None),
        ("SFSSSF", {}, 1 / 3, 100),
        ("SFFSSS", {}, 1 / 3, 60),
        ("SFSSFS", {"end": "2020-06"}, 0.4, 100),
        ("SFSSFS", {"start": "2020-02"}, 0.25, 60),
        ("SFSSFS", {"exclude": {"outcome": "=F"}}, 0, None),
        ("SFSSFS", {"outcome_column": "none"}, None, None),
        ("??????", {}, None, None),
        (["S", "F", "scrubbed", "partial", "S", "S"], {}, 0.2, 120),
    ],
)
def test_only_what_the_chosen_launches_show_is_given(outcomes, settings, rate, days):
    log = read(outcomes, **settings)
    assert (log.failure_rate, log.stand_down) == (rate, days and days * 24)
    assert log == read(outcomes, **settings)


@pytest.mark.parametrize("outcomes", ["SFSS", "SSFS"])
def test_a_launch_at_the_time_of_a_loss_does_not_end_the_stand_down(outcomes):
    assert read(outcomes, [0, 10, 10, 60]).stand_down == 50 * 24


def test_a_share_is_like_launches_drawn_at_random():
    rng = np.random.default_rng(0)
    gaps = rng.gamma(9, 1, 200)
    whole, part = (read("SF" + "S" * 198, gaps.cumsum(), share=share) for share in (None, "25%"))
    times = rng.choice(gaps[1:] * 24, 400_000).cumsum()
    drawn = np.diff(times[rng.random(len(times)) < 0.25])
    assert (part.mean_interval, part.cv) == pytest.approx(
        (drawn.mean(), drawn.std() / drawn.mean()), rel=0.01
    )
    assert part.confidence_interval == pytest.approx(4 * np.array(whole.confidence_interval))
    assert part.ordinary_interval == 4 * whole.ordinary_interval
    assert (part.count, part.failure_rate, part.stand_down) == (200, whole.failure_rate, whole.stand_down)


def test_the_warning_is_of_the_cv_after_the_share():
    with pytest.warns(DataWarning, match="these have 0.71"):
        read("S" * 40, range(40), share=0.5)
    with warnings.catch_warnings(action="error"):
        assert read("S" * 40, range(40), share=0.05).cv == pytest.approx(0.95**0.5)


@pytest.mark.parametrize("share", [0, 5, -0.1, True, "some", float("nan")])
def test_an_impossible_share_is_refused(share):
    with pytest.raises(ValueError, match="share"):
        read("SSSSSS", share=share)
