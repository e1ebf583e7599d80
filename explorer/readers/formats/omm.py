"""Records from the two forms in which CCSDS defines an orbit mean-elements message (OMM): XML and KVN."""

import re
from xml.etree import ElementTree

from explorer.errors import InputError
from explorer.readers.formats.json_records import Record
from explorer.readers.tables.cells import Exact, check_size, shown, tidy
from explorer.vocabulary.units import NUMBER

_VERSION = "CCSDS_OMM_VERS"
_KVN = re.compile(rf"^[ \t]*({_VERSION}|MEAN_ANOMALY)[ \t]*=", re.MULTILINE | re.IGNORECASE)
_NO_FIELD = re.compile(r"|COMMENT\b.*|#.*|[A-Z_]+_(START|STOP)", re.IGNORECASE)
_MEASURE = re.compile(rf"({NUMBER}) ?(?:\[(.*)\])?")


def is_kvn(text: str) -> bool:
    return bool(_KVN.search(text[:20_000]))


def kvn_records(text: str, source: str) -> list[Record]:
    """Return a record for each message. A keyword that comes again begins the next."""
    check_size(0, text.count("\n"), source)
    records: list[Record] = []
    for number, line in enumerate(map(tidy, text.split("\n")), 1):
        if _NO_FIELD.fullmatch(line):
            continue
        keyword, equals, value = (part.strip() for part in line.partition("="))
        if not equals and records:
            raise InputError(f"{source}, line {number}: {shown(line)} is not of the form KEYWORD = value.")
        if equals:
            keyword = keyword.upper()
            if not records or keyword == _VERSION or keyword in records[-1]:
                records.append({})
            records[-1][keyword] = _cell(value)
    return records


def xml_records(text: str, source: str) -> list[Record]:
    """Return a record for each message, or else for each element below the root."""
    if re.search(r"<(!doctype|html)\b", text, re.IGNORECASE):  # so no entity is ever expanded
        raise InputError(f"{source} is a web page, or XML with a DOCTYPE. Download the data itself.")
    check_size(0, text.count("</"), source)
    body = re.sub(r"<\?xml[^>]*>", "", text)  # several documents may have been joined
    try:
        roots = ElementTree.fromstring(f"<file>{body}</file>")
    except ElementTree.ParseError as error:
        raise InputError(f"{source} is not valid XML: {error}. Correct it, or download it again.") from None
    segments = roots.findall(".//{*}omm//{*}segment")
    return [_fields(element) for element in segments or roots.findall("*/*")]


def _fields(element: ElementTree.Element) -> Record:
    fields: Record = {}
    for leaf in element.iter():
        name = leaf.get("parameter") or leaf.tag.rpartition("}")[2]
        if not len(leaf) and name != "COMMENT":
            fields.setdefault(name, _cell(tidy(leaf.text or ""), leaf.get("units", "")))
    return fields


def _cell(value: str, unit: str = "") -> str:
    """The standard fixes each keyword's unit. Radians stay in the cell, where they are refused."""
    if not (measure := _MEASURE.fullmatch(value)):
        return value
    unit = measure[2] or unit
    return f"{measure[1]} {unit}" if "rad" in unit.lower() else Exact(measure[1])
