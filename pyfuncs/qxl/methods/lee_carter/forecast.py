"""The period indices k as a random walk with drift, and the rates that follow."""

from dataclasses import dataclass

import numpy as np

from qxl.methods.intervals import inside
from qxl.methods.lee_carter.fitting import Fitted
from qxl.methods.lee_carter.surface import Surface
from qxl.model.arrays import Floats, Ints
from qxl.model.life_table import probability


@dataclass(frozen=True)
class Walk:
    drift: Floats  # for each factor
    covariance: Floats  # of one year's steps
    span: int  # the years over which the drift was measured

    @staticmethod
    def of(surface: Surface) -> "Walk":
        years, span = np.diff(surface.years), int(np.ptp(surface.years))
        drift = (surface.k[:, -1] - surface.k[:, 0]) / span
        shocks = (np.diff(surface.k) - np.outer(drift, years)) / np.sqrt(years)
        return Walk(drift, shocks @ shocks.T / (len(years) - 1), span)


class Forecast:
    """Grids have a row for each of `years` and a column for each age from the youngest fitted to the oldest.

    An age or a year with no data is on the line between its neighbours.
    """

    def __init__(self, fitted: Fitted, years: Ints) -> None:
        self.fitted, self.years, self.walk = fitted, years, Walk.of(fitted.surface)
        surface = fitted.surface
        self.ages = np.arange(surface.ages[0], surface.ages[-1] + 1)
        self._ahead = np.maximum(years - surface.years[-1], 0)
        self._age = np.tile(np.arange(len(surface.ages)), len(years))
        self._year = np.repeat(np.arange(len(years)), len(surface.ages))
        self._born = years[self._year] - surface.ages[self._age]
        self._spread = np.array(
            [np.interp(self.ages, surface.ages, row) for row in np.eye(len(surface.ages))]
        )

    def _k(self, drift: Floats) -> Floats:
        surface = self.fitted.surface
        known = np.array([np.interp(self.years, surface.years, k) for k in surface.k])
        return (known + np.outer(drift, self._ahead))[:, self._year]

    def _grid(self, values: Floats) -> Floats:
        return values.reshape(len(self.years), -1) @ self._spread

    def rates(self, drift: Floats, shift: Floats | float = 0.0) -> Floats:
        surface = self.fitted.surface
        predictor = self._grid(surface.predictor(self._age, self._born, self._k(drift))) + shift
        return inside(probability(surface.force(predictor)))

    def deviation(self, drift: Floats) -> Floats:
        """Of the predictor: from the fit, from h steps to come (h·Σ), and from the drift (h²·Σ/span)."""
        surface, ahead = self.fitted.surface, self._ahead[self._year]
        nearest = np.minimum(np.searchsorted(surface.years, self.years), len(surface.years) - 1)
        gradient = surface.gradient(self._age, nearest[self._year], self._born, self._k(drift))
        variance = np.concatenate(
            [
                (rows := gradient[first : first + 5_000]).multiply(rows @ self.fitted.covariance).sum(axis=1)
                for first in range(0, len(ahead), 5_000)
            ]
        )
        step = np.einsum("fx,fg,gx->x", surface.b, self.walk.covariance, surface.b)[self._age]
        variance += step * (ahead + ahead**2 / self.walk.span)
        if len(surface.g):  # a generation not yet seen is a random walk away from the last one
            unseen = np.maximum(self._born - surface.generations[-1], 0)
            variance += unseen * np.mean(np.diff(surface.g) ** 2 / np.diff(surface.generations))
        return self._grid(np.sqrt(np.maximum(variance, 0)))
