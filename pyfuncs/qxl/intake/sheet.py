"""A table of raw cells with its header found, and what surrounds it left aside."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from qxl.intake.cells import CellError, clean, fold, is_blank, is_na
from qxl.intake.coded import Coded
from qxl.intake.column import Column, typed
from qxl.intake.headers import is_known_header
from qxl.model.arrays import Ints
from qxl.model.errors import InputError, count, note, show

MOST_ROWS, MOST_COLUMNS = 50_000_000, 1_000
HEAD = 60  # the header is looked for in this many rows

_NUMBER = re.compile(r"[-+]?[\d\s.,']*\d([eE][-+]?\d+)?\s*[%‰+]?")
_ONLY_TOTAL = re.compile(r"(grand )?(total|totals|totaux)( general)? ?:?")
_MOST_FOOTNOTES = 20
_PHRASE = re.compile(r"[^\W\d]{3}.* \S|\S .*[^\W\d]{3}")
_TOTAL = re.compile(r"(grand |sous-)?(total|totals|totaux|somme|sum)\b")


@dataclass(frozen=True)
class Sheet:
    columns: tuple[Column, ...]
    row_numbers: Ints  # as the user sees them
    has_header: bool
    date_system: int = 1900
    delimiter: str | None = None  # of a text file

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def take(self, rows: Ints | slice) -> "Sheet":
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, row_numbers=self.row_numbers[rows])

    def row(self, row: int) -> list[object]:
        return [column.cell(row) for column in self.columns]

    def place(self, row: int, column: Column) -> str:
        """'Row 214, date_fin: 12/03/2018', to begin a message."""
        return f"Row {self.row_numbers[row]}, {show(column.name)}: {show(column.cell(row))}"

    def without_empty_rows(self) -> "Sheet":
        if not self.columns:
            return self.take(slice(0))
        quickest, *others = sorted(self.columns, key=lambda c: not isinstance(c.values, np.ndarray | Coded))
        empty = np.flatnonzero(quickest.empty())
        for column in others:
            if len(empty):
                empty = empty[column.take(empty).empty()]
        return self.take(np.delete(np.arange(len(self)), empty)) if len(empty) else self

    def without_padding(self) -> "Sheet":
        """Without the #N/A that fills a fixed array formula below its result."""
        end = len(self)
        while end and all(is_na(column.cell(end - 1)) for column in self.columns):
            end -= 1
        return self.take(slice(end)) if end < len(self) else self


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"The data has over {MOST_ROWS:,} rows, which is the limit. Split it into parts.")
    if columns > MOST_COLUMNS:
        raise InputError(f"The data has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. Keep fewer.")


def is_word(cell: object) -> bool:
    return isinstance(cell, str) and not is_blank(cell) and not _NUMBER.fullmatch(cell)


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and bool(_ONLY_TOTAL.fullmatch(fold(cell)))


def find_header(head: Sequence[Sequence[object]]) -> int | None:
    """Which of these first rows is the header; None if the table starts with its figures."""
    rows = [[cell for cell in map(clean, row) if cell is not None and not is_na(cell)] for row in head]
    for place, row in enumerate(rows):
        if sum(is_word(cell) and is_known_header(str(cell)) for cell in row) >= 2:
            return place
    widest = max(map(len, rows), default=0)
    for place, row in enumerate(rows):
        words = any(map(is_word, row))
        if row and (not words or len(row) >= min(widest, max(2, 0.6 * widest))):
            return place if words else None
    return None


def lay_out(head: Sequence[Sequence[object]], first_row: int) -> tuple[int, list[str] | None]:
    """The number of rows before the figures, and the header if there is one."""
    header = find_header(head)
    if header is not None:
        above, names = header, [_name(cell) for cell in head[header]]
    else:
        above, names = 0, None
        for place, row in enumerate(head):
            if any(is_word(clean(cell)) for cell in row):
                above = place + 1
            elif any(clean(cell) is not None for cell in row):
                break
    filled = [place for place in range(above) if any(clean(cell) is not None for cell in head[place])]
    if filled:
        note(f"{count(len(filled), 'row')} above the table left aside, from row {first_row + filled[0]}.")
    return above + (header is not None), names


