"""A book of policies carried through past periods: its reserves, what it paid, and the interest between."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pandas import DataFrame

from qxl.formulas.valuation.idle_terms import note_idle_premium_term, note_idle_terms
from qxl.formulas.valuation.in_force import question_sex, valuation_of
from qxl.formulas.valuation.row_terms import PERIODS, terms_by_row
from qxl.formulas.valuation.valuing import Valuation
from qxl.methods.roll_forward import Fates, paid_out, unwound
from qxl.methods.survivors import ROUNDING
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.blocks import blocks
from qxl.model.calendar import date_of, policy_years
from qxl.model.interest import SpotCurve
from qxl.model.life_table import LifeTable
from qxl.model.policies import Histories

_SAME_DAY = 0.01  # ages count days and policy years count months, so one date can differ by this much
_AT_ONCE = 1 << 17  # policies; every figure adds up, so more are taken in parts


def rolled(
    histories: Histories,
    table: LifeTable,
    rate: Floats | SpotCurve,
    contract: Mapping[str, Any],
    periods: Sequence[tuple[int, int]],
) -> DataFrame:
    """A row of sums for each period, which runs from the start of one day to the start of another."""
    first = np.maximum(histories.start, periods[0][0]).astype(np.int32)
    policies = histories.on(first, date_of(periods[0][0]).year)
    terms = terms_by_row(policies, contract)
    question_sex(policies, table)
    note_idle_terms(terms)
    note_idle_premium_term(terms)
    books = (
        _Book(histories.take(rows), table, rate, _of_rows(terms, rows), first[rows], policies.age[rows])
        for rows in blocks(len(histories), _AT_ONCE)
    )
    return sum(DataFrame([book.roll(*period) for period in periods]) for book in books)


class _Book:
    """The policies, carried from one period to the next.

    A policy with a period, a growth or a premium keeps to its anniversaries. Any other is valued afresh at
    each date, as RESERVE_PORTFOLIO values it, and a broken period before that date is settled pro rata.
    """

    def __init__(
        self,
        histories: Histories,
        table: LifeTable,
        rate: Floats | SpotCurve,
        terms: dict[str, Any],
        first: Ints,
        age: Floats,
    ) -> None:
        """`terms` and `age` are those of each policy on its `first` day in the book."""
        self.histories, self.table, self.rate = histories, table, rate
        self.terms, self.first, self.age = terms, first, age
        self.afresh = np.ones(len(histories), dtype=bool)
        for name in (*PERIODS, "growth", "premium", "elapsed"):
            self.afresh &= np.nan_to_num(np.asarray(self.terms[name], dtype=float)) == 0
        from_entry = self.terms["from_entry"] & histories.has_entry
        self.origin = np.where(from_entry, histories.needs_dates("A backtest").issue, self.first)
        self.reserve = np.zeros(len(histories))
        self.grown = np.ones(len(histories))
        self.spouse_alive = np.ones(len(histories))

    def roll(self, first: int, end: int) -> dict[str, float]:
        """From the start of the day `first` to the start of the day `end`."""
        old = self.histories.in_force(first)
        rows = np.flatnonzero(old | self.histories.begin(first, end))
        sums = dict.fromkeys(("opening", "new", "interest", "paid", "closing", "premiums", "released"), 0.0)
        if not len(rows):
            return sums | {"exits": 0}
        histories, old, opens = self.histories.take(rows), old[rows], np.maximum(self.first[rows], first)
        stays, origin = histories.in_force(end), np.where(self.afresh[rows], opens, self.origin[rows])
        now = policy_years(origin, opens)
        length = policy_years(origin, end) - now
        exit_ = np.where(
            stays, np.inf, policy_years(origin, np.minimum(histories.end, end).astype(int)) - now
        )

        opening = self._valuation(histories, rows, opens, date_of(first).year)
        c, reserve = opening.contracts, self.reserve[rows]
        if (fresh := self.first[rows] >= first).any():
            reserve = np.where(fresh, opening.complete(np.where(fresh, opening.reserves(), 0)), reserve)
        if c.growth.any():
            years = replace(c, start=c.start - length).years_past - c.years_past
            self.grown[rows] *= (1 + c.growth) ** years
        if c.reversion.any():
            spouse = opening.survival.at(c.spouse_curve, c.spouse_part, length[:, None])[:, 0]
            self.spouse_alive[rows] *= np.where(c.reversion > 0, np.nan_to_num(spouse), 1)
        closing = self._valuation(histories, rows, end, date_of(end).year)
        closed = closing.reserves()
        self.reserve[rows] = closing.complete(np.where(stays, closed, 0))

        matured = np.where(stays, closing.contracts.stop < -ROUNDING, c.stop <= exit_ + _SAME_DAY)
        fates = Fates(length, exit_, histories.died & ~stays, matured)
        paid, premiums, carried = self._payments(opening, fates, self.afresh[rows] & stays)
        left = ~stays & ~fates.died & (c.stop > exit_ + _SAME_DAY)
        unwinding = self._unwound(opening, reserve, length)
        return {
            "opening": reserve[old].sum(),
            "new": reserve[~old].sum(),
            "interest": (unwinding - reserve - (carried - paid + premiums)).sum(),
            "paid": (paid - premiums).sum(),
            "closing": self.reserve[rows][stays].sum(),
            "premiums": premiums.sum(),
            "released": (unwinding - carried)[left].sum(),
            "exits": left.sum(),
        }

    def _valuation(self, histories: Histories, rows: Ints, days: int | Ints, year: int) -> Valuation:
        """`histories` are those of these rows."""
        policies = histories.on(days, year)
        if (self.grown != 1).any():
            amount = np.ones(len(rows)) if policies.amount is None else policies.amount
            policies = replace(policies, amount=amount * self.grown[rows])
        terms = _of_rows(self.terms, rows)
        if not self.afresh.all():
            origin = self.origin[rows]
            since = policy_years(origin, days) - policy_years(origin, self.first[rows])
            terms["elapsed"] = np.where(self.afresh[rows], 0, terms["elapsed"] + since)
        if terms["spouse_age"] is not None and np.any(terms["reversion"]):
            terms["spouse_age"] = terms["spouse_age"] + policies.age - self.age[rows]
            terms["reversion"] = terms["reversion"] * self.spouse_alive[rows]
        return valuation_of(policies, self.table, self.rate, terms, whole=False)

    @staticmethod
    def _payments(opening: Valuation, fates: Fates, settled: Bools) -> tuple[Floats, Floats, Floats]:
        """Benefits, premiums, and the first less the second with interest to the end of the period."""
        c = opening.contracts
        settled = settled & c.is_annuity & (c.stop > fates.length)
        broken = np.where(settled, fates.length - c.instalments(fates.length) / c.frequency, 0)
        benefits = (paid_out(c, fates, opening.survival, opening.spot) + broken) * opening.insured.amount
        premiums = np.zeros_like(benefits)
        if (paying := opening.premium > 0).any():
            received = paid_out(
                opening.premiums.take(paying), fates.take(paying), opening.survival, opening.spot
            )
            premiums[:, paying] = received * opening.premium[paying]
        return benefits[0], premiums[0], benefits[1] - premiums[1]

    @staticmethod
    def _unwound(opening: Valuation, reserve: Floats, length: Floats) -> Floats:
        """The opening reserve with interest to the end of the period."""
        if opening.spot is None:
            return reserve * (1 + opening.contracts.rate) ** length
        paying = opening.premium > 0
        value = opening.insured.amount * unwound(opening.contracts, length, opening.survival, opening.spot)
        premiums = unwound(opening.premiums.take(paying), length[paying], opening.survival, opening.spot)
        value[paying] -= opening.premium[paying] * premiums
        return value


def _of_rows(terms: Mapping[str, Any], rows: Ints | slice) -> dict[str, Any]:
    return {name: value[rows] if np.ndim(value) else value for name, value in terms.items()}
