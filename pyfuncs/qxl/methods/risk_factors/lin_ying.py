"""Lin and Ying's model, mu(x, Z) = mu0(x) + γZ. Its estimate has a closed form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qxl.methods.risk_factors.design import refuse_collinear, standardise, weighted_squares
from qxl.methods.risk_factors.periods import Periods
from qxl.methods.risk_sets import RiskSets
from qxl.model.arrays import Floats, divide


@dataclass(frozen=True)
class LinYingFit:
    coefficients: Floats
    covariance: Floats
    baseline: Floats  # the force in each year of age where Z is 0; NaN where no one is at risk


def fit_lin_ying(periods: Periods, columns: Floats, names: Sequence[str]) -> LinYingFit:
    """γ = A⁻¹·Σ(Z - Z̄) over the deaths, with A = Σ∫(Z - Z̄)(Z - Z̄)' over the time at risk.

    Z̄ is the mean of those at risk. `columns` has a row for each of the names, and is standardised in place.
    """
    centre, spread = standardise(columns)
    ages, spans = RiskSets.at_every_change(periods.entry, periods.exit)
    width = np.diff(ages, prepend=ages[0])
    at_risk, *sums = spans.sums(lambda lives: [1.0, *columns[:, lives]])
    mean = np.array(sums) * (at_risk > 0) / np.maximum(at_risk, 1)
    variation = weighted_squares(columns, spans.totals(width))[1] - (mean * (at_risk * width)) @ mean.T
    refuse_collinear(variation, names, float(at_risk @ width))
    dead = np.flatnonzero(periods.died)
    residuals = columns.take(dead, axis=1) - mean.take(spans.stop[dead] - 1, axis=1)
    influence = (np.linalg.inv(variation) / spread[:, None]) @ residuals
    gamma = influence.sum(axis=1)

    # Nelson and Aalen's force is that of the mean life at risk, so γZ̄ comes off it.
    def by_year(rate: Floats) -> Floats:
        return np.diff(np.interp(np.arange(periods.years + 1), ages, np.cumsum(rate * width * (at_risk > 0))))

    excess = divide(by_year((gamma * spread) @ mean), by_year(np.ones(len(ages)))) + gamma @ centre
    sets = periods.risk_sets()
    baseline = periods.yearly(sets, sets.deaths / sets.at_risk())[0] - excess
    return LinYingFit(gamma, influence @ influence.T, baseline)
