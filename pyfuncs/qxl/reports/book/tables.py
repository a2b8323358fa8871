"""A table on a sheet, and the expressions by which other formulas read it."""

from dataclasses import dataclass

from qxl.intake.cells import is_na
from qxl.reports.book.columns import Column
from qxl.reports.book.expressions import quoted
from qxl.reports.book.grid import Grid
from qxl.reports.evaluation.values import Area, Rows


@dataclass(frozen=True)
class Table:
    """A header and `height` rows below it, of which a result may fill only some."""

    grid: Grid
    top: int
    left: int
    height: int
    columns: tuple[Column, ...]
    display: "Table | None" = None  # what the reader sees of it, if this one is among the workings

    def place(self, name: str) -> int:
        return self.left + [column.name for column in self.columns].index(name)

    def __getitem__(self, name: str) -> str:
        """The address of a column, without its header."""
        return self.grid.address(self.top + 1, self.place(name), self.top + self.height)

    @property
    def corner(self) -> str:
        """The cell that holds the error, if the formula failed. The reason is below it."""
        return self.grid.address(self.top, self.left)

    def cell(self, name: str, row: int = 0) -> str:
        return self.grid.address(self.top + 1 + row, self.place(name))

    def total(self, name: str) -> str:
        """The sum of a column, which the padding does not spoil, and a failure does."""
        return f'IF(ISERROR({self.corner}),{self.corner},SUMIFS({self[name]},{self[name]},">-1E+300"))'

    def lookup(self, name: str, **keys: str) -> str:
        """The figure in the row with these keys, each an expression; 0 if there is none."""
        return f"SUMIFS({self[name]}," + ",".join(f"{self[key]},{value}" for key, value in keys.items()) + ")"

    def find(self, name: str, key: str, label: str) -> str:
        """The cell in the row with this label; #N/A if there is none."""
        return f"INDEX({self[name]},MATCH({quoted(label)},{self[key]},0))"

    @property
    def whole(self) -> str:
        """The address of the header and all the rows. Our formulas ignore the padding."""
        return self.grid.address(
            self.top, self.left, self.top + self.height, self.left + len(self.columns) - 1
        )

    def rows(self) -> Rows:
        """The rows in use, with None for a value that does not exist."""
        area = Area(
            self.grid, self.top + 1, self.left, self.top + self.height, self.left + len(self.columns) - 1
        )
        rows = [
            [None if is_na(cell) or cell in ("", " ") else cell for cell in row]
            for row in self.grid.rows_of(area)
        ]
        return [row for row in rows if any(cell is not None for cell in row)]
