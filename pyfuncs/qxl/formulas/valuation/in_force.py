"""A portfolio's policies, and their valuation, as the formulas that take `policies` share them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np

from qxl.formulas.arguments import day
from qxl.formulas.cache import CACHE
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import sheet_of
from qxl.formulas.readings import PolicyReading
from qxl.formulas.valuation.valuing import Insured, Valuation
from qxl.intake.experience import holds_experience
from qxl.intake.lives.policies import read_policies
from qxl.intake.named_tables import sex_meant
from qxl.intake.rates import holds_life_table
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.intake.sources import Source, open_source
from qxl.methods.survivors import ROUNDING
from qxl.model.arrays import Bools, Floats, Ints, same_for_all
from qxl.model.errors import InputError, count, note, show
from qxl.model.interest import SpotCurve
from qxl.model.keys import BLANK, Factor, grouping, labels_at
from qxl.model.life_table import LifeTable
from qxl.model.lives import OLDEST
from qxl.model.policies import Policies

POLICIES_HELP = "A row for each policy: a range with its header, an Excel Table, or the path of a file."
VALUATION_DATE = Argument("The policies in force at the end of this day are valued.", day)
ValuationDate = Annotated[int, VALUATION_DATE]
Unvalued = Annotated[
    Literal["stop", "count"],
    Argument("Whether policies that the table cannot value stop the formula, or are counted apart."),
]


def policy_sheet(source: Source, reading: Reading) -> Sheet:
    """An experience or a table has an age on each row too, and would be valued as one policy for each."""
    sheet = sheet_of(source)
    if holds_experience(sheet, reading.columns):
        raise InputError(
            "policies needs a row for each policy, and holds deaths and exposure by age. Give the policies."
        )
    if not reading.columns and holds_life_table(sheet):
        raise InputError(
            "policies needs a row for each policy, and holds a life table. Give the policies first, then the "
            "table. If these are policies, say columns=age:NAME."
        )
    return sheet


def policies_on(source: Source, reading: Reading, valuation_day: int | None) -> Policies:
    key = "policies", source.key, reading, valuation_day
    return CACHE.get(key, lambda: read_policies(policy_sheet(source, reading), reading, valuation_day))


def _in_force(source: Source, *, valuation_date: ValuationDate, reading: PolicyReading) -> Policies:
    return policies_on(source, reading, valuation_date)


InForce = Annotated[Policies, Argument(POLICIES_HELP, _in_force, open_source)]


def valuation_of(
    policies: Policies,
    table: LifeTable,
    rate: Floats | SpotCurve,
    terms: Mapping[str, Any],
    *,
    whole: bool = True,
) -> Valuation:
    """`terms` are those of each row, from `terms_by_row`."""
    if policies.amount is None:
        if table.amount_bounds is not None:
            policies.needs_amounts(f"{table.name} is by amount, so it")
        note("The policies have no amounts, so each is valued for 1. columns=amount:NAME names their column.")
    if whole:
        question_sex(policies, table)
    factors = {key: policies.factor(key) for key in table.label_keys if policies.covariates.name(key)}
    labelled, labels = grouping(factors, len(policies))
    insured = Insured(
        labels=[labels_at(labels, row) for row in range(len(labels))],
        labelled=labelled,
        age=policies.age,
        origin=_origin(policies, table),
        amount=np.ones(len(policies)) if policies.amount is None else policies.amount,
        year=policies.year,
        place=lambda life: _place(policies, life),
    )
    return Valuation(table, insured, terms, rate, whole)


def _place(policies: Policies, life: int) -> str:
    named = policies.covariates.name("id") and policies.covariates.factor("id", policies.row[[life]])
    label = named.levels[named.codes[0]] if named else BLANK
    return f"Row {policies.row_number[life]}{'' if label == BLANK else f' (id {show(label)})'}: "


def question_sex(policies: Policies, table: LifeTable) -> None:
    if (meant := sex_meant(table)) and policies.covariates.name("sex"):
        sex = policies.factor("sex")
        if others := int((np.array(sex.levels) != meant)[sex.codes].sum()):
            note(
                f"{table.name} is a table for sex {meant}, and values {count(others, 'policy', 'policies')} "
                "of "
                "the other sex too. A pair, as in TGH05/TGF05, gives each its own."
            )


def reserves_of(valuation: Valuation, unvalued: str) -> tuple[Floats, Bools]:
    """Each policy's reserve, and whether the table can value it."""
    reserves = valuation.reserves()
    failed = np.isnan(reserves)
    if failed.any():
        many = count(int(failed.sum()), "policy", "policies")
        reason = f"{many} cannot be valued. {valuation.why_not(int(failed.argmax()))}"
        if unvalued == "stop" or failed.all():
            raise InputError(reason)
        note(reason)
    ended = valuation.contracts.each(lambda c: c.stop <= np.maximum(c.start, 0) + ROUNDING)
    if (over := ended & (reserves == 0)).any():
        note(
            f"{count(int(over.sum()), 'policy', 'policies')} in force past the end of the term or the age "
            f"limit, with nothing left to pay. {valuation.insured.place(int(over.argmax()))}check it."
        )
    return reserves, ~failed


def policy_factor(policies: Policies, key: str, bands: tuple[float, ...]) -> Factor:
    if key in ("age", "duration"):
        return Factor.of(policies.age.astype(int) if key == "age" else _duration(policies))
    if key == "amount":
        raise InputError("by: amount is also a column of the result. Use by=band, with bands=1000, 5000.")
    return policies.factor(key, bands)


def _origin(policies: Policies, table: LifeTable) -> Ints:
    if not table.prospective:
        return _duration(policies) if table.axis else same_for_all(0, len(policies))
    if policies.dates is not None:
        return policies.dates.generation()
    if policies.covariates.name("generation"):
        return _whole_numbers(policies, "generation", 1600, 2600)
    if policies.year is None:
        raise InputError(f"{table.name} changes with time. Give the day, as in valuation_date=2025-12-31.")
    return policies.year - policies.age.astype(int)


def _duration(policies: Policies) -> Ints:
    if policies.elapsed is not None:
        return (policies.elapsed + ROUNDING).astype(int)
    for name in ("duration", "elapsed"):
        if policies.covariates.name(name):
            return _whole_numbers(policies, name, 0, OLDEST)
    raise InputError(
        "The policy year is needed, and the data does not say when policies began. Give entry_date."
    )


def _whole_numbers(policies: Policies, name: str, low: int, high: int) -> Ints:
    numbers = policies.covariates.numbers(name, policies.row)
    if (bad := ~((numbers >= low) & (numbers <= high))).any():
        row = policies.row_number[bad.argmax()]
        raise InputError(f"Row {row}, {name}: a number from {low} to {high} is needed. Correct that cell.")
    return numbers.astype(int)
