"""A sheet that holds nothing but the data, so that next year's can be pasted over it."""

from dataclasses import dataclass, field

from xlsxwriter.utility import xl_col_to_name

from qxl.intake.cells import Range
from qxl.reports.book.expressions import Formula
from qxl.reports.book.grid import sheet_prefix
from qxl.reports.evaluation.values import Area, Rows

_SPARE_ROWS, _SPARE_COLUMNS = 100, 4


@dataclass(eq=False)
class DataSheet:
    name: str
    rows: Rows  # from the sheet's first row, all of one length; dates are serial numbers
    header_row: int | None
    date_columns: frozenset[int]
    how_to_read: str = ""
    _areas: dict[Area, Rows] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def rows_of(self, area: Area) -> Rows:
        """Without the blank rows and columns past the data, which hosts leave out too."""
        if area not in self._areas:
            rows = [row[area.left : area.right + 1] for row in self.rows[area.top : area.bottom + 1]]
            self._areas[area] = Range(rows, area.top + 1)
        return self._areas[area]

    def filled_in(self, area: Area) -> int:
        parts = (row[area.left : area.right + 1] for row in self.rows[area.top : area.bottom + 1])
        return sum(len(part) - part.count(None) for part in parts)

    def _columns(self, first: int, last: int) -> str:
        return f"{sheet_prefix(self.name)}${xl_col_to_name(first)}:${xl_col_to_name(last)}"

    def last_row(self) -> Formula:
        """A row safely below the data, however much is pasted. Calc is slow to pass whole columns."""
        counts = [f"COUNTA({self._columns(place, place)})" for place in range(min(self.width, 4))]
        gaps = len(self.rows) - max(
            self.filled_in(Area(self, 0, c, len(self.rows), c)) for c in range(len(counts))
        )
        return Formula(f"MAX({','.join(counts)})+{gaps + _SPARE_ROWS}")

    def extent(self, last_row: str) -> str:
        """The range that formulas read, given the cell that holds `last_row`."""
        right = self.width - 1 + _SPARE_COLUMNS
        return f"{sheet_prefix(self.name)}$A$1:INDEX({self._columns(right, right)},{last_row})"

    def all_columns(self) -> str:
        return self._columns(0, self.width + 100)
