"""A text file's encoding and size, found in one pass that never holds the whole file."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from qxl.model.errors import InputError, note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BLOCK = 1 << 20
# In Windows' western code page these bytes are no letters; in those of DOS and the old Mac they are.
_NOT_WINDOWS = re.compile(rb"[A-Za-z][\x81-\x84\x86-\x8b\x8d-\x90]|[\x81-\x84\x86-\x8b\x8d-\x90][A-Za-z]")


@dataclass(frozen=True)
class Text:
    source: bytes | Path
    encoding: str
    offset: int  # of the first character, past any byte-order mark
    lines: int
    has_quotes: bool
    sound: bool  # every byte has been seen to be part of a letter of UTF-8

    def opened(self, after: str = "") -> BinaryIO:
        """The file's bytes, past this much of its start."""
        file = _open(self.source)
        file.seek(self.offset + len(after.encode(self.encoding, self._errors)))
        return file

    def start(self) -> str:
        with self.opened() as file:
            block = file.read(_BLOCK)
        return block.decode(self.encoding, self._errors)

    @property
    def _errors(self) -> str:
        """So that text decoded and encoded again has its first length, even where bytes are damaged."""
        return "ignore" if self.encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"


def _open(source: bytes | Path) -> BinaryIO:
    return io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")


def _blocks(source: bytes | Path) -> Iterator[bytes]:
    with _open(source) as file:
        while block := file.read(_BLOCK):
            yield block


def survey(source: bytes | Path, name: str, most_lines: int) -> Text:
    """It stops counting once past `most_lines`."""
    with _open(source) as file:
        start = file.read(2000)
    mark, known = next(((mark, encoding) for mark, encoding in _MARKS if start.startswith(mark)), (b"", None))
    if known is None and start.count(0) > len(start) // 4:
        known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    unreadable = InputError(f"{name} is not a text file, or is damaged. Save it as CSV, xlsx or Parquet.")
    if known is None and 0 in start:
        raise unreadable
    decoder, encoding = codecs.getincrementaldecoder(known or "utf-8")(), known or "utf-8"
    line_end = 10 if 10 in start or 13 not in start else 13
    lines, has_quotes, sound = 0, False, True
    for block in _blocks(source):
        lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == line_end))
        has_quotes = has_quotes or b'"' in block
        if lines > most_lines:
            sound = False
            break
        if known or (encoding == "utf-8" and (decoder.getstate()[0] or not block.isascii())):
            try:
                decoder.decode(block, final=len(block) < _BLOCK)
            except UnicodeError:
                sound = False
                if encoding != "utf-8":
                    raise unreadable from None
                encoding = "utf-8" if known or _mostly_utf8(block) else _code_page(block, name)
                if encoding == "utf-8":
                    note(f"{name} has bytes that are no letters of UTF-8, its encoding. They show as \ufffd.")
                    decoder = codecs.getincrementaldecoder(encoding)("replace")
    sound = sound and encoding == "utf-8" and not decoder.getstate()[0]
    return Text(source, encoding, len(mark), lines, has_quotes, sound)


def _mostly_utf8(block: bytes) -> bool:
    text = block.decode(errors="replace")
    return 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore"))


def _code_page(block: bytes, name: str) -> str:
    if re.search(rb"[\xa1-\xff]{4}", block):
        note(f"{name} is read as Western European text. If its labels look wrong, save it as CSV UTF-8.")
        return "cp1252"
    if not _NOT_WINDOWS.search(block):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(block, cp_isolation=["cp850", "mac_roman"]).best()
    return guess.encoding if guess else "cp1252"
