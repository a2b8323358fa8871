"""`RESERVE_PORTFOLIO`."""

from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Bands, By
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Reference, group_keys, open_table, reference
from qxl.formulas.registry import formula
from qxl.formulas.valuation.in_force import (
    InForce,
    Unvalued,
    ValuationDate,
    policy_factor,
    reserves_of,
    valuation_of,
)
from qxl.formulas.valuation.row_terms import terms_by_row
from qxl.formulas.valuation.terms import Contract, OneRate
from qxl.formulas.valuation.valuing import Valuation
from qxl.methods.exposure import stack
from qxl.model.arrays import Bools, Floats, Ints, same_for_all
from qxl.model.blocks import totals_by
from qxl.model.calendar import date_of, new_year, policy_years
from qxl.model.errors import InputError, count, note
from qxl.model.keys import group_codes, grouping, in_order, labels_at
from qxl.model.life_table import LifeTable
from qxl.model.policies import Policies

MOST_GROUPS = 5_000  # of cash flows, which are worked out a group at a time


@formula
def reserve_portfolio(
    policies: InForce,
    table: Reference,
    rate: OneRate,
    valuation_date: ValuationDate,
    by: By = (),
    *,
    contract: Contract,
    bands: Bands = (),
    floor: Annotated[
        LifeTable | None,
        Argument("A table whose reserve is the least allowed, such as TGH05/TGF05.", reference, open_table),
    ] = None,
    unvalued: Unvalued = "stop",
    output: Annotated[
        Literal["reserve", "cashflows"], Argument("The reserve, or the expected cash flows by calendar year.")
    ] = "reserve",
) -> DataFrame:
    """The reserve for the policies in force at the end of a day.

    Gives `lives, amount, reserve`; `by=id` gives it for each. `floor` adds `floor, shortfall`, and
    `unvalued=count` a column that counts the policies left out. `output=cashflows` gives `year, benefits,
    premiums, cashflow, discounted`.

    A column named exactly like an option of RESERVE sets it for its row. In such a column `term`, `deferred`,
    `guaranteed` and `premium_term` run from entry, and the policy keeps to its anniversaries. As options they
    run from the valuation.
    """
    terms = terms_by_row(policies, contract)
    valuation = valuation_of(policies, table, rate, terms)
    reserves, valued = reserves_of(valuation, unvalued)
    keys = group_keys(policies, by)
    group, labels = grouping({key: policy_factor(policies, key, bands) for key in keys}, len(policies))
    if output == "cashflows":
        if floor is not None:
            note("floor has no effect on the cash flows.")
        return in_order(_cash_flows(valuation, valued, group, labels, valuation_date + 1), [*keys, "year"])
    floors = None
    if floor is not None:
        floors, on_floor = reserves_of(valuation_of(policies, floor, rate, terms), unvalued)
        valued = valued & on_floor

    def total(values: Floats) -> Floats:
        return totals_by(group, values if valued.all() else np.where(valued, values, 0), len(labels))

    lives = total(_once_each(policies, group, valued))
    result = labels.assign(
        lives=lives, amount=total(valuation.insured.amount), reserve=np.where(lives, total(reserves), np.nan)
    )
    if floor is not None and floors is not None:
        result["floor"] = np.where(lives, total(floors), np.nan)
        result["shortfall"] = _shortfall(result["reserve"].to_numpy(), result["floor"].to_numpy(), floor.name)
    if unvalued == "count":
        result["unvalued"] = totals_by(group, ~valued, len(labels))
    return in_order(result, keys)


def _shortfall(reserve: Floats, floor: Floats, name: str) -> Floats:
    """What the reserve lacks. A gap that is only rounding is none."""
    short = np.where(floor - reserve <= 1e-12 * np.abs(floor), 0.0, floor - reserve)
    if groups := int((short > 0).sum()):
        where = f" in {count(groups, 'group')}" if len(short) > 1 else ""
        note(f"Shortfall: the reserve is {np.nansum(short):,.2f} below its floor{where}. Floor: {name}.")
    return short


def _cash_flows(valuation: Valuation, valued: Bools, group: Ints, labels: DataFrame, day: int) -> DataFrame:
    if "year" in labels:
        raise InputError("by: the cash flows have a year of their own. Give that column another header.")
    if len(labels) > MOST_GROUPS:
        raise InputError(
            f"by makes {len(labels):,} groups, and cash flows come for {MOST_GROUPS:,} at most. "
            "Use fewer keys, or narrow the policies with where."
        )
    first = date_of(day).year
    gone = float(policy_years(np.array([new_year(first)]), day)[0])
    results = []
    for code in np.unique(group[valued]):
        benefits, premiums = valuation.flows(valued & (group == code), gone)
        flows = {
            "year": first + np.arange(benefits.shape[1]),
            "benefits": benefits[0],
            "premiums": premiums[0],
            "cashflow": benefits[0] - premiums[0],
            "discounted": benefits[1] - premiums[1],
        }
        results.append(DataFrame(labels_at(labels, code) | flows))
    return stack(results)


def _once_each(policies: Policies, group: Ints, valued: Bools) -> Floats:
    """1 for one policy of each life in each group, and 0 for its others."""
    if policies.person is None:
        return same_for_all(1.0, len(policies))
    first = np.zeros(len(policies))
    first[group_codes([group, policies.person, valued.astype(int)], len(policies))[1]] = 1
    return first
