"""Numbers as people write them: decimal commas, thousands separators, currency and percent signs."""

import math
import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qxl.intake.cells import is_blank, is_na
from qxl.intake.column import Column
from qxl.intake.sheet import Sheet
from qxl.model.arrays import Bools, Floats
from qxl.model.errors import InputError, show

_CURRENCY = re.compile(r"[€$£¥]|\b(EUR|USD|GBP|CHF|CAD)\b", re.IGNORECASE)
_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_SHARES = {"%": 100, "‰": 1000}
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}
LARGEST = 1e30  # anything larger is a code for a missing value, or damage
MARKS = {"point": ".", "comma": ","}


class UnclearMark(InputError):
    """A column's numbers can be read with either decimal mark."""


def parse_number(text: str, mark: str) -> float | None:
    """The number that the text spells with this decimal mark, or None."""
    text = _SPACED.sub("", _CURRENCY.sub("", text)).replace("−", "-").strip()
    if text[:1] == "(" and text[-1:] == ")":
        text = "-" + text[1:-1].strip()
    share = _SHARES.get(text[-1:], 1)
    text = text[:-1].rstrip() if share > 1 else text
    if not _PATTERNS[mark].fullmatch(text):
        return None
    number = float(text.replace("," if mark == "." else ".", "").replace(",", ".")) / share
    return number if math.isfinite(number) else None


def readings(text: str) -> set[float]:
    """The numbers that the text could spell: two for 1,234."""
    return {number for mark in ".," if (number := parse_number(text, mark)) is not None}


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where blank or bad
    bad: Bools  # an error, or text that is no number

    @property
    def blank(self) -> Bools:
        return np.isnan(self.values) & ~self.bad


def read_numbers(sheet: Sheet, column: Column, decimal: str | None = None, *, small: bool = False) -> Numbers:
    """`small` says that the values are under 1,000, as ages and rates are, so 1,234 can only be a decimal."""
    plain = column.plain_numbers
    if plain is not None and (not column.is_text or small or _points_are_decimal(sheet, decimal)):
        return _within_reason(plain)
    mark = MARKS[decimal] if decimal else _decimal_mark(sheet, column, small)

    def read(cell: object) -> float:
        if is_blank(cell):
            return math.nan
        number = parse_number(cell, mark) if isinstance(cell, str) else cell
        return number if isinstance(number, float) else math.inf

    return _within_reason(column.map(read, float))


def _within_reason(values: Floats) -> Numbers:
    if values.min(initial=0) >= -LARGEST and values.max(initial=0) <= LARGEST:
        return Numbers(values, np.zeros(len(values), dtype=bool))
    bad = (values > LARGEST) | (values < -LARGEST)
    return Numbers(np.where(bad, np.nan, values) if bad.any() else values, bad)


def strict_numbers(
    sheet: Sheet, column: Column, decimal: str | None = None, *, small: bool = False
) -> Floats:
    """The column's numbers, NaN for a blank or #N/A. Any other cell is an error."""
    numbers = read_numbers(sheet, column, decimal, small=small)
    for row in np.flatnonzero(numbers.bad).tolist():
        if not is_na(column.cell(row)):
            raise InputError(f"{sheet.place(row, column)} is not a number. Correct that cell.")
    return numbers.values


def _points_are_decimal(sheet: Sheet, decimal: str | None) -> bool:
    """Files with commas between fields do not write 1.234 for a thousand. Text in a cell may well do so."""
    return decimal == "point" if decimal else sheet.delimiter == ","


def _evidence(column: Column, most: int | None = None) -> tuple[dict[str, int], str | None]:
    """How many cells fit only one decimal mark, for each mark; and one cell that fits both."""
    only, either = {".": 0, ",": 0}, None
    for cell in islice(column.distinct, most):
        if isinstance(cell, str) and ("," in cell or "." in cell):
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point is not None and comma is not None:
                either = either or cell
            elif point is not None or comma is not None:
                only["." if comma is None else ","] += 1
    return only, either


def _decimal_mark(sheet: Sheet, column: Column, small: bool) -> str:
    only, either = _evidence(column)
    if any(only.values()) or either is None:
        return "," if only[","] > only["."] else "."
    seen = "," if "," in either else "."
    if small or (seen == "." and _points_are_decimal(sheet, None)):
        return seen
    marks = {mark for other in sheet.columns for mark, n in _evidence(other.take(slice(500)))[0].items() if n}
    if len(marks) == 1:
        return marks.pop()
    raise UnclearMark(
        f"{show(column.name)}: is the mark in {show(either)} a decimal one, or for thousands? "
        "Say which mark is decimal: decimal=comma or decimal=point."
    )
