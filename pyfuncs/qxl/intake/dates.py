"""Dates as real dates, serial numbers or text. Day and month order is decided once, from all the columns."""

import datetime as dt
import math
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
from qxl.model.errors import InputError, note, show

# What a cell holds when it is no ordinary date. Each lies outside the calendar.
BAD, BLANK, OPEN = -(2**30), -(2**29), 2**29
OPEN_FROM = calendar.new_year(2999)  # policy systems write such years for "still in force"

_ZERO = {system: calendar.day_of(date) for system, date in calendar.DAY_ZERO.items()}
_YEAR_ONE = calendar.day_of(dt.date.min)  # what some databases hold for no date
_PER_DAY = {(unit, 1): 86_400 * 1000**power for power, unit in enumerate(("s", "ms", "us", "ns"))}
_MONTHS = (
    *("january janvier", "february fevrier", "march mars", "april avril", "may mai", "june juin"),
    *("july juillet", "august aout", "september septembre", "october octobre"),
    *("november novembre", "december decembre"),
)
_TIME = re.compile(
    r"([t\s,_]+|(?<=\d{4}):|\s+a\s+)\d{1,2}[:h]\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?"
    r"\s*(z|utc|gmt|[-+]\d\d:?(\d\d)?)?$"
    r"|(?<=\d{4}-\d\d-\d\d)-\d\d\.\d\d\.\d\d(\.\d+)?$"  # as DB2 writes it
    r"|(?<=^\d{8})t?\d{6}z?$"
)
_GAP = r"(?: ?[-/.–] ?| )"
_YEAR_FIRST = re.compile(rf"(\d{{4}}){_GAP}(\d\d?){_GAP}(\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?){_GAP}(\d\d?){_GAP}(\d{{4}}|\d\d)", re.ASCII)
_SERIAL = re.compile(r"-?\d+([.,]\d+)?", re.ASCII)
_NO_DATE = re.compile(r"[-/._ ]+|in ?force|active?|actif|alive|open|current|vivant|en (cours|vigueur|vie)")
_BESIDE_A_DATE = re.compile(  # anything else, such as `before`, changes its meaning
    r"st|nd|rd|th|er|e|of|the|le|(mon|tue|wed|thu|fri|sat|sun|lun|mar|mer|jeu|ven|sam|dim)[a-z]*"
)
_NINES = (99_999, 999_999, 9_999_999, 99_999_999)
_LAST_SERIAL = 2_958_465  # 31 December 9999
_PLAIN_SERIALS = 2_200, 73_000  # above any year, and below 2100


@dataclass(frozen=True)
class Written:
    """A date such as 03/04/20, before it is known which is the day, or which the century."""

    first: int
    second: int
    year: int
    short: bool = False  # the year has two digits
    day_first: bool = False  # for certain, since the month was a word


Parsed = int | float | Written  # a day; or a serial number, as a float


def _day(year: int, month: int, day: int) -> int:
    try:
        return _checked(calendar.day_of(dt.date(year, month, day)))
    except ValueError:
        return OPEN if year == 9999 else BLANK if year == month == day == 0 else BAD


def _checked(day: int) -> int:
    if calendar.FIRST_DAY <= day < calendar.LAST_DAY:
        return day
    return OPEN if day >= OPEN_FROM else BLANK if day == _YEAR_ONE else BAD