def assemble(names: Sequence[str] | None, columns: Sequence[object], first_row: int) -> Sheet:
    """A sheet from the columns below its header, `first_row` being the number of their first row."""
    named = [
        Column(names[place] if names and place < len(names) else "", values)
        for place, values in enumerate(columns)
    ]
    rows = len(named[0]) if named else 0
    if names is not None:  # a bare range keeps its blanks, since its shape matters
        named = [column for column in named if column.name or not _is_filler(column)]
    check_size(rows, len(named))
    for place, column in enumerate(named):
        column.name = column.name or f"column {place + 1}"
    sheet = Sheet(tuple(named), np.arange(first_row, first_row + rows, dtype=np.int32), names is not None)
    return (
        _without_total(_without_footnotes(sheet.without_empty_rows().without_padding()))
        if sheet.has_header
        else sheet
    )


def sheet_of_cells(rows: Sequence[Sequence[object]], first_row: int = 1) -> Sheet:
    _pass_on_failure(rows)
    skipped, names = lay_out(rows[:HEAD], first_row)
    width = max(map(len, rows), default=0)
    check_size(len(rows) - skipped, len(list(filter(None, names))) if names else width)
    below = rows[skipped:]
    if set(map(len, below)) != {width}:
        below = [[*row, *[None] * (width - len(row))] for row in below]
    body = np.fromiter(chain.from_iterable(below), object, len(below) * width).reshape(len(below), width)
    return assemble(names, [typed(cells) for cells in body.T], first_row + skipped)


def _pass_on_failure(rows: Sequence[Sequence[object]]) -> None:
    """A formula that fails shows an error, with its reason in the cell below."""
    corner = clean(rows[0][0]) if rows and rows[0] else None
    if isinstance(corner, CellError) and (
        corner.reason or not is_na(corner) or len(rows) * len(rows[0]) == 1
    ):
        below = clean(rows[1][0]) if len(rows) > 1 and rows[1] else None
        reason = corner.reason or (below if isinstance(below, str) and " " in below else None)
        raise InputError(reason or f"The range starts with the error {corner}. Correct that cell first.")


def _name(cell: object) -> str:
    cell = clean(cell)
    return "" if cell is None or is_na(cell) else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _is_filler(column: Column) -> bool:
    return all(is_na(cell) for cell in column.distinct)


def _without_footnotes(sheet: Sheet) -> Sheet:
    """Below an empty row at the foot, rows that hold one phrase and nothing else."""
    end = first = len(sheet)
    while len(sheet.columns) > 1 and first > max(1, len(sheet) - _MOST_FOOTNOTES):
        cells = [cell for cell in sheet.row(first - 1) if cell is not None]
        if len(cells) > 1 or not (cells and _PHRASE.search(str(cells[0]))):
            break
        first -= 1
        if sheet.row_numbers[first] > sheet.row_numbers[first - 1] + 1:
            end = first
    if end == len(sheet):
        return sheet
    note(
        f"{count(len(sheet) - end, 'row')} of remarks below the table left aside, from row "
        f"{sheet.row_numbers[end]}."
    )
    return sheet.take(slice(end))


def _without_total(sheet: Sheet) -> Sheet:
    """A last row is a total if it says so where the row above does not, and is no record of its own."""
    if len(sheet) < 2:
        return sheet
    for column in sheet.columns:
        cell, above = column.cell(len(sheet) - 1), column.cell(len(sheet) - 2)
        if cell is not None:
            says_total = isinstance(cell, str) and _TOTAL.match(fold(cell)) and cell != above
            only_that = (
                says_total
                and is_total(cell)
                and cell not in column.take(slice(max(len(sheet) - 10_000, 0), len(sheet) - 1)).distinct
            )
            if only_that or (says_total and (not is_word(above) or None in sheet.row(len(sheet) - 1))):
                note(f"Row {sheet.row_numbers[-1]} is a total, and was left aside.")
                return sheet.take(slice(len(sheet) - 1))
            break
    return sheet
