"""The one cash-flow engine: what a contract is expected to pay and when, and the present value of that.

Time is in years from the valuation. Survival that a table cannot give is NaN, so a value that depends on it
is NaN too, and never too small.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np
import pandas as pd

from qxl.methods.survivors import NEGLIGIBLE, survivors
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.interest import SpotCurve
from qxl.model.keys import group_codes
from qxl.model.lives import Rows

_ROUNDING = 1e-9  # a payment due this close to a limit is due on it
_CHUNK = 1 << 17  # flows worked out at a time, so that they stay in the processor's cache


class Benefit(IntEnum):
    ANNUITY = 0
    CERTAIN = 1
    TERM = 2
    WHOLE_LIFE = 3
    ENDOWMENT = 4
    PURE_ENDOWMENT = 5


@dataclass(frozen=True)
class Survival:
    """`alive[curve, k]`: the share left k years after the whole age at which the curve starts."""

    alive: Floats

    @staticmethod
    def from_rates(qx: Floats) -> "Survival":
        """Where rates stop with a negligible share left, those few die within the year."""
        alive = survivors(np.pad(qx, ((0, 0), (0, 2)), constant_values=np.nan))
        return Survival(
            np.where(np.isnan(alive) & (np.nanmin(alive, axis=1, keepdims=True) <= NEGLIGIBLE), 0, alive)
        )

    def lifetime(self, curve: Ints) -> Ints:
        """The years after which the curve has no one left, or no figure."""
        return (self.alive > 0).sum(axis=1)[curve]

    def at(self, curve: Ints, part: Floats, time: Floats) -> Floats:
        """l(x + t) / l(x), for lives that are `part` of a year into their curve. l is linear between ages."""
        return self._linear(curve, part[:, None] + time) / self._linear(curve, part[:, None])

    def _linear(self, curve: Ints, years: Floats) -> Floats:
        width = self.alive.shape[1]
        whole = np.minimum((years - _ROUNDING).astype(np.intp), width - 2)
        place = whole + curve[:, None] * width
        before = self.alive.take(place)
        return before + np.minimum(years - whole, 1) * (self.alive.take(place + 1) - before)


@dataclass(frozen=True)
class Contracts(Rows):
    """Contracts for an amount of 1. Each field has an item for each."""

    curve: Ints
    part: Floats  # of the year of age, already lived
    benefit: Ints
    start: Floats  # the deferral
    stop: Floats  # infinite for life
    frequency: Floats
    advance: Bools
    guaranteed: Floats  # years from the start
    growth: Floats
    at_year_end: Bools  # whether a claim is paid at the end of its year, or in the middle
    reversion: Floats
    spouse_curve: Ints
    spouse_part: Floats
    rate: Floats  # of interest; unused when a curve of spot rates is given

    def premiums(self, term: Floats) -> "Contracts":
        """Yearly in advance while alive, for `term` years, and at least once."""
        zero = np.zeros(len(term))
        return replace(
            self,
            benefit=np.full(len(term), Benefit.ANNUITY),
            start=zero,
            stop=np.maximum(term, 2 * _ROUNDING),
            frequency=zero + 1,
            advance=zero == 0,
            guaranteed=zero,
            growth=zero,
            reversion=zero,
        )


@dataclass(frozen=True)
class Flows:
    """A row of `time` and of `amount` for each of these contracts."""

    rows: Ints
    time: Floats
    amount: Floats


def expected_flows(contracts: Contracts, survival: Survival) -> Iterator[Flows]:
    benefit = contracts.benefit
    horizon = np.maximum(
        survival.lifetime(contracts.curve),
        (contracts.reversion > 0) * survival.lifetime(contracts.spouse_curve),
    )
    horizon = np.maximum(horizon, contracts.start + np.maximum(contracts.guaranteed, 1)) + 1
    years = (
        np.where(benefit == Benefit.CERTAIN, contracts.stop, np.minimum(contracts.stop, horizon))
        - contracts.start
    )
    years = np.maximum(years, 0)
    periods = years * contracts.frequency
    payments = np.where(contracts.advance, np.ceil(periods - _ROUNDING), np.floor(periods + _ROUNDING))
    for kinds, flows, steps in (
        ((Benefit.ANNUITY, Benefit.CERTAIN), _annuity, payments),
        ((Benefit.TERM, Benefit.WHOLE_LIFE, Benefit.ENDOWMENT), _on_death, np.ceil(years - _ROUNDING)),
        ((Benefit.ENDOWMENT, Benefit.PURE_ENDOWMENT), _on_survival, (contracts.stop >= 0) * 1.0),
    ):
        rows = np.flatnonzero(np.isin(benefit, kinds) & (steps > 0))
        rows = rows[np.argsort(-steps[rows], kind="stable")]
        while len(rows):
            most = int(steps[rows[0]])
            chunk, rows = np.split(rows, [_CHUNK // most + 1])
            step = np.arange(most)[None, :]
            time, amount = flows(contracts.take(chunk), survival, step)
            due = step < steps[chunk, None]
            yield Flows(chunk, np.where(due, time, 0), np.where(due, amount, 0))


def _annuity(c: Contracts, survival: Survival, step: Ints) -> tuple[Floats, Floats]:
    """1/m each m-th of a year: to the life while alive or guaranteed, and else in part to the spouse."""
    frequency, start = c.frequency[:, None], c.start[:, None]
    time = start + (step + ~c.advance[:, None]) / frequency
    paid = survival.at(c.curve, c.part, time)
    if c.guaranteed.any():
        guaranteed = (
            step + ~c.advance[:, None]
            < c.guaranteed[:, None] * frequency + np.where(c.advance, -_ROUNDING, _ROUNDING)[:, None]
        )
        paid = np.where(guaranteed, survival.at(c.curve, c.part, start), paid)
    if c.reversion.any():
        spouse = c.reversion[:, None] * survival.at(c.spouse_curve, c.spouse_part, time)
        paid = paid + np.where((c.reversion[:, None] > 0) & (paid != 1), spouse * (1 - paid), 0)
    paid[c.benefit == Benefit.CERTAIN] = 1
    if c.growth.any():
        paid *= (1 + c.growth[:, None]) ** (step // frequency)
    return time, paid / frequency


def _on_death(c: Contracts, survival: Survival, step: Ints) -> tuple[Floats, Floats]:
    """1 for a death in each year of cover, paid in its middle or at its end."""
    begins = c.start[:, None] + step
    ends = np.minimum(begins + 1, c.stop[:, None])
    dies = survival.at(c.curve, c.part, begins) - survival.at(c.curve, c.part, ends)
    return np.where(c.at_year_end[:, None], ends, (begins + ends) / 2), dies * (1 + c.growth[:, None]) ** step


def _on_survival(c: Contracts, survival: Survival, step: Ints) -> tuple[Floats, Floats]:
    """1 at the end of the term, as grown to its last year."""
    time = c.stop[:, None] + step
    grown = (1 + c.growth) ** np.maximum(np.ceil(c.stop - c.start - _ROUNDING) - 1, 0)
    return time, survival.at(c.curve, c.part, time) * grown[:, None]


def distinct(contracts: Contracts) -> tuple[Contracts, Ints]:
    """Each different contract once, and which of them each of the given ones is."""
    columns = (getattr(contracts, field.name) for field in fields(contracts))
    varying = (
        pd.factorize(column, use_na_sentinel=False)[0] for column in columns if (column != column[0]).any()
    )
    which, member = group_codes(varying, len(contracts.curve))
    return contracts.take(member), which


def present_values(
    contracts: Contracts, survival: Survival, spot: SpotCurve | None = None
) -> tuple[Floats, float]:
    """The expected present value of each contract, and the time of the last flow of any."""
    contracts, which = distinct(contracts)
    value, last = np.zeros(len(contracts.curve)), 0.0
    for flows in expected_flows(contracts, survival):
        if spot is None:
            discount = np.exp(-np.log1p(contracts.rate[flows.rows, None]) * flows.time)
        else:
            discount = spot.discount(flows.time)
            last = max(last, float(flows.time[flows.amount > 0].max(initial=0)))
        value[flows.rows] += np.einsum("ij,ij->i", flows.amount, discount)
    return value[which], last
