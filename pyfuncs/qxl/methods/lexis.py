"""Exposure by age and calendar year in one pass over the lives.

A new year cuts each year of age in two: the two triangles of a Lexis diagram. A cohort passes through its
triangles in order, so the lives in each are a running sum of those that come and go.
"""

from functools import partial

import numpy as np
import pandas as pd

from qxl.methods.splitting import Piece
from qxl.model import calendar
from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blockwise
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


class Triangles:
    """Has the `occupied` cells and the `sums` of `AgeGrid`, with each year of age in two."""

    def __init__(self, piece: Piece) -> None:
        self.piece = piece
        lives = piece.lives
        dates = lives.needs_dates("Splitting by calendar year")
        place = calendar.place_in_year(dates.origin)
        from_march = place >= calendar.FEBRUARY_29
        self._days = (365.0 - place) + from_march  # from a birthday to the new year, a leap day apart
        born = 2 * (dates.generation() - _BASE) + from_march
        first = blockwise(partial(_triangle, nudge=TIE), lives.entry_age, born, self._days)
        last = blockwise(partial(_triangle, nudge=-TIE), lives.exit_age, born, self._days)
        cohort, member = group_codes([piece.group, born], len(lives))
        self._group, self._born = piece.group[member], born[member]
        self._earliest = int(first.min())
        self.shape = len(member), int(last.max()) - self._earliest + 1
        start = cohort * self.shape[1] - self._earliest
        self.first, self.last = start + first, start + last

    @staticmethod
    def of(piece: Piece) -> "Triangles | None":
        """None where ages do not turn on the origin's anniversary, or the triangles would be too many."""
        age = piece.lives.needs_dates("Splitting by calendar year").origin_age
        if age is not None and (age != np.rint(age)).any():
            return None
        triangles = Triangles(piece)
        return triangles if triangles.shape[0] * triangles.shape[1] <= MOST_TRIANGLES else None

    def _total(self, cell: Ints, weight: Floats | None) -> Floats:
        return np.bincount(cell, weight, self.shape[0] * self.shape[1]).reshape(self.shape).astype(float)

    def _flows(self, weight: Floats | None) -> tuple[Floats, Floats]:
        """The lives that were there when each triangle began, and those still there when it ended."""
        change = self._total(self.first, weight) - self._total(self.last, weight)
        at_end = np.cumsum(change, axis=1)
        return at_end - change, at_end

    def _places(self) -> tuple[Ints, Ints, Ints]:
        """For each triangle: its age, the year in which that age starts, and 1 if it is past the new year."""
        year, late = np.divmod(self._earliest + np.arange(self.shape[1]), 2)
        age = year - self._born[:, None] // 2
        return age, np.broadcast_to(year, self.shape), np.broadcast_to(late, self.shape)

    def _present(self, rows: Ints | slice = slice(None)) -> Floats:
        leaving = self._total(self.last[rows], None)
        return np.cumsum(self._total(self.first[rows], None) - leaving, axis=1) + leaving

    def cells(self) -> tuple[pd.DataFrame, Ints]:
        """The labels, year and age of each triangle in which some life spends time, and its place."""
        occupied = np.flatnonzero(self._present())
        age, year, late = (place.ravel()[occupied] for place in self._places())
        labels = self.piece.labels.take(self._group[occupied // self.shape[1]]).reset_index(drop=True)
        return labels.assign(year=year + late + _BASE, age=age), occupied

    def sums(self, weight: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """Exposure, deaths, and the time from each death to the end of its year of age, in every triangle.

        Exposure is the sum of the ages at which lives leave the triangle, less those at which they enter it,
        each counted from the last birthday: 0 or 1 at a birthday, and days over length at the new year.
        """
        lives = self.piece.lives
        entry = lives.entry_age - np.floor(lives.entry_age)
        exit_ = lives.exit_age - np.ceil(lives.exit_age) + 1
        dead = np.flatnonzero(lives.died)
        unlived, days = 1 - exit_[dead], self._days
        if weight is not None:
            entry, exit_, unlived, days = (
                entry * weight,
                exit_ * weight,
                unlived * weight[dead],
                days * weight,
            )
        (at_start, at_end), (days_at_start, days_at_end) = self._flows(weight), self._flows(days)
        _, year, late = self._places()
        kind = 2 * year + self._born[:, None] % 2
        leap_day, length = _LEAP_DAY_BEFORE_NEW_YEAR[kind], _LENGTH[kind]
        crossing = np.where(
            late,
            at_end - (days_at_start + leap_day * at_start) / length,
            (days_at_end + leap_day * at_end) / length,
        )
        exposure = crossing + self._total(self.last, exit_) - self._total(self.first, entry)
        if weight is not None and not weight.all():  # rounding must not leave a trace where all amounts are 0
            exposure[self._present(np.flatnonzero(weight)) == 0] = 0
        deaths = self._total(self.last[dead], None if weight is None else weight[dead])
        return np.maximum(exposure, 0).ravel(), deaths.ravel(), self._total(self.last[dead], unlived).ravel()


def _triangle(age: Floats, born: Ints, days: Floats, nudge: float) -> Ints:
    """Twice the year in which the year of age starts, plus 1 past the new year, just beside `age`."""
    age = age + nudge
    whole = age.astype(np.intp)
    kind = born + 2 * whole
    late = (age - whole) * _LENGTH.take(kind) > days + _LEAP_DAY_BEFORE_NEW_YEAR.take(kind)
    return (kind & ~1) + late
