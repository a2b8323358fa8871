"""Pearson's test that two ways of sorting the lives have nothing to do with each other."""

from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Ints
from qxl.model.blocks import blocks


@dataclass(frozen=True)
class Association:
    chi2: float
    df: int
    p: float
    cramers_v: float
    thin: bool  # over a fifth of the cells expect fewer than five lives, so p is rough


def association(first: Ints, second: Ints) -> Association:
    """chi2 = Σ(observed - expected)² / expected, and V = sqrt(chi2 / (n·(fewer levels - 1))).

    Each argument numbers its levels from 0, and each level occurs.
    """
    from scipy.special import chdtrc

    shape = int(first.max()) + 1, int(second.max()) + 1
    if min(shape) == 1:
        return Association(np.nan, 0, np.nan, np.nan, False)
    observed = np.zeros(shape)
    for rows in blocks(len(first)):
        np.add.at(observed.ravel(), first[rows] * shape[1] + second[rows], 1.0)
    expected = np.outer(observed.sum(1), observed.sum(0) / len(first))
    chi2, df = float(((observed - expected) ** 2 / expected).sum()), (shape[0] - 1) * (shape[1] - 1)
    cramers_v = np.sqrt(chi2 / (len(first) * (min(shape) - 1)))
    return Association(chi2, df, float(chdtrc(df, chi2)), float(cramers_v), bool((expected < 5).mean() > 0.2))
