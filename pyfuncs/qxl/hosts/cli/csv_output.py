"""Results as CSV, at full precision."""

import csv
from collections.abc import Iterable
from typing import TextIO

from qxl.intake.cells import CellError


def field(cell: object) -> str:
    """Text that a spreadsheet would run as a formula gets a quote before it, which intake takes off again."""
    if isinstance(cell, CellError):
        return ""
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(float(cell))
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else str(cell)


def write_csv(rows: Iterable[Iterable[object]], file: TextIO) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(field, row) for row in rows)
