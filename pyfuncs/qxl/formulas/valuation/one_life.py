"""The arguments that describe one life, or a range of lives, where there is no data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from qxl.formulas.arguments import Generation
from qxl.formulas.declaration import Argument, Bundle
from qxl.formulas.inputs import TABLE_HELP, chosen_table, open_table
from qxl.formulas.ranges import broadcast, shaped
from qxl.formulas.readings import Conditions, Sex, TableReading
from qxl.formulas.valuation.terms import LONGEST_TERM, TERM_HELP
from qxl.formulas.valuation.valuing import Insured, Valuation
from qxl.intake import values
from qxl.intake.by_age import find_key
from qxl.intake.one_number import quick_array
from qxl.intake.sources import Source
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError, note, show
from qxl.model.interest import SpotCurve
from qxl.model.life_table import LifeTable
from qxl.model.lives import OLDEST, snap


def both_sexes(source: Source, *, where: Conditions = (), reading: TableReading) -> LifeTable:
    """The table keeps both sexes, since a spouse may need the other."""
    return chosen_table(
        source, where=tuple(item for item in where if not find_key(item[0], ("sex",))), reading=reading
    )


def _bounded(low: float, high: float) -> Callable[[object], Floats]:
    def read(value: object) -> Floats:
        numbers = quick_array(value)
        if numbers.ndim == 0 and low <= float(numbers) <= high:
            return numbers
        if len(outside := numbers[(numbers < low) | (numbers > high)]):
            bounds = f"from {low} to {high}" if high < np.inf else f"at least {low}"
            raise values.BadValue(f"{show(float(outside[0]))} is out of range: it must be {bounds}.")
        return numbers

    return read


def _years(value: object) -> Floats:
    years = _bounded(1600, 2600)(value)
    if float(years) % 1 if years.ndim == 0 else (years % 1 > 0).any():
        raise values.BadValue("a year is a whole number.")
    return years


exact_ages = _bounded(0, OLDEST + 1)
AGE_HELP = "The exact age, or a range of ages."
ValuationTable = Annotated[LifeTable, Argument(TABLE_HELP, both_sexes, open_table)]
Age = Annotated[Floats, Argument(AGE_HELP, exact_ages)]
Amount = Annotated[
    Floats | None, Argument("The yearly annuity or the sum assured; 1 unless given.", _bounded(0, np.inf))
]
Term = Annotated[Floats | None, Argument(TERM_HELP, _bounded(0, LONGEST_TERM))]
Year = Annotated[Floats | None, Argument("The year of valuation, for a prospective table.", _years)]
Duration = Annotated[
    int | None,
    Argument(
        "The policy year, from 0, for a select table. The first unless given.",
        values.between(0, OLDEST, whole=True),
    ),
]


@dataclass(frozen=True)
class Person:
    """What places a life in a table, beside its age and the year."""

    sex: str | None
    generation: int | None
    duration: int | None

    def origin(self, table: LifeTable, age: Floats, year: Floats | None, elapsed: float = 0.0) -> Ints:
        """Where each life starts on the table's axis: its generation, or its policy year."""
        if not table.prospective:
            duration = int(elapsed) if self.duration is None else self.duration
            return np.full(len(age), duration if table.axis else 0)
        born = None if year is None else year.astype(int) - snap(age).astype(int)
        if self.generation is None:
            if born is None:
                raise InputError(
                    f"{table.name} changes with time. "
                    "Give the year of valuation, as in year=2026, or the generation."
                )
            return born
        if born is not None and not np.isin(born - self.generation, (0, 1)).all():
            raise InputError(
                f"A life of generation {self.generation} is not of that age in that year. "
                "Give only one of year and generation."
            )
        return np.full(len(age), self.generation)

    def insured(self, table: LifeTable, given: Mapping[str, Floats], elapsed: float = 0.0) -> Insured:
        """`given` has an `age` for each life, and may have a `year` and an `amount`."""
        ages, year = given["age"], given.get("year")
        if self.sex and "sex" not in table.keys:
            note(f"{table.name} is not split by sex, so that choice has no effect.")
        return Insured(
            labels=[{"sex": self.sex} if self.sex else {}],
            labelled=np.zeros(len(ages), dtype=int),
            age=ages,
            origin=self.origin(table, ages, year, elapsed),
            amount=given["amount"] if "amount" in given else np.ones(len(ages)),
            year=None if year is None else int(year.min()),
            place=lambda life: f"At age {show(float(ages[life]))}: " if len(ages) > 1 else "",
        )


def _person(
    *, sex: Sex = None, where: Conditions = (), generation: Generation = None, duration: Duration = None
) -> Person:
    chosen = (values.sex(list(wanted)) for key, wanted in where if find_key(key, ("sex",)))
    return Person(sex or next(chosen, None), generation, duration)


Who = Annotated[Person, Bundle(_person)]


def over_ranges(work: Callable[[dict[str, Floats]], Floats], **ranges: Floats | None) -> float | Floats:
    """A result in the shape of the ranges, which is missing wherever one of them is blank."""
    shape, given = broadcast(**ranges)
    known = ~np.isnan(sum(given.values(), start=np.zeros(1)))
    result = np.full(len(known), np.nan)
    if known.any():
        result[known] = work({name: array[known] for name, array in given.items()})
    return shaped(result, shape)


def valued(
    measure: Callable[[Valuation], Floats],
    table: LifeTable,
    person: Person,
    terms: Mapping[str, Any],
    rate: Floats | SpotCurve,
    **ranges: Floats | None,
) -> float | Floats:
    """Some measure of a contract, over ranges of `age`, `amount`, `term`, `year` and rates."""
    if ranges.get("amount") is None:
        table = table.one_band("Give the amount, or choose a band")

    def work(given: dict[str, Floats]) -> Floats:
        insured = person.insured(table, given, terms["elapsed"])
        valuation = Valuation(table, insured, {**terms, "term": given.get("term")}, given.get("rate", rate))
        return valuation.complete(measure(valuation))

    return over_ranges(work, rate=None if isinstance(rate, SpotCurve) else rate, **ranges)
