"""From the bytes of a text file, in whatever encoding, to UTF-8."""

import codecs
import re

from linmeans.errors import DataError
from linmeans.inputs.files.source import SAVE_AS

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Windows-1252's "ß…" is valid UTF-8 by chance, but then spells one rare letter alone.
_SURELY_UTF8 = re.compile(r"[^\0-\x7f\u0180-\u07ff\ufffd]|[\u0180-\u07ff]{2}")


def to_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Return a text file as UTF-8, without a byte-order mark or the padding of old exports."""
    encoding = encoding or _evident_encoding(content)
    if encoding is None:
        _refuse_binary(content)
        if not content.isascii():
            content = _from_unmarked(content, notes)
    else:
        content = _recode(content, encoding).removeprefix(codecs.BOM_UTF8)
        _refuse_binary(content)
    if b"\0" in content:
        content = re.sub(rb'(?<!\0)\0++(?![^\s,;|"])', b"", content)
        if b"\0" in content:
            line = content.count(b"\n", 0, content.index(b"\0")) + 1
            raise DataError(f"Line {line} holds a zero byte: the file is damaged. Export it again.")
    return content.removesuffix(b"\x1a")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 leave every other byte zero.
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(content: bytes) -> None:
    head = content[:4096]
    controls = _CONTROL.findall(re.sub(rb"\0+", b"\0", head))
    if len(controls) - controls.count(b"\0") > len(head) / 100 or not head.strip(b"\0"):
        raise DataError(f"The file holds binary data, not a table. {SAVE_AS}")


def _recode(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"Line {line} is not valid {encoding} text. Pass the file's encoding to read(), "
            "such as encoding='cp1250' or encoding='shift_jis', or save it as UTF-8."
        ) from error


def _from_unmarked(content: bytes, notes: list[str]) -> bytes:
    """Take text as UTF-8 if it is valid, and as Windows-1252 if none of it is UTF-8."""
    try:
        content.decode()
    except UnicodeDecodeError:
        partly_utf8 = _SURELY_UTF8.search(content.decode(errors="replace"))
        # Western text has accents here and there; other scripts fill whole words with them.
        if partly_utf8 or re.search(rb"[\xc0-\xff]{5}", content):
            return _recode(content, "utf-8")
        notes.append(
            "The file is not UTF-8, and was read as Windows-1252. If its letters look wrong, "
            "pass another encoding to read(), such as encoding='cp1250'."
        )
        return _recode(content, "cp1252")
    return content
