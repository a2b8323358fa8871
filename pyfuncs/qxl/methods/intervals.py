"""Confidence intervals that several methods share."""

from statistics import NormalDist

import numpy as np

from qxl.model.arrays import Floats, Ints


def normal_quantile(level: float) -> float:
    """z, for a two-sided interval."""
    return NormalDist().inv_cdf((1 + level) / 2)


def poisson_interval(deaths: Floats, level: float | Floats) -> tuple[Floats, Floats]:
    """The exact (Garwood) interval for the mean of a Poisson count."""
    from scipy.special import gammaincinv

    tail = (1 - level) / 2
    return np.where(deaths == 0, 0.0, gammaincinv(deaths, tail)), gammaincinv(deaths + 1, 1 - tail)


def inside(qx: Floats) -> Floats:
    """Fitted rates, kept off the 0 and the 1 that only rounding can give them."""
    return np.clip(qx, np.finfo(float).tiny, 1 - 1e-15)


def sidak_level(level: float, intervals: Ints | Floats) -> Floats:
    """The level for each of so many intervals, such that all hold together at `level`."""
    return level ** (1 / np.maximum(intervals, 1))


def normal_quantiles(levels: Floats) -> Floats:
    distinct, place = np.unique(levels, return_inverse=True)
    return np.array([normal_quantile(level) for level in distinct])[place]


def nair_quantile(level: float, variance: Floats) -> float:
    """What replaces z in Nair's equal-precision band, along a curve with these variances of log survival.

    By Miller and Siegmund's formula: 1 - level = φ(c)·(4/c + (c - 1/c)·log(last variance / first variance)).
    """
    low, high = max(normal_quantile(level), 1.0), 10.0
    variance = variance[np.isfinite(variance) & (variance > 0)]
    if len(variance) < 2:
        return normal_quantile(level)
    span = np.log(variance.max() / variance.min())
    while high - low > 1e-10:
        c = (low + high) / 2
        low, high = (c, high) if NormalDist().pdf(c) * (4 / c + (c - 1 / c) * span) > 1 - level else (low, c)
    return high
