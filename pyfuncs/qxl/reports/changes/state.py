"""The figures of a workbook at one moment."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

_ADDRESS = re.compile(r"\$?([A-Z]{1,3})\$?(\d+)")
_REFERENCE = re.compile(r"=?(?:'((?:[^']|'')+)'|([^'!(),]+))!(\$?[A-Z]{1,3}\$?\d+)")


@lru_cache(maxsize=100_000)
def _row_and_column(address: str) -> tuple[int, int]:
    if (found := _ADDRESS.fullmatch(address)) is None:
        raise ValueError(f"{address} is not the address of a cell")
    column = 0
    for letter in found[1]:
        column = 26 * column + ord(letter) - 64
    return int(found[2]), column


class Cell(NamedTuple):
    """Rows and columns count from 1."""

    sheet: str
    row: int
    column: int

    @classmethod
    def at(cls, sheet: str, address: str) -> "Cell":
        return cls(sheet, *_row_and_column(address))

    @property
    def address(self) -> str:
        letters, rest = "", self.column
        while rest:
            rest, place = divmod(rest - 1, 26)
            letters = chr(65 + place) + letters
        return f"{letters}{self.row}"

    @property
    def place(self) -> str:
        return f"{self.sheet}!{self.address}"


class Block(NamedTuple):
    """The cells that one array formula fills."""

    corner: Cell
    rows: int
    columns: int
    spills: bool = False

    def cells(self) -> Iterator[Cell]:
        sheet, top, left = self.corner
        for row in range(top, top + self.rows):
            for column in range(left, left + self.columns):
                yield Cell(sheet, row, column)


@dataclass
class State:
    """A value is a float, a text, a truth value, a `CellError` with its reason if known, or None."""

    values: dict[Cell, object] = field(default_factory=dict)
    names: dict[Cell, str] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)

    @classmethod
    def of_rows(
        cls,
        sheets: Mapping[str, Sequence[Sequence[object]]],
        names: Mapping[str, str] | None = None,
        corners: Mapping[str, tuple[int, int]] | None = None,
    ) -> "State":
        """From each sheet's rows, which start at A1 or at that sheet's (row, column) in `corners`.

        `names` gives what each defined name refers to, as in `=Summary!$B$4`.
        """
        state = cls(names=named_cells(names or {}))
        for sheet, rows in sheets.items():
            top, left = (corners or {}).get(sheet, (1, 1))
            for row, cells in enumerate(rows, top):
                for column, value in enumerate(cells, left):
                    if value is not None:
                        state.values[Cell(sheet, row, column)] = value
        return state


def named_cells(names: Mapping[str, str]) -> dict[Cell, str]:
    """The names that stand for one cell."""
    cells: dict[Cell, str] = {}
    for name, reference in names.items():
        if not name.startswith("_xl") and (found := _REFERENCE.fullmatch(reference)):
            cells.setdefault(Cell.at(found[2] or found[1].replace("''", "'"), found[3]), name)
    return cells
