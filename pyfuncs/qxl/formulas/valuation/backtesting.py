"""`BACKTEST`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import day
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Reference, lives, sheet_of
from qxl.formulas.readings import Decimal, PolicyReading
from qxl.formulas.registry import formula
from qxl.formulas.valuation.in_force import POLICIES_HELP, policy_sheet, valuation_of
from qxl.formulas.valuation.row_terms import PERIODS, terms_by_row
from qxl.formulas.valuation.terms import Contract, OneRate
from qxl.formulas.valuation.valuing import Valuation
from qxl.intake.lives.policies import read_histories
from qxl.intake.payments import read_payments
from qxl.intake.sources import Source, open_source
from qxl.methods.expected import match
from qxl.methods.roll_forward import Fates, paid_out, unwound
from qxl.methods.survivors import ROUNDING
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.calendar import date_of, new_year
from qxl.model.errors import InputError, count, listing, note
from qxl.model.interest import SpotCurve
from qxl.model.life_table import LifeTable, force
from qxl.model.lives import Lives
from qxl.model.policies import Histories, policy_years

_SAME_DAY = 0.01  # ages count days and policy years count months, so one date can differ by this much
_QUIET_DAYS = 90  # with no movement before to_date, after which the data may have ended

FirstDay = Annotated[int, Argument("The first day observed.", day)]
LastDay = Annotated[int, Argument("The last day observed.", day)]


@dataclass(frozen=True)
class Followed:
    histories: Histories
    lives: Lives


def _followed(source: Source, *, from_date: FirstDay, to_date: LastDay, reading: PolicyReading) -> Followed:
    if to_date < from_date:
        raise InputError(f"to_date {date_of(to_date)} is before from_date. Correct one of them.")
    histories = read_histories(policy_sheet(source, reading), reading, to_date)
    latest = int(
        max(histories.start.max(), histories.end[np.isfinite(histories.end)].max(initial=-np.inf) - 1)
    )
    if to_date > latest + _QUIET_DAYS:
        note(
            f"The data has no entry or exit after {date_of(latest)}. "
            "If it stops there, the later results are "
            "wrong: they take everyone to have stayed. Set to_date to its end."
        )
    histories = histories.take(histories.in_force(from_date) | _begin(histories, from_date, to_date + 1))
    if not len(histories):
        raise InputError("No policy is in force between from_date and to_date. Check those dates.")
    return Followed(histories, lives(source, reading=replace(reading, from_date=from_date, to_date=to_date)))


def _begin(histories: Histories, first: int, end: int) -> Bools:
    return (histories.start >= first) & (histories.start < end)


def _payments(source: Source, *, decimal: Decimal = None) -> dict[int, float]:
    return read_payments(sheet_of(source), decimal)


@formula
def backtest(
    policies: Annotated[Followed, Argument(POLICIES_HELP, _followed, open_source)],
    table: Reference,
    rate: OneRate,
    from_date: FirstDay,
    to_date: LastDay,
    payments: Annotated[
        dict[int, float] | None,
        Argument("What was really paid: a table headed year, paid.", _payments, open_source),
    ] = None,
    *,
    contract: Contract,
) -> DataFrame:
    """Checks the reserves of past years against what happened. A negative result is a loss.

    Gives `year, opening, new, interest, paid, closing, result, deaths, expected`, with result = opening + new
    + interest - paid - closing. Then `premiums`, which `paid` is net of, and `released`, the reserve of
    policies that left by another cause, which is part of the result. Policies and options are those of
    RESERVE_PORTFOLIO, as they stand on `from_date` or at a later entry.
    """
    book = _Book(policies.histories, table, rate, contract, from_date)
    years = np.arange(date_of(from_date).year, date_of(to_date).year + 1)
    rows = [
        book.roll(max(new_year(year), from_date), min(new_year(year + 1), to_date + 1))
        for year in years.tolist()
    ]
    result = DataFrame(rows).assign(year=years, **_deaths(policies.lives, table, years))
    if payments is not None:
        really = result["year"].map(payments).astype(float)
        if really.isna().all():
            raise InputError("payments has none of the years from from_date to to_date. Check its years.")
        if really.isna().any():
            note(f"payments has no row for {listing(years[really.isna()])}: there paid follows the dates.")
        result["paid"] = (really - result["premiums"]).fillna(result["paid"])
    if left := int(result["exits"].sum()):
        note(
            f"{count(left, 'policy', 'policies')} left by a cause other than the event studied, and were "
            "paid "
            "nothing for it. The result includes their reserve, shown as released."
        )
    result["result"] = (
        result["opening"] + result["new"] + result["interest"] - result["paid"] - result["closing"]
    )
    names = "year opening new interest paid closing result deaths expected premiums released"
    return result[names.split()]


def _deaths(studied: Lives, table: LifeTable, years: Ints) -> dict[str, Floats]:
    """As ACTUAL_EXPECTED counts them. The table need not cover the time after a contract's end."""
    matched = match(studied, table, ["year"])
    cells, known = matched.cells, ~np.isnan(matched.qx)
    if not known.all():
        note(
            f"{table.name} has no rate for {cells['exposure'][~known].sum():,.1f} years lived, which are "
            "left "
            f"out of deaths and expected with their {count(int(cells['deaths'][~known].sum()), 'death')}."
        )
    year = cells["year"].to_numpy(int)[known] - years[0]
    expected = cells["exposure"].to_numpy()[known] * force(matched.qx[known])
    return {
        "deaths": np.bincount(year, cells["deaths"].to_numpy()[known], len(years)).astype(float),
        "expected": np.bincount(year, expected, len(years)).astype(float),
    }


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
        contract: dict[str, Any],
        from_date: int,
    ) -> None:
        self.histories, self.table, self.rate = histories, table, rate
        self.first = np.maximum(histories.start, from_date).astype(int)
        policies = histories.on(self.first, date_of(from_date).year)
        self.age = policies.age
        self.terms = terms_by_row(policies, contract)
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
        rows = np.flatnonzero(old | _begin(self.histories, first, end))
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

        opening = self._valuation(rows, opens, date_of(first).year)
        c, reserve = opening.contracts, self.reserve[rows]
        if (fresh := self.first[rows] >= first).any():
            reserve = np.where(fresh, opening.complete(np.where(fresh, opening.reserves(), 0)), reserve)
        self.grown[rows] *= (1 + c.growth) ** (replace(c, start=c.start - length).years_past - c.years_past)
        spouse = opening.survival.at(c.spouse_curve, c.spouse_part, length[:, None])[:, 0]
        self.spouse_alive[rows] *= np.where(c.reversion > 0, np.nan_to_num(spouse), 1)
        closing = self._valuation(rows, np.full(len(rows), end), date_of(end).year)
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

    def _valuation(self, rows: Ints, days: Ints, year: int) -> Valuation:
        policies = self.histories.take(rows).on(days, year)
        if (self.grown != 1).any():
            amount = np.ones(len(rows)) if policies.amount is None else policies.amount
            policies = replace(policies, amount=amount * self.grown[rows])
        terms = _of_rows(self.terms, rows)
        origin = self.origin[rows]
        since = policy_years(origin, days) - policy_years(origin, self.first[rows])
        terms["elapsed"] = np.where(self.afresh[rows], 0, terms["elapsed"] + since)
        if terms["spouse_age"] is not None and np.any(terms["reversion"]):
            terms["spouse_age"] = terms["spouse_age"] + policies.age - self.age[rows]
            terms["reversion"] = terms["reversion"] * self.spouse_alive[rows]
        return valuation_of(policies, self.table, self.rate, terms)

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


def _of_rows(terms: Mapping[str, Any], rows: Ints) -> dict[str, Any]:
    return {name: value[rows] if np.ndim(value) else value for name, value in terms.items()}
