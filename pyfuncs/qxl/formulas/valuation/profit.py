"""`PROFIT_TEST`."""

from typing import Annotated

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import not_negative, whole_year
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import open_table
from qxl.formulas.registry import formula
from qxl.formulas.valuation.one_life import Who, both_sexes
from qxl.formulas.valuation.single import net_premiums
from qxl.formulas.valuation.terms import Claims, OneRate, PremiumTerm, Terms, exact_age
from qxl.formulas.valuation.valuing import Valuation
from qxl.intake import values
from qxl.methods.present_values import by_year
from qxl.methods.survivors import ROUNDING
from qxl.model.arrays import Floats, divide
from qxl.model.errors import InputError
from qxl.model.interest import SpotCurve
from qxl.model.life_table import LifeTable
from qxl.model.lives import OLDEST


@formula
def profit_test(
    pricing_table: Annotated[
        LifeTable, Argument("The table on which the cover is priced and reserved.", both_sexes, open_table)
    ],
    actual_table: Annotated[LifeTable, Argument("The table that deaths follow.", both_sexes, open_table)],
    age: Annotated[float, Argument("The exact age at issue.", exact_age)],
    rate: OneRate,
    amount: Annotated[float, Argument("The sum assured.", not_negative)],
    term: Annotated[float, Argument("The years of cover.", values.between(0, OLDEST + 1, strictly=True))],
    year: Annotated[int | None, Argument("The year of issue, for a prospective table.", whole_year)] = None,
    *,
    claims: Claims = "mid",
    premium_term: PremiumTerm = None,
    person: Who,
) -> DataFrame:
    """A term cover by policy year: its premiums, its reserve, and the result if deaths follow another table.

    Gives `duration, age, qx, yearly_premium, level_premium, reserve, result`, then `actual_qx, in_force,
    discounted`. `reserve` is for a policy in force as the year begins, before its premium. `result` is for a
    policy issued, at the end of the year, and `discounted` is its value at issue.
    """
    if premium_term is not None and premium_term > np.ceil(term):
        raise InputError("premium_term is longer than the term. Shorten it.")
    given = {"age": age, "amount": amount} | ({"year": year} if year else {})
    life = {name: np.array([float(value)]) for name, value in given.items()}
    terms = Terms(claims=claims, premium_term=1.0 if premium_term == 0 else premium_term)
    contract = vars(terms) | {"benefit": "term", "term": term, "elapsed": 0.0}
    pricing, actual = (
        Valuation(table, person.insured(table, life), contract, rate)
        for table in (pricing_table, actual_table)
    )
    level = float(pricing.complete(net_premiums(pricing))[0])
    actual.complete(actual.values(actual.contracts))
    times = np.minimum(np.arange(np.ceil(term - ROUNDING) + 1), term)
    discount = rate.discount(times) if isinstance(rate, SpotCurve) else (1 + rate) ** -times
    alive, claimed, received = _by_policy_year(pricing, times)
    in_force, actual_claimed, actual_received = _by_policy_year(actual, times)
    if (in_force[:-1] > 0)[alive[:-1] <= 0].any():
        raise InputError("The pricing table has no one left before the cover ends. Give a shorter term.")

    to_come = np.r_[np.cumsum((amount * claimed - level * received)[::-1])[::-1], 0]
    reserve = np.r_[0, divide(to_come, alive * discount)[1:]]
    held = np.nan_to_num(reserve) * in_force * discount
    gain = held[:-1] + level * actual_received - amount * actual_claimed - held[1:]
    gain[np.abs(gain) < 1e-13 * amount] = 0
    return DataFrame(
        {
            "duration": np.arange(len(times) - 1),
            "age": age + times[:-1],
            "qx": 1 - divide(alive[1:], alive[:-1]),
            "yearly_premium": amount * divide(claimed, (alive * discount)[:-1]),
            "level_premium": level * (received > 0),
            "reserve": reserve[:-1],
            "result": gain / discount[1:],
            "actual_qx": 1 - divide(in_force[1:], in_force[:-1]),
            "in_force": in_force[:-1],
            "discounted": gain,
        }
    )


def _by_policy_year(valuation: Valuation, times: Floats) -> tuple[Floats, Floats, Floats]:
    """The share alive at these times; and the value at issue of each year's claims and premiums of 1."""
    c, years = valuation.contracts, len(times) - 1
    claimed, received = (
        np.pad(by_year(leg, np.ones(1), valuation.survival, valuation.spot)[1], (0, years))[:years]
        for leg in (c, valuation.premiums)
    )
    return valuation.survival.at(c.curve, c.part, times[None, :])[0], claimed, received
