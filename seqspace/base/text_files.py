"""Reads text files however they were saved."""

import codecs
import re
from pathlib import Path

from seqspace.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MARKUP = re.compile(r"[\s\ufeff]*(?:(\{\\rtf)|<!doctype html|<html)", re.IGNORECASE)


def read_text(path: str | Path, *, most_bytes: int | None = None) -> str:
    """The file's text, with "\\n" line ends and plain spaces and minus signs."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(-1 if most_bytes is None else most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if most_bytes is not None and len(data) > most_bytes:
        raise InputError(
            f"{path} is larger than the limit of {most_bytes / 2**20:g} MB; check that it is the "
            "right file"
        )
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Names and numbers are ASCII, so a wrong code page can only garble titles and comments.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text")
    if start := _MARKUP.match(text):
        if start[1]:
            raise InputError(
                f"{path} is rich text; save it as plain text (TextEdit: Format > Make Plain Text)"
            )
        raise InputError(f"{path} is a web page; download the raw file, or save it as plain text")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    plain = {0xFEFF: None, 0x200B: None, 0xA0: " ", 0x202F: " ", 0x2212: "-"}
    return text.translate(plain)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[1::2].count(0) > len(data) / 4:
        return "utf-16-le"
    return "utf-16-be" if data[::2].count(0) > len(data) / 4 else "utf-8"
