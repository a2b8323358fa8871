"""The five models, fitted to grids of deaths and exposure with ages down and years across."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qxl.methods.lee_carter.surface import Surface, leading_factors
from qxl.methods.penalised import poisson_deviance
from qxl.methods.validation import log_likelihood
from qxl.model.arrays import Floats, Ints
from qxl.model.life_table import probability

_MOST_STEPS = 400
_CONVERGED = 1e-9  # the largest change in any cell's predictor
_NEAR = 0.2  # a change below which Newton's own step is tried
STEADYING = 0.1  # the deaths added to each cell where the likelihood has no maximum
_LEAST_CELLS, _LEAST_DEATHS = 4, 5  # for a generation to have an effect of its own


class Unsettled(Exception):
    """The likelihood has no maximum that can be found. The age and year are those of the cell most adrift."""

    def __init__(self, age: int, year: int) -> None:
        self.age, self.year = age, year


@dataclass(frozen=True)
class Fitted:
    surface: Surface
    covariance: Floats  # of the free parameters
    deviance: float
    loglik: float
    parameters: int
    cells: int


class Grid:
    """The cells that have exposure."""

    def __init__(self, ages: Ints, years: Ints, deaths: Floats, exposure: Floats) -> None:
        self.ages, self.years = ages, years
        self.age, self.year = np.nonzero(exposure > 0)
        self.born = years[self.year] - ages[self.age]
        self.deaths, self.exposure = deaths[exposure > 0], exposure[exposure > 0]

    def fit(self, model: str) -> Fitted:
        if model == "svd":
            surface = self._least_squares(np.log(self.deaths / self.exposure), 1)
        else:
            surface = self._most_likely(self._start(model))
        if not surface.logit and (surface.b[0].sum() < 1e-6 or np.abs(surface.k[0]).max() < 1e-9):
            raise self._adrift(surface.b[0, self.age])
        return self._described(surface.summing_to_one(), by_logs=model == "svd")

    def steadied_fit(self, model: str) -> Fitted:
        """A fit can run off to infinity in a cell with no deaths, or none observed.

        Each cell is then given a fraction of a death, and the exposure that has it at its age's mean force.
        """
        by_age = np.bincount(self.age, self.deaths + 1e-3) / np.bincount(self.age, self.exposure)
        deaths = np.full((len(self.ages), len(self.years)), STEADYING)
        exposure = deaths / by_age[:, None]
        deaths[self.age, self.year] += self.deaths
        exposure[self.age, self.year] += self.exposure
        fitted = Grid(self.ages, self.years, deaths, exposure).fit(model)
        deviance, loglik = self._closeness(self._expected(fitted.surface))
        return replace(fitted, deviance=deviance, loglik=loglik, cells=len(self.deaths))

    def _predictor(self, surface: Surface) -> Floats:
        return surface.predictor(self.age, self.born, surface.k[:, self.year])

    def _expected(self, surface: Surface) -> Floats:
        return np.maximum(self.exposure * surface.force(self._predictor(surface)), 1e-300)

    def _gradient(self, surface: Surface) -> Any:
        """Of log mu."""
        gradient = surface.gradient(self.age, self.year, self.born, surface.k[:, self.year])
        if not surface.logit:
            return gradient
        mu = self._expected(surface) / self.exposure
        return gradient.multiply((probability(mu) / mu)[:, None]).tocsr()

    def _least_squares(self, log_force: Floats, factors: int) -> Surface:
        a = np.bincount(self.age, log_force) / np.bincount(self.age)
        grid = np.zeros((len(self.ages), len(self.years)))
        grid[self.age, self.year] = log_force - a[self.age]
        b, k = leading_factors(grid, factors)
        return Surface(self.ages, self.years, np.zeros(0, int), a, b, k, np.zeros(0))

    def _start(self, model: str) -> Surface:
        """From least squares on logs, each cell moved a little toward the force at its age."""
        by_age = (np.bincount(self.age, self.deaths) + 0.01) / np.bincount(self.age, self.exposure)
        log_force = np.log((self.deaths + 2) / (self.exposure + 2 / by_age[self.age]))
        start = self._least_squares(log_force, 2 if model == "two-factor" else 1).orthogonal()
        if model == "cbd":
            b = np.array([np.ones(len(self.ages)), self.ages - self.ages.mean()])
            slope, level = np.polyfit(b[1, self.age], log_force, 1, w=np.sqrt(self.deaths + 0.1))
            k = np.outer([level, slope], np.ones(len(self.years)))
            return replace(start, a=0 * start.a, b=b, k=k, logit=True)
        if model != "cohort":
            return start
        born, which, cells = np.unique(self.born, return_inverse=True, return_counts=True)
        own = born[(cells >= _LEAST_CELLS) & (np.bincount(which, self.deaths) >= _LEAST_DEATHS)]
        if len(own) < 3:
            raise self._adrift(-self.deaths)
        return replace(self._most_likely(start), generations=own, g=np.zeros(len(own)))

    def _most_likely(self, surface: Surface) -> Surface:
        """All the parameters at once, by Fisher scoring and then Newton, halving until the deviance falls."""
        expected, change = self._expected(surface), -self.deaths
        deviance = poisson_deviance(self.deaths, expected)
        for _ in range(_MOST_STEPS):
            gradient, step = self._gradient(surface), np.zeros(len(surface.vector))
            score = gradient.T @ (self.deaths - expected)
            try:
                held = surface.constraints(by_sum=False)
                information = _information(gradient, expected)
                move = _solve(information, held, score[:, None])[:, 0]
                if np.abs(gradient @ move).max() < _NEAR:
                    information -= surface.bend(self.age, self.year, self.deaths - expected)
                    if _is_dip(information, held):
                        move = _solve(information, held, score[:, None])[:, 0]
                step[surface.free] = move
            except np.linalg.LinAlgError:
                break
            change = gradient @ step[surface.free]
            if not np.isfinite(change).all():
                break
            if np.abs(change).max() < _CONVERGED:
                return surface.orthogonal()
            step /= max(np.abs(change).max() / 2, 1)
            rounding = 1e-14 * self.deaths.sum()
            for _ in range(30):
                trial = self._refitted_by_age(surface.with_vector(surface.vector + step))
                expected, step = self._expected(trial), step / 2
                if (reached := poisson_deviance(self.deaths, expected)) <= deviance + rounding:
                    break
            surface, deviance = trial, reached
        raise self._adrift(np.nan_to_num(change))

    def _refitted_by_age(self, surface: Surface) -> Surface:
        """A Newton step for each age's a and b. It keeps a long step in the curved valley that b·k makes."""
        if surface.logit:
            return surface
        terms, expected = np.vstack([np.ones(len(self.years)), surface.k]), self._expected(surface)
        weights, gaps = np.zeros((2, len(self.ages), len(self.years)))
        weights[self.age, self.year], gaps[self.age, self.year] = expected, self.deaths - expected
        information = np.einsum("xt,ft,gt->xfg", weights, terms, terms)
        step = (np.linalg.pinv(information, hermitian=True) @ (gaps @ terms.T)[..., None])[..., 0]
        step /= np.maximum(np.abs(step @ terms).max(axis=1, keepdims=True), 1)
        return replace(surface, a=surface.a + step[:, 0], b=surface.b + step[:, 1:].T)

    def _adrift(self, change: Floats) -> Unsettled:
        cell = np.abs(change).argmax()
        return Unsettled(int(self.ages[self.age[cell]]), int(self.years[self.year[cell]]))

    def _described(self, surface: Surface, *, by_logs: bool) -> Fitted:
        gradient, expected = self._gradient(surface), self._expected(surface)
        held = surface.constraints(by_sum=True)
        weights = np.ones(len(expected)) if by_logs else expected
        covariance = _solve(_information(gradient, weights), held, np.eye(gradient.shape[1]))
        if by_logs:  # the log of a Poisson count has a variance of one over its mean
            covariance = covariance @ _information(gradient, 1 / expected) @ covariance
        deviance, loglik = self._closeness(expected)
        return Fitted(surface, covariance, deviance, loglik, gradient.shape[1] - len(held), len(expected))

    def _closeness(self, expected: Floats) -> tuple[float, float]:
        return poisson_deviance(self.deaths, expected), log_likelihood(self.deaths, expected)


def _is_dip(information: Floats, held: Floats) -> bool:
    """Whether the deviance curves upward in every direction allowed. Newton's step also leads to saddles."""
    scale = 1 / np.sqrt(np.maximum(np.diag(information), 1e-200))
    border = np.linalg.qr((held * scale).T)[0]
    try:
        np.linalg.cholesky(information * scale * scale[:, None] + 1e4 * border @ border.T)
    except np.linalg.LinAlgError:
        return False
    return True


def _information(gradient: Any, weights: Floats) -> Floats:
    return (gradient.T @ gradient.multiply(weights[:, None])).toarray()


def _solve(information: Floats, held: Floats, right: Floats) -> Floats:
    """information·x = right, among the x at right angles to the rows of `held`."""
    scale = 1 / np.sqrt(np.maximum(np.diag(information), 1e-200))
    border = held * scale
    border /= np.maximum(np.linalg.norm(border, axis=1, keepdims=True), 1e-200)
    bordered = np.block(
        [[information * scale * scale[:, None], border.T], [border, np.zeros((len(held),) * 2)]]
    )
    found = np.linalg.solve(bordered, np.pad(right * scale[:, None], ((0, len(held)), (0, 0))))
    return found[: len(scale)] * scale[:, None]
