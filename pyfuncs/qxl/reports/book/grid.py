"""The cells of a sheet, each worked out when it is put in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from qxl.intake.cells import NA, Range
from qxl.reports.book.books import Book
from qxl.reports.book.columns import GENERAL
from qxl.reports.book.expressions import Formula
from qxl.reports.evaluation.values import Area, Rows


@dataclass
class Cell:
    value: Any
    style: str
    format: str = GENERAL
    formula: str | None = None
    block: tuple[int, int] | None = None  # the rows and columns that an array formula fills from here
    span: int = 1
    validation: Mapping[str, Any] | None = None


def sheet_prefix(name: str) -> str:
    return f"{name}!" if name.isascii() and name.isalpha() else f"'{name}'!"


class Grid:
    def __init__(self, book: Book, name: str) -> None:
        self.book, self.name = book, name
        self.row = 0  # where the next thing goes
        self.cells: dict[tuple[int, int], Cell] = {}
        self._areas: dict[Area, Rows] = {}
        book.sheets[name] = self

    def address(self, top: int, left: int, bottom: int | None = None, right: int | None = None) -> str:
        corners = (
            [(top, left)] if bottom is None else [(top, left), (bottom, left if right is None else right)]
        )
        return sheet_prefix(self.name) + ":".join(
            xl_rowcol_to_cell(*corner, True, True) for corner in corners
        )

    def rows_of(self, area: Area) -> Rows:
        if area in self._areas:
            return self._areas[area]
        places = range(area.left, area.right + 1)
        cells = [
            [self.cells.get((row, place)) for place in places] for row in range(area.top, area.bottom + 1)
        ]
        rows = Range([[cell and cell.value for cell in row] for row in cells], area.top + 1)
        if all(map(all, cells)):  # a cell never changes once it is in
            self._areas[area] = rows
        return rows

    def put(
        self,
        column: int,
        content: Any,
        style: str = "body",
        format: str = GENERAL,
        *,
        row: int | None = None,
        span: int = 1,
        name: str | None = None,
        may_fail: bool = False,
        validation: Mapping[str, Any] | None = None,
    ) -> str:
        """One cell, on the current row unless told. Gives its name, or else its address."""
        row = self.row if row is None else row
        cell = self.cells[row, column] = Cell(content, style, format, span=span, validation=validation)
        if isinstance(content, Formula):
            found = self.book.work_out(content, may_fail)[0][0]
            cell.formula, cell.value = content, 0.0 if found is None else found
        if name:
            self.book.names[name] = self.address(row, column)
        return name or self.address(row, column)

    def put_array(
        self, top: int, left: int, formula: str, found: Rows, looks: list[list[tuple[str, str]]]
    ) -> None:
        """An array formula that gave `found`, on a block with a style and a format for each cell."""
        for row, line in enumerate(looks):
            for column, look in enumerate(line):
                value = found[row][column] if row < len(found) and column < len(found[row]) else NA
                value = "" if found == [[""]] else value
                self.cells[top + row, left + column] = Cell(value, *look)
        corner = self.cells[top, left]
        corner.formula, corner.block = formula, (len(looks), len(looks[0]))
