"""CSV files and their kin, with any usual separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv

from qxl.intake.files.gathering import gather
from qxl.intake.files.text import Text, survey
from qxl.intake.sheet import HEAD, MOST_ROWS, Sheet, assemble, check_size, find_header, lay_out
from qxl.model.errors import InputError, count, note

_DELIMITERS = "\t;|,"  # a comma last, since it may only be a decimal mark
_SEP_LINE = re.compile(r'"?sep=([\t -~])"?[,;]*(\r\n|\n|\r)', re.IGNORECASE)
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|table)|MIME-Version:)", re.IGNORECASE)
_BATCH_BYTES, _BATCH_ROWS = 16 << 20, 50_000
_LONGEST_LINE = 1 << 16
_END = "\ufffe"  # a last line of our own, which a quote left open would swallow


class _Irregular(Exception):
    """The rows need the slower reader, which can say what is wrong and where."""


def read_delimited(source: bytes | Path, name: str) -> Sheet:
    text = survey(source, name, MOST_ROWS + HEAD)
    start = text.start()
    if _MARKUP.match(start):
        raise InputError(
            f"{name} is a web page or XML, whatever its name. Open it in Excel and save it as xlsx."
        )
    declared = _SEP_LINE.match(start)
    hidden = declared[0] if declared else ""  # Excel hides that line, so it is no row
    start = start[len(hidden) :]
    if not start.strip():
        raise InputError(f"{name} is empty. Export the data again.")
    try:
        delimiter = declared[1] if declared else _delimiter(start)
        lines = io.StringIO(start, newline="")
        head, ends = [], [0]
        for row in islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), HEAD):
            head.append(row)
            ends.append(lines.tell())
        skipped, names = lay_out(head, 1)
        width = len(names) if names else max(map(len, head))
        check_size(text.lines - skipped - bool(hidden), len(list(filter(None, names))) if names else width)
        above = hidden + start[: ends[skipped]]
        try:
            if f'{delimiter} "' in start:
                raise _Irregular
            columns = gather(_regular_batches(text, above, delimiter, width), width)
        except _Irregular:
            columns = gather(_ragged_batches(text, above, delimiter, width, skipped + 1), width)
    except (csv.Error, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{name} cannot be read as CSV ({error}). Look for a quote that is never closed."
        ) from error
    return replace(assemble(names, columns, skipped + 1), delimiter=delimiter)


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


def _regular_batches(text: Text, above: str, delimiter: str, width: int) -> Iterator[list[Any]]:
    """Every field as text, by Arrow, as long as each row has the header's number of fields."""
    names = [str(place) for place in range(width)]
    reading = pyarrow.csv.ReadOptions(column_names=names, block_size=_BATCH_BYTES, encoding=text.encoding)
    parsing = pyarrow.csv.ParseOptions(
        delimiter=delimiter, newlines_in_values=text.has_quotes, ignore_empty_lines=False
    )
    as_text = pyarrow.csv.ConvertOptions(
        column_types=dict.fromkeys(names, pa.string()), check_utf8=not text.sound
    )
    try:
        with text.opened(above) as file:
            offset = file.tell()
        # Arrow reads ahead on a thread of its own, which must not wait on a Python file when Python stops.
        stream = (
            pa.BufferReader(text.source) if isinstance(text.source, bytes) else pa.OSFile(str(text.source))
        )
        with stream:
            stream.seek(offset)
            if text.sound and not text.has_quotes:  # each line is a row, so Arrow can parse on all cores
                reading.block_size = _BATCH_BYTES // 8
                for lines in _whole_lines(stream):
                    table = pyarrow.csv.read_csv(pa.BufferReader(lines), reading, parsing, as_text)
                    yield [column.combine_chunks() for column in table.columns]
                return
            for batch in pyarrow.csv.open_csv(stream, reading, parsing, as_text):
                if text.has_quotes and any(_spans_rows(column, delimiter, width) for column in batch.columns):
                    raise _Irregular
                yield batch.columns
    except (pa.ArrowInvalid, UnicodeError):
        raise _Irregular from None


def _whole_lines(stream: Any) -> Iterator[Any]:
    while len(block := stream.read_buffer(_BATCH_BYTES)) == _BATCH_BYTES:
        tail = block[-_LONGEST_LINE:].to_pybytes()
        last = max(tail.rfind(b"\n"), tail.rfind(b"\r", 0, -1))  # never between the two
        if last < 0:
            raise _Irregular
        over = len(tail) - 1 - last
        stream.seek(stream.tell() - over)
        yield block[: _BATCH_BYTES - over]
    if len(block):
        yield block


def _spans_rows(column: Any, delimiter: str, width: int) -> bool:
    content = column.buffers()[2]
    if content is None or not re.search(rb"[\r\n]", memoryview(content)):
        return False
    last = column[-1].as_py() or ""
    return last.endswith(("\n", "\r")) or any(
        _swallows(field, delimiter, width) for field in column.to_pylist()
    )


def _swallows(field: str | None, delimiter: str, width: int) -> bool:
    """A remark may run over several lines, but none that holds a whole row's separators."""
    return bool(field and ("\n" in field or "\r" in field) and field.count(delimiter) >= max(width - 1, 2))


def _ragged_batches(
    text: Text, above: str, delimiter: str, width: int, first_row: int
) -> Iterator[list[Any]]:
    short, first_short = 0, 0
    with io.TextIOWrapper(text.opened(above), text.encoding, "replace", newline="") as file:
        records = csv.reader(chain(file, [_END]), delimiter=delimiter, skipinitialspace=True)
        while rows := list(islice(records, _BATCH_ROWS)):
            if rows[-1] == [_END]:
                rows.pop()
            for number, row in enumerate(rows, first_row):
                if text.has_quotes and any(f.endswith(_END) or _swallows(f, delimiter, width) for f in row):
                    raise InputError(
                        f"Row {number} has a quote that is not closed, and runs into the rows below. "
                        "Remove it."
                    )
                if len(row) > width and any(field.strip() for field in row[width:]):
                    raise InputError(
                        f"Row {number} has {len(row)} fields, and the header has {width}. "
                        "A value there may hold the separator, such as a decimal comma: put it in quotes."
                    )
                if 1 < len(row) < width:
                    short, first_short = short + 1, first_short or number
            first_row += len(rows)
            fields = islice(zip_longest(*rows, [None] * width), width)
            yield [pa.array([field or "" for field in column[:-1]], pa.string()) for column in fields]
    if short:
        note(
            f"{count(short, 'row')} short of fields, from row {first_short}: the missing ones count as blank."
        )
