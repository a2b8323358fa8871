"""What differs between two states of a workbook."""

import math
from dataclasses import dataclass

from qxl.intake.cells import CellError, is_na
from qxl.reports.changes.state import Cell, State

# Below these, a difference is the rounding of another machine or spreadsheet, and not a move.
RELATIVE_TOLERANCE = 1e-9
ABSOLUTE_TOLERANCE = 1e-12

_MEANINGS = {
    "#DIV/0!": "A division by zero, or by a blank cell.",
    "#N/A": "A value that was looked for is not there.",
    "#NAME?": "The formula uses a function or a name that is not known.",
    "#NULL!": "The formula takes the intersection of ranges that do not meet.",
    "#NUM!": "A number is out of the range of its function.",
    "#REF!": "The formula refers to a cell or a file that is no longer there.",
    "#SPILL!": "The cells that the result needs are not empty.",
    "#VALUE!": "An argument is of the wrong kind, or is itself an error.",
}


@dataclass(frozen=True)
class Move:
    cell: Cell
    name: str  # empty if the cell has none
    old: object
    new: object

    @property
    def change(self) -> float | None:
        """As a share of the old figure."""
        old, new = _number(self.old), _number(self.new)
        return (new - old) / abs(old) if old and new is not None else None


@dataclass(frozen=True)
class Fault:
    cell: Cell
    name: str
    code: str
    reason: str
    is_new: bool


@dataclass(frozen=True)
class Changes:
    moved: tuple[Move, ...] = ()
    errors: tuple[Fault, ...] = ()


def compare(before: State, after: State) -> Changes:
    """Named cells come first, then the others in the order of the sheets."""
    names = before.names | after.names
    cells = {**after.values, **before.values}
    sheets = {sheet: place for place, sheet in enumerate(dict.fromkeys(cell.sheet for cell in cells))}
    corners = {cell: block.corner for block in after.blocks for cell in block.cells()}
    moved, errors = [], []
    for cell in sorted(cells, key=lambda cell: (cell not in names, sheets[cell.sheet], cell[1:])):
        old, new = before.values.get(cell), after.values.get(cell)
        name, corner = names.get(cell, ""), corners.get(cell, cell)
        head = after.values.get(corner)
        if corner != cell and isinstance(head, CellError) and not is_na(head):
            continue  # a table that failed is one error, not hundreds
        if not _same(old, new) and not (cell in corners and _is_nothing(old) and _is_nothing(new)):
            moved.append(Move(cell, name, old, new))
        # In a table #N/A is padding, or a rate that does not exist; where it was before, it is meant.
        meant = corner != cell or is_na(old) or (cell in corners and old == "")
        if isinstance(new, CellError) and not (is_na(new) and meant):
            errors.append(Fault(cell, name, new.code, _reason(after, cell, new), not _same(old, new)))
    return Changes(tuple(moved), tuple(errors))


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else None


def _is_nothing(value: object) -> bool:
    return value is None or value == "" or is_na(value)


def _same(old: object, new: object) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    if isinstance(old, CellError) and isinstance(new, CellError):
        return old.code == new.code
    return old == new or (old in (None, "") and new in (None, ""))


def _reason(state: State, cell: Cell, error: CellError) -> str:
    if error.reason:
        return error.reason
    below = state.values.get(cell._replace(row=cell.row + 1))
    if isinstance(below, str) and " " in below and any(b.corner == cell and b.rows > 1 for b in state.blocks):
        return below
    return _MEANINGS.get(error.code, "The spreadsheet could not work out the formula.")
