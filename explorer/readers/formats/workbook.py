"""Rows of an Excel workbook."""

import contextlib
import io
import itertools
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import openpyxl

from explorer.errors import InputError, listing
from explorer.readers.tables.cells import Exact, Row, cell_of, is_value, within_size
from explorer.readers.tables.header import ROWS_SEARCHED, Wanted, find_header
from explorer.readers.text import MAX_FILE_BYTES

# openpyxl passes on whatever its zip and XML readers raise.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def workbook_rows(content: bytes, source: str, wanted: Wanted, name: str | None) -> tuple[list[Row], str]:
    """Return the rows and the title of the named sheet, or of the one that has the wanted table."""
    try:
        _check_unpacked_size(content, source)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it drops
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            with contextlib.closing(book):
                sheets = book.worksheets
                sheet = _found(sheets, source, wanted) if name is None else _named(sheets, source, name)
                return within_size(_rows(sheet), source), sheet.title
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{source} is not a sound xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None


def _check_unpacked_size(content: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{source} unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB.")


def _named(sheets: list[Any], source: str, name: str) -> Any:
    for sheet in sheets:
        if sheet.title.strip().casefold() == name.strip().casefold():
            return sheet
    raise InputError(f"{source} has no sheet {name!r}. It has {_titles(sheets)}.")


def _found(sheets: list[Any], source: str, wanted: Wanted) -> Any:
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    likely = [sheet for sheet in visible if _has_table(sheet, wanted)]
    if len(likely) > 1:
        raise InputError(f"{source} has several sheets that could be meant: {_titles(likely)}. Set sheet.")
    return (likely or visible)[0]


def _has_table(sheet: Any, wanted: Wanted) -> bool:
    rows = [row for row in itertools.islice(_rows(sheet), ROWS_SEARCHED) if any(row.cells)]
    index = find_header(rows, wanted)
    return index is not None and any(is_value(cell) for row in rows[index + 1 :] for cell in row.cells)


def _titles(sheets: list[Any]) -> str:
    return listing((repr(sheet.title) for sheet in sheets), 20)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong extent
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield Row(line, cells)


def _text(cell: Any) -> str:
    """A number keeps what its format adds to its meaning: a percent sign, or the zeros of 007."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        if cell.number_format.endswith("%"):
            return Exact(f"{100 * value:.15g}%")
        if isinstance(value, int) and set(cell.number_format) == {"0"}:
            return Exact(str(value).zfill(len(cell.number_format)))
    return cell_of(value)
