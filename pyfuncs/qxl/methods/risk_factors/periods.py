"""The periods at risk that the regressions are fitted to, on the scale of age or of time since entry."""

from dataclasses import dataclass

import numpy as np

from qxl.methods.risk_sets import RiskSets
from qxl.methods.spans import Spans
from qxl.model.arrays import Bools, Floats, Ints, same_for_all
from qxl.model.blocks import blockwise
from qxl.model.lives import Lives, Rows, snap


@dataclass(frozen=True)
class Periods(Rows):
    entry: Floats
    exit: Floats
    died: Bools
    stratum: Ints

    @staticmethod
    def of(lives: Lives, time: str = "age", stratum: Ints | None = None) -> "Periods":
        stratum = same_for_all(np.intp(0), len(lives)) if stratum is None else stratum
        if time == "age":
            return Periods(lives.entry_age, lives.exit_age, lives.died, stratum)
        entry, exit_ = (
            snap(np.maximum(age - lives.issue_age, 0)) for age in (lives.entry_age, lives.exit_age)
        )
        return Periods(entry, exit_, lives.died, stratum)

    def risk_sets(self) -> RiskSets:
        return RiskSets.of(self.entry, self.exit, self.died, self.stratum)

    @property
    def years(self) -> int:
        """How many whole ages, from 0, hold all the periods."""
        return int(np.ceil(self.exit.max()))

    def present(self) -> Floats:
        """The number at risk at some time in each year, with a row for each stratum."""
        years = self.years
        first = blockwise(
            lambda own, age: (own * years + np.floor(age)).astype(np.int32), self.stratum, self.entry
        )
        stop = blockwise(
            lambda own, age: (own * years + np.ceil(age)).astype(np.int32), self.stratum, self.exit
        )
        return Spans(first, stop, (int(self.stratum.max()) + 1) * years).counts().reshape(-1, years)

    def yearly(self, sets: RiskSets, steps: Floats) -> Floats:
        """A step at each risk set, added up for each stratum and whole age. NaN where no one is at risk."""
        present = self.present()
        cell = sets.group * present.shape[1] + np.ceil(sets.age).astype(np.intp) - 1
        return np.where(present > 0, np.bincount(cell, steps, present.size).reshape(present.shape), np.nan)
