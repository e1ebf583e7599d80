"""Read a table from CSV, TSV, xlsx, JSON, XML or KVN. The content decides which, never the file's name."""

import os
import re
from dataclasses import replace
from typing import TYPE_CHECKING

from explorer.errors import InputError
from explorer.readers.formats.delimited import delimited_rows
from explorer.readers.formats.json_records import Record, json_records, record_rows
from explorer.readers.formats.omm import is_kvn, kvn_records, xml_records
from explorer.readers.tables.cells import Row, cell_of, tidy, within_size
from explorer.readers.tables.header import Wanted, find_header, no_header, under_header
from explorer.readers.tables.table import Reading, Table
from explorer.readers.text import decode, guessed_code_page, read_bytes

if TYPE_CHECKING:
    import pandas as pd

_ZIP = b"PK\x03\x04"
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an xls workbook, or has a password. Save it as plain xlsx or CSV",
    b"\x1f\x8b": "is compressed. Unpack it first",
    b"PAR1": "is Parquet. Save it as CSV",
}


def is_binary(content: bytes) -> bool:
    return content.startswith((_ZIP, *_UNREAD_FORMATS))


def read_table(path: str | os.PathLike[str], wanted: Wanted, reading: Reading) -> Table:
    return parse_table(read_bytes(path), str(path), wanted, reading)


def parse_table(content: bytes, source: str, wanted: Wanted, reading: Reading) -> Table:
    """Return the wanted table of a file, with at least one row."""
    for mark, advice in _UNREAD_FORMATS.items():
        if content.startswith(mark):
            raise InputError(f"{source} {advice}.")
    table = (_from_workbook if content.startswith(_ZIP) else _from_text)(content, source, wanted, reading)
    if not table.rows:
        raise InputError(f"{table.source} has no rows of data.")
    return table


def frame_table(frame: "pd.DataFrame", source: str, reading: Reading) -> Table:
    """Return a DataFrame's table, with its rows counted from 1. An index of text is a column."""
    import pandas as pd

    if frame.index.name is not None or pd.api.types.is_string_dtype(frame.index):
        frame = frame.rename_axis(frame.index.name or "id").reset_index(allow_duplicates=True)
    if frame.empty:
        raise InputError(f"{source} has no rows of data.")
    columns = [
        [tidy(str(heading)), *("" if pd.isna(value) is True else cell_of(value) for value in column.array)]
        for heading, column in frame.items()
    ]
    rows = within_size((Row(at, list(cells)) for at, cells in enumerate(zip(*columns, strict=True))), source)
    return under_header(Table(source, (), rows, reading, counter="row"), 0)


def _from_workbook(content: bytes, source: str, wanted: Wanted, reading: Reading) -> Table:
    from explorer.readers.formats.workbook import workbook_rows  # openpyxl is slow to import

    rows, sheet = workbook_rows(content, source, wanted, reading.sheet)
    return _with_header(Table(f"{source}, sheet {sheet!r}", (), rows, reading, counter="row"), wanted)


def _from_text(content: bytes, source: str, wanted: Wanted, reading: Reading) -> Table:
    if reading.sheet is not None:
        raise InputError(f"sheet = {reading.sheet!r} has no meaning: {source} is not a workbook.")
    text = decode(content, source, reading.encoding)
    if (records := _records(text, source, wanted)) is not None:
        table = Table(source, *record_rows(records, source), reading, counter="record")
    else:
        rows, delimiter = delimited_rows(text, source, wanted)
        table = _with_header(Table(source, (), rows, reading, delimiter=delimiter), wanted)
    return replace(table, guessed_code_page=None if reading.encoding else guessed_code_page(content))


def _records(text: str, source: str, wanted: Wanted) -> list[Record] | None:
    if re.match(r"\s*<[?!a-zA-Z]", text):
        return xml_records(text, source)
    if re.match(r'(\s*//.*\n)*\s*(\[\s*[\[{\]]|\{\s*["}])', text):
        return json_records(text, source, wanted)
    return kvn_records(text, source) if is_kvn(text) else None


def _with_header(table: Table, wanted: Wanted) -> Table:
    if (index := find_header(table.rows, wanted)) is None:
        raise no_header(table.source, table.rows, wanted)
    return under_header(table, index)
