"""Turning a file that a person saved into text, whatever editor or spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from tldr_robot.errors import InputError

MAX_BYTES = 1_000_000
UNREADABLE = "\N{REPLACEMENT CHARACTER}"
"""Stands for a character of a legacy code page. A file does not say which page, so none is guessed."""

_MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LOOKALIKES = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u3000": " ", "\u2212": "-", "\ufeff": None, "\u200b": None}
)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 still shows: ASCII leaves every other byte zero.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def plain(text: str) -> str:
    """`text` with `\\n` line ends, and without the spaces and minus signs that come with pasting."""
    return re.sub(r"\r\r?\n|\r", "\n", text).translate(_LOOKALIKES)


def decode(data: bytes, source: object) -> str:
    """The text in `data`. `source` names where it came from in an error."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{source} is a workbook or an archive, not text. Save a spreadsheet as CSV.")
    text = data.decode(_encoding(data), errors="replace").rstrip("\x1a\0")  # DOS's end mark, and padding
    if "\0" in text:
        raise InputError(f"{source} is not a text file.")
    return re.sub(r"(?m)^```\w*$", "", plain(text))  # a code fence, copied along from a page


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """The text of a file of at most `limit` bytes. No more than that is ever read."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 1000:,} kB.")
    return decode(data, path)
