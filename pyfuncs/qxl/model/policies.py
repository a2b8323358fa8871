"""Policies in force on one day, ready to be valued."""

from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.lives import Holders


@dataclass(frozen=True)
class Policies(Holders):
    age: Floats  # exact, at the end of the valuation day
    elapsed: Floats | None  # years since entry, where the data says
    row_number: Ints  # as the user sees it
    year: int | None  # in which the valuation stands; None for policies given by age and valued on no day


@dataclass(frozen=True)
class Histories(Holders):
    """Policies with the days on which their cover began and ended."""

    start: Floats
    end: Floats  # the day after the last one covered; infinite while in force
    died: Bools
    ended: Bools  # whether a status says so: extracts often give their own date as the exit of those who stay
    row_number: Ints
    has_entry: bool

    def in_force(self, day: int) -> Bools:
        """As that day begins, and before any policy that begins with it."""
        undated = self.ended & np.isinf(self.end)  # a list with statuses and no dates of exit
        return (self.start < day) & ((self.end > day) | ((self.end == day) & ~self.ended)) & ~undated

    def on(self, day: int | Ints, year: int) -> Policies:
        """As they stand when that day begins."""
        assert self.dates is not None
        elapsed = policy_years(self.dates.issue, day) if self.has_entry else None
        holders = self.row, self.covariates, self.person, self.amount, self.dates
        return Policies(*holders, self.dates.age_on(day), elapsed, self.row_number, year)


def policy_years(origin: Ints, day: int | Ints) -> Floats:
    """Completed months and the part of the month in course, over 12, so that a due date is met exactly."""
    if np.ndim(day) == 0 and len(origin) > 1 and len(origin) > np.ptp(origin) + 1:
        return policy_years(np.arange(origin.min(), origin.max() + 1), day)[origin - origin.min()]
    first, now = (np.asarray(days, dtype=np.int64).astype("datetime64[D]") for days in (origin, day))
    month = first.astype("datetime64[M]")

    def due(months: Ints) -> np.ndarray:
        begins, next_begins = ((month + months + more).astype("datetime64[D]") for more in (0, 1))
        return np.minimum(begins + (first - month.astype("datetime64[D]")), next_begins - 1)

    months = (now.astype("datetime64[M]") - month).astype(int)
    months = months - (now < due(months))
    last = due(months)
    return (months + (now - last) / (due(months + 1) - last)) / 12
