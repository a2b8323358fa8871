"""The expected present value of contracts and their cash flows by year, from few model points.

lx is linear between whole ages. So for one life, l(x)·value is linear in the age x between two neighbouring
points of the grid of payments, and two model points there give every age between them exactly.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from qxl.methods.cash_flows import Benefit, Contracts, schedule
from qxl.methods.survivors import ROUNDING, Survival
from qxl.model.arrays import Floats, Ints
from qxl.model.interest import SpotCurve
from qxl.model.keys import group_codes

POINTS = 0.25, 0.75  # within a step of the grid: at its very end, a closed table may have no one left
_FEW = 16  # contracts that it takes longer to compare than to value


def distinct(contracts: Contracts) -> tuple[Contracts, Ints]:
    """Each different contract once, and which of them each of the given ones is."""
    columns = (getattr(contracts, field.name) for field in fields(contracts))
    varying = (
        pd.factorize(column, use_na_sentinel=False)[0] for column in columns if (column != column[0]).any()
    )
    which, member = group_codes(varying, len(contracts))
    return contracts.take(member), which


@dataclass(frozen=True)
class ModelPoints:
    """Each contract is worth the sum, over one or two points, of a weight times the value of that point."""

    contracts: Contracts
    point: list[Ints]
    weight: list[Floats]

    @staticmethod
    def of(contracts: Contracts, survival: Survival) -> "ModelPoints":
        c = contracts
        if len(c) <= _FEW:
            return ModelPoints(c, [np.arange(len(c))], [np.ones(len(c))])
        # An age limit gives each life its own stop, of which only the number of payments matters.
        stop = np.where(c.is_annuity, c.start + c.instalments(c.stop) / c.frequency, c.stop)
        steps = np.where(c.is_annuity, c.frequency, 1)
        step, within = np.divmod(c.part * steps, 1)
        linear = (
            (c.reversion == 0)
            & (within > 0)
            & _whole(c.start * steps)
            & (c.is_annuity | _whole(np.where(np.isinf(stop), 0, stop)))
        )
        lower, upper = (np.where(linear, (step + point) / steps, c.part) for point in POINTS)
        lowers, which = distinct(replace(c, stop=stop, part=lower, spouse_part=c.spouse_part * ~linear))
        if not linear.any():
            return ModelPoints(lowers, [which], [np.ones(len(c))])
        upper_part = lowers.part.copy()
        upper_part[which[linear]] = upper[linear]
        moved = np.flatnonzero(upper_part != lowers.part)
        twin = np.arange(len(lowers))
        twin[moved] = len(lowers) + np.arange(len(moved))
        both = lowers.take(np.r_[np.arange(len(lowers)), moved])
        both = replace(both, part=np.r_[lowers.part, upper_part[moved]])
        share = np.where(linear, (within - POINTS[0]) / (POINTS[1] - POINTS[0]), 0)
        qx = np.nan_to_num(1 - survival.alive[:, 1])[c.curve] * (c.benefit != Benefit.CERTAIN)
        now = 1 - c.part * qx
        weights = [(1 - share) * (1 - lower * qx) / now, share * (1 - upper * qx) / now]
        return ModelPoints(both, [which, np.where(linear, twin[which], which)], weights)

    def spread(self, values: Floats) -> Floats:
        """From a value for each point to one for each contract."""
        parts = [weight * values[point] for point, weight in zip(self.point, self.weight, strict=True)]
        return sum(parts[1:], start=parts[0])

    def held(self, amount: Floats) -> Floats:
        """From an amount for each contract to one for each point."""
        size = len(self.contracts)
        pairs = zip(self.point, self.weight, strict=True)
        return np.sum([np.bincount(point, weight * amount, size) for point, weight in pairs], axis=0)


def _whole(numbers: Floats) -> np.ndarray:
    return np.abs(numbers - np.rint(numbers)) < 1e-12


def present_values(
    contracts: Contracts, survival: Survival, spot: SpotCurve | None = None
) -> tuple[Floats, float]:
    """The expected present value of each contract; and with spot rates, the time of the last flow of any."""
    points = ModelPoints.of(contracts, survival)
    value, last = np.zeros(len(points.contracts)), 0.0
    for payments in schedule(points.contracts, survival):
        expected = payments.expected(survival)
        value[payments.rows] += (expected * payments.discount(spot)).sum(axis=1)
        if spot is not None:
            last = max(last, float(payments.time[expected > 0].max(initial=0)))
    return points.spread(value), last


def by_year(
    contracts: Contracts, amount: Floats, survival: Survival, spot: SpotCurve | None, gone: float = 0.0
) -> Floats:
    """For each year, in three rows: the expected flows, their present value, and that times their time.

    `gone` is the part of the first year that is already past. A payment on the turn of a year falls in the
    year that it is for: the one that ends if it is in arrears, the one that begins if it is in advance.
    """
    sums = np.zeros((3, 0))
    points = ModelPoints.of(contracts, survival)
    held = points.held(amount)
    for payments in schedule(points.contracts, survival):
        nudge = np.where(payments.contracts.advance & payments.contracts.is_annuity, ROUNDING, -ROUNDING)
        year = (gone + payments.time + nudge[:, None]).astype(np.intp).ravel()
        expected = payments.expected(survival) * held[payments.rows, None]
        value = expected * payments.discount(spot)
        years = max(int(year.max()) + 1, sums.shape[1])
        sums = np.pad(sums, ((0, 0), (0, years - sums.shape[1])))
        sums += [np.bincount(year, each.ravel(), years) for each in (expected, value, value * payments.time)]
    return sums