def _from_number(number: float) -> Parsed:
    """Eight digits are yyyymmdd, or else end with the year, and may then have lost a first 0."""
    if not 1_000_000 <= number < 1e8:
        return number
    whole = int(number)
    if 1800 <= whole % 10_000 < 2200:  # no month is 18 to 21
        return Written(whole // 1_000_000, whole // 10_000 % 100, whole % 10_000)
    return _day(whole // 10_000, whole // 100 % 100, whole % 100) if whole >= 10_000_000 else number


def _from_serial(number: float, system: int) -> int:
    if number in _NINES:
        return OPEN
    if not -20_000 < number <= _LAST_SERIAL + 1 or number == -1:
        return BAD
    whole = math.floor(number + 1e-9)
    if whole == 0:  # what a formula makes of a blank
        return BLANK
    day = _ZERO[system] + whole + (system == 1900 and 0 < whole < 60)  # Excel has a 29 February 1900
    if day >= OPEN_FROM:  # any other such number is more likely yymmdd than a stand-in
        date = calendar.date_of(min(day, _ZERO[1900] + _LAST_SERIAL))
        return OPEN if date.year in (2999, 9999) or (date.month, date.day) in ((1, 1), (12, 31)) else BAD
    return _checked(day) if whole < 100_000 else BAD


def _month(word: str) -> int | None:
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


@lru_cache(maxsize=1 << 17)
def _from_text(text: str) -> Parsed:
    if is_blank(text):
        return BLANK
    for _ in range(2):  # as it stands, which is quick; then without its time of day
        if found := _YEAR_FIRST.fullmatch(text):
            return _day(*map(int, found.groups()))
        if found := _YEAR_LAST.fullmatch(text):
            first, second, year = map(int, found.groups())
            return Written(first, second, year, len(found[3]) == 2) if first or second else _zeros(year)
        text = _TIME.sub("", fold(text).removeprefix("'"))
    if _SERIAL.fullmatch(text):
        return _from_number(float(text.replace(",", ".")))
    return BLANK if _NO_DATE.fullmatch(text) else _with_month_name(text)


def _zeros(year: int) -> int:
    return BAD if year else BLANK


def _with_month_name(text: str) -> Parsed:
    numbers, words = re.findall(r"[0-9]+", text), re.findall(r"[^\W\d_]+", text)
    named = [word for word in words if _month(word)]
    if len(numbers) != 2 or not named:
        return BAD
    words.remove(named[-1])  # in French, `mar.` may come first as Tuesday
    day, year = sorted(numbers, key=len)
    month = _month(named[-1]) or 0
    if len(day) > 2 or len(year) not in (2, 4) or not all(map(_BESIDE_A_DATE.fullmatch, words)):
        return BAD
    return (
        _day(int(year), month, int(day))
        if len(year) == 4
        else Written(int(day), month, int(year), True, True)
    )


def parse(cell: object) -> Parsed:
    if isinstance(cell, str):
        return _from_text(cell)
    if isinstance(cell, float):
        return _from_number(cell)
    return _checked(calendar.day_of(cell)) if isinstance(cell, dt.date) else BLANK if cell is None else BAD


def day_order(cells: Iterable[object], given: str | None = None) -> str:
    """dmy or mdy: whichever the dates allow. A few that contradict the rest are bad dates."""
    if given:
        return given
    votes, either = {"dmy": 0, "mdy": 0}, None
    for cell in cells:
        date = parse(cell)
        if isinstance(date, Written) and date.year < 2999 and not date.day_first:
            low, high = sorted((date.first, date.second))
            if 0 < low <= 12 < high <= 31:
                votes["dmy" if date.first > 12 else "mdy"] += 1
            elif 0 < low < high <= 12:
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


def read_day(cell: object, order: str, system: int, century: int | None = None) -> int:
    date = parse(cell)
    if not isinstance(date, Written):
        return _from_serial(date, system) if isinstance(date, float) else date
    if date.short and century is None:
        return BAD
    year = date.year + (century or 0) * date.short
    if (date.first, year) == (0, 1900) or (date.second, year) == (0, 1900):  # how Excel shows a 0
        return BLANK
    day, month = (date.first, date.second) if order == "dmy" or date.day_first else (date.second, date.first)
    return OPEN if year >= 2999 else _day(year, month, day)


def looks_like_year(cell: object) -> bool:
    number = parse(cell)
    return isinstance(number, float) and 1800 <= number <= 2200


def holds_ages(column: Column) -> bool:
    """Whether a column headed like a date, such as `entry`, holds ages."""
    cells = [parse(cell) for cell in column.take(slice(200)).distinct]
    numbers = [cell for cell in cells if isinstance(cell, float)]
    return 2 * len(numbers) > len(cells) and 0 < max(numbers) <= 200


def text_cells(column: Column) -> list[object]:
    """The distinct cells that may be `Written`."""
    if column.is_text or column.values.dtype.kind == "O":
        return column.distinct
    if column.values.dtype.kind not in "iuf":
        return []
    return column.take(np.flatnonzero(column.values >= 1_000_000)).distinct


def _days_of_moments(moments: Any) -> Ints:
    per_day = _PER_DAY.get(np.datetime_data(moments.dtype))
    days = moments.view(np.int64) // per_day if per_day else moments.astype("datetime64[D]").view(np.int64)
    if days.min(initial=0) < calendar.FIRST_DAY or days.max(initial=0) >= calendar.LAST_DAY:
        blank = np.isnat(moments)
        odd = np.flatnonzero(((days < calendar.FIRST_DAY) | (days >= calendar.LAST_DAY)) & ~blank)
        days[odd] = np.where(days[odd] == _YEAR_ONE, BLANK, np.where(days[odd] >= OPEN_FROM, OPEN, BAD))
        days += blank * (BLANK - days)
    return days.astype(np.int32)


def read_days(column: Column, order: str, system: int, century: int | None = None) -> Ints:
    """Each row's day, or BAD, BLANK or OPEN. A two-digit year is BAD unless given a `century`."""
    kind = "O" if column.is_text else column.values.dtype.kind
    if kind == "M":
        return blockwise(_days_of_moments, column.values)
    if kind not in "iuf":
        return _read_each(column, order, system, century, _are_years(column, column.distinct, 0))
    plain = (column.values > _PLAIN_SERIALS[0]) & (column.values < _PLAIN_SERIALS[1])
    days = (np.where(plain, column.values, 0) + 1e-9).astype(np.int32) + np.int32(_ZERO[system])
    odd = column.take(np.flatnonzero(~plain))
    years = _are_years(column, odd.distinct, len(np.unique(days[plain][:5_000])))
    days[~plain] = _read_each(odd, order, system, century, years)
    return days


def _read_each(column: Column, order: str, system: int, century: int | None, years: bool) -> Ints:
    return column.map(
        lambda cell: BAD if years and looks_like_year(cell) else read_day(cell, order, system, century),
        np.int32,
    )


def _are_years(column: Column, cells: list[object], other_serials: int) -> bool:
    """Whether numbers such as 1950 are years. As serial numbers they are days around 1905."""
    dates = [date for date in map(parse, cells) if not isinstance(date, int) or date not in (BLANK, OPEN)]
    serials = [date for date in dates if isinstance(date, float) and 0 < date < 99_999 and date != 9999]
    years = [serial for serial in serials if looks_like_year(serial)]
    if years and 2 * len(years) > len(dates) + other_serials:
        raise InputError(
            f"{show(column.name)} holds years, such as {show(years[0])}, where dates are needed. "
            "Give full dates, or ages in entry_age and exit_age."
        )
    if years and len(years) < len(serials) + other_serials:
        note(
            f"{show(column.name)}: {show(years[0])} is read as a serial date, around 1905, and not as a year."
        )
        return False
    return bool(years)
