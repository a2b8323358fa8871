"""Tests whose statistic is a chi-squared."""

import numpy as np

from qxl.model.arrays import Floats


def tail(chi2: Floats | float, df: Floats | float) -> Floats:
    """The probability of a larger value. Missing where there is no degree of freedom."""
    from scipy.special import chdtrc

    return np.where(np.asarray(df) > 0, chdtrc(np.maximum(df, 1e-9), np.maximum(chi2, 0)), np.nan)


def quadratic(score: Floats, variance: Floats) -> tuple[float, int]:
    """U'V⁻U and the rank of V. The statistic is missing where nothing varies."""
    size = np.sqrt(np.where(np.diag(variance) > 1e-9, np.diag(variance), np.inf))
    spread, directions = np.linalg.eigh(variance / np.outer(size, size))
    kept = spread > 1e-9
    chi2 = ((score / size) @ directions[:, kept]) ** 2 @ (1 / spread[kept])
    return float(chi2) if kept.any() else np.nan, int(kept.sum())
