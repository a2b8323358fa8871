"""Cox's model, mu(x, Z) = mu0(x)·exp(βZ), fitted by Newton's method on the partial likelihood."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qxl.methods.risk_factors.design import refuse_collinear, standardise, weighted_squares
from qxl.methods.risk_factors.periods import Periods
from qxl.methods.spans import ExactSpans
from qxl.model.arrays import Floats
from qxl.model.blocks import blocks
from qxl.model.errors import InputError, show

_MOST_STEPS = 60
_CONVERGED = 5e-8  # a step in the log hazard ratio for one standard deviation
_WIDE = 14.0  # log hazard ratios further apart than this need sums without a subtraction
_LARGEST = 300.0  # a log hazard ratio whose exponential can still be squared
_PILOT_DEATHS = 5_000
_ONE_IN = 31  # a smaller share would cost one more step on the whole
_NEAR = 0.1  # the largest standard error at which a sample's β is a good start


class Likelihood:
    """The partial likelihood of some periods. `columns` has a row for each term, and is standardised."""

    def __init__(self, periods: Periods, columns: Floats, ties: str) -> None:
        self.periods, self.columns, self.ties = periods, columns, ties
        self.sets = periods.risk_sets()
        self.spans = self.sets.spans()
        self.of_dead = columns.take(self.sets.dead, axis=1)
        # Efron: of d tied deaths, the j-th finds the share j/d of them already gone.
        tied, its_set = self.sets.deaths, self.sets.set_of_death
        rank = np.arange(len(its_set)) - (np.cumsum(tied) - tied)[its_set]
        self.gone = rank / tied[its_set] if ties == "efron" else np.zeros(len(rank))

    @cached_property
    def exact_spans(self) -> ExactSpans:
        return ExactSpans(self.spans.first, self.spans.stop, self.spans.sets)


class Point:
    """The likelihood and its derivatives at one β."""

    def __init__(self, likelihood: Likelihood, beta: Floats) -> None:
        self.likelihood, self.beta = likelihood, beta
        sets = likelihood.sets
        self.weight, low, high = np.empty(likelihood.columns.shape[1]), np.inf, -np.inf
        for lives in blocks(len(self.weight)):
            risk = beta @ likelihood.columns[:, lives]
            low, high = np.minimum(low, risk.min()), np.maximum(high, risk.max())
            # Far too low a risk is as good as none, but far too high a risk is out of reach.
            np.exp(np.clip(risk, -_LARGEST, _LARGEST, out=risk), out=self.weight[lives])
        self.spans = likelihood.exact_spans if high - low > _WIDE else likelihood.spans
        self._dead_weight = self.weight[sets.dead]
        self.at_risk = self.spans.sums(lambda lives: [self.weight[lives]])[0]
        dying = sets.among_dead(self._dead_weight)
        self._inverse = 1 / (self.at_risk[sets.set_of_death] - likelihood.gone * dying[sets.set_of_death])
        reached = high < _LARGEST and self._dead_weight.min() > np.exp(-_LARGEST)
        self.loglik = float(np.log(self._dead_weight * self._inverse).sum()) if reached else -np.inf

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """Σw·Z over those at risk, and over those who die."""
        likelihood = self.likelihood
        at_risk = self.spans.sums(lambda lives: likelihood.columns[:, lives] * self.weight[lives])
        dying = [likelihood.sets.among_dead(self._dead_weight * column) for column in likelihood.of_dead]
        return at_risk, np.reshape(dying, at_risk.shape)

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """The step of the baseline at each risk set, and the part of it that its dead do not live to see."""
        sets = self.likelihood.sets
        return sets.among_dead(self._inverse), sets.among_dead(self._inverse * self.likelihood.gone)

    def _over_expected(self, emphasis: Floats | float) -> tuple[Floats, Floats]:
        """Σe·Z and Σe·ZZ', e being the deaths expected of each life."""
        likelihood, (step, unseen) = self.likelihood, self._steps
        totals = self.spans.totals(step * emphasis)
        sums, squares = weighted_squares(likelihood.columns, lambda lives: totals(lives) * self.weight[lives])
        missed = (unseen * emphasis)[likelihood.sets.set_of_death] * self._dead_weight
        missed_sums, missed_squares = weighted_squares(likelihood.of_dead, lambda dead: missed[dead])
        return sums - missed_sums, squares - missed_squares

    @cached_property
    def _expected(self) -> tuple[Floats, Floats]:
        return self._over_expected(1.0)

    @cached_property
    def score(self) -> Floats:
        return self.likelihood.of_dead.sum(axis=1) - self._expected[0]

    @cached_property
    def information(self) -> Floats:
        return self.emphasised(None)

    def emphasised(self, emphasis: Floats | None) -> Floats:
        """The sum over deaths of the variance of Z among those at risk, each risk set times its emphasis."""
        likelihood, (at_risk, dying) = self.likelihood, self._moments
        _, found = self._expected if emphasis is None else self._over_expected(emphasis)
        squared = self._inverse**2
        both, mixed, own = (
            likelihood.sets.among_dead(squared * share) * (1 if emphasis is None else emphasis)
            for share in (1, likelihood.gone, likelihood.gone**2)
        )
        return (
            found - (at_risk * both - dying * mixed) @ at_risk.T + (at_risk * mixed - dying * own) @ dying.T
        )

    def schoenfeld(self) -> Floats:
        """For each death, its Z less the mean Z of those at risk."""
        sets, (at_risk, dying), (step, unseen) = self.likelihood.sets, self._moments, self._steps
        mean = (at_risk * step - dying * unseen) / sets.deaths
        return self.likelihood.of_dead - mean[:, sets.set_of_death]


