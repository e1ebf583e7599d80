"""Rows from records, such as a JSON list of objects. A nested field is a column: "rocket.name"."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from explorer.errors import InputError
from explorer.readers.tables.cells import Exact, Row, Several, check_size, path_of, tidy
from explorer.readers.tables.header import Wanted

Record: TypeAlias = dict[str, str]

_DECODER = json.JSONDecoder(parse_float=Exact, parse_int=Exact, parse_constant=str)
_SPACE = re.compile(r"\s*")
_RECORDS_SAMPLED = 50


def record_rows(records: Sequence[Record], source: str) -> tuple[list[str], list[Row]]:
    """Return the fields, and a row for each record."""
    fields = list(dict.fromkeys(field for record in records for field in record))
    parents = {field[:end] for field in fields for end, letter in enumerate(field) if letter == "."}
    fields = [  # a record that is null here and there is no column
        field for field in fields if field not in parents or any(record.get(field) for record in records)
    ]
    check_size(len(records), len(records) * len(fields), source)
    rows = [Row(at, [record.get(field, "") for field in fields]) for at, record in enumerate(records, 1)]
    return [tidy(field) for field in fields], rows


def json_records(text: str, source: str, wanted: Wanted) -> list[Record]:
    """Return the objects of a list, of a list in an envelope, or of a file with one on each line."""
    check_size(0, text.count('":') + text.count("{"), source)
    try:
        documents = _documents(re.sub(r"(?m)^ *//.*", "", text))
        items = [item for document in documents for item in _items(document, wanted, len(documents) == 1)]
        if all(isinstance(item, dict) for item in items):
            return [_flat(item) for item in items]
    except json.JSONDecodeError as error:
        raise InputError(f"{source} is not valid JSON: {error}. Correct it, or download it again.") from None
    except RecursionError:
        pass
    raise InputError(f"{source} is JSON, but not a list of objects.")


def _documents(text: str) -> list[object]:
    documents, position = [], 0
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        document, position = _DECODER.raw_decode(text, space.end())
        documents.append(document)
    return documents


def _items(document: object, wanted: Wanted, alone: bool) -> list[object]:
    """Open an envelope. Among several documents, one with a wanted field of its own is a record."""
    if isinstance(document, list):
        return document
    if not isinstance(document, dict) or (not alone and any(map(wanted.is_heading, document))):
        return [document]
    lists = list(_lists_in(document))
    if likely := [items for items in lists if _has_wanted(items, wanted)]:
        return max(likely, key=len)
    return [document] if _has_wanted([document], wanted) else max(lists, key=len, default=[document])


def _lists_in(envelope: Mapping[str, object]) -> Iterator[list[object]]:
    values = list(envelope.values())
    objects = [value for value in values if isinstance(value, dict)]
    if len(objects) == len(values) > 1 and objects[0].keys() & objects[-1].keys():  # records by their ids
        yield values
        return
    for value in values:
        if isinstance(value, dict):
            yield from _lists_in(value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield value


def _has_wanted(items: Sequence[object], wanted: Wanted) -> bool:
    fields = {field for item in items[:_RECORDS_SAMPLED] for field in _flat(item)}
    return any(wanted.is_heading(field) or wanted.is_heading(path_of(field)[-1]) for field in fields)


def _flat(record: object) -> Record:
    found = defaultdict(list)
    for path, cell in _leaves(record, ""):
        found[path].append(cell)
    return {path: Several([*filter(None, cells)]) if cells[1:] else cells[0] for path, cells in found.items()}


def _leaves(value: object, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{path}.{name}" if path else name)
    elif isinstance(value, list):
        for item in value:
            yield from _leaves(item, path)
    else:
        yield path, value if isinstance(value, Exact) else "" if value is None else tidy(str(value))
