"""`BACKTEST`."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import day
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Reference, lives, sheet_of
from qxl.formulas.readings import Decimal, PolicyReading
from qxl.formulas.registry import formula
from qxl.formulas.valuation.in_force import POLICIES_HELP, policy_sheet
from qxl.formulas.valuation.rolling import rolled
from qxl.formulas.valuation.terms import Contract, OneRate
from qxl.intake.lives.policies import read_histories
from qxl.intake.payments import read_payments
from qxl.intake.sources import Source, open_source
from qxl.methods.expected import match
from qxl.model.arrays import Floats, Ints
from qxl.model.calendar import date_of, new_year
from qxl.model.errors import InputError, count, listing, note
from qxl.model.life_table import LifeTable, force
from qxl.model.lives import Lives
from qxl.model.policies import Histories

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
    histories = histories.take(histories.in_force(from_date) | histories.begin(from_date, to_date + 1))
    if not len(histories):
        raise InputError("No policy is in force between from_date and to_date. Check those dates.")
    return Followed(histories, lives(source, reading=replace(reading, from_date=from_date, to_date=to_date)))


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
    years = np.arange(date_of(from_date).year, date_of(to_date).year + 1)
    periods = [
        (max(new_year(year), from_date), min(new_year(year + 1), to_date + 1)) for year in years.tolist()
    ]
    result = rolled(policies.histories, table, rate, contract, periods)
    result = result.assign(year=years, **_deaths(policies.lives, table, years))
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
