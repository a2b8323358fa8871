"""Grambsch and Therneau's score test that a Cox coefficient does not drift: β(x) = β + θ·g(x), θ = 0."""

from collections.abc import Sequence

import numpy as np

from qxl.methods.risk_factors.chi_squared import quadratic
from qxl.methods.risk_factors.cox import CoxFit
from qxl.methods.risk_sets import RiskSets
from qxl.model.arrays import Floats, Ints, same_for_all
from qxl.model.lives import TIE


def drift_tests(fit: CoxFit, groups: Sequence[Ints]) -> list[tuple[float, int]]:
    """Chi-squared and its degrees of freedom, for each group of coefficients."""
    point, sets = fit.point, fit.point.likelihood.sets
    drift = _share_dead(fit)
    drift -= np.average(drift, weights=sets.deaths)
    score = point.schoenfeld() @ drift[sets.set_of_death]
    shared = point.emphasised(drift)
    variance = point.emphasised(drift**2) - shared @ np.linalg.solve(point.information, shared)
    return [quadratic(score[group], variance[np.ix_(group, group)]) for group in groups]


def _share_dead(fit: CoxFit) -> Floats:
    """g: one less the Kaplan-Meier survival of all the lives together, just before each risk set."""
    periods = fit.point.likelihood.periods
    pooled = RiskSets.of(periods.entry, periods.exit, periods.died, same_for_all(0, len(periods.died)))
    survival = np.append(1, np.cumprod(1 - pooled.deaths / pooled.at_risk()))
    return 1 - survival[np.searchsorted(pooled.age, fit.point.likelihood.sets.age + TIE / 2, "right") - 1]
