"""`RESERVE`: one contract, or a range of them."""

from typing import Annotated

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Generation
from qxl.formulas.declaration import Argument, Bundle
from qxl.formulas.inputs import TABLE_HELP, chosen_table, open_table
from qxl.formulas.ranges import broadcast, not_negatives, shaped
from qxl.formulas.readings import Conditions, Sex, TableReading
from qxl.formulas.registry import formula
from qxl.formulas.valuation.terms import LONGEST_TERM, TERM_HELP, BenefitName, ContractTerms, Rate
from qxl.formulas.valuation.valuing import Insured, Valuation
from qxl.intake import values
from qxl.intake.by_age import find_key
from qxl.intake.sources import Source
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError, note, show
from qxl.model.interest import SpotCurve
from qxl.model.life_table import LifeTable
from qxl.model.lives import OLDEST, snap


def _both_sexes(source: Source, *, where: Conditions = (), reading: TableReading) -> LifeTable:
    """The table keeps both sexes, since a spouse may need the other."""
    return chosen_table(
        source, where=tuple(item for item in where if not find_key(item[0], ("sex",))), reading=reading
    )


def _own_sex(*, sex: Sex = None, where: Conditions = ()) -> str | None:
    return sex or next((values.sex(list(wanted)) for key, wanted in where if find_key(key, ("sex",))), None)


def _ages(value: object) -> Floats:
    return _bounded(value, 0, OLDEST + 1)


def _terms(value: object) -> Floats:
    return _bounded(value, 0, LONGEST_TERM)


def _years(value: object) -> Floats:
    years = _bounded(value, 1600, 2600)
    if (years % 1 > 0).any():
        raise values.BadValue("a year is a whole number.")
    return years


def _bounded(value: object, low: int, high: int) -> Floats:
    numbers = values.array(value)
    if len(outside := numbers[(numbers < low) | (numbers > high)]):
        raise values.BadValue(f"{show(float(outside[0]))} is out of range: it must be from {low} to {high}.")
    return numbers


ValuationTable = Annotated[LifeTable, Argument(TABLE_HELP, _both_sexes, open_table)]
Age = Annotated[Floats, Argument("The exact age, or a range of ages.", _ages)]
Amount = Annotated[
    Floats | None, Argument("The yearly annuity or the sum assured; 1 unless given.", not_negatives)
]
Term = Annotated[Floats | None, Argument(TERM_HELP, _terms)]
Year = Annotated[Floats | None, Argument("The year of valuation, for a prospective table.", _years)]
OwnSex = Annotated[str | None, Bundle(_own_sex)]
Duration = Annotated[
    int, Argument("The policy year, from 0, for a select table.", values.between(0, OLDEST, whole=True))
]


@formula
def reserve(
    table: ValuationTable,
    age: Age,
    rate: Rate,
    amount: Amount = None,
    benefit: BenefitName = "annuity",
    term: Term = None,
    year: Year = None,
    *,
    generation: Generation = None,
    duration: Duration = 0,
    sex: OwnSex,
    terms: ContractTerms,
) -> float | Floats:
    """The expected present value of a contract's benefits, less that of its premiums.

    A prospective table needs `generation`, or `year`: the generation is then that year less the completed
    age. Between whole ages lx is linear. Ranges give a range, which is missing wherever one of them is blank.
    """
    shape, given = broadcast(
        age=age, rate=None if isinstance(rate, SpotCurve) else rate, amount=amount, term=term, year=year
    )
    known = ~np.isnan(sum(given.values(), start=np.zeros(1)))
    result = np.full(len(known), np.nan)
    if known.any():
        given = {name: array[known] for name, array in given.items()}
        ages = given["age"]
        if sex and "sex" not in table.groups:
            note(f"{table.name} is not split by sex, so that choice has no effect.")
        insured = Insured(
            labels=DataFrame({"sex": [sex]} if sex else {}, index=[0]),
            labelled=np.zeros(len(ages), dtype=int),
            age=ages,
            origin=origin(table, ages, given.get("year"), generation, duration),
            amount=given.get("amount", np.ones(len(ages))),
            year=None,
            place=lambda life: f"At age {show(float(ages[life]))}: " if len(ages) > 1 else "",
        )
        contract = vars(terms) | {"benefit": benefit, "term": given.get("term")}
        valuation = Valuation(table, insured, contract, given.get("rate", rate))
        result[known] = reserves = valuation.reserves()
        if np.isnan(reserves).any():
            raise InputError(valuation.why_not(int(np.isnan(reserves).argmax())))
    return shaped(result, shape)


def origin(table: LifeTable, age: Floats, year: Floats | None, generation: int | None, duration: int) -> Ints:
    """Where each life starts on the table's axis: its generation, or its policy year."""
    if not table.prospective:
        return np.full(len(age), duration if table.axis else 0)
    born = None if year is None else year.astype(int) - snap(age).astype(int)
    if generation is None:
        if born is None:
            raise InputError(
                f"{table.name} changes with time. "
                "Give the year of valuation, as in year=2026, or the generation."
            )
        return born
    if born is not None and not np.isin(born - generation, (0, 1)).all():
        raise InputError(
            f"A life of generation {generation} is not of that age in that year. "
            "Give only one of year and generation."
        )
    return np.full(len(age), generation)