@dataclass(frozen=True)
class CoxFit:
    """`point` is on the standardised columns; the rest is in the user's units."""

    point: Point
    centre: Floats
    spread: Floats

    @property
    def coefficients(self) -> Floats:
        """With the last step, which is too small to change anything else."""
        return (self.point.beta + np.linalg.solve(self.point.information, self.point.score)) / self.spread

    @property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.point.information) / np.outer(self.spread, self.spread)

    def baseline(self) -> Floats:
        """Breslow's force in each stratum and year of age, for a life whose Z is `centre`."""
        likelihood = self.point.likelihood
        return likelihood.periods.yearly(likelihood.sets, likelihood.sets.deaths / self.point.at_risk)

    def global_tests(self) -> dict[str, float]:
        """Three statistics for β = 0, each a chi-squared with a degree of freedom for each coefficient."""
        beta = self.point.beta
        null = Point(self.point.likelihood, np.zeros(len(beta)))
        return {
            "likelihood_ratio": max(2 * (self.point.loglik - null.loglik), 0),
            "wald": float(beta @ self.point.information @ beta),
            "score": float(null.score @ np.linalg.solve(null.information, null.score)),
        }


def fit_cox(periods: Periods, columns: Floats, names: Sequence[str], ties: str = "efron") -> CoxFit:
    """`columns` has a row for each of the names, and is standardised in place. There must be a death."""
    centre, spread = standardise(columns)
    return CoxFit(_maximise(Likelihood(periods, columns, ties), names), centre, spread)


def _start(likelihood: Likelihood, names: Sequence[str]) -> tuple[Point, Floats]:
    """A first β, and roughly the information there. On a large study it comes from a small sample."""
    periods, deaths = likelihood.periods, len(likelihood.sets.dead)
    if deaths > 5 * _PILOT_DEATHS:
        rows = np.arange(0, len(periods.died), min(deaths // _PILOT_DEATHS, _ONE_IN))
        # What fails on a sample may not on the whole, so only the whole can refuse the model.
        with suppress(InputError):
            if periods.died[rows].any():
                sample = Likelihood(
                    periods.take(rows), likelihood.columns.take(rows, axis=1), likelihood.ties
                )
                pilot = _maximise(sample, names)
                if np.diag(np.linalg.inv(pilot.information)).max() < _NEAR**2:
                    point = Point(likelihood, pilot.beta)
                    if not isinstance(point.spans, ExactSpans):
                        return point, pilot.information * deaths / len(sample.sets.dead)
    point = Point(likelihood, np.zeros(len(names)))
    refuse_collinear(point.information, names, deaths)
    return point, point.information


def _maximise(likelihood: Likelihood, names: Sequence[str]) -> Point:
    point, information = _start(likelihood, names)
    step: Floats = np.zeros(len(names))
    for _ in range(_MOST_STEPS):
        try:
            step = np.linalg.solve(information, point.score).astype(float)
        except np.linalg.LinAlgError:
            raise _separates(names, point.beta) from None
        if np.abs(step).max(initial=0) < _CONVERGED:
            return point
        if step @ point.score < 1e-9 and np.abs(step).max() > 1e-2:  # the likelihood is flat, and β runs on
            raise _separates(names, step)
        rounding = 1e-11 * (1 + abs(point.loglik))
        while (trial := Point(likelihood, point.beta + step)).loglik < point.loglik - rounding:
            step = step / 2
        point, information = trial, trial.information
    raise InputError(
        f"The Cox fit did not converge: the effect of {show(names[int(np.abs(step).argmax())])} keeps "
        "growing, "
        "as when a term separates those who die from the others. Remove it, or take its log if it has "
        "extreme values."
    )


def _separates(names: Sequence[str], direction: Floats) -> InputError:
    return InputError(
        f"{show(names[int(np.abs(direction).argmax())])} separates those who die from the others at risk, so "
        "its effect is infinite. Remove it, or merge its levels."
    )
