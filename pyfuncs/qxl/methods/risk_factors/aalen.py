"""Aalen's model, mu(x, Z) = b0(x) + b(x)·Z: least squares among those at risk, at each age at death."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qxl.methods.risk_factors.design import refuse_collinear, standardise
from qxl.methods.risk_factors.periods import Periods
from qxl.methods.risk_sets import RiskSets
from qxl.methods.spans import Spans
from qxl.model.arrays import Bools, Floats, Ints, divide, same_for_all
from qxl.model.blocks import BLOCK, blocks

_MOST_ENTRIES = 1 << 24  # of the matrices held at once
_SINGULAR = 1e-7
_MOST_POINTS = 1_000  # at which a supremum is sought
_DRAWS_AT_ONCE = 1_000


@dataclass(frozen=True)
class AalenFit:
    """The arrays have a row for the baseline and for each term, and a column for each risk set."""

    periods: Periods
    sets: RiskSets
    steps: Floats  # dB
    variances: Floats
    precision: Floats  # 1 / the diagonal of (X'X)⁻¹
    solved: Bools  # for each risk set; where it is not, the arrays hold 0

    def yearly(self, steps: Floats) -> Floats:
        return np.array([self.periods.yearly(self.sets, row)[0] for row in steps])


def fit_aalen(periods: Periods, columns: Floats, names: Sequence[str]) -> AalenFit:
    """dB = (X'X)⁻¹·X'dN, X being 1 and Z for those at risk. Tied deaths share their X.

    `columns` has a row for each of the names, and is standardised in place.
    """
    centre, spread = standardise(columns)
    refuse_collinear(columns @ columns.T, names, columns.shape[1])
    with_one = [same_for_all(1.0, columns.shape[1]), *columns]
    to_units = np.diag(np.append(1, 1 / spread))
    to_units[0, 1:] = -centre / spread
    sets = periods.risk_sets()
    spans, terms = sets.spans(), len(with_one)
    each_death, precision = np.zeros((terms, len(sets.dead))), np.zeros((terms, len(sets)))
    solved, information = np.zeros(len(sets), dtype=bool), np.zeros((terms - 1, terms - 1))
    at_once = max(_MOST_ENTRIES // terms**2, 1)
    for start in range(0, len(sets), at_once):
        end = min(start + at_once, len(sets))
        squares = _squares(spans.between(start, end), with_one)
        information += _within(squares)
        solved[start:end] = sound = np.linalg.eigvalsh(squares)[:, 0] > _SINGULAR
        squares[~sound] = np.eye(terms)
        inverse = to_units @ np.linalg.inv(squares)
        precision[:, start:end] = sound / np.einsum("sij,ij->is", inverse, to_units)
        inverse[~sound] = 0
        first, stop = np.searchsorted(sets.set_of_death, [start, end])
        for some in blocks(stop - first, min(at_once, BLOCK)):
            deaths = slice(first + some.start, first + some.stop)
            own = np.array([column[sets.dead[deaths]] for column in with_one])
            each_death[:, deaths] = np.einsum("dij,jd->id", inverse[sets.set_of_death[deaths] - start], own)
    refuse_collinear(information, names, len(sets))
    steps, variances = (np.array([sets.among_dead(row**power) for row in each_death]) for power in (1, 2))
    return AalenFit(periods, sets, steps, variances, precision, solved)


def _squares(spans: Spans, columns: Sequence[Floats]) -> Floats:
    """X'X for each risk set."""
    found = np.empty((spans.sets, len(columns), len(columns)))
    for place, column in enumerate(columns):  # a row at a time, so that its sums stay in the cache
        sums = spans.sums(partial(_products, column, columns[place:]))
        found[:, place, place:] = found[:, place:, place] = sums.T
    return found


def _products(column: Floats, others: Sequence[Floats], lives: slice | Ints) -> Iterator[Floats]:
    return (column[lives] * other[lives] for other in others)


def _within(squares: Floats) -> Floats:
    """The variance of Z among those at risk, added up over the risk sets."""
    share = 1 / squares[:, 0, 0]
    mean = squares[:, 0, 1:] * share[:, None]
    return np.einsum("s,sij->ij", share, squares[:, 1:, 1:]) - mean.T @ mean


def supremum_tests(fit: AalenFit, simulations: int, seed: int) -> Floats:
    """For each term: the statistic and the p of no effect, then those of a constant effect.

    Each is the largest size of ∫L·(dB - γ·dx), over the standard deviation of ∫L·dB; γ is 0, or the best
    constant. The weight L is the precision: without it the few lives at the first and last ages would drown
    all the others. Resampling multiplies each step by a standard normal.
    """
    random = np.random.default_rng(seed)
    starts = np.unique(np.linspace(0, len(fit.sets), _MOST_POINTS, endpoint=False).astype(np.intp))
    steps, variances, weights = (
        np.add.reduceat(values, starts, axis=1)
        for values in (
            fit.precision * fit.steps,
            fit.precision**2 * fit.variances,
            fit.precision * _years(fit),
        )
    )
    found = []
    for step, variance, weight in zip(steps, variances, weights, strict=True):
        share = np.cumsum(weight) / weight.sum()
        seen, beyond = _suprema(step[None], share), np.zeros(2)
        for done in range(0, simulations, _DRAWS_AT_ONCE):
            normal = random.standard_normal((min(_DRAWS_AT_ONCE, simulations - done), len(step)))
            beyond += (_suprema(normal * np.sqrt(variance), share) >= seen).sum(axis=1)
        statistics = divide(seen[:, 0], np.sqrt(variance.sum()))
        found.append(np.column_stack([statistics, (beyond + 1) / (simulations + 1)]).ravel())
    return np.array(found)


def _suprema(steps: Floats, share: Floats) -> Floats:
    path = np.cumsum(steps, axis=1)
    return np.array([np.abs(path).max(axis=1), np.abs(path - path[:, -1:] * share).max(axis=1)])


def _years(fit: AalenFit) -> Floats:
    """The time that each risk set stands for: the exposure since the one before, over the number at risk."""
    ages, spans = RiskSets.at_every_change(fit.periods.entry, fit.periods.exit)
    lived = np.cumsum(spans.counts() * np.diff(ages, prepend=ages[0]))
    return np.diff(np.interp(fit.sets.age, ages, lived), prepend=0) / fit.sets.at_risk()


def never_negative(forces: Floats, lives: Floats) -> Floats:
    """Yearly forces under which survival never rises: a negative one is 0, and is taken off the next.

    It is carried as deaths, `lives` being the number at risk in each year. Carried as a force, one wild step
    among the few lives at the first ages could wipe out decades.
    """
    highest = np.maximum.accumulate(np.maximum(np.nancumsum(forces * lives, axis=-1), 0), axis=-1)
    return divide(np.diff(highest, prepend=0, axis=-1), lives)
