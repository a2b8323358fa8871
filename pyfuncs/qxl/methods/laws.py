"""Laws of mortality. Each gives the force integrated from age x to x + 1, so that q = 1 - exp(-that)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Range:
    """The bounds within which a parameter is fitted, and the values that the search starts from.

    One parameter of each law has no such values: it starts where the total of deaths comes out right.
    """

    low: float
    high: float
    starts: tuple[float, ...] = ()
    positive: bool = True  # it is then fitted as its logarithm


@dataclass(frozen=True)
class Law:
    integrated: Callable[..., Floats]
    parameters: Mapping[str, Range]

    def force(self, age: Floats | Ints, values: Mapping[str, Floats | float]) -> Floats:
        """Over each year of age. Parameters with axes of their own give [those axes, age]."""
        with np.errstate(all="ignore"):
            found = self.integrated(
                age * 1.0, **{name: np.asarray(values[name])[..., None] for name in values}
            )
        return np.nan_to_num(found, nan=_CERTAIN).clip(-_CERTAIN, _CERTAIN)


_CERTAIN = 1e6  # a force that nobody survives, in place of an overflow


def gompertz(age: Floats, b: Floats, c: Floats) -> Floats:
    """mu = b·c^x."""
    from scipy.special import exprel

    return b * np.exp(np.log(c) * age) * exprel(np.log(c))


def makeham(age: Floats, a: Floats, b: Floats, c: Floats) -> Floats:
    """mu = a + b·c^x."""
    return a + gompertz(age, b, c)


def kannisto(age: Floats, alpha: Floats, beta: Floats) -> Floats:
    """mu = alpha·e^(beta·x) / (1 + alpha·e^(beta·x))."""
    mu = 1 / (1 + np.exp(-beta * age) / alpha)
    return np.where(beta == 0, mu, np.log1p(mu * np.expm1(beta)) / beta)


def thatcher(age: Floats, alpha: Floats, beta: Floats, gamma: Floats) -> Floats:
    """mu = gamma + alpha·e^(beta·x) / (1 + alpha·e^(beta·x))."""
    return gamma + kannisto(age, alpha, beta)


def exponential(age: Floats, rate: Floats) -> Floats:
    """mu = rate."""
    return rate + 0 * age


def weibull(age: Floats, shape: Floats, scale: Floats) -> Floats:
    """S = exp(-(x / scale)^shape)."""
    return ((age + 1) / scale) ** shape * -np.expm1(shape * np.log(age / (age + 1)))


def gamma(age: Floats, shape: Floats, rate: Floats) -> Floats:
    """The age at death has a gamma distribution."""
    from scipy.special import gammainc, gammaincc

    def log_survival(x: Floats) -> Floats:
        dead = gammainc(shape, rate * x)
        return np.where(dead < 0.5, np.log1p(-dead), np.log(gammaincc(shape, rate * x)))

    return log_survival(age) - log_survival(age + 1)


def lognormal(age: Floats, meanlog: Floats, sdlog: Floats) -> Floats:
    """The logarithm of the age at death is normal."""
    from scipy.special import log_ndtr

    return log_ndtr((meanlog - np.log(age)) / sdlog) - log_ndtr((meanlog - np.log(age + 1)) / sdlog)


_ACCIDENTS = Range(0, 10, (0, 0.001), positive=False)
_LEVEL = Range(1e-50, 1e20)
_GROWTH = Range(0.25, 2, (0.9, 1.03, 1.1, 1.2))
_SLOPE = Range(math.log(0.25), math.log(2), (-0.1, 0.03, 0.1, 0.2), positive=False)

LAWS = {
    "makeham": Law(makeham, {"a": _ACCIDENTS, "b": _LEVEL, "c": _GROWTH}),
    "gompertz": Law(gompertz, {"b": _LEVEL, "c": _GROWTH}),
    "thatcher": Law(thatcher, {"alpha": _LEVEL, "beta": _SLOPE, "gamma": _ACCIDENTS}),
    "kannisto": Law(kannisto, {"alpha": _LEVEL, "beta": _SLOPE}),
    "exponential": Law(exponential, {"rate": Range(1e-12, 1e3)}),
    "weibull": Law(weibull, {"shape": Range(0.02, 100, (0.7, 3, 10)), "scale": Range(1e-3, 1e12)}),
    "gamma": Law(gamma, {"shape": Range(0.02, 2000, (0.7, 5, 50)), "rate": Range(1e-12, 100)}),
    "lognormal": Law(
        lognormal, {"meanlog": Range(-10, 50, positive=False), "sdlog": Range(0.005, 20, (0.1, 0.4, 1.5))}
    ),
}
