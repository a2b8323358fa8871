"""Penalised Poisson regression on any design matrix, with several penalties."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qxl.methods.penalised.choice import choose_poisson
from qxl.methods.penalised.dense import Dense, diagonalised
from qxl.model.arrays import Floats


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    covariance: Floats  # Bayesian: (X'WX + Σ λ·S)⁻¹
    smoothing: Floats  # a λ for each penalty
    edfs: Floats  # for each coefficient; a term's is the sum over its own
    expected: Floats  # the deaths fitted in each cell
    deviance: float
    score: float  # of the criterion; REML is -2 log of the marginal likelihood, less a constant

    @property
    def edf(self) -> float:
        return float(self.edfs.sum())


def regress_poisson(
    design: Floats,
    deaths: Floats,
    offset: Floats,
    penalties: Sequence[Floats] = (),
    smoothing: Sequence[float | None] | None = None,
    criterion: str = "reml",
) -> Regression:
    """deaths ~ Poisson(exp(offset + Xβ)), by the least of deviance + Σ λ·β'Sβ.

    Each penalty has a row and a column for every coefficient. A λ that is not given is chosen by `reml`,
    `gcv`, `aic` or `bic`. Raises `NoFit` if the design and the penalties together leave a coefficient open.
    """
    change, roughness = diagonalised(penalties, design.shape[1])
    given = np.array([None] * len(penalties) if smoothing is None else smoothing, dtype=float)
    fit = choose_poisson(Dense(design @ change, roughness), deaths, np.exp(offset), given, criterion)
    covariance = change @ fit.curvature.solve(change.T)
    edfs = (covariance * (design.T * fit.weights @ design)).sum(axis=1)
    return Regression(
        change @ fit.coefficients,
        covariance,
        fit.smoothing,
        edfs,
        fit.weights,
        fit.deviance,
        fit.score(criterion),
    )
