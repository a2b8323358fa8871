"""The one cash-flow engine: what a contract pays, when, and on whose survival that depends.

Time is in years from the valuation. Survival that a table cannot give is NaN, so a value that depends on it
is NaN too, and never too small.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from qxl.methods.survivors import ROUNDING, Survival
from qxl.model.arrays import Bools, Floats, Ints, is_same_for_all, same_for_all
from qxl.model.blocks import by_rows
from qxl.model.interest import SpotCurve
from qxl.model.lives import Rows

_CHUNK = 1 << 16  # payments worked out at a time, so that they stay in the processor's cache


class Benefit(IntEnum):
    ANNUITY = 0
    CERTAIN = 1
    TERM = 2
    WHOLE_LIFE = 3
    ENDOWMENT = 4
    PURE_ENDOWMENT = 5


@dataclass(frozen=True)
class Contracts(Rows):
    """Contracts for an amount of 1 in the year now running. Each field has an item for each."""

    curve: Ints
    part: Floats  # of the year of age, already lived
    benefit: Ints
    start: Floats  # of payments or cover, whose periods run from it; negative if it is past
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

    def __len__(self) -> int:
        return len(self.curve)

    def each(self, work: Callable[["Contracts"], Any]) -> Any:
        """`work(self)`, which treats each contract on its own. A term that all share is worked on once."""
        shared = {name: own[:1] for name, own in vars(self).items() if is_same_for_all(own)}

        def some(rows: slice) -> Any:
            return work(Contracts(**{name: own[rows] for name, own in vars(self).items()} | shared))

        if len(self) > 1 and len(found := some(slice(2))) == 1:
            return same_for_all(found, len(self))
        return by_rows(some, len(self))

    @property
    def is_annuity(self) -> Bools:
        return self.benefit <= Benefit.CERTAIN.value

    @property
    def years_past(self) -> Floats:
        """The whole years since the start."""
        return np.floor(np.maximum(-self.start, 0) + ROUNDING)

    def instalments(self, until: Floats | float) -> Floats:
        """How many of an annuity's payments fall from its start to a time: in advance, before that time."""
        periods = np.maximum(until - self.start, 0) * self.frequency
        return np.where(self.advance, np.ceil(periods - ROUNDING), np.floor(periods + ROUNDING))

    def premiums(self, start: Floats, stop: Floats) -> "Contracts":
        """Yearly in advance while alive."""
        zero = same_for_all(0.0, len(self))
        return replace(
            self,
            benefit=same_for_all(Benefit.ANNUITY.value, len(self)),
            start=start,
            stop=stop,
            frequency=same_for_all(1.0, len(self)),
            advance=same_for_all(True, len(self)),
            guaranteed=zero,
            growth=zero,
            reversion=zero,
            spouse_curve=self.curve,
            spouse_part=zero,
        )


@dataclass(frozen=True)
class Payments:
    """A row for each of some contracts, and a column for each payment. Short rows end with amounts of 0."""

    rows: Ints
    contracts: Contracts
    time: Floats
    amount: Floats
    alive_to: Floats | None  # the life must reach this time; None if the payment is certain
    dead_by: Floats | None = None  # and must not reach this one
    to_spouse: bool = False  # and the spouse must be alive to receive it

    def expected(self, survival: Survival) -> Floats:
        c = self.contracts
        return self.given(lambda time: survival.at(c.curve, c.part, time), survival)

    def given(self, alive: Callable[[Floats], Floats], spouses: Survival) -> Floats:
        """The amounts, each times its probability if `alive` gives the life's survival."""
        if self.alive_to is None:
            return self.amount
        chance = alive(self.alive_to)
        if self.dead_by is not None:
            chance = chance - alive(self.dead_by)
        if self.to_spouse:
            chance = chance * spouses.at(self.contracts.spouse_curve, self.contracts.spouse_part, self.time)
        return self.amount * chance

    def discount(self, spot: SpotCurve | None) -> Floats:
        if spot is not None:
            return spot.discount(self.time)
        return np.exp(-np.log1p(self.contracts.rate[:, None]) * self.time)


