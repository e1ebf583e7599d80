"""Launch rates from launch logs."""

import datetime as dt
import statistics
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

from explorer.errors import DataWarning, InputError
from explorer.readers.launches.log import read_launches

GCAT = """\
#Launch_Tag\tLaunch_Date\tName\tLV_Type\tLaunch_Site
# Updated 2023 Jul 25 16:53:15
2020-001 \t2020 Jan  1 0600:00\t"Quoted" one\tHeron 2\tAA
2020-001 \t2020 Jan  1 0600:00\t"Unclosed\tHeron 2\tAA
2020-002 \t2020 Jan  3 0600?\tThird\tHeron 2B\tBB
2020-F01 \t2020 Jan 13 0600:00?\tFourth\tWren\tAA
2020-003 \t2020 Jan 31 1800\tFifth\tHeron 2\tAA
"""


def read(text, *window, **settings):
    Path("log.txt").write_text(text)
    return read_launches("log.txt", *window, **settings)


def log_of(intervals):
    times = dt.datetime(1960, 1, 1) + np.cumsum([dt.timedelta(hours=hours) for hours in [0, *intervals]])
    return "\n".join(["date", *map(str, times)])


def test_each_launch_counts_once():
    log, intervals = read(GCAT), [48, 240, 444]
    assert (log.count, log.mean_interval) == (4, 244)
    assert log.cv == pytest.approx(statistics.stdev(intervals) / 244)
    assert log.confidence_interval == pytest.approx(2 * 732 / stats.chi2.ppf([0.975, 0.025], 6))
    assert str(log).startswith("4 launches from 2020-01-01 to 2020-01-31: mean interval 244.0 h")


@pytest.mark.parametrize(
    ("choice", "count"),
    [
        ({"end": "2020-01-31"}, 4),
        ({"end": dt.date(2020, 1, 31)}, 4),
        ({"end": "2020-01-31 17:59"}, 3),
        ({"end": dt.datetime(2020, 1, 31, 19, tzinfo=dt.timezone(dt.timedelta(hours=2)))}, 3),
        ({"start": 2020, "end": "2020-01"}, 4),
        ({"start": np.datetime64("2020-01-13")}, 2),
        ({"vehicle": "heron"}, 3),
        ({"vehicle": "=Heron 2"}, 2),
        ({"where": {"site": "AA"}}, 3),
        ({"exclude": {"Launch_Tag": "F"}}, 3),
    ],
)
def test_windows_and_filters(choice, count):
    assert read(GCAT, **choice).count == count


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"start": "2021-01-01"}, "0 are chosen. The rows run from 2020-01-01 to 2020-01-31"),
        ({"start": "2021", "end": "2020"}, "is after end"),
        ({"start": "01/02/2020"}, "start = '01/02/2020' .* day_first"),
        ({"end": "yesterday"}, "end = 'yesterday' is not a date"),
        ({"vehicle": "Hero n"}, "matches no row.*'Heron 2'"),
    ],
)
def test_bad_choices(choice, message):
    with pytest.raises(InputError, match=message):
        read(GCAT, **choice)


def test_an_impossible_year_stops_only_those_who_chose_its_row():
    text = GCAT + "2018-009\t2918 Feb  6 2045\tTypo\tWren\tAA"
    with pytest.raises(InputError, match=r"log.txt, line 8: Launch_Date = '2918 Feb 6 2045' is in the year"):
        read(text)
    with pytest.warns(DataWarning, match="line 8"):
        assert read(text, skip_invalid=True) == read(GCAT)
    assert read(text, vehicle="Heron").count == 3


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2020-009\t2020 Feb?\tVague\tWren\tAA", r"1 row with no day \(line 8\)"),
        ("2020-001\t2020 Mar  1\tLate\tHeron 2\tAA", "several dates for launch 2020-001"),
    ],
)
def test_doubtful_rows_are_reported(row, message):
    with pytest.warns(DataWarning, match=message):
        assert read(GCAT + row) == read(GCAT)


def test_without_a_tag_a_launch_is_a_time_and_a_vehicle():
    text = "No,Date,Rocket\n1,2020-01-01,A\n2,2020-01-01,A\n3,2020-01-01,B\n4,2020-01-05,A"
    with pytest.warns(DataWarning, match=r"same launch \(line 3\).*id_column"):
        assert read(text).count == 3
    assert read(text, id_column="No").count == 4


def test_day_or_month_first():
    text = "date\n01/02/2020\n01/03/2020\n"
    with pytest.raises(InputError, match=r"line 2: date = '01/02/2020' .* Set day_first"):
        read(text, skip_invalid=True)
    assert read(text, day_first=True).mean_interval == 29 * 24
    assert read(text, day_first=False).mean_interval == 24
    assert read(text + "01/13/2021", end="2020").mean_interval == 24
    with pytest.raises(InputError, match="day first in '13/01/2021' on line 5, but the month first"):
        read(text + "01/13/2021\n13/01/2021")


def test_two_date_columns_need_a_choice():
    text = "Order date,Flight date\n2019-01-01,2020-01-01\n2019-01-02,2020-01-03"
    with pytest.raises(InputError, match="date_column"):
        read(text)
    assert read(text, date_column="flight").mean_interval == 48
    assert read(text.replace("Flight", "Launch")).mean_interval == 48


def test_a_workbook_with_the_time_in_its_own_column():
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time (UTC)"])
    book.active.append([dt.date(2020, 1, 1), dt.time(6)])
    book.active.append([dt.date(2020, 1, 2), dt.time(18, 30)])
    book.save("log.xlsx")
    assert read_launches("log.xlsx").mean_interval == 36.5


def test_serial_numbers_are_read_aloud():
    with pytest.warns(DataWarning, match="Excel's count of days"):
        assert read("date\n43831\n43833").first == dt.datetime(2020, 1, 1)


@pytest.mark.parametrize(("shape", "message"), [(0.25, "bunches"), (4, "more regular")])
def test_intervals_far_from_exponential(shape, message):
    with pytest.warns(DataWarning, match=message):
        read(log_of(1 + np.random.default_rng(0).gamma(shape, 500, 100)))


def test_exponential_logs_seldom_warn_and_their_intervals_cover_the_mean(recwarn):
    logs = [read(log_of(hours)) for hours in np.random.default_rng(0).exponential(500, (300, 30))]
    covered = [low < 500 < high for low, high in (log.confidence_interval for log in logs)]
    assert np.mean(covered) == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / 300) ** 0.5)
    assert len(recwarn) < 0.05 * 300
