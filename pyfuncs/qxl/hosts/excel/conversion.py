"""Excel's raw values become plain cells, and plain cells a reply that the add-in's VBA reads."""

import datetime as dt
import math
from collections.abc import Iterable
from decimal import Decimal
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from qxl.intake.cells import CellError
from qxl.model.calendar import DAY_ZERO
from qxl.model.errors import LONGEST_REASON

ERRORS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2046: "#CONNECT!",
    2047: "#BLOCKED!",
    2048: "#UNKNOWN!",
    2049: "#FIELD!",
    2050: "#CALC!",
    2051: "#BUSY!",
}
_NUMBERS = {code: number for number, code in ERRORS.items()}
ERROR_BASE = 0x800A0000 - 2**32  # COM gives CVErr(n) as this plus n. A cell's number is always a float.
_PLAIN = {float, str, bool, type(None)}
_MANY_ROWS = 100  # which are written sooner a column at a time
_FIRST_DAY = {1900: dt.date(1900, 3, 1), 1904: DAY_ZERO[1904]}  # Excel counts a 29 February 1900

Rows = list[list[object]]


def read_cell(raw: Any) -> object:
    if type(raw) is int:
        number = raw - ERROR_BASE
        return CellError(ERRORS.get(number, f"#ERROR {number}")) if 0 <= number <= 0xFFFF else float(raw)
    if isinstance(raw, dt.datetime):  # from a macro; pywin32 calls it UTC whatever it is
        return dt.datetime(*raw.timetuple()[:6])
    return float(raw) if isinstance(raw, Decimal) else raw


def read_rows(raw: Any) -> list[Any]:
    """One cell comes as itself, and one row of an array, such as {1,2,3}, as a flat tuple."""
    if not isinstance(raw, tuple | list):
        return [[read_cell(raw)]]
    rows = raw if raw and isinstance(raw[0], tuple | list) else [raw]
    if _PLAIN.issuperset(map(type, chain.from_iterable(rows))):
        return list(rows)
    return [row if _PLAIN.issuperset(map(type, row)) else tuple(map(read_cell, row)) for row in rows]


def write_rows(rows: Rows, date_system: int) -> Rows:
    if len(rows) < _MANY_ROWS or len(set(map(len, rows))) > 1:
        return [[write_cell(cell, date_system) for cell in row] for row in rows]
    columns = [_write_column(column, date_system) for column in zip(*rows[1:], strict=True)]
    return [*write_rows(rows[:1], date_system), *map(list, zip(*columns, strict=True))]


def _write_column(cells: tuple[Any, ...], date_system: int) -> Iterable[object]:
    kinds = set(map(type, cells))
    if kinds <= {int, float} and math.isfinite(sum(cells)):
        return map(float, cells)
    if kinds == {str} and max(map(len, cells)) <= LONGEST_REASON:
        return cells
    return [write_cell(cell, date_system) for cell in cells]


def write_cell(cell: object, date_system: int = 1900) -> object:
    """A number is a float, so that an int can stand for the error of that number."""
    if type(cell) is int or (type(cell) is float and math.isfinite(cell)):
        return float(cell)
    if isinstance(cell, str):
        return cell if len(cell) <= LONGEST_REASON else cell[: LONGEST_REASON - 1] + "…"
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, float | Real):
        return float(cell) if math.isfinite(cell) else _NUMBERS["#N/A" if math.isnan(cell) else "#NUM!"]
    if isinstance(cell, CellError):
        return _NUMBERS.get(cell.code, _NUMBERS["#VALUE!"])
    if isinstance(cell, dt.date):
        return _serial(cell, date_system)
    return "" if cell is None else write_cell(str(cell))


def _serial(date: dt.date, date_system: int) -> float | str:
    """A date that Excel cannot count is given as text."""
    if date.toordinal() < _FIRST_DAY[date_system].toordinal():
        return date.isoformat()[:10]
    return float(date.toordinal() - DAY_ZERO[date_system].toordinal())


def reply(rows: Rows, status: str = "done") -> Rows:
    """A first row with the status, then the rows. With two or more, xlwings hands VBA two dimensions."""
    width = max(1, *map(len, rows))
    rows = [[status], *rows]
    return [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows]
