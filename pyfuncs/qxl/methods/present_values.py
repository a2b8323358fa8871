"""The expected present value of contracts and their cash flows by year, from few model points.

lx is linear between whole ages. So for one life, l(x)·value is linear in the age x between two neighbouring
points of the grid of payments, and two model points there give every age between them exactly.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from qxl.methods.cash_flows import Benefit, Contracts, schedule
from qxl.methods.survivors import ROUNDING, Survival
from qxl.model.arrays import Bools, Floats, Ints, divide, is_same_for_all
from qxl.model.blocks import blocks, blockwise, looked_up
from qxl.model.interest import SpotCurve
from qxl.model.keys import group_codes

POINTS = 0.25, 0.75  # within a step of the grid: at its very end, a closed table may have no one left
_FEW = 16  # contracts that it takes longer to compare than to value


def distinct(contracts: Contracts) -> tuple[Contracts, Ints]:
    """Each different contract once, and which of them each of the given ones is."""
    columns = (getattr(contracts, field.name) for field in fields(contracts))
    varying = (
        column if column.dtype.kind in "bi" else pd.factorize(column, use_na_sentinel=False)[0]
        for column in columns
        if not is_same_for_all(column) and (column != column[0]).any()
    )
    which, member = group_codes(varying, len(contracts))
    return contracts.take(member), which


@dataclass(frozen=True)
class ModelPoints:
    """Each contract is worth the sum, over one or two points, of a weight times the value of that point."""

    contracts: Contracts  # the points: first the lower one of each kind of contract, then the upper ones
    kind: Ints  # of each contract
    part: Floats  # of each contract
    upper: Ints  # the point of each kind; its lower one again if that serves alone

    @staticmethod
    def of(contracts: Contracts) -> "ModelPoints":
        size = len(contracts)
        if size <= _FEW:
            return ModelPoints(contracts, np.arange(size), contracts.part, np.arange(size))
        # An age limit gives each life its own stop, of which only the number of payments matters.
        c = replace(contracts, stop=contracts.each(_last_payment))
        lowers, kind = distinct(replace(c, part=c.each(_lower_part)))
        moved = np.flatnonzero(_is_linear(lowers))
        upper = np.arange(len(lowers))
        upper[moved] = len(lowers) + np.arange(len(moved))
        both = lowers.take(np.r_[np.arange(len(lowers)), moved])
        upper_part = _grid_part(lowers.take(moved), POINTS[1])
        return ModelPoints(replace(both, part=np.r_[lowers.part, upper_part]), kind, c.part, upper)

    def _lines(self, survival: Survival) -> tuple[Floats, Floats, Floats, Floats]:
        """For each kind: its lower part, 1 over the gap to its upper one, and the rate in this year of age.

        Then l(x) at each point. Where one point serves alone, the rate is taken as 0.
        """
        c, kinds = self.contracts, len(self.upper)
        gap = c.part[self.upper] - c.part[:kinds]
        qx = np.nan_to_num(1 - survival.alive[:, 1])[c.curve] * (c.benefit != Benefit.CERTAIN.value)
        qx[:kinds] *= gap > 0
        return c.part[:kinds], np.nan_to_num(divide(np.ones(kinds), gap)), qx[:kinds], 1 - c.part * qx

    def spread(self, values: Floats, survival: Survival) -> Floats:
        """From a value for each point to one for each contract."""
        if len(self.upper) == len(values):
            return looked_up(values, self.kind)
        lower, per_gap, qx, alive = self._lines(survival)
        values = values * alive
        low = values[: len(lower)]
        slope = (values[self.upper] - low) * per_gap

        def value(kind: Ints, part: Floats) -> Floats:
            return (low.take(kind) + slope.take(kind) * (part - lower.take(kind))) / (
                1 - part * qx.take(kind)
            )

        return blockwise(value, self.kind, self.part)

    def held(self, amount: Floats, survival: Survival) -> Floats:
        """From an amount for each contract to one for each point."""
        lower, per_gap, qx, alive = self._lines(survival)
        held = np.zeros(len(self.contracts))
        for rows in blocks(len(amount)):
            kind, part = self.kind[rows], self.part[rows]
            own = amount[rows] / (1 - part * qx.take(kind))
            share = (part - lower.take(kind)) * per_gap.take(kind)
            np.add.at(held, kind, own * (1 - share))
            np.add.at(held, self.upper.take(kind), own * share)
        return held * alive


def _last_payment(c: Contracts) -> Floats:
    return np.where(c.is_annuity, c.start + c.instalments(c.stop) / c.frequency, c.stop)


def _steps(c: Contracts) -> Floats:
    """Of the grid of payments, in a year."""
    return np.where(c.is_annuity, c.frequency, 1)


def _is_linear(c: Contracts) -> Bools:
    steps = _steps(c)
    on_grid = _whole(c.start * steps) & (c.is_annuity | _whole(np.where(np.isinf(c.stop), 0, c.stop)))
    return on_grid & (c.reversion == 0) & (c.part * steps > np.floor(c.part * steps))


def _grid_part(c: Contracts, point: float) -> Floats:
    steps = _steps(c)
    return (np.floor(c.part * steps) + point) / steps


def _lower_part(c: Contracts) -> Floats:
    return np.where(_is_linear(c), _grid_part(c, POINTS[0]), c.part)


def _whole(numbers: Floats) -> np.ndarray:
    return np.abs(numbers - np.rint(numbers)) < 1e-12


def present_values(
    points: ModelPoints, survival: Survival, spot: SpotCurve | None = None
) -> tuple[Floats, float]:
    """The expected present value of each contract; and with spot rates, the time of the last flow of any."""
    value, last = np.zeros(len(points.contracts)), 0.0
    for payments in schedule(points.contracts, survival):
        expected = payments.expected(survival)
        value[payments.rows] += (expected * payments.discount(spot)).sum(axis=1)
        if spot is not None:
            last = max(last, float(payments.time[expected > 0].max(initial=0)))
    return points.spread(value, survival), last


def by_year(
    contracts: Contracts, amount: Floats, survival: Survival, spot: SpotCurve | None, gone: float = 0.0
) -> Floats:
    """For each year, in three rows: the expected flows, their present value, and that times their time.

    `gone` is the part of the first year that is already past. A payment on the turn of a year falls in the
    year that it is for: the one that ends if it is in arrears, the one that begins if it is in advance.
    """
    sums = np.zeros((3, 0))
    points = ModelPoints.of(contracts)
    held = points.held(amount, survival)
    for payments in schedule(points.contracts, survival):
        nudge = np.where(payments.contracts.advance & payments.contracts.is_annuity, ROUNDING, -ROUNDING)
        year = (gone + payments.time + nudge[:, None]).astype(np.intp).ravel()
        expected = payments.expected(survival) * held[payments.rows, None]
        value = expected * payments.discount(spot)
        years = max(int(year.max()) + 1, sums.shape[1])
        sums = np.pad(sums, ((0, 0), (0, years - sums.shape[1])))
        sums += [np.bincount(year, each.ravel(), years) for each in (expected, value, value * payments.time)]
    return sums
