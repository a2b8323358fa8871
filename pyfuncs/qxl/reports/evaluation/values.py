"""What a formula works on: cells, arrays of them, and areas of a sheet; and Excel's rules for mixing them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from qxl.intake.cells import NA, CellError

Rows = list[list[Any]]
VALUE, DIV0 = CellError("#VALUE!"), CellError("#DIV/0!")


class Cells(Protocol):
    def rows_of(self, area: "Area") -> Rows: ...


@dataclass(frozen=True)
class Area:
    """Rows and columns count from 0, and both ends are included."""

    sheet: Cells
    top: int
    left: int
    bottom: int
    right: int


class Failed(Exception):
    """An error met while working out one cell, which becomes its value."""

    def __init__(self, error: CellError) -> None:
        self.error = error


def rows_of(value: Any) -> Rows:
    return (
        value.sheet.rows_of(value)
        if isinstance(value, Area)
        else value
        if isinstance(value, list)
        else [[value]]
    )


def cells_of(value: Any) -> Iterator[Any]:
    return (cell for row in rows_of(value) for cell in row)


def plain(value: Any) -> Any:
    """One cell as itself, and more as rows."""
    rows = rows_of(value)
    return rows[0][0] if len(rows) == 1 == len(rows[0]) else rows


def cell_at(rows: Rows, row: int, column: int) -> Any:
    """As an array formula fills its block: a lone row or column is repeated, and the rest is #N/A."""
    cells = rows[0] if len(rows) == 1 else rows[row] if row < len(rows) else [NA]
    return cells[0] if len(cells) == 1 else cells[column] if column < len(cells) else NA


def each(function: Callable[..., Any], *arguments: Any) -> Any:
    """A function of single cells, applied across arrays."""

    def guarded(*cells: Any) -> Any:
        try:
            return function(*cells)
        except Failed as failure:
            return failure.error
        except ZeroDivisionError:
            return DIV0

    cells = [plain(argument) if isinstance(argument, Area | list) else argument for argument in arguments]
    if not any(isinstance(cell, list) for cell in cells):
        return guarded(*cells)
    grids = [rows_of(cell) for cell in cells]
    height, width = max(map(len, grids), default=1), max((len(grid[0]) for grid in grids), default=1)
    return plain(
        [[guarded(*(cell_at(grid, r, c) for grid in grids)) for c in range(width)] for r in range(height)]
    )


def sound(cell: Any) -> Any:
    if isinstance(cell, CellError):
        raise Failed(cell)
    return cell


def is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def number(cell: Any) -> float:
    if isinstance(sound(cell), str):
        raise Failed(VALUE)
    return float(cell or 0)


def text(cell: Any) -> str:
    assert not isinstance(sound(cell), bool), "Excel writes a truth value as a word, and Calc as a number"
    return "" if cell is None else f"{cell:.15g}" if is_number(cell) else str(cell)


def ranked(first: Any, second: Any) -> tuple[tuple[int, Any], ...]:
    """Two cells as Excel orders them: numbers, then text in any case, then truth values."""

    def rank(cell: Any, other: Any) -> tuple[int, Any]:
        if sound(cell) is None:
            cell = "" if isinstance(other, str) else False if isinstance(other, bool) else 0.0
        return (1, cell.casefold()) if isinstance(cell, str) else (2 * isinstance(cell, bool), cell)

    return rank(first, second), rank(second, first)
