"""One reserve at a time, for a sheet with thousands of cells that differ in age, rate or amount.

The engine's flows are remembered for the two model points that serve every age in one step of the grid of
payments. A cell then costs one discounting.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qxl.formulas.cache import CACHE
from qxl.formulas.valuation.one_life import Person
from qxl.formulas.valuation.valuing import Valuation
from qxl.methods.cash_flows import schedule
from qxl.methods.present_values import POINTS
from qxl.model.arrays import Floats
from qxl.model.errors import InputError
from qxl.model.life_table import LifeTable
from qxl.model.lives import TIE


@dataclass(frozen=True)
class _Flows:
    time: Floats
    amount: Floats  # a row for the benefits of each point, then for its premiums, each times l(x) there
    qx: float  # in the year of age now running


def quick_reserve(
    table: LifeTable, person: Person, terms: Mapping[str, Any], **ranges: object
) -> float | None:
    """None unless each argument is one number, and two model points give the contract exactly."""
    given: dict[str, float] = {}
    for name, value in ranges.items():
        if isinstance(value, np.ndarray) and value.shape in ((), (1, 1)):
            given[name] = value.item()
        elif value is not None:
            return None
    periods = given.get("term", 0.0), terms["deferred"], terms["elapsed"]
    if (
        math.isnan(sum(given.values()))
        or any(period % 1 for period in periods)
        or terms["reversion"]
        or terms["pay_to_age"] is not None
        or table.amount_bounds is not None
    ):
        return None
    whole, part = divmod(given["age"], 1)
    if min(part, 1 - part) <= TIE:
        whole, part = float(round(given["age"])), 0.0
    step, within = divmod(part * terms["frequency"], 1)
    parts = tuple((step + point) / terms["frequency"] if part else 0.0 for point in POINTS)
    contract = {**terms, "term": given.get("term"), "premium": float(terms["premium"] > 0)}
    key = "one cell", table.identity, person, whole, parts, given.get("year"), *contract.values()
    flows = CACHE.get(
        key, lambda: _flows(table, person, contract, whole + np.array(parts), given.get("year"))
    )
    if flows is None:
        return None
    benefit, next_benefit, premium, next_premium = (
        flows.amount @ (1 + given["rate"]) ** -flows.time
    ).tolist()
    share = (within - POINTS[0]) / (POINTS[1] - POINTS[0])
    benefit += share * (next_benefit - benefit)
    premium += share * (next_premium - premium)
    return (given.get("amount", 1.0) * benefit - terms["premium"] * premium) / (1 - part * flows.qx)


def _flows(
    table: LifeTable, person: Person, contract: Mapping[str, Any], ages: Floats, year: float | None
) -> _Flows | None:
    given = {"age": ages} | ({} if year is None else {"year": np.full(2, year)})
    try:
        valuation = Valuation(table, person.insured(table, given, contract["elapsed"]), contract, np.zeros(1))
    except InputError:
        return None  # its message would name the age of a model point
    valuation.question_premiums(valuation.premium > 0)
    qx = 1 - float(valuation.survival.alive[0, 1])
    legs = (valuation.contracts, valuation.premiums) if contract["premium"] else (valuation.contracts,)
    times, amounts = [np.zeros(0)], [np.zeros((4, 0))]
    for leg, contracts in enumerate(legs):
        for payments in schedule(contracts, valuation.survival):
            amount = np.zeros((4, payments.time.shape[1]))
            alive_now = 1 - qx * payments.contracts.part[:, None]
            amount[2 * leg + payments.rows] = payments.expected(valuation.survival) * alive_now
            times.append(payments.time[0])
            amounts.append(amount)
    flows = _Flows(np.concatenate(times), np.hstack(amounts), qx)
    return None if math.isnan(qx + flows.amount.sum()) else flows
