"""The log-rank test with delayed entry: at each age, the groups' deaths against their numbers at risk."""

from dataclasses import dataclass

import numpy as np

from qxl.methods.risk_factors.chi_squared import quadratic
from qxl.methods.risk_factors.periods import Periods
from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blocks


@dataclass(frozen=True)
class Counts:
    """A row for each group, and a column for each age at death."""

    at_risk: Floats
    deaths: Floats

    @staticmethod
    def of(periods: Periods, group: Ints, groups: int) -> "Counts":
        sets = periods.risk_sets()
        spans = sets.spans()
        changes = np.zeros(groups * (len(sets) + 1))
        for lives in blocks(len(group)):
            row = group[lives] * (len(sets) + 1)
            np.add.at(changes, row + spans.first[lives], 1.0)
            np.subtract.at(changes, row + spans.stop[lives], 1.0)
        at_risk = np.cumsum(changes.reshape(groups, -1)[:, :-1], axis=1)
        deaths = np.bincount(group[sets.dead] * len(sets) + sets.set_of_death, minlength=groups * len(sets))
        return Counts(at_risk, deaths.reshape(groups, -1).astype(float))

    def pair(self, first: int, second: int) -> "Counts":
        """These two groups, as if there were no others."""
        ages = np.flatnonzero(self.deaths[first] + self.deaths[second])
        return Counts(
            *(np.array([counts[first, ages], counts[second, ages]]) for counts in (self.at_risk, self.deaths))
        )

    def excess(self) -> tuple[Floats, Floats]:
        """Each group's deaths less those expected, and their hypergeometric covariance."""
        at_risk, deaths = self.at_risk.sum(axis=0), self.deaths.sum(axis=0)
        share = self.at_risk / at_risk
        spread = deaths * (at_risk - deaths) / np.maximum(at_risk - 1, 1)
        return self.deaths.sum(axis=1) - share @ deaths, np.diag(share @ spread) - (share * spread) @ share.T

    def test(self) -> tuple[float, int]:
        return quadratic(*self.excess())

    def trend(self, scores: Floats) -> tuple[float, int]:
        """The test that mortality rises or falls with the groups' scores."""
        excess, variance = self.excess()
        scores = (scores - scores.mean()) / scores.std()
        return quadratic(np.array([scores @ excess]), np.array([[scores @ variance @ scores]]))
