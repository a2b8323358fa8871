"""Closing a table: its rates at the ages where there are too few lives to measure them."""

from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Floats, Ints

FEWEST_AGES = 10


@dataclass(frozen=True)
class DenuitGoderniaux:
    """log q = c·(final_age - x)², which reaches q = 1 at the final age, and is level there."""

    c: float
    final_age: int
    fit_from: int
    r2: float

    def rates(self, age: Ints) -> Floats:
        return np.exp(self.c * (self.final_age - age) ** 2.0)


def denuit_goderniaux(age: Ints, qx: Floats, final_age: int, fit_from: int | None) -> DenuitGoderniaux:
    """Least squares from `fit_from`; by default from the age that gives the best R² over ten ages or more."""

    def fit(start: int) -> DenuitGoderniaux:
        square, log_q = (final_age - age[age >= start]) ** 2.0, np.log(qx[age >= start])
        c = float(square @ log_q / (square @ square))
        total = float(((log_q - log_q.mean()) ** 2).sum())
        r2 = 1 - float(((log_q - c * square) ** 2).sum()) / total if total > 0 else np.nan
        return DenuitGoderniaux(c, final_age, start, r2)

    starts = age[: max(1, len(age) - FEWEST_AGES + 1)].tolist() if fit_from is None else [fit_from]
    return max(map(fit, starts), key=lambda found: np.nan_to_num(found.r2, nan=-np.inf))


def smooth_join(qx: Floats, join: int, width: int) -> Floats:
    """`width` rates on each side of the place `join` become the geometric mean of those within `width`."""
    smoothed = qx.copy()
    for place in range(max(join - width, width), min(join + width, len(qx) - width)):
        window = qx[place - width : place + width + 1]
        if (window > 0).all() and qx[place] < 1:
            smoothed[place] = np.exp(np.log(window).mean())
    return smoothed
