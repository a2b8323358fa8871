"""Dates as real dates, serial numbers or text. Day and month order is decided once, from all the columns."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from qxl.intake.cells import fold, is_blank
from qxl.intake.column import Column
from qxl.model import calendar
from qxl.model.arrays import Ints
from qxl.model.blocks import blockwise
from qxl.model.errors import InputError, show

# What a cell holds when it is no ordinary date. Each lies outside the calendar.
BAD, BLANK, OPEN = -(2**30), -(2**29), 2**29
OPEN_FROM = calendar.new_year(2999)  # policy systems write such years for "still in force"

_ZERO = {1900: calendar.day_of(dt.date(1899, 12, 30)), 1904: calendar.day_of(dt.date(1904, 1, 1))}
_YEAR_ONE = calendar.day_of(dt.date.min)  # what some databases hold for no date
_PER_DAY = {(unit, 1): 86_400 * 1000**power for power, unit in enumerate(("s", "ms", "us", "ns"))}
_MONTHS = (
    *("january janvier", "february fevrier", "march mars", "april avril", "may mai", "june juin"),
    *("july juillet", "august aout", "september septembre", "october octobre"),
    *("november novembre", "december decembre"),
)
_TIME = re.compile(r"[t\s,]+\d{1,2}[:h]\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|gmt|[-+]\d\d:?(\d\d)?)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d{4}|\d\d)", re.ASCII)
_SERIAL = re.compile(r"\d+([.,]\d+)?", re.ASCII)


@dataclass(frozen=True)
class _Unordered:
    """A date such as 03/04/2020, before it is known which is the day."""

    first: int
    second: int
    year: int


def _day(year: int, month: int, day: int) -> int:
    try:
        return _checked(calendar.day_of(dt.date(year, month, day)))
    except ValueError:
        return OPEN if year == 9999 else BLANK if year == month == day == 0 else BAD


def _checked(day: int) -> int:
    return OPEN if day >= OPEN_FROM else day if calendar.FIRST_DAY <= day < calendar.LAST_DAY else BAD


def _from_number(number: float, system: int) -> int:
    if not 0 <= number < 1e8:
        return BAD
    whole = int(number + 1e-9)
    if whole >= 10_000_000:
        return _day(whole // 10_000, whole // 100 % 100, whole % 100)
    if whole == 0:  # what a formula makes of a blank
        return BLANK
    if whole > 2_958_465:  # past the year 9999
        return BAD
    return _checked(_ZERO[system] + whole + (system == 1900 and whole < 60))  # Excel has a 29 February 1900


def _month(word: str) -> int | None:
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def _short_year(text: str) -> InputError:
    return InputError(f"The date {show(text)} has a two-digit year. Export the dates with four-digit years.")


@lru_cache(maxsize=1 << 17)
def _from_text(text: str) -> int | float | _Unordered:
    """A day; or a serial number, as a float; or a date whose order is still open."""
    if found := _YEAR_FIRST.fullmatch(text):
        return _day(*map(int, found.groups()))
    text = _TIME.sub("", fold(text))
    if found := _YEAR_FIRST.fullmatch(text):
        return _day(*map(int, found.groups()))
    if found := _YEAR_LAST.fullmatch(text):
        if len(found[3]) == 2:
            raise _short_year(text)
        return _Unordered(*map(int, found.groups()))
    if _SERIAL.fullmatch(text):
        return float(text.replace(",", "."))
    numbers = re.findall(r"[0-9]+", text)
    months = [month for word in re.findall(r"[a-z]+", text) if (month := _month(word))]
    if len(numbers) != 2 or not months:
        return BAD
    day, year = sorted(numbers, key=len)
    if len(year) == 2:
        raise _short_year(text)
    return _day(int(year), months[-1], int(day)) if len(year) == 4 else BAD


def _parse(cell: object) -> int | float | _Unordered:
    if is_blank(cell):
        return BLANK
    if isinstance(cell, dt.date):
        return _checked(calendar.day_of(cell))
    return _from_text(cell) if isinstance(cell, str) else cell if isinstance(cell, float) else BAD


def day_order(cells: Iterable[object], given: str | None = None) -> str:
    """dmy or mdy: whichever the dates allow. A few that contradict the rest are bad dates."""
    if given:
        return given
    votes, either = {"dmy": 0, "mdy": 0}, None
    for cell in cells:
        date = _parse(cell) if isinstance(cell, str) else None
        if isinstance(date, _Unordered) and date.year < 2999:
            if min(date.first, date.second) <= 12 < max(date.first, date.second):
                votes["dmy" if date.first > 12 else "mdy"] += 1
            elif date.first != date.second and max(date.first, date.second) <= 12:
                either = either or cell
    most, fewest = max(votes.values()), min(votes.values())
    if either and not most:
        raise InputError(
            f"In dates such as {show(either)}, is the day or the month first? Say dates=dmy or dates=mdy."
        )
    if fewest > 0.05 * most:
        raise InputError(
            "Some dates have the day first and others the month, so those like 03/04/2020 cannot be trusted. "
            "Export them again in one order, or say dates=dmy or dates=mdy."
        )
    return "mdy" if votes["mdy"] > votes["dmy"] else "dmy"


def read_day(cell: object, order: str, system: int) -> int:
    date = _parse(cell)
    if isinstance(date, _Unordered):
        day, month = (date.first, date.second) if order == "dmy" else (date.second, date.first)
        return OPEN if date.year >= 2999 else _day(date.year, month, day)
    return _from_number(date, system) if isinstance(date, float) else date


def looks_like_year(cell: object) -> bool:
    number = _parse(cell)
    return isinstance(number, float) and 1800 <= number <= 2200


def holds_ages(column: Column) -> bool:
    """Whether a column headed like a date, such as `entry`, holds ages."""
    cells = [_parse(cell) for cell in column.take(slice(200)).distinct]
    numbers = [cell for cell in cells if isinstance(cell, float)]
    return 2 * len(numbers) > len(cells) and 0 < max(numbers) <= 200


def text_cells(column: Column) -> list[object]:
    return column.distinct if column.is_text or column.values.dtype.kind == "O" else []


def _days_of_moments(moments: Any) -> Ints:
    per_day = _PER_DAY.get(np.datetime_data(moments.dtype))
    days = moments.view(np.int64) // per_day if per_day else moments.astype("datetime64[D]").view(np.int64)
    if days.min(initial=0) < calendar.FIRST_DAY or days.max(initial=0) >= calendar.LAST_DAY:
        odd = np.flatnonzero((days < calendar.FIRST_DAY) | (days >= calendar.LAST_DAY))
        blank = np.isnat(moments[odd]) | (days[odd] == _YEAR_ONE)
        days[odd] = np.where(blank, BLANK, np.where(days[odd] >= OPEN_FROM, OPEN, BAD))
    return days.astype(np.int32)


def read_days(column: Column, order: str, system: int) -> Ints:
    """Each row's day, or BAD, BLANK or OPEN."""
    if not column.is_text and column.values.dtype.kind == "M":
        return blockwise(_days_of_moments, column.values)
    dates = [_parse(cell) for cell in column.distinct]
    serials = [date for date in dates if isinstance(date, float) and 0 < date < 9999 * 10]
    serials = [serial for serial in serials if serial != 9999]
    if serials and all(map(looks_like_year, serials)):
        if 2 * len(serials) > len(dates):
            raise InputError(
                f"{show(column.name)} holds years, such as {show(serials[0])}, where dates are needed. "
                "Give full dates, or ages in entry_age and exit_age."
            )
        return column.map(
            lambda cell: BAD if looks_like_year(cell) else read_day(cell, order, system), np.int32
        )
    return column.map(lambda cell: read_day(cell, order, system), np.int32)
