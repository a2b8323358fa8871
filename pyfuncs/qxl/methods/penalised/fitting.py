"""A penalised fit at a given smoothing, for a Poisson or a Gaussian likelihood."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from qxl.model.arrays import Floats
from qxl.model.errors import InputError

_MOST_STEPS = 200
_LARGEST_LOG_FORCE = 50.0


class NoFit(InputError):
    """The equations have no one solution, or Newton's method did not reach it."""


class Curvature(Protocol):
    """H = X'WX + Σ λ·S, factorised."""

    @property
    def log_determinant(self) -> float: ...

    def solve(self, right: Floats) -> Floats:
        """H⁻¹ times a vector, or times the columns of a matrix."""

    @property
    def variance(self) -> Floats:
        """The diagonal of X H⁻¹ X'."""

    @property
    def shrinkage(self) -> Floats:
        """λ·tr(H⁻¹S) for each penalty: the degrees of freedom that it takes away."""


class Design(Protocol):
    """A matrix X with a row for each cell, and penalties S that one orthonormal basis makes diagonal."""

    @property
    def roughness(self) -> Floats:
        """A row for each penalty: its diagonal in that basis, with an exact 0 for what it leaves free."""

    def rotated(self, vectors: Floats) -> Floats:
        """Rows of coefficients, in that basis."""

    def times(self, coefficients: Floats) -> Floats: ...

    def transposed_times(self, values: Floats) -> Floats: ...

    def penalties(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Sβ and β'Sβ for each penalty."""

    def curvature(self, weights: Floats, smoothing: Floats) -> Curvature: ...

    def search_range(self, weights: Floats) -> tuple[Floats, Floats]:
        """For each penalty, from a λ that changes next to nothing to one that leaves only what is free."""


@dataclass(frozen=True)
class Fit:
    design: Design
    smoothing: Floats
    coefficients: Floats
    fitted: Floats  # Xβ: log mu, for a Poisson fit
    weights: Floats  # the expected deaths, for a Poisson fit
    deviance: float
    curvature: Curvature

    @property
    def variance(self) -> Floats:
        """Of `fitted`: Bayesian, for a scale of 1."""
        return self.curvature.variance

    @property
    def edf(self) -> float:
        return float(self.variance @ self.weights)

    @property
    def reml(self) -> float:
        """-2 log of the marginal likelihood by Laplace's method, less a constant."""
        penalty = self.smoothing @ self.design.roughness
        return float(
            self.deviance
            + self.smoothing @ self.design.penalties(self.coefficients)[1]
            + self.curvature.log_determinant
            - np.log(penalty[penalty > 0]).sum()
        )

    @property
    def edf_left(self) -> Floats:
        """The degrees of freedom that each penalty bears on and has not taken away."""
        own = self.smoothing[:, None] * self.design.roughness
        total = own.sum(axis=0)
        return (own / np.where(total > 0, total, 1)).sum(axis=1) - self.curvature.shrinkage

    def score(self, criterion: str) -> float:
        if criterion == "reml":
            return self.reml
        n = int((self.weights > 0).sum())
        if criterion == "gcv":
            return n * self.deviance / (n - self.edf) ** 2 if n - self.edf > 1e-6 else np.inf
        return self.deviance + self.edf * (2 if criterion == "aic" else np.log(n))


def poisson_deviance(deaths: Floats, expected: Floats) -> float:
    some = deaths > 0
    return max(
        0.0, 2 * float(deaths[some] @ np.log(deaths[some] / expected[some]) - (deaths - expected).sum())
    )


def fit_gaussian(design: Design, values: Floats, weights: Floats, smoothing: Floats) -> Fit:
    """Minimise Σw(y - Xβ)² + Σ λ·β'Sβ."""
    curvature = design.curvature(weights, smoothing)
    coefficients, fitted = np.zeros(design.roughness.shape[1]), np.zeros_like(values)
    for _ in range(10):  # each pass takes up the rounding of the one before
        pull = smoothing @ design.penalties(coefficients)[0]
        step = curvature.solve(design.transposed_times(weights * (values - fitted)) - pull)
        coefficients = coefficients + step
        fitted = design.times(coefficients)
        if np.abs(step).max() <= 1e-11 * np.abs(coefficients).max():
            break
    squares = float(weights @ (values - fitted) ** 2)
    return Fit(design, smoothing, coefficients, fitted, weights, squares, curvature)


def fit_poisson(
    design: Design, deaths: Floats, exposure: Floats, smoothing: Floats, start: Floats | None = None
) -> Fit:
    """Minimise the deviance of deaths ~ Poisson(E·exp(Xβ)) + Σ λ·β'Sβ, by Newton's method."""

    def state(coefficients: Floats) -> tuple[float, Floats, Floats]:
        """The objective, the expected deaths, and minus half the gradient."""
        log_force = design.times(coefficients).clip(-10 * _LARGEST_LOG_FORCE, _LARGEST_LOG_FORCE)
        expected = exposure * np.exp(log_force)
        pulls, sizes = design.penalties(coefficients)
        return (
            poisson_deviance(deaths, expected) + float(smoothing @ sizes),
            expected,
            design.transposed_times(deaths - expected) - smoothing @ pulls,
        )

    coefficients = _first_guess(design, deaths, exposure, smoothing) if start is None else start
    objective, expected, descent = state(coefficients)
    close = False
    for _ in range(_MOST_STEPS):
        curvature = design.curvature(expected, smoothing)
        step = curvature.solve(descent)
        if close or np.abs(step).max() < 1e-7:
            coefficients = coefficients + step
            deviance = poisson_deviance(deaths, state(coefficients)[1])
            return Fit(
                design, smoothing, coefficients, design.times(coefficients), expected, deviance, curvature
            )
        close = float(step @ descent) < 1e-10 * (1 + objective)  # a full step then lands on the minimum
        while (
            (trial := state(coefficients + step))[0] > objective and not close and np.abs(step).max() > 1e-14
        ):
            step = step / 2
        coefficients, (objective, expected, descent) = coefficients + step, trial
    raise NoFit(
        "The Poisson fit did not converge. Give a larger smoothing, or narrow the ages to those with deaths."
    )


def _first_guess(design: Design, deaths: Floats, exposure: Floats, smoothing: Floats) -> Floats:
    """Least squares on the logs of the crude forces, each moved a little toward the overall force."""
    exposed = exposure > 0
    guess = (deaths + 0.1 * exposure * max(deaths.sum(), 0.1) / exposure.sum()) / 1.1
    log_force = np.log(np.where(exposed, guess, 1) / np.where(exposed, exposure, 1))
    working = guess * log_force + deaths - guess
    return design.curvature(guess, smoothing).solve(design.transposed_times(working))
