"""Exact ages. A date is a whole number of days since 1970-01-01, and stands for the start of that day."""

import datetime as dt

import numpy as np

from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blockwise

FIRST_YEAR, LAST_YEAR = 1750, 2400
_EPOCH = dt.date(1970, 1, 1).toordinal()
FEBRUARY_29 = 59  # its place in a leap year, counted from 0


def day_of(date: dt.date) -> int:
    return date.toordinal() - _EPOCH


def date_of(day: int) -> dt.date:
    return dt.date.fromordinal(int(day) + _EPOCH)


def today() -> int:
    return day_of(dt.date.today())


def new_year(year: int) -> int:
    return day_of(dt.date(year, 1, 1))


FIRST_DAY, LAST_DAY = new_year(FIRST_YEAR), new_year(LAST_YEAR)


def _tables() -> tuple[Ints, Ints, Ints]:
    """Looking dates up is many times faster than working out months and leap years for each life."""
    starts = np.array([new_year(year) for year in range(FIRST_YEAR, LAST_YEAR + 4)], dtype=np.int32)
    lengths = np.diff(starts)
    year = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    place = np.arange(starts[0], starts[-1], dtype=np.int32) - starts[year]
    place += (lengths[year] == 365) & (place >= FEBRUARY_29)
    places = np.arange(366, dtype=np.int32)
    anniversaries = starts[:-1, None] + places - ((lengths[:, None] == 365) & (places >= FEBRUARY_29))
    return year, place, anniversaries.ravel()


_YEAR, _PLACE, _ANNIVERSARY = _tables()


def year_of(day: Ints) -> Ints:
    return blockwise(lambda day: _YEAR.take(day - FIRST_DAY) + FIRST_YEAR, day)


def place_in_year(day: Ints) -> Ints:
    """From 0 to 365, the same for a day and month in every year."""
    return blockwise(lambda day: _PLACE.take(day - FIRST_DAY), day)


def anniversary(origin: Ints, years: int | Ints) -> Ints:
    """The same day so many years later. 29 February falls on the 28th in other years, as with EDATE."""
    year = np.minimum(_YEAR[origin - FIRST_DAY] + years, LAST_YEAR - FIRST_YEAR)
    return _ANNIVERSARY[year * 366 + _PLACE[origin - FIRST_DAY]]


def years_between(origin: Ints, day: int | Ints) -> Floats:
    """Completed years, plus the days since the last anniversary over the days in that year."""
    return blockwise(_years_between, origin, day)


def _years_between(origin: Ints, day: int | Ints) -> Floats:
    born = np.subtract(origin, FIRST_DAY, dtype=np.intp)
    year = _YEAR.take(np.subtract(day, FIRST_DAY, dtype=np.intp))
    this_year = (year * 366 + _PLACE.take(born)).astype(np.intp)
    not_yet = day < _ANNIVERSARY.take(this_year)
    last = this_year - 366 * not_yet
    start = _ANNIVERSARY.take(last)
    return (year - not_yet - _YEAR.take(born)) + (day - start) / (_ANNIVERSARY.take(last + 366) - start)
