"""Rows of a JSON list of objects."""

import json
import re

from explorer.errors import InputError
from explorer.readers.tables.cells import Exact, Row, check_size, tidy


def json_rows(text: str, source: str) -> tuple[list[str], list[Row]]:
    """Return the keys, and a row for each object."""
    check_size(text.count("{"), text.count('":'), source)
    records = _records(text, source)
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_size(len(records), len(records) * len(keys), source)
    rows = [Row(place, [_text(record.get(key)) for key in keys]) for place, record in enumerate(records, 1)]
    return [tidy(key) for key in keys], rows


def _records(text: str, source: str) -> list[dict[str, object]]:
    try:
        content = json.loads(
            re.sub(r"(?m)^ *//.*", "", text), parse_float=Exact, parse_int=Exact, parse_constant=str
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{source} is not valid JSON: {error}. Correct it, or download it again.") from None
    except RecursionError:
        content = None
    if isinstance(content, dict):  # one object, or a list in an envelope
        lists = [value for value in content.values() if isinstance(value, list)]
        content = lists[0] if len(lists) == 1 else [content]
    if not isinstance(content, list) or not all(isinstance(item, dict) for item in content):
        raise InputError(f"{source} is JSON, but not a list of objects.")
    return content


def _text(value: object) -> str:
    if isinstance(value, Exact):
        return value
    return "" if value is None else tidy(str(value))
