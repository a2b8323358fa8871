"""Survivors and life expectancy from a run of rates, and the mixing of two populations."""

from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Floats, Ints

NEGLIGIBLE = 1e-4  # a table may stop once fewer than this share are left
ROUNDING = 1e-9  # a time this close to a limit is on it


def survivors(qx: Floats) -> Floats:
    """l(x+1) = l(x)·(1 - q(x)) along the last axis, from l = 1. It has one more item than the rates."""
    start = np.ones((*qx.shape[:-1], 1))
    alive = np.concatenate([start, np.cumprod(1 - qx, axis=-1)], axis=-1)
    return np.where(np.logical_or.accumulate(alive == 0, axis=-1), 0.0, alive)


def closed_if_negligible(qx: Floats) -> Floats:
    """Where a row's rates stop with a negligible share left, those few die within the year."""
    return np.where(np.isnan(qx) & (survivors(qx)[..., :-1] <= NEGLIGIBLE), 1.0, qx)


@dataclass(frozen=True)
class Survival:
    """`alive[curve, k]`: the share left k years after the whole age at which the curve starts.

    A curve ends with 0, or with NaN where its table stops too soon.
    """

    alive: Floats

    def lifetime(self, curve: Ints) -> Ints:
        """The years after which the curve has no one left, or no figure."""
        return (self.alive > 0).sum(axis=1)[curve]

    def at(self, curve: Ints, part: Floats, time: Floats) -> Floats:
        """l(x + t) / l(x), for lives that are `part` of a year into their curve. l is linear between ages."""
        place, share = self.between(part[:, None] + time)
        place += curve[:, None] * self.alive.shape[1]
        before = self.alive.take(place)
        now = 1 - part * (1 - self.alive[curve, 1])
        return (before + share * (self.alive.take(place + 1) - before)) / now[:, None]

    def between(self, years: Floats) -> tuple[Ints, Floats]:
        """The year of a curve in which each time falls, and how far into it."""
        whole = np.minimum((years - ROUNDING).astype(np.intp), self.alive.shape[1] - 2)
        return whole, np.minimum(years - whole, 1)

    def years_lived(self, curve: Ints, part: Floats, term: Floats) -> Floats:
        """The integral of l(x + t) / l(x) over the term: the complete expectancy."""
        middles = (self.alive[:, :-1] + self.alive[:, 1:]) / 2
        to_whole = np.column_stack([np.zeros(len(middles)), np.cumsum(middles, axis=1)])

        def lived(years: Floats) -> Floats:
            whole, share = self.between(years)
            before, after = self.alive[curve, whole], self.alive[curve, whole + 1]
            return to_whole[curve, whole] + share * (before + share * (after - before) / 2)

        end = np.minimum(part + term, self.alive.shape[1])
        return (lived(end) - lived(part)) / (1 - part * (1 - self.alive[curve, 1]))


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
