"""Turning a file that a person saved into text, whatever editor or spreadsheet saved it."""

import re
from json import detect_encoding  # It tells UTF-8, UTF-16 and UTF-32 apart, and guesses no code page.
from pathlib import Path

from tldr_robot.errors import InputError

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
"""Stands for a character of a legacy code page."""
_LOOKALIKES = str.maketrans("\u00a0\u202f\u3000\u2212", "   -", "\ufeff\u200b\x1a")


def plain(text: str) -> str:
    """`text` with `\\n` line ends, and without the spaces, minus signs and code fences that come with pasting."""
    return re.sub(r"(?m)^```\w*$", "", re.sub(r"\r\r?\n|\r", "\n", text).translate(_LOOKALIKES))


def read_text(path: Path, limit: int = 1_000_000) -> str:
    """The text of a file of at most `limit` bytes. No more than that is ever read."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 1000:,} kB.")
    if "\0" in (text := data.decode(detect_encoding(data), errors="replace").rstrip("\0")):
        raise InputError(f"{path} is not a text file. Save a spreadsheet as CSV, and other text as UTF-8.")
    return plain(text)
