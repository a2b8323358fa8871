"""Fitting a law of mortality to deaths and exposure by age, with no starting values asked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from qxl.methods.intervals import inside
from qxl.methods.laws import LAWS, Law
from qxl.methods.scoring import Estimates, Scoring, central_slopes, poisson_loss, squares_loss, steady_slopes
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.life_table import probability


class _Search:
    """The parameters of a law that are not fixed, on the scale on which they are fitted."""

    def __init__(self, law: Law, fixed: Mapping[str, float]) -> None:
        self.law, self.fixed = law, fixed
        self.free = {name: found for name, found in law.parameters.items() if name not in fixed}
        self.logged = np.array([found.positive for found in self.free.values()], dtype=bool)
        self.low = self.scaled(np.array([found.low for found in self.free.values()]))
        self.high = self.scaled(np.array([found.high for found in self.free.values()]))

    def scaled(self, values: Floats) -> Floats:
        return np.where(self.logged, np.log(np.where(self.logged, values, 1)), values)

    def named(self, points: Floats) -> dict[str, Floats]:
        values = np.moveaxis(np.where(self.logged, np.exp(points), points), -1, 0)
        found = dict(zip(self.free, values, strict=True))
        return {
            name: found[name] if name in found else np.full(points.shape[:-1], self.fixed[name])
            for name in self.law.parameters
        }

    def force(self, age: Floats | Ints, points: Floats) -> Floats:
        return self.law.force(age, self.named(points))

    def starts(self, age: Floats | Ints, deaths: float, exposure: Floats) -> Floats:
        """A few shapes of curve, each at the level that gives the total of deaths, found by bisection."""
        points = self.scaled(np.array([*product(*(found.starts or [1.0] for found in self.free.values()))]))
        level = np.array([not found.starts for found in self.free.values()])
        under, over = np.where(level, self.low, points), np.where(level, self.high, points)
        rising = self.force(age, over) @ exposure > self.force(age, under) @ exposure
        for _ in range(16):
            points = (under + over) / 2
            beyond = ((self.force(age, points) @ exposure > deaths) == rising)[:, None]
            under, over = np.where(beyond, under, points), np.where(beyond, points, over)
        return points


@dataclass(frozen=True)
class LawFit:
    """Each figure has the leading axes of the deaths that were fitted, if they had any."""

    _search: _Search
    _points: Floats
    _covariance: Floats
    converged: Bools
    on_bound: dict[str, Bools]  # for each parameter that was not fixed

    @property
    def values(self) -> dict[str, Floats]:
        return self._search.named(self._points)

    @property
    def se(self) -> dict[str, Floats]:
        """From the expected information. A parameter that is fixed, or on a bound, has none."""
        spread = np.sqrt(np.einsum("...pp->...p", self._covariance))
        spread = spread * np.where(self._search.logged, np.exp(self._points), 1)
        found = {
            name: np.where(bound, np.nan, spread[..., place])
            for place, (name, bound) in enumerate(self.on_bound.items())
        }
        return {name: found.get(name, np.nan * value) for name, value in self.values.items()}

    def force(self, age: Floats | Ints) -> Floats:
        """Integrated over each year of age."""
        return self._search.force(age, self._points)

    def qx(self, age: Floats | Ints) -> Floats:
        return inside(probability(self.force(age).clip(0)))

    def interval(self, age: Floats | Ints, z: float) -> tuple[Floats, Floats]:
        """Of qx, for one fit: by the delta method on the log of the force."""
        force = np.maximum(self.force(age), 1e-100)
        slopes = steady_slopes(lambda points: self._search.force(age, points))(self._points[None])[0] / force
        spread = z * np.sqrt(np.abs((self._covariance @ slopes * slopes).sum(axis=0)))
        lower, upper = (np.exp(np.minimum(np.log(force) + shift, 5)) for shift in (-spread, spread))
        return inside(probability(lower)), inside(probability(upper))


def fit_law(
    name: str, age: Floats | Ints, deaths: Floats, exposure: Floats, fixed: Mapping[str, float] | None = None
) -> LawFit:
    """By Poisson likelihood: deaths ~ Poisson(exposure × the force over the year of age).

    `deaths` is by age, or [draw, age]. The draws are then fitted together, starting from the fit of their
    mean.
    """
    search, exposed = _Search(LAWS[name], fixed or {}), exposure > 0
    age, deaths, exposure = age[exposed], deaths[..., exposed], exposure[exposed]
    if not search.free:
        return fixed_law(name, search.fixed)

    def curve(points: Floats) -> Floats:
        return search.force(age, points)

    scoring = Scoring(curve, steady_slopes(curve), poisson_loss(exposure), search.low, search.high)
    mean = np.atleast_2d(deaths).mean(axis=0)
    found = scoring.fit(mean[None], search.starts(age, mean.sum(), exposure))
    best = _best(found)
    if deaths.ndim == 1:
        return _chosen(search, found, best)
    quicker = replace(scoring, slopes=central_slopes(curve))
    return _chosen(search, quicker.fit(deaths, found.values[[best]]), slice(None))


def fit_law_to_rates(
    name: str, age: Floats | Ints, qx: Floats, exposure: Floats, fixed: Mapping[str, float] | None = None
) -> LawFit:
    """By least squares on q, with the weights E / (q(1 - q)). Rates of 0 and 1 are left out."""
    search, usable = _Search(LAWS[name], fixed or {}), (exposure > 0) & (qx > 0) & (qx < 1)
    age, qx, exposure = age[usable], qx[usable], exposure[usable]
    if not search.free:
        return fixed_law(name, search.fixed)

    def curve(points: Floats) -> Floats:
        return probability(search.force(age, points).clip(-1))

    # One early death among the last few lives gives a rate so near 1 that its weight would swamp all others.
    loss = squares_loss(exposure / (qx * np.maximum(1 - qx, 0.05)))
    scoring = Scoring(curve, steady_slopes(curve), loss, search.low, search.high)
    found = scoring.fit(qx[None], search.starts(age, float(qx @ exposure), exposure))
    return _chosen(search, found, _best(found))


def fixed_law(name: str, values: Mapping[str, float]) -> LawFit:
    """A law with all its parameters given."""
    return LawFit(_Search(LAWS[name], values), np.zeros(0), np.zeros((0, 0)), np.array(True), {})


def _best(found: Estimates) -> int:
    """The first with the least loss, rounding aside. One that did not converge must be clearly better."""
    loss = found.loss + 1e-3 * ~found.converged
    least = np.nanmin(loss)
    return int(np.argmax(loss <= least + 1e-12 * abs(least)))


def _chosen(search: _Search, found: Estimates, rows: int | slice) -> LawFit:
    on_bound = dict(zip(search.free, found.on_bound[rows].T, strict=True))
    return LawFit(search, found.values[rows], found.covariance[rows], found.converged[rows], on_bound)
