"""CSV files and their kin, in any usual encoding and with any usual separator."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice, zip_longest
from typing import Any

import pyarrow as pa
import pyarrow.csv

from qxl.intake.sheet import HEAD, Sheet, assemble, check_size, find_header, lay_out
from qxl.model.errors import InputError, count, note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;|,"  # a comma last, since it may only be a decimal mark
_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[,;]*(\r\n|\n|\r)', re.IGNORECASE)
_HEAD_BYTES = 1 << 20


def read_delimited(content: bytes, name: str) -> Sheet:
    content = _as_utf8(content, name).removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    declared = _SEP_LINE.match(content)
    content = content[declared.end() :] if declared else content  # Excel hides that line, so it is no row
    if not content.strip():
        raise InputError(f"{name} is empty. Export the data again.")
    start = content[:_HEAD_BYTES].decode(errors="ignore")
    try:
        delimiter = declared[1].decode() if declared else _delimiter(start)
        text = io.StringIO(start, newline="")
        head, ends = [], [0]
        for row in islice(csv.reader(text, delimiter=delimiter, skipinitialspace=True), HEAD):
            head.append(row)
            ends.append(text.tell())
        skipped, names = lay_out(head, 1)
        width = len(names) if names else max(map(len, head))
        check_size(0, len([name for name in names if name]) if names else width)
        body = memoryview(content)[len(start[: ends[skipped]].encode()) :]
        columns = None if f'{delimiter} "' in start else _regular_columns(body, delimiter, width)
        columns = columns or _ragged_columns(body, delimiter, width, skipped + 1)
    except csv.Error as error:
        raise InputError(
            f"{name} cannot be read as CSV ({error}). Look for a quote that is never closed."
        ) from error
    return replace(assemble(names, columns, skipped + 1), delimiter=delimiter)


def _as_utf8(content: bytes, name: str) -> bytes:
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    start = content[:2000]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        if encoding:
            return content.decode(encoding).encode()
        if 0 not in start:
            return content if content.isascii() else _from_code_page(content)
    except UnicodeError:
        pass
    raise InputError(f"{name} is not a text file, or is damaged. Save it as CSV, xlsx or Parquet.")


def _from_code_page(content: bytes) -> bytes:
    try:
        content.decode()
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # In Windows' western code page these bytes are no letters; in those of DOS and the old Mac they are.
        odd = re.search(
            rb"[A-Za-z][\x81-\x84\x86-\x8b\x8d-\x90]|[\x81-\x84\x86-\x8b\x8d-\x90][A-Za-z]", content
        )
        guess = from_bytes(content, cp_isolation=["cp850", "mac_roman"]).best() if odd else None
        return (str(guess) if guess else content.decode("cp1252", errors="replace")).encode()
    return content


def _delimiter(start: str) -> str:
    """The one that gives a header, and most rows the same number of fields."""

    def merit(delimiter: str) -> tuple[bool, int]:
        rows = list(islice(csv.reader(io.StringIO(start, newline=""), delimiter=delimiter), HEAD))
        header = find_header(rows)
        widths = Counter(len(row) for row in rows[header or 0 :] if len(row) > 1)
        return header is not None and len(rows[header]) > 1, max(widths.values(), default=0)

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS if delimiter in start}
    best = max(merits, key=merits.__getitem__, default=",")
    lines = start.splitlines()[:HEAD]
    one_column = len(lines) > 1 and all(re.fullmatch(r"(0(,\d+)?)?", line.strip()) for line in lines[1:])
    return ";" if one_column and not merits.get(best, (False,))[0] else best


def _regular_columns(body: memoryview, delimiter: str, width: int) -> list[Any] | None:
    """Every field as text, by Arrow; None if some row has another number of fields."""
    names = [str(place) for place in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None
    last = table.columns[-1][-1].as_py() if len(table) else None
    return None if last and "\n" in last else table.columns  # a quote left open swallows the rest


def _ragged_columns(body: memoryview, delimiter: str, width: int, first_row: int) -> list[Any]:
    text = bytes(body).decode(errors="replace")
    if text.count('"') % 2 and re.search(rf'(^|[\r\n{re.escape(delimiter)}]) *"[^"]*$', text):
        raise csv.Error("unexpected end of data")
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True))
    short = []
    for number, row in enumerate(rows, first_row):
        if len(row) > width and any(field.strip() for field in row[width:]):
            raise InputError(
                f"Row {number} has {len(row)} fields, and the header has {width}. "
                "A value there may hold the separator, such as a decimal comma: put it in quotes."
            )
        if 1 < len(row) < width:
            short.append(number)
    if short:
        note(
            f"{count(len(short), 'row')} short of fields, from row {short[0]}: the missing ones count as "
            "blank."
        )
    fields = list(islice(zip_longest(*rows, [None] * width), width))
    return [pa.chunked_array([[field or None for field in column[:-1]]], pa.string()) for column in fields]
