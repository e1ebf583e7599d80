"""The one reader of tables: a file as people save it gives the result of a clean one."""

import datetime as dt
import json
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer import Fleet
from explorer.errors import DataWarning, InputError
from explorer.readers.columns.dates import parse_date
from explorer.readers.tables import cells

CLEAN = "Name,Longitude,Share\nTürk 1,-75.25,1200.5\nSão 2,19.2,2\nThird,140.725,3000\n"
EXPECTED = Fleet([-75.25, 19.2, 140.725], weights=[1200.5, 2, 3000], names=["Türk 1", "São 2", "Third"])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


def read(content, **settings):
    Path("fleet.dat").write_bytes(content.encode() if isinstance(content, str) else content)
    return Fleet.read("fleet.dat", **settings)


def save_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("fleet.xlsx")
    return "fleet.xlsx"


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman")},
    "a stray byte": f"# ≤ ≥ ±\n{CLEAN}".encode().replace("ü".encode(), b"\xfc"),
    "a padding NUL": CLEAN.replace("Third", "Third\0"),
    "a code fence": f"```csv\n{CLEAN}```",
    "two stray quotes": f"{HEADER},Note\n{BODY}".replace(".5", '.5,"big')
    .replace("3000", '3000,12"')
    .replace(",", "\t"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("3000", "3.000"),
    "thousands spaces": EUROPEAN.replace("1200", "1\xa0200"),
    "thousands commas": CLEAN.replace("3000", '"3,000"'),
    "quoted decimal commas": '"'
    + EUROPEAN.replace(";2\n", ";2,000\n").replace(";", '","').replace("\n", '"\n"')
    + '"',
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Longitudes, by satellite, in degrees, east\n\nExported,2024-03-01\n" + CLEAN,
    "comments": f"# longitude list\n#{HEADER}\n# longitude is in degrees\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "headings": f" NAME , Longitude of GEO (°E) , share \n{BODY}",
    "heading on two lines": f'Name,"Longitude\n(deg)",Share\n{BODY}',
    "units row": f"{HEADER}\n,deg,\n{BODY}",
    "repeated header": CLEAN.replace("Third", f"{HEADER}\nThird"),
    "unnamed and repeated columns": f"{HEADER},,Source,Source\n{BODY}",
    "stray quote": f"{HEADER},Note\n{BODY}".replace("1200.5", '1200.5,"2 m dish'),
    "compass": CLEAN.replace("-75.25", "75.25°W").replace("19.2", "E 19.2"),
    "0 to 360": CLEAN.replace("-75.25", "284.75"),
    "typographic minus": CLEAN.replace("-", "−"),
    "westward": "Name,Longitude (°W),Share\nTürk 1,75.25,1200.5\nSão 2,19.2E,2\nThird,-140.725,3000",
    "west negative": f"Name,Longitude (west negative),Share\n{BODY}",
    "side column": "Name,Lon,E/W,Share\nTürk 1,75.25,W,1200.5\nSão 2,19.2,E,2\nThird,140.725,E,3000",
    "json": json.dumps(
        [dict(zip(HEADER.split(","), row.split(","), strict=True)) for row in BODY.splitlines()]
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_saved_reads_like_the_clean_one(form):
    assert read(SAVED[form], weight_column="share") == EXPECTED


@pytest.mark.parametrize("text", ["longitude\n-75,25\n19,2", "My longitudes\nlongitude\n-75.25\n19.2"])
def test_a_single_column(text):
    assert read(text).longitudes.tolist() == [-75.25, 19.2]


def test_a_workbook_with_notes_a_title_and_numbers_as_text():
    rows = [["Our longitudes"], [], [None, *HEADER.split(",")], [None, "Türk 1", "75,25 W", 1200.5]]
    rows += [[None, "São 2", 19.2, "2"], [None, "Third", 140.725, 3000, "a remark"]]
    path = save_workbook(Notes=[["Longitude is in degrees"]], Data=rows)
    assert Fleet.read(path, weight_column="share") == EXPECTED


def test_two_likely_sheets_need_a_choice():
    path = save_workbook(Old=[["longitude"], [1]], New=[["longitude"], [2]])
    with pytest.raises(InputError, match=r"'Old', 'New'. Set sheet"):
        Fleet.read(path)
    assert Fleet.read(path, sheet="new").longitudes.tolist() == [2]


def test_two_likely_columns_need_a_choice():
    text = "Longitude 2020,Longitude 2024,Longitude drift\n1,2,0.1"
    with pytest.raises(InputError, match=r"'Longitude 2020', 'Longitude 2024'. Name one .* longitude_column"):
        read(text)
    assert read(text, longitude_column="longitude 2024").longitudes.tolist() == [2]


@pytest.mark.parametrize(("decimal", "weight"), [(".", 1234), (",", 1.234)])
def test_a_doubtful_decimal_mark_needs_a_choice(decimal, weight):
    text = "longitude\tshare\n10\t1,234"
    with pytest.raises(InputError, match=r"line 2: share = '1,234' may mean 1234 or 1.234.* set decimal"):
        read(text, weight_column="share")
    assert read(text, weight_column="share", decimal=decimal).weights.tolist() == [weight]


def test_the_chosen_rows_show_the_decimal_mark():
    text = "name\tlongitude\tshare\nA\t10\t1,234\nA\t20\t2,5\nB\t30\t2.5"
    assert read(text, name="A", weight_column="share").weights.tolist() == [1.234, 2.5]


def test_a_foreign_code_page_is_pointed_out():
    content = "name,longitude\nЭкспресс,40".encode("cp1251")
    with pytest.warns(DataWarning, match="set encoding"):
        read(content)
    assert read(content, encoding="cp1251").names == ("Экспресс",)


@pytest.mark.parametrize(
    ("last_row", "message"), [("Total,85,4202.5", "row of totals"), ("#Spare,85,1", "comments: line 5")]
)
def test_rows_that_only_look_like_data_are_reported(last_row, message):
    with pytest.warns(DataWarning, match=message):
        assert read(CLEAN + last_row, weight_column="share") == EXPECTED


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Fourth,400,1", "Longitude = '400' is not a number from -360 to 360"),
        ("Fourth,about 4,1", "Longitude = 'about 4'"),
        ("Fourth,-4W,1", "Longitude = '-4W'"),
        ("Fourth,4,", "Share = ''"),
        ("Fourth,4,5,1", "4 cells under 3 headings"),
    ],
)
def test_an_impossible_value_is_reported_with_its_line(row, message):
    with pytest.raises(InputError, match=f"fleet.dat, line 5.*{message}.*skip_invalid"):
        read(CLEAN + row, weight_column="share")
    with pytest.warns(DataWarning, match=f"1 invalid row.*line 5.*{message}"):
        assert read(CLEAN + row, weight_column="share", skip_invalid=True) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of data"),
        ("name,where\na,5", "set longitude_column"),
        ("longitude (rad)\n1", "radians"),
        ('[{"longitude": 1},', "not valid JSON.*line 1"),
        (bytes(range(256)), "not a text file"),
        ("<!DOCTYPE html>", "web page"),
        (b"\xd0\xcf\x11\xe0", "xls workbook"),
        (b"PK\x03\x04cut short", "not a sound xlsx"),
    ],
)
def test_a_file_that_is_no_such_table(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_cells_beyond_the_headings_are_reported():
    with pytest.warns(DataWarning, match="more cells than headings on line 4"):
        assert read(EUROPEAN.replace("3000", "3000;a remark"), weight_column="share") == EXPECTED


def test_size_limits(monkeypatch):
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        read("longitude\n" + "1\n" * 1_000_001)
    with pytest.raises(InputError, match="limit is 10,000"):
        read("longitude\n" + "1\n" * 10_001)
    with zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet", " " * 2000)
    monkeypatch.setattr(cells, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        Fleet.read(save_workbook(Data=[["longitude"], [1], [2]]))
    monkeypatch.setattr("explorer.readers.formats.workbook.MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        Fleet.read("big.xlsx")


@given(
    st.datetimes(dt.datetime(1957, 1, 1), dt.datetime(2056, 12, 31)).map(
        lambda moment: moment.replace(second=0, microsecond=0)
    ),
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%SZ",
            "%Y/%m/%d %H:%M",
            "%Y %b %e %H%M:%S?",
            "%d.%m.%Y %H:%M",
            "%d/%m/%y %I:%M %p",
            "%d-%b-%y %H:%M",
            "%d %B %Y, %H:%M",
            "%a %b %d, %Y %H:%M UTC",
            "%Y%m%dT%H%M%S",
            "%Y-%jT%H:%M:%S.%f",
        ]
    ),
)
def test_dates_in_many_spellings(moment, spelling):
    assert parse_date(moment.strftime(spelling), day_first=True) == moment


@pytest.mark.parametrize(
    "text", ["2010-06-04T14:00-04:00", "2010-06-05 03:00 +0900", "40333.75", "June 4th, 2010 6 pm"]
)
def test_offsets_and_serial_numbers(text):
    assert parse_date(text) == dt.datetime(2010, 6, 4, 18)


@pytest.mark.parametrize(
    "text", ["2023-02-29", "2010-06-04 25:00", "13/13/2020", "2010-06-04 12:00 EST", "soon"]
)
def test_impossible_dates(text):
    with pytest.raises(InputError, match="is not a date"):
        parse_date(text)
