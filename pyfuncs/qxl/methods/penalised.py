"""The one penalised solver, for a Poisson or a Gaussian likelihood.

The caller supplies a basis in which each penalty is diagonal. What a penalty leaves free then has an exact
zero in it, so no smoothing, however large, swamps that part of the fit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Floats
from qxl.model.errors import InputError

_MOST_STEPS = 200
_LARGEST_LOG_FORCE = 50.0


@dataclass(frozen=True)
class Fit:
    coefficients: Floats
    fitted: Floats  # log mu for a Poisson fit
    variance: Floats  # of `fitted`, Bayesian, for a scale of 1
    edf: float
    deviance: float
    observations: int
    reml: float  # -2 log of the marginal likelihood by Laplace's method, less a constant

    def score(self, criterion: str) -> float:
        n = self.observations
        if criterion == "gcv":
            return n * self.deviance / (n - self.edf) ** 2 if n - self.edf > 1e-6 else np.inf
        return (
            self.reml
            if criterion == "reml"
            else self.deviance + self.edf * (2 if criterion == "aic" else np.log(n))
        )


def poisson_deviance(deaths: Floats, expected: Floats) -> float:
    some = deaths > 0
    return max(
        0.0, 2 * float(deaths[some] @ np.log(deaths[some] / expected[some]) - (deaths - expected).sum())
    )


def _factor(basis: Floats, weights: Floats, penalty: Floats) -> tuple[Floats, Floats]:
    """R⁻¹ and the diagonal of R, where R'R = X'WX + penalty. QR keeps the digits that X'WX would lose."""
    stacked = np.vstack([basis * np.sqrt(weights)[:, None], np.diag(np.sqrt(penalty))])
    size = np.linalg.norm(stacked, axis=0)
    triangle = np.linalg.qr(stacked / size, mode="r")
    return np.linalg.inv(triangle) / size[:, None], np.abs(np.diag(triangle)) * size


def _fit(basis: Floats, weights: Floats, penalty: Floats, coefficients: Floats, deviance: float) -> Fit:
    inverse, diagonal = _factor(basis, weights, penalty)
    variance = ((basis @ inverse) ** 2).sum(axis=1)
    reml = (
        deviance + penalty @ coefficients**2 + 2 * np.log(diagonal).sum() - np.log(penalty[penalty > 0]).sum()
    )
    edf = float(variance @ weights)
    return Fit(
        coefficients, basis @ coefficients, variance, edf, deviance, int((weights > 0).sum()), float(reml)
    )


def fit_gaussian(basis: Floats, values: Floats, weights: Floats, penalty: Floats) -> Fit:
    """Minimise Σw(y - Xβ)² + Σ penalty·β²."""
    inverse, _ = _factor(basis, weights, penalty)
    coefficients = np.zeros(basis.shape[1])
    for _ in range(2):  # the second pass takes up the rounding of the first
        gradient = basis.T @ (weights * (values - basis @ coefficients)) - penalty * coefficients
        coefficients = coefficients + inverse @ (inverse.T @ gradient)
    return _fit(basis, weights, penalty, coefficients, float(weights @ (values - basis @ coefficients) ** 2))


def fit_poisson(basis: Floats, deaths: Floats, exposure: Floats, penalty: Floats, start: Floats) -> Fit:
    """Minimise the deviance of deaths ~ Poisson(E·exp(Xβ)) + Σ penalty·β², by Newton's method."""

    def state(coefficients: Floats) -> tuple[Floats, float]:
        expected = exposure * np.exp(
            np.clip(basis @ coefficients, -10 * _LARGEST_LOG_FORCE, _LARGEST_LOG_FORCE)
        )
        return expected, poisson_deviance(deaths, expected) + float(penalty @ coefficients**2)

    coefficients = start
    expected, objective = state(coefficients)
    for _ in range(_MOST_STEPS):
        inverse, _ = _factor(basis, expected, penalty)
        half = inverse.T @ (basis.T @ (deaths - expected) - penalty * coefficients)
        step = inverse @ half
        if half @ half < 1e-10 * (1 + objective):  # so close that a full step lands on the minimum
            coefficients = coefficients + step
            expected, _ = state(coefficients)
            return _fit(basis, expected, penalty, coefficients, poisson_deviance(deaths, expected))
        while (trial := state(coefficients + step))[1] > objective and np.abs(step).max() > 1e-14:
            step = step / 2
        coefficients, (expected, objective) = coefficients + step, trial
    raise InputError(
        "The Poisson fit did not converge. Give a larger smoothing, or narrow the ages to those with deaths."
    )


def best_smoothing(score: Callable[[float], float], low: float, high: float) -> float:
    """The λ from `low` to `high` with the least score: a scan, as there can be several dips, then Brent."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(np.log(high), np.log(low), int(np.log(high / low) / 1.5) + 2)
    scores = np.array([score(float(np.exp(point))) for point in grid])
    best = int(np.argmax(scores <= scores.min() + 1e-9 * abs(scores.min())))  # of equals, the smoothest
    if best == 0 or best == len(grid) - 1 or not np.isfinite(scores[best + 1]):
        return high if best == 0 else float(np.exp(grid[best]))
    bounds = grid[best + 1], grid[best - 1]
    found = minimize_scalar(lambda point: score(float(np.exp(point))), bounds=bounds, options={"xatol": 1e-6})
    return float(np.exp(found.x))
