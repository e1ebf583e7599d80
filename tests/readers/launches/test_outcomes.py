"""What a log's outcomes do to its launches."""

import re
import tomllib
import warnings
from pathlib import Path

import pytest

from explorer import read_launches
from explorer.vocabulary.notices import keeping_accounts

DATES = ["2024-01-01", "2024-02-01", "2024-03-01", "2024-05-01", "2024-09-01"]


def read(heading, cells, dates=DATES, **settings):
    """Return the log, and its warnings as one text."""
    Path("log.csv").write_text(f"date,{heading}\n" + "".join(map("{},{}\n".format, dates, cells)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        log = read_launches("log.csv", **settings)
    return log, "\n".join(str(item.message) for item in caught if "exponential" not in str(item.message))


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("success", "True", "False"),
        ("Success?", "T", "F"),
        ("Outcome", "S", "F"),
        ("launch_success", "1", "0"),
        ("failed", "0", "1"),
        ("Failed", "F", "T"),
        ("is_failure", "", "x"),
        ("Success/Failure", "Y", "N"),
        ("Status Mission", "Success (landing failed)", "Failure (in flight)"),
        ("status.name", "Launch Successful", "Not successful"),
        ("Launch_Code", "OS", "OF"),
        ("Remarks", "success", "failure"),
        ("status,success", "flown,yes", "flown,no"),
        ("Landing outcome,Result", "Failure,Success", "Success,Unsuccessful"),
    ],
)
def test_losses_count_and_are_reported_with_a_setting_that_works(heading, good, bad):
    cells = [good, bad, bad, good, good]
    log, said = read(heading, cells)
    assert (log.count, log.failures, log.mean_interval) == (5, 2, 244 * 24 / 4)
    assert "a loss for 2 of 5 launches" in said
    assert "2 of its 5" in log.caveats[0]
    log, said = read(heading, cells, **tomllib.loads(re.search(r"exclude = {.*}", said)[0]))
    assert (log.count, log.failures, log.caveats, said) == (3, 0, (), "")


@pytest.mark.parametrize(
    "word",
    ["Scrubbed", "canceled", "PLANNED", "Postponed (weather)", "Aborted", "Prelaunch Failure", "TBD", "OE"],
)
def test_what_never_flew_is_left_out_whatever_its_date(word):
    with keeping_accounts() as accounts:
        log, said = read("status", ["OK", word, "OK", "OK", word], [*DATES[:4], "next spring"])
    assert (log.count, log.failures) == (3, 0)
    assert said == f"log.csv: left out 2 rows that never flew (status = {word!r}; lines 3, 6)."
    assert [column.meaning for column in accounts["log.csv"].columns] == ["launch date", "outcome"]
    assert accounts["log.csv"].left_out == [("2 rows (lines 3, 6)", f"never flew (status = {word!r})")]


def test_a_flag_for_what_is_still_to_fly():
    log, said = read("success,upcoming", ["true,false"] * 4 + [",true"])
    assert log.count == 4
    assert "never flew (upcoming = 'true'" in said


@pytest.mark.parametrize(
    ("cell", "what"),
    [
        *((cell, "a partial failure") for cell in ("OF50", "OS65", "Partial failure")),
        *(
            (cell, "not understood")
            for cell in ("anomaly", "", "OU", "in-flight abort", "success after scrub")
        ),
    ],
)
def test_doubtful_outcomes_count_and_are_quoted(cell, what):
    log, said = read("outcome", ["OS", cell, "OS", "OS", "OS"])
    assert (log.count, log.failures) == (5, 0)
    assert f"{what} for 1 of 5 launches (outcome = {cell!r}; line 3)" in said


@pytest.mark.parametrize(
    ("heading", "usual", "odd"), [("failure", "", "fire"), ("status,outcome", "flown,", "flown,fire")]
)
def test_a_column_with_no_known_outcome_is_not_passed_over(heading, usual, odd):
    assert "= 'fire'; line 3" in read(heading, [usual, odd, usual, usual, usual])[1]


def test_payloads_of_one_launch_are_one_loss():
    rows = ["A,OS", "B,OF", "B,OF", "C,OS", "C,OF"]
    log, said = read("Launch_Tag,Launch_Code", rows, [DATES[at] for at in (0, 1, 1, 2, 2)])
    assert (log.count, log.failures) == (3, 1)
    assert "a partial failure for 1 of 3" in said


def test_rows_outside_the_window_are_not_reported():
    log, said = read("status", ["failed", "scrubbed", "OK", "OK", "OK"], start="2024-03")
    assert (log.count, log.failures, said) == (3, 0, "")


def test_the_column_can_be_named_or_turned_off():
    assert read("went well", "10011", outcome_column="went well")[0].failures == 2
    assert read("status", ["planned"] * 5, outcome_column="none")[0].count == 5
    assert read("status", ["planned"] * 5, where={"status": "planned"})[0].count == 5
    with pytest.raises(ValueError, match="outcome_column = 'none'"):
        read("status", ["planned"] * 5)
