"""Survival and its interval, from the logs of its steps and their variances."""

import numpy as np

from qxl.methods.intervals import nair_quantile, normal_quantile, sidak_level
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.life_table import probability

_FEW = 10  # deaths


def death_bounds(
    log_survival: Floats, variance: Floats, z: Floats, interval: str
) -> tuple[Floats, Floats, Floats]:
    """The standard error and the interval of the probability of death. None exists once all have died."""
    spread = np.sqrt(np.where(np.isfinite(variance), variance, np.nan))
    se = np.exp(log_survival) * spread
    if interval == "plain":
        dead = probability(-log_survival)
        return se, np.clip(dead - z * se, 0, 1), np.clip(dead + z * se, 0, 1)
    width = np.exp(np.minimum(z * divide(spread, -log_survival), 500))
    return se, probability(-log_survival / width), probability(-log_survival * width)


def _poisson_bound(hazard: Floats, variance: Floats, z: Floats) -> Floats:
    """The exact lower bound of the probability of death, for a curve that rests on a few deaths so far.

    The normal one is too high there, and would make a band of 95% miss one true curve in ten.
    """
    from scipy.special import gammaincinv, ndtr

    return probability(gammaincinv(hazard**2 / variance, ndtr(-z)) * variance / hazard)


def survival_columns(
    group: Ints, log_step: Floats, variance_step: Floats, level: float, interval: str, simultaneous: str
) -> dict[str, Floats]:
    """`survival, se, lower, upper, loglog`, for steps sorted by group and age; `loglog` is log(-log S)."""

    def quantile(variance: Floats) -> float:
        if simultaneous == "nair":
            return nair_quantile(level, variance)
        return normal_quantile(float(sidak_level(level, np.array(len(variance) * (simultaneous == "sidak")))))

    firsts = np.flatnonzero(np.diff(group)) + 1
    logs, variances = (
        [np.cumsum(part) for part in np.split(step, firsts)] for step in (log_step, variance_step)
    )
    z = np.repeat([quantile(part) for part in variances], [len(part) for part in variances])
    log_survival, variance = np.concatenate(logs), np.concatenate(variances)
    se, fewest_dead, most_dead = death_bounds(log_survival, variance, z, interval)
    if simultaneous == "nair" and interval == "loglog":
        early = np.flatnonzero(np.isfinite(variance) & (log_survival**2 < _FEW * variance))
        fewest_dead[early] = np.minimum(
            fewest_dead[early], _poisson_bound(-log_survival[early], variance[early], z[early])
        )
    return {
        "survival": np.exp(log_survival),
        "se": se,
        "lower": 1 - most_dead,
        "upper": 1 - fewest_dead,
        "loglog": np.log(-np.where(np.isfinite(log_survival), log_survival, np.nan)),
    }
