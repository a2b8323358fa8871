"""One period in the life of some contracts: what they really paid, and the interest that they earned."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qxl.methods.cash_flows import Benefit, Contracts, Payments, schedule
from qxl.methods.survivors import ROUNDING, Survival
from qxl.model.arrays import Bools, Floats
from qxl.model.interest import SpotCurve
from qxl.model.lives import Rows


@dataclass(frozen=True)
class Fates(Rows):
    """What became of each contract, in years from its first valuation in the period."""

    length: Floats  # to the end of the period
    exit: Floats  # infinite if it stays
    died: Bools
    matured: Bools


def paid_out(contracts: Contracts, fates: Fates, spouses: Survival, spot: SpotCurve | None) -> Floats:
    """In two rows: what each contract paid, and that with interest to the end of the period.

    What a death leaves owing after the period, such as a guarantee or a spouse's annuity, is paid as its
    value at the end of the period.
    """
    c = contracts
    lapsed = ~fates.died & (c.benefit >= Benefit.ENDOWMENT) & ~fates.matured
    until = np.where(fates.died, np.inf, np.minimum(fates.exit, fates.length))
    c = replace(c, stop=np.minimum(c.stop, until), benefit=np.where(lapsed, Benefit.TERM, c.benefit))
    death = np.where(fates.died, fates.exit, np.inf)
    sums = np.zeros((2, len(c)))
    for payments in schedule(c, spouses):
        rows = payments.rows
        amount = payments.given(_alive_until(death[rows, None]), spouses)
        length = fates.length[rows, None]
        carried = amount * _to_period_end(payments, length, spot)
        sums[0, rows] += np.where(payments.time <= length + ROUNDING, amount, carried).sum(axis=1)
        sums[1, rows] += carried.sum(axis=1)
    return sums


def unwound(contracts: Contracts, length: Floats, survival: Survival, spot: SpotCurve) -> Floats:
    """The expected flows valued at the end of the period, on the same spot rates as at its start."""
    value = np.zeros(len(contracts))
    for payments in schedule(contracts, survival):
        factor = _to_period_end(payments, length[payments.rows, None], spot)
        value[payments.rows] += (payments.expected(survival) * factor).sum(axis=1)
    return value


def _alive_until(death: Floats) -> Callable[[Floats], Floats]:
    return lambda time: np.where(time < death - ROUNDING, 1.0, 0.0)


def _to_period_end(payments: Payments, length: Floats, spot: SpotCurve | None) -> Floats:
    time = payments.time
    if spot is None:
        return (1 + payments.contracts.rate[:, None]) ** (length - time)
    return np.where(time <= length, spot.discount(time) / spot.discount(length), spot.discount(time - length))
