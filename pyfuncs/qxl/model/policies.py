"""Policies in force on one day, ready to be valued."""

from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.calendar import policy_years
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

    def begin(self, first: int, end: int) -> Bools:
        """From the day `first` to before the day `end`."""
        return (self.start >= first) & (self.start < end)

    def on(self, day: int | Ints, year: int) -> Policies:
        """As they stand when that day begins."""
        assert self.dates is not None
        elapsed = policy_years(self.dates.issue, day) if self.has_entry else None
        holders = self.row, self.covariates, self.person, self.amount, self.dates
        return Policies(*holders, self.dates.age_on(day), elapsed, self.row_number, year)
