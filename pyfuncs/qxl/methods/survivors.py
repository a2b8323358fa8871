"""Survivors and life expectancy from a run of rates, and the mixing of two populations."""

import numpy as np

from qxl.model.arrays import Floats

NEGLIGIBLE = 1e-4  # a table may stop once fewer than this share are left


def survivors(qx: Floats) -> Floats:
    """l(x+1) = l(x)·(1 - q(x)) along the last axis, from l = 1. It has one more item than the rates."""
    start = np.ones((*qx.shape[:-1], 1))
    alive = np.concatenate([start, np.cumprod(1 - qx, axis=-1)], axis=-1)
    return np.where(np.logical_or.accumulate(alive == 0, axis=-1), 0.0, alive)


def curtate_expectancy(qx: Floats) -> Floats:
    """e(x) = p(x)·(1 + e(x+1)). Missing where the rates stop while more than a negligible share are alive."""
    expectancy, left = np.zeros(len(qx) + 1), np.ones(len(qx) + 1)
    for age in reversed(range(len(qx))):
        if not np.isnan(qx[age]):
            expectancy[age] = (1 - qx[age]) * (1 + expectancy[age + 1])
            left[age] = (1 - qx[age]) * left[age + 1]
    return np.where(left > NEGLIGIBLE, np.nan, expectancy)[:-1]


def share_among_survivors(first: Floats, second: Floats, share: float, place: int) -> Floats:
    """At each age, the share of the first population, if it is `share` at the age in that place."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ones, others = (alive / alive[place] for alive in (survivors(first)[:-1], survivors(second)[:-1]))
        return np.nan_to_num(share * ones / (share * ones + (1 - share) * others), nan=share)