def schedule(contracts: Contracts, survival: Survival) -> Iterator[Payments]:
    """Every payment still to come, as far as the curves have anyone left, and one step further."""
    c = contracts
    kinds = np.bincount(c.benefit, minlength=len(Benefit)).tolist()

    def until(curve: Ints) -> Floats:
        return np.minimum(c.stop, np.maximum(survival.lifetime(curve), c.start + c.guaranteed + 1) + 1)

    if kinds[Benefit.ANNUITY]:
        annuity, made = c.benefit == Benefit.ANNUITY.value, c.instalments(0)
        yield from _in_chunks(_to_life, c, annuity, made, c.instalments(until(c.curve)))
        if c.reversion.any():
            yield from _in_chunks(_to_spouse, c, c.reversion > 0, made, c.instalments(until(c.spouse_curve)))
    if kinds[Benefit.CERTAIN]:
        certain = c.benefit == Benefit.CERTAIN.value
        yield from _in_chunks(_certain, c, certain, c.instalments(0), c.instalments(c.stop))
    if kinds[Benefit.TERM] or kinds[Benefit.WHOLE_LIFE] or kinds[Benefit.ENDOWMENT]:
        covered = ~c.is_annuity & (c.benefit != Benefit.PURE_ENDOWMENT.value) & (c.stop > ROUNDING)
        years = np.ceil(until(c.curve) - c.start - ROUNDING)
        yield from _in_chunks(_on_death, c, covered, c.years_past, years)
    if kinds[Benefit.ENDOWMENT] or kinds[Benefit.PURE_ENDOWMENT]:
        to_mature = (c.benefit >= Benefit.ENDOWMENT.value) & (c.stop >= np.maximum(c.start, 0) - ROUNDING)
        yield from _in_chunks(_at_maturity, c, to_mature, np.zeros(len(c)), np.ones(len(c)))


def _in_chunks(
    pay: Callable[[Ints, Contracts, Floats, Bools], Payments],
    contracts: Contracts,
    chosen: Bools,
    first: Floats,
    end: Floats,
) -> Iterator[Payments]:
    """The payments numbered from `first` to before `end`. Contracts with as many of them go together."""
    steps = end - first
    rows = (chosen & (steps > 0)).nonzero()[0]
    rows = rows[(-steps[rows]).argsort(kind="stable")]
    while len(rows):
        most = int(steps[rows[0]])
        chunk, rows = rows[: _CHUNK // most + 1], rows[_CHUNK // most + 1 :]
        step, last = first[chunk, None] + np.arange(most), end[chunk, None] - 1
        some = contracts if len(contracts) == 1 else contracts.take(chunk)
        yield pay(chunk, some, np.minimum(step, last), step <= last)


def _grown(c: Contracts, year: Floats) -> Floats:
    """The amount in a year counted from the start."""
    if not c.growth.any():
        return np.ones(1)
    return (1 + c.growth[:, None]) ** np.maximum(year - c.years_past[:, None], 0)


def _certain(rows: Ints, c: Contracts, step: Floats, due: Bools) -> Payments:
    """1/m each m-th of a year."""
    frequency = c.frequency[:, None]
    time = np.maximum(c.start[:, None] + (step + ~c.advance[:, None]) / frequency, 0)
    amount = due / frequency
    return Payments(rows, c, time, amount * _grown(c, step // frequency) if c.growth.any() else amount, None)


def _to_life(rows: Ints, c: Contracts, step: Floats, due: Bools) -> Payments:
    """The same while alive. A guaranteed payment asks only that the life reach the start."""
    certain = _certain(rows, c, step, due)
    alive_to = certain.time
    if c.guaranteed.any():
        guaranteed = step < c.instalments(c.start + c.guaranteed)[:, None]
        alive_to = np.where(guaranteed, np.maximum(c.start, 0)[:, None], alive_to)
    return Payments(rows, c, certain.time, certain.amount, alive_to)


def _to_spouse(rows: Ints, c: Contracts, step: Floats, due: Bools) -> Payments:
    """A share of each payment that the life's death has stopped."""
    own = _to_life(rows, c, step, due)
    share = own.amount * c.reversion[:, None]
    return Payments(rows, c, own.time, share, np.zeros((len(rows), 1)), own.alive_to, to_spouse=True)


def _on_death(rows: Ints, c: Contracts, step: Floats, due: Bools) -> Payments:
    """1 for a death in each year of cover, paid in the middle or at the end of what is left of that year."""
    begins = np.maximum(c.start[:, None] + step, 0)
    ends = np.minimum(c.start[:, None] + step + 1, c.stop[:, None])
    time = np.where(c.at_year_end[:, None], ends, (begins + ends) / 2)
    return Payments(rows, c, time, _grown(c, step) * due, begins, ends)


def _at_maturity(rows: Ints, c: Contracts, step: Floats, due: Bools) -> Payments:
    """1 at the end of the term, as grown to its last year."""
    time = np.maximum(c.stop, 0)[:, None]
    last_year = np.ceil(c.stop - c.start - ROUNDING)[:, None] - 1
    return Payments(rows, c, time, _grown(c, last_year) * due, time)
