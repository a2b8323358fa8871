"""Tests of a table against the deaths at each age. Under the table, deaths are Poisson."""

import math
from dataclasses import dataclass

import numpy as np

from qxl.methods.intervals import poisson_interval
from qxl.model.arrays import Bools, Floats, Ints, divide

ENOUGH_EXPECTED = 5


@dataclass(frozen=True)
class Test:
    value: float
    p: float = math.nan


def pools(expected: Floats) -> Ints:
    """Ages joined, from the youngest, until each pool expects five deaths. Those left over join the last."""
    pool, current, total = np.zeros(len(expected), dtype=int), 0, 0.0
    for place, deaths in enumerate(expected):
        pool[place], total = current, total + deaths
        if total >= ENOUGH_EXPECTED:
            current, total = current + 1, 0.0
    return np.minimum(pool, max(current - 1, 0))


def unit_deviances(deaths: Floats, expected: Floats) -> Floats:
    """2(d·log(d/e) - d + e); missing where there are deaths and none is expected."""
    ratio = np.where(deaths > 0, divide(deaths, expected), 1)
    return np.maximum(2 * (deaths * np.log(ratio) - deaths + expected), 0)


def log_likelihood(deaths: Floats, expected: Floats) -> float:
    from scipy.special import gammaln

    logs = np.log(np.where(deaths > 0, np.where(expected > 0, expected, np.nan), 1))
    return float((deaths * logs - expected - gammaln(deaths + 1)).sum())


def binomial_log_likelihood(deaths: Floats, initial: Floats, qx: Floats) -> float:
    """Each year of age of each life is a trial: Σ d·log q + (E' - d)·log(1 - q), E' the initial exposure."""
    dying = np.log(np.where(deaths > 0, np.where(qx > 0, qx, np.nan), 1))
    return float(deaths @ dying + (initial - deaths) @ np.log1p(-np.where(qx < 1, qx, np.nan)))


def ratio_test(deaths: float, expected: float) -> Test:
    """The exact Poisson test: twice the smaller tail, so that it agrees with the exact interval."""
    from scipy.special import gammainc, gammaincc

    as_many = gammainc(deaths, expected) if deaths else 1.0
    return Test(deaths / expected, min(1.0, 2 * min(as_many, gammaincc(deaths + 1, expected))))


def chi_square_test(residuals: Floats, fitted: float) -> Test:
    from scipy.special import chdtrc

    value, freedom = float(residuals @ residuals), len(residuals) - fitted
    return Test(value, chdtrc(freedom, value) if freedom > 0 else math.nan)


def deviance_test(deaths: Floats, expected: Floats, fitted: float) -> Test:
    """Where few deaths are expected the deviance is no chi-square. One is scaled to its mean and variance."""
    from scipy.special import chdtrc
    from scipy.stats import poisson

    value = float(unit_deviances(deaths, expected).sum())
    few, many = expected[(expected > 0) & (expected < 100), None], expected[expected >= 100]
    counts = np.arange(200.0)
    chances, units = poisson.pmf(counts, few), unit_deviances(counts, few)
    means = (chances * units).sum(axis=1)
    mean = means.sum() + (1 + 1 / (6 * many)).sum()
    variance = (chances * units**2).sum() - means @ means + (2 + 2 / (3 * many)).sum()
    if mean <= fitted:
        return Test(value)
    scale = variance / (2 * mean)
    return Test(value, chdtrc((mean - fitted) / scale, value / scale))


def _signs(residuals: Floats) -> Bools:
    return residuals[np.abs(residuals) > 1e-9] > 0


def signs_test(residuals: Floats) -> Test:
    """The number of residuals above 0, against a fair coin."""
    from scipy.special import bdtr

    signs = _signs(residuals)
    above = int(signs.sum())
    if len(signs) < 2:
        return Test(above)
    return Test(above, min(1.0, 2 * bdtr(min(above, len(signs) - above), len(signs), 0.5)))


def runs_test(residuals: Floats) -> Test:
    """The number of runs of one sign, and the exact chance of so few (Wald and Wolfowitz)."""
    signs = _signs(residuals)
    runs, above, below = int(np.diff(signs).sum()) + bool(len(signs)), int(signs.sum()), int((~signs).sum())
    if not above or not below:
        return Test(runs)
    ways = sum(
        math.comb(one - 1, (found - 1) // 2) * math.comb(other - 1, found // 2 - 1)
        for found in range(2, runs + 1)
        for one, other in ((above, below), (below, above))
    )
    return Test(runs, ways / math.comb(len(signs), above))


def wilcoxon_test(residuals: Floats) -> Test:
    """The sum of the ranks of the residuals above 0."""
    from scipy.stats import rankdata, wilcoxon

    residuals = residuals[np.abs(residuals) > 1e-9]
    value = float(rankdata(np.abs(residuals))[residuals > 0].sum())
    return Test(value, wilcoxon(residuals, correction=True).pvalue) if len(residuals) > 1 else Test(value)


def cumulative_test(deviation: float, variance: float) -> Test:
    """The sum of the deviations over its standard deviation."""
    value = deviation / math.sqrt(variance)
    return Test(value, math.erfc(abs(value) / math.sqrt(2)))


def serial_test(residuals: Floats) -> Test:
    """The correlation of each residual with the next, and the chance of one so high."""
    size, centred = len(residuals), residuals - residuals.mean()
    if size < 4 or centred @ centred < 1e-18:
        return Test(math.nan)
    value = float(centred[1:] @ centred[:-1] / (centred @ centred))
    z = (value + 1 / size) * size * math.sqrt(size - 1) / (size - 2)
    return Test(value, math.erfc(z / math.sqrt(2)) / 2)


def predicted_interval(expected: Floats, level: float) -> tuple[Floats, Floats]:
    """The fewest and the most deaths that the table allows for."""
    from scipy.stats import poisson

    return poisson.ppf((1 - level) / 2, expected), poisson.ppf((1 + level) / 2, expected)


def outside_test(deaths: Floats, expected: Floats, level: float) -> Test:
    """The ages whose exact interval misses the table, and the exact chance of so many."""
    from scipy.stats import poisson

    lower, upper = poisson_interval(deaths, level)
    outside = int(((expected < lower) | (expected > upper)).sum())
    fewest, most = predicted_interval(expected, level)
    chances = np.ones(1)
    for miss in poisson.cdf(fewest - 1, expected) + poisson.sf(most, expected):
        chances = np.convolve(chances, [1 - miss, miss])
    return Test(outside, min(1.0, float(chances[outside:].sum())))


def equal_bands(exposure: Floats, count: int) -> Ints:
    """The band of each age: that in which the middle of its exposure falls."""
    middle = (np.cumsum(exposure) - exposure / 2) / exposure.sum()
    return np.unique((middle * count).astype(int), return_inverse=True)[1]
