"""`RESERVE_PORTFOLIO`."""

from typing import Annotated, Any, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Bands, By, day
from qxl.formulas.cache import CACHE
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Reference, group_keys, sheet_of
from qxl.formulas.readings import PolicyReading
from qxl.formulas.registry import FORMULAS, formula
from qxl.formulas.valuation.row_terms import terms_by_row
from qxl.formulas.valuation.terms import TERM_HELP, BenefitName, ContractTerms, Rate, years
from qxl.formulas.valuation.valuing import Insured, Valuation
from qxl.intake.lives.policies import read_policies
from qxl.intake.sources import Source, open_source
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError, count, note
from qxl.model.interest import SpotCurve
from qxl.model.keys import Factor, group_codes, grouping, in_order
from qxl.model.life_table import LifeTable
from qxl.model.policies import Policies

ValuationDate = Annotated[int, Argument("The policies in force at the end of this day are valued.", day)]


def _in_force(source: Source, *, valuation_date: ValuationDate, reading: PolicyReading) -> Policies:
    key = "policies", source.key, reading, valuation_date
    return CACHE.get(key, lambda: read_policies(sheet_of(source), reading, valuation_date))


InForce = Annotated[
    Policies,
    Argument(
        "A row for each policy: a range with its header, an Excel Table, or the path of a file.",
        _in_force,
        open_source,
    ),
]


@formula
def reserve_portfolio(
    policies: InForce,
    table: Reference,
    rate: Rate,
    valuation_date: ValuationDate,
    by: By = (),
    *,
    benefit: BenefitName = "annuity",
    term: Annotated[float | None, Argument(TERM_HELP, years)] = None,
    terms: ContractTerms,
    bands: Bands = (),
    unvalued: Annotated[
        Literal["stop", "count"],
        Argument("Whether policies that the table cannot value stop the formula, or are counted apart."),
    ] = "stop",
) -> DataFrame:
    """The reserve for the policies in force at the end of a day.

    Gives `lives, amount, reserve`; `by=id` gives it for each. A column named exactly like an option sets it
    for its row, and in such a column `term`, `deferred`, `guaranteed` and `premium_term` run from entry. As
    options they run from the valuation. `unvalued=count` adds a column that counts the policies left out.
    """
    valuation = valuation_of(policies, table, rate, vars(terms) | {"benefit": benefit, "term": term})
    reserves = valuation.reserves()
    failed = np.isnan(reserves)
    if failed.any():
        many = count(int(failed.sum()), "policy", "policies")
        reason = f"{many} cannot be valued. {valuation.why_not(int(failed.argmax()))}"
        if unvalued == "stop" or failed.all():
            raise InputError(reason)
        note(reason)
    keys = group_keys(policies, by)
    group, labels = grouping({key: _factor(policies, key, bands) for key in keys}, len(policies))

    def total(values: Floats) -> Floats:
        return np.bincount(group[~failed], values[~failed], len(labels)).astype(float)

    result = labels.assign(
        lives=total(_once_each(policies, group, failed)),
        amount=total(valuation.insured.amount),
        reserve=total(reserves),
    )
    result.loc[result["lives"] == 0, "reserve"] = np.nan
    if unvalued == "count":
        result["unvalued"] = np.bincount(group, failed, len(labels))
    return in_order(result, keys)


def valuation_of(
    policies: Policies, table: LifeTable, rate: Floats | SpotCurve, terms: dict[str, Any]
) -> Valuation:
    if not isinstance(rate, SpotCurve) and (rate.size != 1 or np.isnan(rate).any()):
        raise InputError("rate: a portfolio takes one rate, or spot rates headed maturity, rate.")
    if policies.amount is None:
        note("The policies have no amounts, so each is valued for 1. columns=amount:NAME names their column.")
    factors = {key: policies.factor(key) for key in table.label_keys if policies.covariates.name(key)}
    labelled, labels = grouping(factors, len(policies))
    insured = Insured(
        labels=labels,
        labelled=labelled,
        age=policies.age,
        origin=_origin(policies, table),
        amount=np.ones(len(policies)) if policies.amount is None else policies.amount,
        year=policies.year,
        place=lambda life: f"Row {policies.row_number[life]}: ",
    )
    by_row = terms_by_row(policies, terms, FORMULAS["RESERVE_PORTFOLIO"].parameters)
    return Valuation(table, insured, by_row, rate if isinstance(rate, SpotCurve) else rate.ravel())


def _origin(policies: Policies, table: LifeTable) -> Ints:
    if table.prospective:
        return (
            policies.year - policies.age.astype(int)
            if policies.dates is None
            else policies.dates.generation()
        )
    return _duration(policies) if table.axis else np.zeros(len(policies), dtype=int)


def _duration(policies: Policies) -> Ints:
    if policies.elapsed is None:
        raise InputError(
            "The policy year is needed, and the data does not say when policies began. Give entry_date."
        )
    return policies.elapsed.astype(int)


def _factor(policies: Policies, key: str, bands: tuple[float, ...]) -> Factor:
    if key in ("age", "duration"):
        return Factor.of(policies.age.astype(int) if key == "age" else _duration(policies))
    if key == "amount":
        raise InputError("by: amount is also a column of the result. Use by=band, with bands=1000, 5000.")
    return policies.factor(key, bands)


def _once_each(policies: Policies, group: Ints, failed: np.ndarray) -> Floats:
    """1 for one policy of each life in each group, and 0 for its others."""
    if policies.person is None:
        return np.ones(len(policies))
    first = np.zeros(len(policies))
    first[group_codes([group, policies.person, failed.astype(int)], len(policies))[1]] = 1
    return first
