"""Exposure by age and calendar year in one pass over the lives.

A new year cuts each year of age in two: the two triangles of a Lexis diagram. A cohort passes through its
triangles in order, so the lives in each are a running sum of those that come and go.
"""

import numpy as np
import pandas as pd

from qxl.methods.splitting import Piece
from qxl.methods.stays import Stays, summed_stays
from qxl.model import calendar
from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blocks, by_rows
from qxl.model.keys import group_codes
from qxl.model.lives import TIE

MOST_TRIANGLES = 4_000_000

# A year of age that starts in January or February can hold the 29 February of the year in which it starts,
# and any other that of the next. These tables are by 2 × (that year - _BASE), plus 1 for the others.
_YEARS = np.arange(calendar.FIRST_YEAR - 200, calendar.LAST_YEAR + 200)
_BASE = int(_YEARS[0])
_LEAP = ((_YEARS % 4 == 0) & ((_YEARS % 100 != 0) | (_YEARS % 400 == 0))).astype(float)
_LENGTH = 365 + np.column_stack([_LEAP, np.roll(_LEAP, -1)]).ravel()
_LEAP_DAY_BEFORE_NEW_YEAR = np.column_stack([_LEAP, 0 * _LEAP]).ravel()

# By a birthday's place in the year: 1 from March on, and the days to the new year, a leap day apart.
_FROM_MARCH = (np.arange(366) >= calendar.FEBRUARY_29).astype(np.int16)
_DAYS = 365.0 - np.arange(366) + _FROM_MARCH


class Triangles:
    """As `AgeGrid`, with each year of age in two, and a row for each cohort of each group."""

    def __init__(self, piece: Piece) -> None:
        self.piece = piece
        lives = piece.lives
        self._dates = lives.needs_dates("Splitting by calendar year")
        self._lives_born = born = by_rows(self._born_on, len(lives))
        self._cohort, member = group_codes([piece.group, born], len(lives))
        self._group, self._born = piece.group[member], born[member].astype(np.intp)
        # Twice the year in which a year of age starts is at most 3 below this, and never above it.
        spans = [
            ((born[rows] + 2 * lives.entry_age[rows]).min(), (born[rows] + 2 * lives.exit_age[rows]).max())
            for rows in blocks(len(lives))
        ]
        self._earliest = int(np.min(spans)) - 3
        self.shape = len(member), int(np.max(spans)) + 2 - self._earliest

    @staticmethod
    def of(piece: Piece) -> "Triangles | None":
        """None where ages do not turn on the origin's anniversary, or the triangles would be too many."""
        age = piece.lives.needs_dates("Splitting by calendar year").origin_age
        if age is not None and (age != np.rint(age)).any():
            return None
        triangles = Triangles(piece)
        return triangles if triangles.shape[0] * triangles.shape[1] <= MOST_TRIANGLES else None

    def _born_on(self, rows: slice) -> Ints:
        dates = self._dates.take(rows)
        return (2 * (dates.generation() - _BASE)).astype(np.int16) + _FROM_MARCH.take(
            calendar.place_in_year(dates.origin)
        )

    def _place(self, rows: slice) -> tuple[Ints, Ints, Floats]:
        lives, born = self.piece.lives, self._lives_born[rows].astype(np.intp)
        days = _DAYS.take(calendar.place_in_year(self._dates.origin[rows]))
        start = self._cohort[rows] * self.shape[1] - self._earliest
        first = _triangle(lives.entry_age[rows] + TIE, born, days)
        return start + first, start + _triangle(lives.exit_age[rows] - TIE, born, days), days

    def cells(self, powers: int) -> pd.DataFrame:
        """The labels, year, age and sums of each triangle in which some life spends time."""
        occupied, sums = summed_stays(self.piece.lives, self._place, self.shape, self._exposure, powers)
        cohort, triangle = np.divmod(occupied, self.shape[1])
        year, late = np.divmod(self._earliest + triangle, 2)
        times = {"year": year + late + _BASE, "age": year - self._born[cohort] // 2}
        return self.piece.labelled(self._group[cohort], times | sums)

    def _exposure(self, stays: Stays) -> Floats:
        """The sum of the ages at which lives leave each triangle, less those at which they enter it.

        Each is counted from the last birthday: 0 or 1 at a birthday, and days over length at the new year.
        """
        change = stays.entered - stays.left
        at_end, days_at_end = np.cumsum(change, axis=1), np.cumsum(stays.carried, axis=1)
        at_start, days_at_start = at_end - change, days_at_end - stays.carried
        year, late = np.divmod(self._earliest + np.arange(self.shape[1]), 2)
        kind = 2 * year + self._born[:, None] % 2
        leap_day, length = _LEAP_DAY_BEFORE_NEW_YEAR[kind], _LENGTH[kind]
        crossing = np.where(
            late,
            at_end - (days_at_start + leap_day * at_start) / length,
            (days_at_end + leap_day * at_end) / length,
        )
        return crossing + (stays.left - stays.after) - stays.before


def _triangle(age: Floats, born: Ints, days: Floats) -> Ints:
    """Twice the year in which the year of age starts, plus 1 past the new year."""
    whole = age.astype(np.intp)
    kind = born + 2 * whole
    late = (age - whole) * _LENGTH.take(kind) > days + _LEAP_DAY_BEFORE_NEW_YEAR.take(kind)
    return (kind & ~1) + late
