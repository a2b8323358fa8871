"""Closing a table: its rates at the ages where there are too few lives to measure them.

Each method takes the ages below the join that have a rate between 0 and 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qxl.methods.brass import expit, logit, with_logits_raised
from qxl.methods.intervals import inside
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.life_table import force, probability

FEWEST_AGES = 10
COALE_KISKER_AGE = 110
_COALE_KISKER_SPAN = 15
_GAP_AGES = 5


@dataclass(frozen=True)
class Extension:
    rates: Callable[[Ints], Floats]  # at a run of other ages
    parameters: dict[str, float]


def _best_line(
    age: Ints, x: Floats, y: Floats, intercept: bool, fit_from: int | None
) -> tuple[float, float, dict[str, float]]:
    """Least squares from `fit_from`; by default from the age that gives the best R² over ten ages or more."""
    starts = age[: max(1, len(age) - FEWEST_AGES + 1)] if fit_from is None else np.array([fit_from])
    used = age >= starts[:, None]
    mean_x, mean_y = ((used @ values / used.sum(axis=1))[:, None] for values in (x, y))
    across, up = used * (x - intercept * mean_x), used * (y - intercept * mean_y)
    slope = (across * up).sum(axis=1) / (across**2).sum(axis=1)
    left, total = ((up - slope[:, None] * across) ** 2).sum(axis=1), (used * (y - mean_y) ** 2).sum(axis=1)
    r2 = 1 - divide(left, np.where(total > 1e-20, total, 0))
    best = int(np.nan_to_num(r2, nan=-np.inf).argmax())
    level = intercept * (mean_y[best, 0] - slope[best] * mean_x[best, 0])
    return slope[best], level, {"fit_from": starts[best], "r2": r2[best]}


def denuit_goderniaux(age: Ints, qx: Floats, final_age: int, fit_from: int | None) -> Extension:
    """log q = c·(final_age - x)², which reaches q = 1 at the final age, and is level there."""
    c, _, fit = _best_line(age, (final_age - age).astype(float) ** 2, np.log(qx), False, fit_from)
    return Extension(lambda older: np.exp(c * (final_age - older) ** 2.0), {"c": c, **fit})


def kannisto(age: Ints, qx: Floats, fit_from: int | None) -> Extension:
    """logit mu = log alpha + beta·x, a year's force being that at its middle. The forces must be below 1."""
    beta, level, fit = _best_line(age, age.astype(float) + 0.5, logit(force(qx)), True, fit_from)
    return Extension(
        lambda older: inside(probability(expit(level + beta * (older.astype(float) + 0.5)))),
        {"alpha": np.exp(min(level, 700)), "beta": beta, **fit},
    )


def coale_kisker(age: Ints, qx: Floats, fit_from: int | None, mu_110: float) -> Extension:
    """log mu grows by k at the first age, and by s more at each next, so as to reach `mu_110` at 110.

    k is its mean growth from `fit_from`, by default over the last fifteen years. Where that curve turns down,
    its highest force is held.
    """
    start = age[-1] - _COALE_KISKER_SPAN if fit_from is None else fit_from
    first, log_force = min(int(np.searchsorted(age, start)), len(age) - 2), np.log(force(qx))
    k, span = (log_force[-1] - log_force[first]) / (age[-1] - age[first]), COALE_KISKER_AGE - age[-1]
    s = (np.log(mu_110) - log_force[-1] - span * k) / (span * (span - 1) / 2)

    def rates(older: Ints) -> Floats:
        years = older - age[-1]
        extended = np.maximum.accumulate(log_force[-1] + k * years + s * years * (years - 1) / 2)
        return inside(probability(np.exp(np.minimum(extended, 5))))

    return Extension(rates, {"k": k, "s": s, "mu_110": mu_110, "fit_from": age[first]})


def freeze(qx: Floats) -> Extension:
    """The last rate, at every older age."""
    return Extension(lambda older: np.full(len(older), qx[-1]), {"qx": qx[-1]})


def following(age: Ints, qx: Floats, reference: Floats, fit_from: int | None) -> Extension:
    """logit q = logit q_ref + a gap, the reference being given from age 0.

    The gap is the mean from `fit_from`, by default over the last five ages; for the young, over the first
    five.
    """
    gaps = logit(qx) - logit(reference[age])
    start = age[-_GAP_AGES:][0] if fit_from is None else fit_from
    old, young = gaps[age >= start].mean(), gaps[:_GAP_AGES].mean()

    def rates(other: Ints) -> Floats:
        own = reference[other]
        return np.where(other < age[0], with_logits_raised(own, young), with_logits_raised(own, old))

    return Extension(rates, {"gap": old, "young_gap": young, "fit_from": start})


def smooth_join(qx: Floats, join: int, width: int) -> Floats:
    """`width` rates on each side of the place `join` become the geometric mean of those within `width`."""
    smoothed = qx.copy()
    for place in range(max(join - width, width), min(join + width, len(qx) - width)):
        window = qx[place - width : place + width + 1]
        if ((window > 0) & (window < 1)).all():
            smoothed[place] = np.exp(np.log(window).mean())
    return smoothed
