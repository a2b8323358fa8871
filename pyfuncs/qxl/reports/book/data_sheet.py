"""A sheet that holds nothing but the data, so that next year's can be pasted over it."""

from dataclasses import dataclass, field

from xlsxwriter.utility import xl_col_to_name

from qxl.intake.cells import Range
from qxl.intake.sources import cells_digest
from qxl.reports.book.grid import sheet_prefix
from qxl.reports.evaluation.values import Area, Rows

_SPARE_COLUMNS = 50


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
            self._areas[area] = Range(rows, area.top + 1, cells_digest(rows))
        return self._areas[area]

    def whole_columns(self) -> str:
        """The range that formulas read, with room for a wider extract."""
        return f"{sheet_prefix(self.name)}$A:${xl_col_to_name(self.width + _SPARE_COLUMNS)}"
