"""Bongaarts's shifting logistic model: Thatcher's law, of which only alpha changes with time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qxl.methods.intervals import inside
from qxl.methods.law_fitting import LawFit, fit_law
from qxl.methods.laws import LAWS
from qxl.methods.targets import around, generation_expectancy, pace_for
from qxl.model.arrays import Floats, Ints
from qxl.model.life_table import probability

_FASTEST = 0.5  # the slope beyond which no target is sought


def fit_thatcher(age: Ints, deaths: Floats, exposure: Floats) -> LawFit:
    """gamma is kept from going below 0, unless the rates are themselves a law with such a gamma."""
    from scipy.optimize import minimize_scalar

    fit, some = fit_law("thatcher", age, deaths, exposure), deaths > 0
    crude = deaths[some] / exposure[some]
    if not fit.on_bound["gamma"] or not some[exposure > 0].all():
        return fit

    def gap(found: LawFit) -> float:
        return float(np.mean((found.force(age[some]) / crude - 1) ** 2))

    def with_gamma(share: float) -> LawFit:
        return fit_law("thatcher", age, deaths, exposure, {"gamma": share * float(crude.min())})

    best = minimize_scalar(lambda share: gap(with_gamma(share)), bounds=(-1, 0), options={"xatol": 1e-9})
    return with_gamma(best.x) if best.fun < 1e-3 * gap(fit) else fit


@dataclass(frozen=True)
class Decline:
    values: Mapping[str, float]  # alpha, beta and gamma in the base year
    linear: bool
    final_age: int

    def rates(self, ages: Ints, years: int, slope: float) -> Floats:
        """A row for each year from the base year. Missing where alpha or the force has gone below 0."""
        time = np.arange(years)
        share = 1 + slope * time if self.linear else np.exp(np.minimum(slope * time, 200))
        alpha = self.values["alpha"] * np.where(share > 0, share, 1)
        force = LAWS["thatcher"].force(ages, {**self.values, "alpha": alpha})
        qx = np.where(ages == self.final_age, 1.0, inside(probability(force.clip(0))))
        return np.where((share[:, None] > 0) & (force >= 0), qx, np.nan)

    def expectancy(self, age: int, slope: float) -> float:
        ages = np.arange(age, self.final_age + 1)
        return generation_expectancy(self.rates(ages, len(ages), slope), 0, 0)

    def slope_for(self, age: int, target: float) -> float:
        slopes = around(0, _FASTEST)
        if self.linear:  # alpha must last as long as the generation
            slopes = np.unique(np.maximum(slopes, -(1 - 1e-9) / (self.final_age - age)))
        return pace_for(lambda slope: self.expectancy(age, slope), target, 0, slopes)
