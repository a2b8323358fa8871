"""The operators and plain functions that our workbooks use. All exist in Excel 2016 and in Calc."""

import datetime as dt
import math
import operator
import re
from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache, partial
from typing import Any

from qxl.intake.cells import NA, CellError, is_na
from qxl.model.calendar import DAY_ZERO
from qxl.reports.evaluation.values import (
    Area,
    Failed,
    cells_of,
    each,
    is_number,
    number,
    plain,
    ranked,
    rows_of,
    sound,
    text,
)

_COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}


def _compare(test: Callable[[Any, Any], bool], first: Any, second: Any) -> bool:
    return test(*ranked(first, second))


def _calculate(function: Callable[..., float], *cells: Any) -> float:
    return float(function(*map(number, cells)))


def _rounded(cell: Any, digits: Any) -> Decimal:
    return Decimal(f"{number(cell):.15g}").quantize(Decimal(10) ** -int(digits), ROUND_HALF_UP) + 0


def _numbers(*arguments: Any) -> list[float]:
    return [cell for argument in arguments for cell in cells_of(argument) if is_number(sound(cell))]


def _meets(criterion: Any) -> Callable[[Any], bool]:
    if not isinstance(sound(criterion), str):
        return lambda cell: is_number(cell) and cell == criterion
    if found := re.fullmatch(r"(<=|>=|<|>)(.+)", criterion):
        return lambda cell: is_number(cell) and _COMPARISONS[found[1]](cell, float(found[2]))
    pattern = re.compile(".*".join(map(re.escape, criterion.split("*"))), re.IGNORECASE)
    return lambda cell: isinstance(cell, str) and bool(pattern.fullmatch(cell))


@lru_cache(maxsize=1024)
def _rows_that_meet(area: Area, criterion: Any) -> frozenset[int]:
    """Remembered, since a table's every cell asks again. An area is complete before anything looks in it."""
    meets = _meets(criterion)
    return frozenset(row for row, cells in enumerate(rows_of(area)) if meets(cells[0]))


def _over_matches(summed: Any, *pairs: Any) -> Any:
    """SUMIFS over columns; or COUNTIFS, when nothing is summed."""

    def total(*criteria: Any) -> float:
        rows = sorted(frozenset.intersection(*map(_rows_that_meet, pairs[::2], criteria)))
        if summed is None:
            return float(len(rows))
        figures = rows_of(summed)
        return float(sum(figures[row][0] for row in rows if is_number(sound(figures[row][0]))))

    return each(total, *pairs[1::2])


def _index(value: Any, row: Any, column: Any = 1) -> Any:
    row, column = (int(number(plain(place))) - 1 for place in (row, column))
    if isinstance(value, Area):
        top, left = value.top + row, value.left + column
        inside = value.top <= top <= value.bottom and value.left <= left <= value.right
        return replace(value, top=top, bottom=top, left=left, right=left) if inside else CellError("#REF!")
    rows = rows_of(value)
    return rows[row][column] if row < len(rows) and column < len(rows[0]) else CellError("#REF!")


def _match(wanted: Any, among: Any, exactly: Any) -> float:
    assert plain(exactly) == 0
    meets = _meets(plain(wanted))
    for place, cell in enumerate(cells_of(among), 1):
        if meets(cell):
            return float(place)
    raise Failed(NA)


def _part_of_date(part: str, serial: Any) -> float:
    return float(getattr(DAY_ZERO[1900] + dt.timedelta(int(number(serial))), part))


_ON_CELLS: dict[str, Callable[..., Any]] = {
    **{sign: partial(_compare, test) for sign, test in _COMPARISONS.items()},
    **{sign: partial(_calculate, function) for sign, function in _ARITHMETIC.items()},
    "&": lambda first, second: text(first) + text(second),
    "ABS": partial(_calculate, abs),
    "CHAR": lambda cell: chr(int(number(cell))),
    **{part.upper(): partial(_part_of_date, part) for part in ("year", "month", "day")},
    "RIGHT": lambda cell, letters: text(cell)[-int(letters) :],
    "EXP": partial(_calculate, math.exp),
    "FIXED": lambda cell, digits, no_commas: f"{_rounded(cell, digits):{'f' if no_commas else ',f'}}",
    "IF": lambda test, then, otherwise: then if number(test) else otherwise,
    "IFERROR": lambda cell, otherwise: otherwise if isinstance(cell, CellError) else cell,
    "INT": partial(_calculate, math.floor),
    "ISERROR": lambda cell: isinstance(cell, CellError),
    "ISNA": is_na,
    "ISNUMBER": is_number,
    "NA": lambda: NA,
    "NOT": lambda cell: not number(cell),
    "ROUND": lambda cell, digits: float(_rounded(cell, digits)),
    "SUBSTITUTE": lambda cell, old, new: text(cell).replace(old, new),
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(each, function) for name, function in _ON_CELLS.items()},
    "AND": lambda *tests: all([number(cell) for test in tests for cell in cells_of(test)]),  # noqa: C419 (an error anywhere counts)
    "OR": lambda *tests: any([number(cell) for test in tests for cell in cells_of(test)]),  # noqa: C419
    "COLUMNS": lambda value: float(len(rows_of(value)[0])),
    "COUNT": lambda area: float(sum(map(is_number, cells_of(area)))),
    "COUNTIFS": partial(_over_matches, None),
    "INDEX": _index,
    "MATCH": _match,
    "MAX": lambda *arguments: max(_numbers(*arguments), default=0.0),
    "MIN": lambda *arguments: min(_numbers(*arguments), default=0.0),
    "ROWS": lambda value: float(len(rows_of(value))),
    "SUM": lambda *arguments: float(sum(_numbers(*arguments))),
    "SUMIFS": _over_matches,
}
