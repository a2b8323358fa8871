"""Exact ages. A date is a whole number of days since 1970-01-01, and stands for the start of that day."""

import datetime as dt
from functools import cache

import numpy as np

from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blockwise

FIRST_YEAR, LAST_YEAR = 1750, 2400
_EPOCH = dt.date(1970, 1, 1).toordinal()
DAY_ZERO = {1900: dt.date(1899, 12, 30), 1904: dt.date(1904, 1, 1)}  # of a spreadsheet's two date systems
FEBRUARY_29 = 59  # its place in a leap year, counted from 0
_SHIFT = 9  # bits that hold a place in the year
_PLACES = (1 << _SHIFT) - 1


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
    """Looking dates up is many times faster than working out months and leap years for each life.

    A day's key is its year from `FIRST_YEAR`, shifted, plus its place in that year. By such a key: the day of
    that anniversary, and the days from it to the next.
    """
    starts = np.array([new_year(year) for year in range(FIRST_YEAR, LAST_YEAR + 4)], dtype=np.int32)
    lengths = np.diff(starts)
    year = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    place = np.arange(starts[0], starts[-1], dtype=np.int32) - starts[year]
    place += (lengths[year] == 365) & (place >= FEBRUARY_29)
    places = np.arange(1 << _SHIFT, dtype=np.int32)
    anniversaries = starts[:-1, None] + places - ((lengths[:, None] == 365) & (places >= FEBRUARY_29))
    to_next = np.diff(anniversaries, axis=0, append=anniversaries[-1:] + 365)
    return (year << _SHIFT) + place, anniversaries.ravel(), to_next.ravel()


_KEY, _ANNIVERSARY, _TO_NEXT = _tables()


def _key(day: int | Ints) -> Ints:
    return _KEY.take(np.subtract(day, FIRST_DAY, dtype=np.intp))


def year_of(day: Ints) -> Ints:
    return blockwise(lambda day: (_key(day) >> _SHIFT) + FIRST_YEAR, day)


def place_in_year(day: Ints) -> Ints:
    """From 0 to 365, the same for a day and month in every year."""
    return blockwise(lambda day: _key(day) & _PLACES, day)


def anniversary(origin: Ints, years: int | Ints) -> Ints:
    """The same day so many years later. 29 February falls on the 28th in other years, as with EDATE."""
    key = _key(origin)
    year = np.minimum((key >> _SHIFT) + years, LAST_YEAR - FIRST_YEAR)
    return _ANNIVERSARY[(year << _SHIFT) + (key & _PLACES)]


def years_between(origin: Ints, day: int | Ints) -> Floats:
    """Completed years, plus the days since the last anniversary over the days in that year."""
    return blockwise(_years_between, origin, day)


def _years_between(origin: Ints, day: int | Ints) -> Floats:
    """From a 29 February, 28 February comes out as a year less, plus the whole of that year."""
    born = _key(origin)
    years = (_key(day) - born) >> _SHIFT
    last = (born + (years << _SHIFT)).astype(np.intp)
    return years + (day - _ANNIVERSARY.take(last)) / _TO_NEXT.take(last)


def policy_years(origin: Ints, day: int | Ints) -> Floats:
    """Completed months and the part of the month in course, over 12, so that a due date is met exactly."""
    return blockwise(_policy_years, origin, day)


def _policy_years(origin: Ints, day: int | Ints) -> Floats:
    month, starts = _months()
    first, now = (month.take(np.subtract(days, FIRST_DAY, dtype=np.intp)) for days in (origin, day))
    into_month = origin - starts.take(first)

    def due(month: Ints) -> Ints:
        return np.minimum(starts.take(month) + into_month, starts[1:].take(month) - 1)

    now = now - (day < due(now))
    last = due(now)
    return (now - first + (day - last) / (due(now + 1) - last)) / 12


@cache
def _months() -> tuple[Ints, Ints]:
    """The month of each day, counted from the one before `FIRST_DAY`; and the first day of each month."""
    months = np.arange(f"{FIRST_YEAR - 1}-12", f"{LAST_YEAR + 3}-01", dtype="datetime64[M]")
    starts = months.astype("datetime64[D]").astype(np.int32)
    return np.repeat(np.arange(1, len(starts) - 1), np.diff(starts)[1:]), starts
