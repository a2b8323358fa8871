"""Confidence intervals that several methods share."""

from statistics import NormalDist

import numpy as np

from qxl.model.arrays import Floats


def normal_quantile(level: float) -> float:
    """z, for a two-sided interval."""
    return NormalDist().inv_cdf((1 + level) / 2)


def poisson_interval(deaths: Floats, level: float) -> tuple[Floats, Floats]:
    """The exact (Garwood) interval for the mean of a Poisson count."""
    from scipy.special import gammaincinv

    tail = (1 - level) / 2
    return np.where(deaths == 0, 0.0, gammaincinv(deaths, tail)), gammaincinv(deaths + 1, 1 - tail)


def inside(qx: Floats) -> Floats:
    """Fitted rates, kept off the 0 and the 1 that only rounding can give them."""
    return np.clip(qx, np.finfo(float).tiny, 1 - 1e-15)
