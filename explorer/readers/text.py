"""Read a text file, however an editor or a spreadsheet saved it."""

import codecs
import os
import re
from pathlib import Path

from explorer.errors import InputError

MAX_FILE_BYTES = 256 * 2**20

_MOSTLY_UTF8 = "a mix of UTF-8 and cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What each legacy code page makes of the other's text is rarely among these.
_LIKELY = re.compile(
    r"(?<=[A-Za-z])[àáâãäåæçèéêëìíîïñòóôõöøùúûüß]|(?<![a-z])[ÀÁÂÄÅÆÇÈÉÍÑÓÖØÚÜàéüö](?=[A-Za-z])"
    r"|(?<=[\d (])[°º]|(?<=[A-Za-z])’(?=[a-z])|(?<= )[–—](?= )|(?<!\w)“|”(?!\w)|(?<=\d)\xa0"
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return a file's content, or say why not."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r} is not a path.")
    try:
        with Path(path).expanduser().open("rb") as file:
            large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            content = b"" if large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if large or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    return content


def decode(content: bytes, source: object, encoding: str | None = None) -> str:
    """Return text with plain line ends. `source` names the file in messages."""
    chosen = encoding or _detect_encoding(content)
    try:
        text = _with_stray_bytes(content) if chosen == _MOSTLY_UTF8 else content.decode(chosen)
    except LookupError:
        raise InputError(
            f"encoding = {encoding!r} is unknown. Try 'utf-8', 'cp1252' or 'mac_roman'."
        ) from None
    except UnicodeError as error:
        raise InputError(f"{source} is not valid {chosen} text: {error}.") from None
    if re.search(r"[\x01-\x06]", text[:4096]) or text.count("\0") > len(text) // 10:
        raise InputError(f"{source} is not a text file.")
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").replace("\0", "")).rstrip("\x1a")
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text  # copied with its Markdown fence


def guessed_code_page(content: bytes) -> str | None:
    """Name the code page that `decode` takes for text that is not plainly Unicode."""
    encoding = _detect_encoding(content)
    return None if encoding.startswith("utf") else encoding


def looks_garbled(text: str) -> bool:
    """Tell whether text seems to have been read in the wrong code page."""
    return bool(re.search(r"[^\x00-\x7f]{3}|[ÂÃ√][^\x00-\x7f]", text))


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _MOSTLY_UTF8 if _is_mostly_utf8(content) else _legacy_code_page(content[: 2**22])
    return "utf-8"


def _is_mostly_utf8(content: bytes) -> bool:
    text = content[: 2**22].decode("utf-8", "replace")
    return len(re.findall(r"[^\x00-\x7f]", text)) > 3 * text.count("\ufffd")


def _with_stray_bytes(content: bytes) -> str:
    """Read UTF-8 into which a Windows program has put a few letters of its own."""
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return content.decode("utf-8", "surrogateescape").translate(strays)


def _legacy_code_page(content: bytes) -> str:
    """Choose between the Windows and the Mac code page. They differ only in accents and signs."""
    if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content):  # not assigned in cp1252
        return "mac_roman"
    return max(("cp1252", "mac_roman"), key=lambda page: len(_LIKELY.findall(content.decode(page))))
